//! Probes, metrics, the specification and the example.

use std::path::Path;

use serde_json::Value;

use crate::app::{TestApp, eventually, pursuit, serve, small};

#[test]
fn openapi_yaml_is_current() {
    let served = TestApp::start().get("/openapi.yaml").text();
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("openapi.yaml");
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(&file, &served).unwrap();
    }
    let current = std::fs::read_to_string(file).unwrap().lines().eq(served.lines());
    assert!(current, "openapi.yaml is stale; run `UPDATE_OPENAPI=1 cargo test openapi`");

    for name in served.split("#/components/schemas/").skip(1).filter_map(|rest| rest.split('\'').next()) {
        assert!(served.contains(&format!("\n    {name}:")), "the schema {name} is referred to, but not defined");
    }
}

#[test]
fn probes_and_metrics_answer() {
    let app = TestApp::with(&["--workers", "0"]);
    app.submit(&small());
    assert_eq!([app.get("/healthz").status, app.get("/readyz").status], [200, 200]);
    assert!(app.get("/metrics").text().contains("\npursuit_jobs{state=\"queued\"} 1\n"));

    let health = pursuit().arg("health").env("PURSUIT_LISTEN", app.url.trim_start_matches("http://")).status();
    assert!(health.unwrap().success());
}

#[test]
fn the_example_prints_its_progress_and_its_coefficients() {
    let mut app = TestApp::with(&["--example"]);
    let lines = app.stdout.by_ref().map(Result::unwrap).take_while(|line| !line.contains("Ctrl-C"));
    let printed = lines.collect::<Vec<_>>().join("\n");
    assert!(["relative gap", "converged", "bmi", "intercept"].iter().all(|word| printed.contains(word)), "{printed}");
    assert!(!printed.contains("NaN"), "{printed}");
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"][0]["name"], "diabetes");
}

#[test]
fn metrics_count_waits_solves_and_outcomes() {
    let app = TestApp::start();
    app.solve(&small());
    eventually(|| app.metric("pursuit_attempts_total{state=\"completed\"}") == 1.0);
    for name in [
        "pursuit_results_total{status=\"converged\"}",
        "pursuit_wait_seconds_count",
        "pursuit_solve_seconds_bucket{le=\"+Inf\"}",
        "pursuit_requests_total{status=\"202\"}",
    ] {
        assert_eq!(app.metric(name), 1.0, "{name}");
    }
}

#[test]
fn the_json_log_ties_a_request_to_its_job_and_holds_no_key() {
    let folder = tempfile::tempdir().unwrap();
    let [keys, log] = ["keys", "log"].map(|name| folder.path().join(name));
    std::fs::write(&keys, "ada right-secret").unwrap();
    let mut command = serve(folder.path(), &["--log-format", "json", "--api-keys", keys.to_str().unwrap()]);
    command.env("PURSUIT_LOG", "trace").stderr(std::fs::File::create(&log).unwrap());
    let mut app = TestApp::run(command, folder);

    app.key = Some("wrong-secret");
    assert!(!app.get("/v1/jobs").header("x-request-id").is_empty());
    app.key = Some("right-secret");
    let reply = app.send("POST", "/v1/jobs", &[("X-Request-Id", "trace-7")], small().to_string().as_bytes());
    assert_eq!(reply.header("x-request-id"), "trace-7");
    eventually(|| std::fs::read_to_string(&log).unwrap().contains("attempt ended"));

    let (job, _folder) = (&reply.json(202)["id"], app.kill());
    let text = std::fs::read_to_string(&log).unwrap();
    let lines = Vec::from_iter(text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let request = lines.iter().find(|line| line["message"] == "answered" && line["job"] == *job).unwrap();
    assert!(request["span"]["request"] == "trace-7" && request["span"]["owner"] == "ada", "{request}");
    assert!(lines.iter().any(|line| line["message"] == "attempt ended" && line["span"]["job"] == *job));
    assert!(!text.contains("secret"));
}
