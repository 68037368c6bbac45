//! The routes of the web page. What it does in a browser is tested in `tests/browser`.

use std::path::Path;

use crate::app::TestApp;

fn assert_served(app: &TestApp, path: &Path, route: &str) {
    if path.is_file() {
        return assert!(app.get(route).body == std::fs::read(path).unwrap(), "{route} is not in src/web/files.rs");
    }
    for entry in path.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if !name.starts_with('.') {
            assert_served(app, &entry.path(), &format!("{route}/{name}"));
        }
    }
}

#[test]
fn every_asset_is_in_the_binary() {
    let app = TestApp::start();
    assert_served(&app, &Path::new(env!("CARGO_MANIFEST_DIR")).join("src/web/assets"), "/assets");
    assert_eq!(app.get("/assets/openapi.json").json(200)["info"]["title"], "pursuit");
    assert_eq!(app.get("/assets/nothing.js").json(404)["code"], "not_found");
}

#[test]
fn the_page_has_a_strict_policy_and_is_sent_only_when_it_has_changed() {
    let app = TestApp::start();
    let page = app.get("/");
    let header = |name: &str| page.headers[name].to_str().unwrap();
    assert!(header("content-type").starts_with("text/html"));
    assert!(header("content-security-policy").starts_with("default-src 'none';"));
    assert!(!header("content-security-policy").contains("unsafe"));

    let status = |tag| app.send("GET", "/", &[("If-None-Match", tag)], b"").status;
    assert_eq!([status(header("etag")), status("\"other\"")], [304, 200]);
}
