//! Panics, crashes and stalls, which only a debug build can be made to have.

use serde_json::{Value, json};

use crate::app::{TestApp, assert_wide_answer, endless, eventually, small, wide, with};

fn changes(app: &TestApp, job: &str) -> Vec<Value> {
    app.events(job, None).filter(|event| event.kind == "state").map(|event| event.data["state"].clone()).collect()
}

#[test]
fn a_panic_fails_its_job_alone() {
    let app = TestApp::with(&["--workers", "2"]);
    let neighbour = app.start_endless();
    let job = app.wait(&app.submit(&with(small(), "name", "fault:panic")));
    assert_eq!((&job["state"], &job["attempts"]), (&json!("failed"), &json!(1)));
    assert!(job["error"]["detail"].as_str().unwrap().contains("the solver crashed"));
    app.solve(&small());
    assert_eq!(app.state(&neighbour), "running");
}

#[test]
fn a_job_that_kills_its_process_fails_and_its_neighbours_do_not() {
    let mut app = TestApp::with(&["--workers", "0"]);
    let before = app.submit(&with(endless(), "solver.time_limit_seconds", 2));
    let killer = app.submit(&with(small(), "name", "fault:crash"));
    let after = app.submit(&with(endless(), "solver.time_limit_seconds", 2));
    for _ in 0..3 {
        app = app.restart(&["--workers", "3"]);
        app.expect_crash();
    }

    let app = app.restart(&["--workers", "3"]);
    let killer = app.wait(&killer);
    assert_eq!((&killer["error"]["code"], &killer["attempts"]), (&json!("worker_lost"), &json!(3)));
    assert_eq!([before, after].map(|job| app.wait(&job)["state"].take()), ["completed", "completed"]);
}

#[test]
fn outputs_that_were_written_and_not_committed_are_made_again() {
    let app = TestApp::with(&["--workers", "0"]);
    let job = app.submit(&with(wide(), "name", "fault:crash-before-commit"));
    let inputs = app.array_files();
    let mut app = app.restart(&[]);
    app.expect_crash();
    let written = app.array_files();
    assert!(written > inputs);

    let app = app.restart(&[]);
    assert_eq!(changes(&app, &job), ["queued", "running", "queued", "running", "completed"]);
    assert_wide_answer(&app, &job);
    assert_eq!(app.array_files(), written);
}

#[test]
fn a_stalled_worker_loses_its_lease_and_its_late_result_is_rejected() {
    let app = TestApp::with(&["--workers", "2", "--lease", "2s"]);
    let job = app.submit(&with(wide(), "name", "fault:stall-before-commit"));
    let ended = app.wait(&job);
    assert_eq!(ended["attempts"], 2);

    // The stalled worker wakes, is turned away, and takes its files with it: those of A and of x are left.
    eventually(|| app.metric("pursuit_memory_reserved_bytes") == 0.0 && app.array_files() == 2);
    assert_eq!(app.get(&job).json(200), ended);
    assert_eq!(changes(&app, &job), ["queued", "running", "queued", "running", "completed"]);
    assert_wide_answer(&app, &job);
}
