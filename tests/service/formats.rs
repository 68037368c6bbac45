//! Users' files, through the routes.

use serde_json::json;

use crate::app::{TestApp, numbers};

#[test]
fn the_reply_says_how_this_file_was_read() {
    let app = TestApp::start();
    let clean = app.post("/v1/arrays", "a,b\n1.5,2\n").json(201);
    let german = app.post("/v1/arrays", "Messung\n\na;b\r\n1,5;2\r\n").json(200);
    assert_eq!(german["id"], clean["id"]);
    assert_eq!((&german["detected"]["separator"], &german["detected"]["skipped_lines"]), (&json!(";"), &json!(2)));
}

#[test]
fn an_option_settles_an_ambiguous_file() {
    let app = TestApp::start();
    assert_eq!(app.post("/v1/arrays", "1,234\n").refusal(422, "invalid_array")["field"], "separator");
    assert_eq!(app.post("/v1/arrays?decimal=comma", "1,234\n").json(201)["shape"], json!([1, 1]));
    assert_eq!(app.post("/v1/arrays?separator=comma", "1,234\n").json(201)["shape"], json!([1, 2]));
}

#[test]
fn a_file_of_several_arrays_downloads_by_name() {
    let app = TestApp::start();
    let data = format!("/v1/arrays/{}/data", app.upload(include_bytes!("../files/several.libsvm")));
    assert_eq!(app.get(&data).refusal(422, "invalid_request")["field"], "name");
    assert_eq!(numbers(&app.get(&format!("{data}?name=y")).json(200)), [1.0, -1.0]);
    let copy = app.upload(app.get(&format!("{data}?name=X&format=mat")).body);
    let matrix = app.get(&format!("/v1/arrays/{copy}/data")).json(200);
    assert_eq!(numbers(&matrix["values"]), [1.0, -4.0, 2.5, 8.0]);
}

#[test]
fn an_sdpa_file_is_a_conic_problem() {
    let (app, file) = (TestApp::start(), include_str!("../files/theta.dat-s"));
    let id = app.upload(file);
    let [a, b, c, cones] = ["A", "b", "c", "cones"].map(|name| json!({"id": id, "name": name}));
    let job = app.solve(&json!({"problem": {"kind": "conic", "A": a, "b": b, "c": c, "cones": cones}}));
    assert!((job["result"]["objective"].as_f64().unwrap() + 5f64.sqrt()).abs() < 1e-5);

    for (line, cause) in [("7 2 1 2 1", "line 32"), ("0 1 2 1 1", "twice"), ("8 1 1 1 1", "line 32")] {
        let refusal = app.post("/v1/arrays", format!("{file}{line}\n")).refusal(422, "invalid_array");
        assert!(refusal["detail"].as_str().unwrap().contains(cause), "{refusal}");
    }
}

#[test]
fn predictions_go_by_the_files_ids_and_an_ambiguous_one_is_refused() {
    let app = TestApp::start();
    let y = json!({"id": app.upload("u,i,r\n007,1,5\n007,2,4\n7,1,1\n7,2,2\n8,1,3\n"), "triplets": ["u", "i", "r"]});
    let job = |pairs| json!({"problem": {"kind": "matrix_completion", "Y": y, "epsilon": 0, "predict": pairs}});
    for (pairs, want) in [(json!([["007", 2]]), 4.0), (json!([[8, 1]]), 3.0)] {
        assert!(
            (numbers(&app.solve(&job(pairs))["result"]["outputs"]["predictions"]["values"])[0] - want).abs() < 1e-4
        );
    }
    assert_eq!(
        app.post("/v1/jobs", job(json!([[7, 1]])).to_string()).refusal(422, "invalid_request")["field"],
        "problem.predict"
    );
}

#[test]
fn a_table_goes_out_as_parquet_and_comes_back_the_same() {
    let app = TestApp::start();
    let id = app.upload(",dose,group\nal,1.5,a\nbo,2,\ncy,-3,b\n");
    let file = app.get(&format!("/v1/arrays/{id}/data?format=parquet"));
    assert_eq!(file.header("content-type"), "application/vnd.apache.parquet");
    let copy = app.post("/v1/arrays", file.body).json(200);
    assert_eq!((&copy["id"], &copy["detected"]["format"]), (&json!(id), &json!("parquet")));
}
