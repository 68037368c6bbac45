//! The catalogue of kinds.

use serde_json::json;

use crate::app::TestApp;

#[test]
fn every_kind_solves_its_own_example() {
    let app = TestApp::start();
    let catalogue = app.get("/v1/problems").json(200);
    let kinds = catalogue["problems"].as_array().unwrap();
    assert!(kinds.iter().any(|kind| kind["kind"] == "lasso"));
    for kind in kinds {
        let result = &app.solve(&json!({"problem": kind["example"]}))["result"];
        assert_eq!(result["status"], "converged", "{}", kind["kind"]);
        assert_eq!(result["warnings"], json!([]), "{}", kind["kind"]);
        let lists = |key: &str, item| kind[key].as_array().unwrap().contains(&item);
        assert!(lists("methods", result["method"].clone()));
        assert!(result["outputs"].as_object().unwrap().keys().all(|name| lists("outputs", json!(name))));
    }
}
