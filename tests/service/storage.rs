//! The data folder over time: retention, backups and other releases.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use sqlx::{ConnectOptions, Connection, sqlite::SqliteConnectOptions};

use crate::app::{
    DIABETES, TestApp, assert_wide_answer, complaint, eventually, half_of, path_of, pursuit, serve, small, wide, with,
};
use crate::chains::assert_halved;
use crate::parts::skips_on_postgres;

/// Runs a statement on the folder's database, and returns the first column.
pub fn query(folder: &Path, statement: &'static str) -> Vec<String> {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let mut connection = SqliteConnectOptions::new().filename(folder.join("pursuit.db")).connect().await.unwrap();
        let column = sqlx::query_scalar(statement).fetch_all(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        column
    })
}

pub fn back_up(app: &TestApp, destination: &Path) {
    let backup = pursuit().args(["backup", "--data-dir"]).args([app.folder.path(), destination]).status();
    assert!(backup.unwrap().success());
}

#[test]
fn retention_removes_ended_jobs_and_the_arrays_that_only_they_held() {
    let app = TestApp::with(&["--workers", "2"]);
    let upload = app.upload("1\n2\n3\n");
    let running = app.start_endless();
    let old = [wide(), with(small(), "problem.y", json!({"id": upload}))].map(|job| app.solve(&job));

    let app = app.restart(&["--workers", "0", "--retention", "1h"]);
    let dual = &old[1]["result"]["outputs"]["dual"]["id"];
    let waiting = app.submit(&with(small(), "problem.y", json!({"id": dual})));
    assert!(old.iter().all(|job| app.get(&path_of(job)).status == 200));

    let app = app.restart(&["--workers", "0", "--retention", "1s"]);
    eventually(|| old.iter().all(|job| app.get(&path_of(job)).status == 404) && app.array_files() == 0);
    let status = |id: &Value| app.get(&format!("/v1/arrays/{}", id.as_str().unwrap())).status;
    assert_eq!([&json!(upload), dual, &old[1]["result"]["outputs"]["x"]["id"]].map(status), [200, 200, 404]);
    assert_eq!([app.state(&running), app.state(&waiting)], ["queued", "queued"]);
}

#[test]
fn retention_needs_a_unit() {
    assert!(complaint(&mut serve(tempfile::tempdir().unwrap().path(), &["--retention", "7"])).contains("needs a unit"));
}

#[test]
fn a_backup_of_a_running_server_can_be_served() {
    if skips_on_postgres() {
        return;
    }
    let app = TestApp::with(&["--workers", "2"]);
    let (solved, running) = (app.solve(&wide()), app.start_endless());
    let copy = tempfile::tempdir().unwrap();
    back_up(&app, copy.path());
    let again = complaint(pursuit().args(["backup", "--data-dir"]).args([app.folder.path(), copy.path()]));
    assert!(again.contains("not empty"));
    drop(app);

    let app = TestApp::in_folder(copy, &[]);
    assert_eq!(app.get(&path_of(&solved)).json(200), solved);
    assert_wide_answer(&app, &path_of(&solved));
    assert!(app.events(&running, None).any(|event| event.kind == "iteration" && event.data["attempt"] == 2));
}

#[test]
fn a_database_from_a_newer_release_is_refused_untouched() {
    if skips_on_postgres() {
        return;
    }
    let folder = TestApp::start().kill();
    query(
        folder.path(),
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
                          VALUES (9999, 'later', 1, x'00', 0)",
    );
    let [database, array] = ["pursuit.db", "arrays/unknown.array"].map(|name| folder.path().join(name));
    fs::write(&array, "named by a table that this release does not know").unwrap();
    let before = fs::read(&database).unwrap();

    assert!(complaint(&mut serve(folder.path(), &[])).contains("a newer release"));
    assert!(fs::read(&database).unwrap() == before && array.exists());
}

/// Every later release must open this folder. `WRITE_FIXTURE=1` writes it, which is for a release of its own only.
#[test]
fn the_folder_of_release_0_1_opens() {
    if skips_on_postgres() {
        return;
    }
    let fixture = fixture("0.1");
    if std::env::var_os("WRITE_FIXTURE").is_some() {
        let app = TestApp::start();
        app.solve(&with(wide(), "name", "completed"));
        let app = app.restart(&["--workers", "0"]);
        app.upload(DIABETES);
        submit_keyed(&app);
        app.post(&format!("{}/cancel", app.submit(&with(small(), "name", "cancelled"))), "");
        let _ = fs::remove_dir_all(&fixture);
        back_up(&app, &fixture);
    }

    let copy = tempfile::tempdir().unwrap();
    copy_files(&fixture, copy.path());
    assert_holds_release_0_1(&TestApp::in_folder(copy, &[]));
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/folders").join(name)
}

fn submit_keyed(app: &TestApp) -> Value {
    let job = with(small(), "name", "queued").to_string();
    app.send("POST", "/v1/jobs", &[("Idempotency-Key", "kept")], job.as_bytes()).json(202)
}

pub fn assert_holds_release_0_1(app: &TestApp) {
    let jobs = app.get("/v1/jobs").json(200);
    let [cancelled, queued, completed] = [0, 1, 2].map(|k| path_of(&jobs["jobs"][k]));
    assert_eq!(app.state(&cancelled), "cancelled");
    assert_eq!(app.wait(&queued)["result"]["status"], "converged");
    assert_eq!(path_of(&submit_keyed(app)), queued);
    assert_halved(&app.solve(&with(half_of(&queued), "tags", ["new"])), 1);
    assert_eq!(app.list("name=cancelled"), [cancelled]);
    assert_wide_answer(app, &completed);
    let history = Vec::from_iter(app.events(&completed, None));
    assert!(history.iter().any(|event| event.kind == "iteration"));
    assert_eq!(history.last().unwrap().data["result"]["status"], "converged");
    let upload = &app.get("/v1/arrays").json(200)["arrays"][0];
    let table = app.get(&format!("/v1/arrays/{}/data?format=csv", upload["id"].as_str().unwrap())).text();
    assert!(table.starts_with("age,") && table.lines().count() == 443);
}

/// With the folders within it.
pub fn copy_files(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_files(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}
