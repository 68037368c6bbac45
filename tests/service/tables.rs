//! Tables with words and gaps, and the models that come of them.

use serde_json::{Value, json};

use crate::app::{TestApp, numbers, path_of, with};

const COLOURS: [(&str, f64); 3] = [("blue", 5.0), ("green", -1.0), ("red", 0.0)];

/// `y = 1 + 2·size + the colour's effect + 3·[pet = yes] + day/2`, with a gap in every tenth row.
fn table() -> String {
    let row = |i: usize| {
        let (size, (colour, effect), pet, day) = (i * i % 7, COLOURS[i % 3], i.is_multiple_of(4), i * 5 % 11);
        let y = 1.0 + 2.0 * size as f64 + effect + 3.0 * f64::from(pet) + day as f64 / 2.0;
        let (size, pet) = (if i % 10 == 9 { "NA".into() } else { size.to_string() }, if pet { "yes" } else { "no" });
        format!(
            "person {i},{size},{colour},{pet},1970-01-{:02},{y},{}\n",
            day + 1,
            if y > 11.0 { "high" } else { "low" }
        )
    };
    (0..60).map(row).fold("name,size,colour,pet,day,y,band\n".into(), |all, row| all + &row)
}

fn fit(id: &str, target: &str) -> Value {
    let (a, y) = (json!({"id": id, "except": ["y", "band"]}), json!({"id": id, "columns": [target]}));
    let problem = json!({"kind": "lasso", "A": a, "y": y, "lambda": 1e-7, "intercept": true, "standardize": true});
    json!({"problem": problem})
}

fn fit_of_y(id: &str) -> Value {
    with(fit(id, "y"), "problem.A.except", vec!["y"])
}

fn prediction(app: &TestApp, model: &Value, rows: &str) -> Value {
    json!({"problem": {"kind": "prediction", "model": {"job": model["id"]}, "A": {"id": app.upload(rows)}}})
}

fn values(job: &Value, output: &str) -> Value {
    job["result"]["outputs"][output]["values"].clone()
}

#[track_caller]
fn assert_near(got: &Value, want: &[f64]) {
    let got = numbers(got);
    assert!(got.len() == want.len() && got.iter().zip(want).all(|(a, b)| (a - b).abs() < 1e-3), "{got:?}");
}

#[track_caller]
fn assert_warns(job: &Value, words: &[&str]) {
    let warnings = job["result"]["warnings"].to_string();
    assert!(words.iter().all(|word| warnings.contains(word)), "{warnings}");
}

#[track_caller]
fn assert_refused(app: &TestApp, job: &Value, words: &str) {
    let refusal = app.post("/v1/jobs", job.to_string()).refusal(422, "invalid_request");
    assert!(refusal["detail"].as_str().unwrap().contains(words), "{refusal}");
}

#[test]
fn a_table_is_encoded_and_its_model_predicts_rows_by_name() {
    let app = TestApp::start();
    let model = app.solve(&fit(&app.upload(table()), "y"));
    let (outputs, summary) = (&model["result"]["outputs"], &model["result"]["summary"]);
    let labels = ["(Intercept)", "size", "colour=blue", "colour=green", "colour=red", "pet=yes", "day"];
    assert_eq!(outputs["coefficients"]["labels"], json!(labels));
    assert_eq!(summary["columns"], json!({"categories": ["colour", "pet"], "dates": ["day"], "left_out": ["name"]}));
    assert_eq!((&summary["rows_used"], &outputs["dual"]["shape"]), (&json!(54), &json!([54])));
    assert_warns(&model, &["left out 6 rows of 60", "mostly distinct"]);

    let rows = "Day,other,pet,colour,size\n1970-01-03,1,yes,blue,1\n1970-01-01T13:00+01:00,2,no,green,0\n";
    assert_near(&values(&app.solve(&prediction(&app, &model, rows)), "predictions"), &[12.0, 0.25]);

    let unseen = app.solve(&prediction(&app, &model, "day,pet,colour,size\n1970-01-01,no,pink,0\n1970-01-01,no,,0\n"));
    assert_near(&values(&unseen, "predictions"), &[1.0 + 4.0 / 3.0; 2]);
    assert_warns(&unseen, &["pink", "missing cells"]);
    assert_refused(&app, &prediction(&app, &model, "day,size,pet\n1970-01-01,1,no\n"), "\"colour\"");
    let stray = "day,pet,colour,size\n1970-01-01,no,red,1\n1970-01-01,no,red,big\n";
    assert_refused(&app, &prediction(&app, &model, stray), "line 3, column 4");
}

#[test]
fn a_path_of_classes_predicts_labels_and_its_document_outlives_its_job() {
    let app = TestApp::start();
    let mut job =
        with(with(fit(&app.upload(table()), "band"), "problem.kind", "lasso_path"), "problem.family", "binomial");
    job["problem"].as_object_mut().unwrap().remove("lambda");
    let rows = "size,colour,pet,day\n6,blue,yes,1970-01-10\n0,green,no,1970-01-01\n";
    assert_refused(&app, &prediction(&app, &app.solve(&job), &rows.replace("6,", "5,")), "give an index");

    let model = app.solve(&with(with(job, "problem.folds", 3), "problem.groups", "columns"));
    let request = with(prediction(&app, &model, rows), "problem.type", "class");
    assert_eq!(values(&app.solve(&request), "predictions"), json!(["high", "low"]));

    let text = app.get(&format!("{}/outputs/model?format=json", path_of(&model))).json(200);
    let mut document: Value = serde_json::from_str(text[0].as_str().unwrap()).unwrap();
    assert_eq!(app.delete(&path_of(&model)).status, 204);
    let request = with(with(request, "problem.model", document.clone()), "problem.type", "response");
    let chances =
        numbers(&values(&app.solve(&with(request.clone(), "problem.at", "one_standard_error")), "predictions"));
    assert!(chances[0] < 0.2 && chances[1] > 0.8, "{chances:?}");

    document["regression"]["points"][0][0] = json!({"intercept": 0, "indices": [99], "values": [1]});
    assert_refused(&app, &with(request, "problem.model", document), "damaged");
}

#[test]
fn gaps_are_dropped_filled_or_refused() {
    let app = TestApp::start();
    let job = fit(&app.upload(table()), "y");
    assert_eq!(app.solve(&with(job.clone(), "problem.missing", "mean"))["result"]["summary"]["rows_used"], 60);
    assert_refused(&app, &with(job, "problem.missing", "refuse"), "row 9, column \"size\"");

    let bare = json!({"problem": {"kind": "least_squares", "A": [[1], [null], [3], [1]], "y": [2, 4, 6, null]}});
    assert_refused(&app, &bare, "missing");
    for policy in ["drop", "mean"] {
        assert_near(&values(&app.solve(&with(bare.clone(), "problem.missing", policy)), "x"), &[2.0]);
    }
}

#[test]
fn a_refusal_counts_the_rows_that_were_left_out() {
    let app = TestApp::start();
    let job = fit_of_y(&app.upload("a,b,y\n1,,2\n2,,3\n3,1,4\n4,2,-1\n5,7,3\n"));
    assert_refused(&app, &with(job, "problem.family", "gamma"), "row 3 is -1");
    let job = fit_of_y(&app.upload("a,b,y\n1,,no\n2,,no\n3,1,yes\n4,2,yes\n5,7,yes\n"));
    assert_refused(&app, &with(job, "problem.family", "binomial"), "in the 3 of 5 rows that have no missing cell");
}

#[test]
fn a_stray_word_is_refused_at_its_place_unless_the_column_is_categorical() {
    let app = TestApp::start();
    let id = app.upload("# a comment\nrooms,y,band\n1,2,a\n2,3,b\n3+,5,a\n2,3,b\n1,2,a\n");
    assert_refused(&app, &fit(&id, "y"), "line 5, column 1");
    let job = app.solve(&with(fit(&id, "y"), "problem.categorical", ["rooms"]));
    assert_eq!(job["result"]["outputs"]["x"]["labels"], json!(["rooms=1", "rooms=2", "rooms=3+"]));
}

#[test]
fn evident_mistakes_get_a_warning() {
    let app = TestApp::start();
    let id = app.upload("year,share,y\n2001,0.01,2\n2005,0.02,3\n2003,0.04,5\n2009,0.01,6\n");
    let job = json!({"problem": {"kind": "lasso", "A": {"id": id}, "y": {"id": id, "columns": ["y"]}, "lambda": 1}});
    assert_warns(&app.solve(&job), &["the outcome itself", "set intercept", "set standardize"]);
    let meant = with(with(job, "problem.intercept", false), "problem.standardize", false);
    assert_eq!(app.solve(&meant)["result"]["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn levels_that_are_spelt_nearly_alike_get_a_warning() {
    let app = TestApp::start();
    let warnings = |first: &str, second: &str| {
        let rows = String::from_iter((0..12).map(|i| format!("{},{i}\n", [first, second, "x"][i % 3])));
        app.solve(&fit_of_y(&app.upload(format!("place,y\n{rows}"))))["result"]["warnings"].to_string()
    };
    for (first, second) in [("Rome", "rome"), ("Rome", "Rome."), ("New York", "NewYork"), ("Lé", "Le\u{301}")] {
        assert!(warnings(first, second).contains("spelt nearly alike"), "{first} and {second}");
    }
    assert!(!warnings("A+", "A-").contains("spelt nearly alike"));
}

#[test]
fn many_levels_stay_sparse_and_words_label_a_logistic_loss() {
    let app = TestApp::start();
    let rows = (0..4000).map(|i| format!("shop {},{}\n", i % 1000, if i % 2 == 0 { "won" } else { "lost" }));
    let id = app.upload(rows.fold("shop,deal\n".to_owned(), |all, row| all + &row));
    let f = json!({"function": "logistic", "labels": {"id": id, "columns": ["deal"]}});
    let model =
        app.solve(&json!({"problem": {"kind": "composite", "A": {"id": id, "except": ["deal"]}, "f": f, "g": "l1"}}));
    let request = with(prediction(&app, &model, "shop,n\nshop 7,1\nshop 8,2\n"), "problem.type", "class");
    assert_eq!(values(&app.solve(&request), "predictions"), json!(["lost", "won"]));
}

#[test]
fn a_completion_in_mixed_units_predicts_further_pairs_within_its_range() {
    let app = TestApp::start();
    let y = json!([[1, 2000, 0.03], [2, null, 0.06], [3, 6000, null], [4, 8000, 0.12]]);
    let problem = json!({"kind": "matrix_completion", "Y": y, "rank": 1, "standardize": true, "clip": [0, 5000]});
    let model = app.solve(&json!({"problem": problem, "solver": {"tolerance": 1e-10}}));
    let pairs =
        json!({"problem": {"kind": "prediction", "model": {"job": model["id"]}, "A": [[1, 1], [2, 2], [3, 1]]}});
    assert_near(&values(&app.solve(&pairs), "predictions"), &[4000.0, 0.09, 5000.0]);
}
