//! The requests in the manual.

use serde_json::Value;

use crate::app::TestApp;

#[test]
fn every_request_in_the_manual_converges() {
    let (app, mut kinds) = (TestApp::start(), Vec::new());
    for page in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap() {
        let text = std::fs::read_to_string(page.unwrap().path()).unwrap_or_default();
        for block in text.split("```json\n").skip(1).filter_map(|rest| rest.split("```").next()) {
            // A request that names an upload cannot stand alone.
            if block.contains("\"problem\":") && !block.contains("\"id\"") && !block.contains("\"part\"") {
                let request: Value = serde_json::from_str(block).unwrap();
                assert_eq!(app.solve(&request)["result"]["status"], "converged", "{block}");
                kinds.push(request["problem"]["kind"].clone());
            }
        }
    }
    for entry in app.get("/v1/problems").json(200)["problems"].as_array().unwrap() {
        assert!(kinds.contains(&entry["kind"]), "the manual has no request for {}", entry["kind"]);
    }
}

#[test]
fn every_example_but_the_one_with_a_file_stands_in_the_manual() {
    let manual = include_str!("../../docs/general.md");
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "json") {
            let request = std::fs::read_to_string(&path).unwrap();
            assert!(request.contains("\"part\"") || manual.contains(&request), "{}", path.display());
        }
    }
}
