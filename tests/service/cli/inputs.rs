//! The ways to give a problem.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use super::{Desk, Printed, SMALL};
use crate::app::TestApp;

#[test]
fn every_way_to_give_the_arrays_gives_the_same_answer_here_and_on_a_server() {
    let (desk, app) = (Desk::new(), TestApp::start());
    desk.write("A.txt", "1.0 0\n0 1\n1 1\n");
    desk.write("y.txt", "1.0\n2\n3\n");
    desk.write("wide.csv", "town,a,w,b,7\nUlm,1,1,0,1\nAue,0,1,1,2\nHof,1,1,1,3\nGera,5,0,5,0\n");
    desk.write("data.libsvm", "1 1:1\n2 2:1\n3 1:1 2:1\n");
    desk.write("entries.csv", "i,j,value\n0,0,1\n1,1,1\n2,0,1\n2,1,1\n");
    desk.write("comma.txt", "1,000\n2,000\n3,000\n");
    for arrays in [
        "small.csv --target y",
        "small.csv --target 2",
        "A.txt y.txt",
        "y.txt --A A.txt",
        "small.csv:a,b small.csv:y",
        "--A [[1,0],[0,1],[1,1]] --y 1,2,3",
        r#"--A {"operator":"product","of":[{"file":"A.txt"}]} --y y.txt"#,
        "wide.csv --target 7 --sample-weights :w --except town",
        "wide.csv --y :7 --sample_weights :w --columns a,b",
        "data.libsvm",
        "data.libsvm:X --y data.libsvm:y",
        "entries.csv y.txt --triplets i,j,value",
        "--A [[1,0],[0,1],[1,1]] comma.txt --read decimal=comma",
        "small.csv --target y --groups [[0],[1]] --intercept=false --method fista --option restart=false --start 1,1",
    ] {
        for place in ["--threads 1", &format!("--server {}", app.url)] {
            assert_eq!(desk.x(&format!("solve lasso {arrays} --lambda 0.3 {place}")), [0.9, 1.9], "{arrays}");
        }
    }
}

#[test]
fn a_file_may_come_through_a_pipe() {
    let desk = Desk::new();
    let mut child = desk.command("solve lasso - --target y --lambda 0.3 -o -").stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(desk.read("small.csv").as_bytes()).unwrap();
    assert_eq!(Printed::from(child.wait_with_output().unwrap(), 0).out, desk.run(&format!("{SMALL} -o -"), 0).out);
}

#[test]
fn a_job_file_names_files_beside_it_and_flags_override_it() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("jobs")).unwrap();
    let (a, y) = (json!({"file": "../small.csv", "except": ["y"]}), json!({"part": "data", "columns": ["y"]}));
    let job = json!({"problem": {"kind": "lasso", "A": a, "y": y, "lambda": 0.3}, "solver": {"max_iterations": 1}});
    desk.write("jobs/job.json", format!("\u{feff}{job}"));

    assert!(desk.run("solve jobs/job.json", 2).err.contains("--part: the job needs a file; give data=FILE"));
    let stopped = desk.run("solve --json jobs/job.json --part data=small.csv --method ista", 3).json();
    assert_eq!((&stopped["result"]["method"], &stopped["result"]["iterations"]), (&json!("ista"), &json!(1)));
    assert_eq!(desk.x("solve jobs/job.json --part data=small.csv --max-iterations 1e4"), [0.9, 1.9]);
}

#[test]
fn a_refusal_names_the_flag_or_the_file() {
    let (desk, app) = (Desk::new(), TestApp::start());
    desk.write("comma.txt", "1,000\n2,000\n3,000\n");
    desk.write("empty.csv", "");
    for (line, cause) in [
        ("lasso empty.csv --target y --lambda 1", "empty.csv: the file is empty\n"),
        ("laso small.csv --target y", "did you mean \"lasso\"?"),
        ("small.csv", "name a kind before a data file"),
        ("lasso absent.csv --target y --lambda 1", "absent.csv: No such file"),
        ("lasso small.csv --lambda 1", "y: is required; give --target"),
        ("lasso small.csv small.csv --target y --lambda 1", "FILE: there are too many"),
        ("lasso small.csv --target z --lambda 1", "--target: no column is named `z`"),
        ("lasso small.csv --target 2 --columns a,y --lambda 1", "--columns: \"y\" is given to another flag"),
        ("lasso small.csv --target y --lambda-ratio -1", "--lambda-ratio: must be a number, 0 or above"),
        ("lasso small.csv --target y --lambda nan", "must be a finite number"),
        ("lasso small.csv --target y --lambda 1 --tolerance 2", "--tolerance: must lie"),
        ("lasso small.csv --target y --lambda 1 --option pace=2", "--option pace: unknown field"),
        ("lasso small.csv --target y --lambda 1 --weights [1,", "--weights: is not valid JSON"),
        ("lasso small.csv --target y --lambda 1 --read colour=red", "--read: unknown field `colour`"),
        ("lasso small.csv comma.txt --lambda 1", "--read separator=none --read decimal=point"),
        ("lasso small.csv --target y --lambda 1 -o x.doc", "x.doc names no format"),
        ("lasso small.csv --target y --lambda 1 -o z=z.csv", "there is no output z"),
        ("lasso small.csv --target y --lambda 1 -o absent/x.csv", "absent/x.csv: No such file"),
        ("lasso small.csv --target y --lambda 1 -o ./small.csv", "small.csv is an input"),
        ("lasso small.csv --target y --lambda 1 -o - --json", "cannot share standard output"),
    ] {
        for place in ["--local", &format!("--server {}", app.url)] {
            let printed = desk.run(&format!("solve {line} {place}"), 2);
            assert!(printed.err.contains(cause), "{line}: {}", printed.err);
        }
    }
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"], json!([]));
}

#[test]
fn a_file_of_ratings_is_completed_by_its_ids() {
    let desk = Desk::new();
    desk.write("ratings.csv", "user,film,stars\nann,Up,1\nann,Her,2\nbo,Up,2\n");
    desk.write("wanted.csv", "user,film\nbo,Her\n");
    let problem = "matrix_completion ratings.csv --triplets user,film,stars --rank 1 --predict wanted.csv";
    desk.run(&format!("solve {problem} --tolerance 1e-10 -o predictions.csv -o all/"), 0);
    assert!((desk.read("predictions.csv").trim().parse::<f64>().unwrap() - 4.0).abs() < 1e-4);
    assert!(desk.read("all/U.csv").contains("ann"));
}

#[test]
fn files_serve_optional_arrays_and_structures_too() {
    let desk = Desk::new();
    assert_eq!(desk.x("solve composite small.csv --target y --f squared_error"), [1.0, 2.0]);
    assert_eq!(desk.x("solve composite --y 1,-2 --f squared_error --g nonnegative"), [1.0, 0.0]);
    desk.write("theta.dat-s", include_bytes!("../../files/theta.dat-s"));
    desk.run("solve conic theta.dat-s", 0);
}

#[test]
fn only_the_api_adds_advice_about_curl() {
    let (desk, app) = (Desk::new(), crate::app::TestApp::start());
    let npy = std::fs::read("tests/files/real-half.npy").unwrap();
    let parquet = std::fs::read("tests/files/real-none.parquet").unwrap();
    for (file, ending) in [
        (&b""[..], "the file is empty"),
        (b"a,b,y", "header=false"),
        (&npy[..npy.len() - 1], "it has been cut short"),
        (&parquet[..parquet.len() - 1], "it does not end as Parquet does"),
    ] {
        let advised = format!("{ending}; with curl, send the file as --data-binary @FILE");
        for reply in [app.post("/v1/arrays", file), app.post_form(&[("A", file)])] {
            let refusal = reply.refusal(422, "invalid_array");
            assert!(refusal["detail"].as_str().unwrap().ends_with(&advised), "{refusal}");
        }
        desk.write("sent", file);
        for place in ["--local".into(), format!("--server {}", app.url)] {
            let complaint = desk.run(&format!("solve lasso sent --target y --lambda 1 {place}"), 2).err;
            assert!(complaint.trim_end().ends_with(ending), "{complaint}");
        }
    }
}
