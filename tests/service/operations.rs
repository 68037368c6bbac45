//! Probes, metrics, the specification and the example.

use std::path::Path;

use crate::app::{TestApp, pursuit, small};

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
