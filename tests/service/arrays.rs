//! Uploads, and the store behind them.

use serde_json::json;

use crate::app::{DIABETES, TestApp, eventually, numbers, path_of, small, with};

/// A column of `count` numbers, as text.
fn column(count: u32) -> String {
    (0..count).map(|k| format!("{}\n", f64::from(k).sin())).collect()
}

#[test]
fn the_same_content_has_the_same_id() {
    let app = TestApp::start();
    let first = app.post("/v1/arrays", DIABETES).json(201);
    assert_eq!((&first["shape"], &first["dtype"]), (&json!([442, 11]), &json!("float64")));
    assert_eq!(app.post("/v1/arrays", DIABETES).json(200), first);
    assert_eq!(app.get(&format!("/v1/arrays/{}", first["id"].as_str().unwrap())).json(200), first);
}

#[test]
fn a_download_in_each_format_reads_back_as_the_same_numbers() {
    let app = TestApp::start();
    let download = |id: &str, format: &str| app.get(&format!("/v1/arrays/{id}/data?format={format}"));
    let id = app.upload("0.1,-2e-300,3\n4,0,6.5\n");
    for format in ["npy", "csv", "mtx"] {
        let copy = app.post("/v1/arrays", download(&id, format).body);
        let copy = copy.json(if copy.status == 200 { 200 } else { 201 });
        let values = download(copy["id"].as_str().unwrap(), "json").json(200);
        assert_eq!([&values[0], &values[1]].map(numbers), [[0.1, -2e-300, 3.0], [4.0, 0.0, 6.5]], "{format}");
    }
    assert_eq!(download(&id, "pdf").refusal(422, "invalid_request")["field"], "format");
}

#[test]
fn large_arrays_live_in_files_that_outlast_the_process_and_go_with_their_rows() {
    let app = TestApp::start();
    let id = app.upload(column(100_000));
    let request = json!({"problem": {"kind": "lasso", "A": {"id": id}, "y": {"id": id}, "lambda_ratio": 0.5}});
    let job = app.solve(&request);
    assert!(job["result"]["outputs"]["dual"].get("values").is_none());
    assert_eq!(app.post("/v1/arrays", column(100_000)).status, 200);
    // The repeat's own file goes after the reply. A kill before then would leave it, in a shared store for a day.
    eventually(|| app.array_files() == 2);
    let unknown = app.folder.path().join("arrays/unknown.array");
    std::fs::write(&unknown, "no database has recorded this one").unwrap();

    let app = app.restart(&[]);
    std::fs::remove_file(unknown).unwrap();
    assert_eq!(app.array_files(), 2);
    let dual = numbers(&app.get(&format!("{}/outputs/dual", path_of(&job))).json(200));
    assert!(dual.len() == 100_000 && (dual[99_999] - 99_999_f64.sin() / 2.0).abs() < 1e-3);

    assert_eq!(app.delete(&path_of(&job)).status, 204);
    assert_eq!(app.array_files(), 1);
    assert_eq!(app.delete(&format!("/v1/arrays/{id}")).status, 204);
    assert_eq!(app.array_files(), 0);
    assert_eq!(app.post("/v1/jobs", request.to_string()).refusal(422, "invalid_request")["field"], "problem.A.id");
}

#[test]
fn an_array_stays_while_an_unfinished_job_needs_it() {
    let app = TestApp::with(&["--workers", "0"]);
    let id = app.upload("1\n2\n3\n");
    let (array, job) = (format!("/v1/arrays/{id}"), app.submit(&with(small(), "problem.y", json!({"id": id}))));
    app.delete(&array).refusal(409, "array_in_use");

    app.post(&format!("{job}/cancel"), "").json(200);
    assert_eq!(app.delete(&array).status, 204);
    app.get(&array).refusal(404, "not_found");
    app.get(&format!("{array}/data")).refusal(404, "not_found");
}

#[test]
fn an_output_stays_as_long_as_its_job() {
    let app = TestApp::start();
    let job = app.solve(&small());
    let id = job["result"]["outputs"]["x"]["id"].as_str().unwrap();
    app.delete(&format!("/v1/arrays/{id}")).refusal(409, "array_in_use");
}

#[test]
fn the_list_pages_through_uploads_alone() {
    let app = TestApp::start();
    let mut ids = [2, 3, 4].map(|count| app.upload(column(count)));
    app.solve(&small());

    let first = app.get("/v1/arrays?limit=2").json(200);
    let second = app.get(&format!("/v1/arrays?limit=2&cursor={}", first["next_cursor"].as_str().unwrap())).json(200);
    assert!(second["next_cursor"].is_null());
    let arrays = [&first, &second].into_iter().flat_map(|page| page["arrays"].as_array().unwrap());
    let mut listed = Vec::from_iter(arrays.map(|array| array["id"].as_str().unwrap()));
    listed.sort_unstable();
    ids.sort_unstable();
    assert_eq!(listed, ids);
}
