//! From a table to a model, and from a model to predictions.

use serde_json::{Value, json};

use super::{Desk, SMALL};
use crate::app::{TestApp, numbers};

const FIT: &str = "solve lasso_path credit.csv --target Status --family binomial --folds 10 --intercept --standardize";

/// `credit.csv` has a category, ids and two missing cells. `new.csv` has its columns in another order.
fn desk_with_credit() -> Desk {
    let row = |k: usize| {
        let (income, home) = (k * 37 % 101, ["owner", "parents", "rent"][k % 3]);
        let status = if income + 40 * usize::from(home == "owner") + k * 53 % 61 > 90 { "good" } else { "bad" };
        let income = if k % 100 == 7 { "NA".into() } else { income.to_string() };
        format!("c{k},{status},{income},{home},{}\n", 10 + k % 4)
    };
    let desk = Desk::new();
    desk.write("credit.csv", format!("Id,Status,Income,Home,Zone\n{}", String::from_iter((0..200).map(row))));
    desk.write("new.csv", "Zone,Home,Note,Income\n10,owner,x,95\n11,rent,y,3\n12,boat,z,50\n");
    desk
}

fn column(text: &str) -> Vec<f64> {
    text.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn a_raw_table_is_fitted_and_its_folder_predicts_here_and_on_a_server() {
    let (desk, app) = (desk_with_credit(), TestApp::start());
    let mut scores = Vec::new();
    for place in ["--local", &format!("--server {}", app.url)] {
        let report = desk.run(&format!("{FIT} -o model/ {place}"), 0).out;
        for start in ["(Intercept) ", "Income ", "Home=owner ", "held-out error ", "left_out ", "warning: "] {
            assert!(report.lines().any(|line| line.starts_with(start)), "{start} in {report}");
        }
        assert!(desk.read("model/coefficients.csv").starts_with(",coefficient\n(Intercept),"));
        assert_eq!(serde_json::from_str::<Value>(&desk.read("model/model.json")).unwrap()["format"], "pursuit-model");

        let predict = |rest: &str| desk.run(&format!("predict {rest} {place}"), 0);
        let saved = predict("model/ new.csv -o scores.csv");
        assert!(saved.out.is_empty() && saved.err.contains("warning: ") && saved.err.contains("Home"), "{}", saved.err);
        assert!(saved.err.contains("the probability of good"), "{}", saved.err);
        assert_eq!(predict("model/model.json new.csv").out, desk.read("scores.csv"));
        let p = column(&desk.read("scores.csv"));
        assert!(p.len() == 3 && p[0] > 0.9 && p[1] < 0.1, "{p:?}");
        assert!(predict("model new.csv --type class").out.starts_with("good\nbad\n"));
        let link = column(&predict("model new.csv --type link").out);
        assert!((1.0 / (1.0 + (-link[2]).exp()) - p[2]).abs() < 1e-12);
        let null = column(&predict("model new.csv --at 0").out);
        assert!((null[0] - null[1]).abs() < 1e-6);
        assert!(column(&predict("model new.csv --at one_standard_error").out)[0] <= p[0]);
        assert_eq!(
            numbers(&predict("model new.csv --json").json()["result"]["outputs"]["predictions"]["values"]).len(),
            3
        );
        scores.push(p[2]);
    }
    assert!((scores[0] - scores[1]).abs() < 1e-6);
}

#[test]
fn flags_say_what_is_a_category_and_what_becomes_of_missing_cells() {
    let desk = desk_with_credit();
    let line = "solve lasso credit.csv --target Status --family binomial --lambda-ratio 0.1 --intercept --standardize";
    let result = |flags: &str| desk.run(&format!("{line} {flags} --json"), 0).json()["result"].take();
    // An index counts the columns of the file, as for the other flags.
    for flags in ["--categorical Zone", "--categorical Home,4", "--categorical Zone,Home --groups columns"] {
        assert_eq!(result(flags)["outputs"]["x"]["labels"][4], "Zone=10", "{flags}");
    }
    assert_eq!(result("")["summary"]["rows_used"], 198);
    assert_eq!(result("--missing mean")["outputs"]["dual"]["shape"], json!([200]));
    assert!(desk.run(&format!("{line} --missing refuse"), 2).err.contains("missing"));
    assert!(desk.run(&format!("{line} --categorical Zome"), 2).err.contains("--categorical"));

    desk.write("bare.txt", "1.5 7\n2.5 8\n3.5 9\n1.5 7\n");
    let bare = desk.run("solve least_squares bare.txt --target 0 --categorical 1 --json", 0).json();
    assert_eq!(bare["result"]["outputs"]["x"]["shape"], json!([3]));
}

#[test]
fn the_model_takes_no_file_that_cannot_hold_it() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} -o x.csv -o model.csv -o model.mat -o model.npz -o model.json -o model=kept"), 0);
    assert_eq!(desk.read("model.csv"), desk.read("x.csv"));
    assert_eq!(desk.read("model.json"), desk.read("kept"));
    for format in ["mat", "npz", "mtx", "json", "parquet"] {
        desk.run(&format!("{SMALL} -o {format}/ --format {format}"), 0);
        assert_eq!(desk.read(&format!("{format}/model.json")), desk.read("kept"));
    }
    assert!(desk.run(&format!("{SMALL} -o model=m.mat"), 2).err.contains("a model is JSON"));

    // With no names there is no table of coefficients, and with an operator no model.
    let line = r#"solve lasso --A {"operator":"identity","shape":[2]} --y 1,2 --lambda 0.5"#;
    desk.run(&format!("{line} -o coefficients.csv -o x.csv -o model.json -o x.json"), 0);
    assert_eq!((desk.read("coefficients.csv"), desk.read("model.json")), (desk.read("x.csv"), desk.read("x.json")));
}

#[test]
fn a_wide_table_reports_only_what_was_chosen() {
    let desk = Desk::new();
    let names = String::from_iter((0..10_100).map(|j| format!("g{j},")));
    let row = |i: usize| String::from_iter((0..10_100).map(|j| if j == 77 + i { "1.5," } else { "0.0," }));
    desk.write("wide.csv", format!("{names}y\n{}9.5\n{}0.0\n", row(0), row(1)));
    let report = desk.run("solve lasso wide.csv --target y --lambda 1", 0).out;
    assert!(
        report.contains("1 of 10100 variables") && report.contains("\ng77 ") && !report.contains("\ng78 "),
        "{report}"
    );
}

#[test]
fn an_offset_is_a_column_of_the_new_rows_and_files_may_be_parquet_or_libsvm() {
    let desk = Desk::new();
    desk.write("fit.csv", "a,o,y\n1,10,12\n2,20,24\n3,10,16\n");
    desk.write("new.csv", "o,a\n100,5\n");
    desk.run("solve lasso fit.csv --target y --offset :o --lambda 1e-9 -o m/", 0);
    assert!((column(&desk.run("predict m new.csv --offset :o", 0).out)[0] - 110.0).abs() < 1e-3);
    assert!(desk.run("predict m new.csv", 2).err.contains("--offset"));
    desk.run("predict m new.csv --offset 100 -o p.parquet", 0);
    assert_eq!(desk.x("solve least_squares --A [[2]] --y p.parquet"), [55.0]);

    desk.write("train.libsvm", "1 0:1\n2 1:1\n3 0:1 1:1\n");
    desk.write("test.libsvm", "0 1:2\n0 1:3\n");
    desk.run("solve least_squares train.libsvm -o svm/", 0);
    assert!((column(&desk.run("predict svm test.libsvm --read first_index=0", 0).out)[0] - 4.0).abs() < 1e-6);
}

#[test]
fn a_completion_predicts_pairs_of_ids_and_a_job_serves_as_a_model() {
    let (desk, app) = (Desk::new(), TestApp::start());
    desk.write("ratings.csv", "user,film,stars\nann,Up,1\nann,Her,2\nbo,Up,2\n");
    desk.write("wanted.csv", "day,user,film\n1,bo,Her\n");
    let fit = "solve matrix_completion ratings.csv --triplets user,film,stars --rank 1 --tolerance 1e-10";
    desk.run(&format!("{fit} -o m/"), 0);
    let server = format!("--server {}", app.url);
    let job = desk.run(&format!("{fit} {server} --detach"), 0).out;
    for model in ["m", &format!("m {server}"), &format!("{job} {server}")] {
        assert!((column(&desk.run(&format!("predict {model} wanted.csv:user,film"), 0).out)[0] - 4.0).abs() < 1e-4);
    }
}

#[test]
fn pairs_match_by_name_and_long_ids_by_their_digits() {
    let desk = Desk::new();
    let [ann, bo, stranger] = [1, 2, 3].map(|k| 76_561_197_960_265_728_u64 + k);
    desk.write("ratings.csv", format!("film,user,stars\n7,{ann},1\n8,{ann},2\n7,{bo},2\n"));
    desk.write("wanted.csv", format!("day,film,user\n1,8,{bo}\n2,8,{ann}\n3,8,{stranger}\n"));
    desk.run("solve matrix_completion ratings.csv --triplets user,film,stars --rank 1 --tolerance 1e-10 -o m/", 0);
    let printed = desk.run("predict m wanted.csv", 0);
    assert_eq!(Vec::from_iter(column(&printed.out).iter().map(|stars| (stars * 1e3).round())), [4e3, 2e3, 0.0]);
    assert!(printed.err.contains("1 of the pairs"), "{}", printed.err);
    // To a regression they are still numbers.
    let fit = desk.run("solve lasso wanted.csv --target day --lambda-ratio 0.1 --json", 0).json();
    assert_eq!(fit["result"]["outputs"]["x"]["labels"], json!(["film", "user"]));
}

#[test]
fn a_refused_prediction_names_the_file_or_the_flag() {
    let desk = Desk::new();
    desk.run(&format!("{SMALL} -o m/"), 0);
    desk.write("short.csv", "a,c\n1,2\n");
    for (line, cause) in [
        ("absent small.csv", "absent: No such file"),
        (". small.csv", "model.json: No such file"),
        ("endless.json small.csv", "endless.json: is no model"),
        ("m short.csv", "short.csv: "),
        ("m small.csv --at worst", "--at: "),
        ("m small.csv --type class", "--type: "),
        ("m small.csv -o small.csv", "small.csv is an input"),
        ("m small.csv -o m/model.json", "model.json is an input"),
    ] {
        let printed = desk.run(&format!("predict {line}"), 2);
        assert!(printed.err.contains(cause), "{line}: {}", printed.err);
    }
}

#[test]
fn a_row_predicts_alike_alone_and_among_others_where_its_level_is_none() {
    let desk = Desk::new();
    desk.write("all.csv", "size,shade,y\n1,none,5\n2,light,2\n3,none,7\n4,dark,1\n5,light,5\n6,dark,3\n");
    desk.write("one.csv", "size,shade\n1,none\n");
    desk.write("gap.csv", "size,shade\nNone,none\n");
    desk.run("solve lasso all.csv --target y --lambda 0 --intercept -o model.json", 0);
    let first = |file: &str| column(&desk.run(&format!("predict model.json {file}"), 0).out)[0];
    // The mean size is 3.5, and the slope is 1.
    for (file, want) in [("all.csv", 5.0), ("one.csv", 5.0), ("gap.csv", 7.5)] {
        assert!((first(file) - want).abs() < 1e-6, "{file}");
    }
}

#[test]
fn a_stack_of_files_keeps_its_names_whether_or_not_it_is_solved_in_blocks() {
    let desk = Desk::new();
    let rows = |range: std::ops::Range<usize>| String::from_iter(range.map(|k| format!("{k},{}\n", k * k % 7)));
    desk.write("a.csv", format!("u,v\n{}", rows(0..10)));
    desk.write("b.csv", format!("u,v\n{}", rows(10..20)));
    desk.write("c.csv", format!("v,u\n{}", rows(10..20)));
    desk.write("y.csv", String::from_iter((0..20).map(|k| format!("{}\n", 2 * k + 1))));
    desk.write("new.csv", "v,u\n1,30\n1,NA\n");
    let stack = |second: &str| json!({"operator": "vstack", "of": [{"file": "a.csv"}, {"file": second}]});
    for kind in ["lasso --lambda 1e-9", "lasso_path --folds 2 --min-ratio 1e-9"] {
        let line = |second: &str| format!("solve {kind} --A {} --y y.csv --intercept", stack(second));
        desk.run(&format!("{} -o model.json", line("b.csv")), 0);
        let predictions = column(&desk.run("predict model.json new.csv", 0).out);
        assert!((predictions[0] - 61.0).abs() < 1e-3 && (predictions[1] - 20.0).abs() < 1e-3, "{kind}");
        let mixed = desk.run(&format!("{} --json", line("c.csv")), 0).json();
        assert!(mixed["result"]["warnings"].to_string().contains("name their columns differently"), "{kind}");
    }
}

#[test]
fn a_class_that_is_a_number_is_spelt_alike_in_every_row() {
    let desk = Desk::new();
    desk.write("years.csv", "size,year\n1,2007\n2,2007\n3,2009\n4,2009\n");
    desk.run("solve lasso years.csv --target year --family binomial --lambda 0.1 --intercept -o model.json", 0);
    assert_eq!(desk.run("predict model.json years.csv --type class", 0).out, "2007\n2007\n2009\n2009\n");
}
