//! Bad requests: each gets a problem document that names the field, and nothing is queued.

use serde_json::json;

use crate::app::{DIABETES, TestApp, small, with};

#[track_caller]
fn assert_nothing_queued(app: &TestApp) {
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"], json!([]));
}

#[test]
fn a_bad_field_is_named() {
    let app = TestApp::start();
    let table = app.upload(DIABETES);
    let cases = [
        ("problem.A", json!([[1, 0], [0], [1, 1]]), "problem.A"),
        ("problem.A", json!([[1, 0], [0, null], [1, 1]]), "problem.A"),
        ("problem.A", json!({"id": "unknown"}), "problem.A.id"),
        ("problem.A", json!({"id": 7}), "problem.A.id"),
        ("problem.A", json!({"part": "data"}), "problem.A.part"),
        ("problem.A", json!({"id": table, "colums": ["age"]}), "problem.A.colums"),
        ("problem.A", json!({"id": table, "columns": ["height"]}), "problem.A"),
        ("problem.y", json!([1, 2]), "problem.y"),
        ("problem.lambda", json!(-1), "problem.lambda"),
        ("problem.lambda", json!("0.1"), "problem.lambda"),
        ("problem.lamda", json!(1), "problem.lamda"),
        ("problem.kind", json!("laso"), "problem.kind"),
        ("problem", json!(3), "problem"),
        ("solver.method", json!("newton"), "solver.method"),
        ("solver.tolerance", json!(0), "solver.tolerance"),
        ("solver.tolerence", json!(0.1), "solver.tolerence"),
        ("solver.max_iterations", json!(-5), "solver.max_iterations"),
        ("solver.start", json!([1, 2, 3]), "solver.start"),
        ("priority", json!("high"), "priority"),
        ("name", json!("x".repeat(201)), "name"),
    ];
    for (path, value, field) in cases {
        let problem = app.post("/v1/jobs", with(small(), path, value).to_string()).refusal(422, "invalid_request");
        assert!(problem["field"].as_str().unwrap().starts_with(field), "{path}: {problem}");
    }
    assert_eq!(app.post("/v1/jobs", "{}").refusal(422, "invalid_request")["field"], "problem");
    assert_nothing_queued(&app);
}

#[test]
fn malformed_json_is_a_400() {
    let app = TestApp::start();
    for body in ["", "{\"problem\": ", "{\"priority\": \"high\", ", &format!("{} more", small())] {
        app.post("/v1/jobs", body).refusal(400, "malformed_request");
    }
    let nan = app.post("/v1/jobs", r#"{"problem": {"y": [1, NaN]}}"#).refusal(400, "malformed_request");
    assert_eq!(nan["field"], "problem.y[1]");
    assert_nothing_queued(&app);
}

#[test]
fn a_bad_form_is_named() {
    let app = TestApp::start();
    let job = small().to_string();
    let field = |parts: &[(&str, &[u8])], code| app.post_form(parts).refusal(422, code)["field"].clone();
    assert_eq!(field(&[("data", DIABETES)], "invalid_request"), "job");
    assert_eq!(field(&[("job", job.as_bytes()), ("spare", DIABETES)], "invalid_request"), "spare");
    assert_eq!(field(&[("data", DIABETES), ("data", DIABETES)], "invalid_request"), "data");
    assert_eq!(field(&[("job", job.as_bytes()), ("data", b"1,2\n3,4\n5,6,7\n")], "invalid_array"), "data");

    let form = [("Content-Type", "multipart/form-data; boundary=edge")];
    app.send("POST", "/v1/jobs", &form, b"--edge\r\nContent-").refusal(400, "malformed_request");
    app.send("POST", "/v1/arrays", &form, b"").refusal(415, "unsupported_media_type");
    assert_nothing_queued(&app);
}

#[test]
fn the_framework_refuses_in_the_same_form() {
    let app = TestApp::start();
    let nobody = "/v1/jobs/00000000-0000-7000-8000-000000000000";
    for path in
        ["/v2", "/v1/jobs/7", "/v1/arrays/7", nobody, &format!("{nobody}/events"), &format!("{nobody}/outputs/x")]
    {
        app.get(path).refusal(404, "not_found");
    }
    app.post(&format!("{nobody}/cancel"), "").refusal(404, "not_found");
    let put = app.send("PUT", "/v1/jobs", &[], b"");
    put.refusal(405, "method_not_allowed");
    assert!(put.header("allow").contains("POST"));
    for (query, field) in [("limit=0", "limit"), ("limit=x", "limit"), ("state=done", "state"), ("cursor=1", "cursor")]
    {
        assert_eq!(app.get(&format!("/v1/jobs?{query}")).refusal(422, "invalid_request")["field"], field);
    }
}

#[test]
fn bodies_are_bounded() {
    let app = TestApp::with(&["--max-upload-bytes", "1000", "--max-json-bytes", "50"]);
    app.post("/v1/arrays", "1.0000000\n".repeat(101)).refusal(413, "too_large");
    app.post("/v1/jobs", small().to_string()).refusal(413, "too_large");
    let half = "1.00000000000000000\n".repeat(30);
    app.post_form(&[("A", half.as_bytes()), ("y", half.as_bytes())]).refusal(413, "too_large");
    app.upload(half);
}

#[test]
fn a_nul_matches_nothing() {
    let app = TestApp::start();
    app.get("/v1/arrays/a%00").refusal(404, "not_found");
    assert_eq!(app.get("/v1/jobs?kind=%00").json(200)["jobs"], json!([]));
    app.post("/v1/jobs", with(small(), "problem.y", json!({"id": "\0"})).to_string()).refusal(422, "invalid_request");
}
