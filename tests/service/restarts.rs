//! An accepted job outlives its process.

use serde_json::json;

use crate::app::{TestApp, pursuit, small};

#[test]
fn queued_jobs_run_after_a_kill() {
    let app = TestApp::with(&["--workers", "0"]);
    let jobs = [(); 20].map(|()| app.submit(&small()));
    let app = app.restart(&[]);
    for job in jobs.map(|job| app.wait(&job)) {
        assert_eq!((&job["result"]["status"], &job["attempts"]), (&json!("converged"), &json!(1)));
    }
}

#[test]
fn an_interrupted_job_runs_again_and_its_stream_resumes() {
    let app = TestApp::start();
    let job = app.start_endless();
    let seen = app.events(&job, None).nth(5).unwrap().id;

    let app = app.restart(&[]);
    let mut events = app.events(&job, Some(seen));
    assert_eq!(events.next().unwrap().id, seen + 1);
    let mut changes = events.filter(|event| event.kind == "state").map(|event| event.data);
    assert_eq!(changes.next().unwrap(), json!({"state": "queued", "attempt": 1}));
    assert_eq!(changes.next().unwrap(), json!({"state": "running", "attempt": 2}));
}

#[cfg(unix)]
#[test]
fn a_stop_hands_jobs_back_at_no_cost_and_ends_the_streams() {
    let mut app = TestApp::start();
    let job = app.start_endless();
    let stream = app.events(&job, None);
    let reader = std::thread::spawn(|| stream.last());
    app.terminate();
    assert!(reader.join().unwrap().is_none_or(|event| event.kind != "done"));

    let job = app.restart(&["--workers", "0"]).get(&job).json(200);
    assert_eq!((&job["state"], &job["attempts"]), (&json!("queued"), &json!(0)));
}

#[test]
fn a_second_server_cannot_take_the_same_folder() {
    let app = TestApp::start();
    let second = pursuit().args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(app.folder.path()).output();
    let second = second.unwrap();
    assert!(!second.status.success() && String::from_utf8_lossy(&second.stderr).contains("another pursuit"));
}
