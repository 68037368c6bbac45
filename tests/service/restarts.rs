//! An accepted job outlives its process.

use std::io::Write;
use std::time::Duration;

use serde_json::json;

use crate::app::{TestApp, assert_wide_answer, complaint, endless, eventually, serve, small, wide, with};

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
    assert!(complaint(&mut serve(app.folder.path(), &[])).contains("another pursuit"));
}

#[test]
fn every_accepted_job_ends_once_whenever_the_kills_come() {
    let (mut app, mut jobs) = (TestApp::start(), Vec::new());
    for round in 0..12 {
        let submit =
            |k: usize| (k == 0, app.submit(&if k == 0 { wide() } else { with(small(), "problem.y", [k, round, 3]) }));
        std::thread::scope(|scope| {
            let clients = Vec::from_iter((0..12).map(|k| scope.spawn(move || submit(k))));
            jobs.extend(clients.into_iter().map(|client| client.join().unwrap()));
        });
        std::thread::sleep(Duration::from_micros(fastrand::u64(..3000)));
        app = app.restart(&[]);
        // Three kills would rightly fail a job, so each meets at most two.
        if round % 2 == 1 {
            jobs.iter().for_each(|(_, job)| drop(app.wait(job)));
        }
    }
    for (is_wide, job) in &jobs {
        let events = Vec::from_iter(app.events(job, None));
        assert!(events.iter().map(|event| event.id).eq(1..=events.len() as u64));
        assert_eq!(
            events.iter().filter(|event| event.kind == "state" && event.data["state"] == "completed").count(),
            1
        );
        let x = app.get(&format!("{job}/outputs/x")).json(200);
        if *is_wide {
            assert_wide_answer(&app, job);
        } else {
            assert_eq!(x, events.last().unwrap().data["result"]["outputs"]["x"]["values"]);
        }
    }
    assert_eq!(app.get("/v1/jobs?limit=1000").json(200)["jobs"].as_array().unwrap().len(), jobs.len());
    assert_eq!(app.metric("pursuit_jobs{state=\"queued\"}"), 0.0);
}

#[test]
fn a_kill_during_an_upload_leaves_nothing() {
    let app = TestApp::start();
    let mut upload = app.begin("POST /v1/arrays HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n");
    upload.write_all("1\n".repeat(1 << 20).as_bytes()).unwrap();
    eventually(|| app.array_files() == 1);

    let app = app.restart(&[]);
    assert_eq!((app.array_files(), &app.get("/v1/arrays").json(200)["arrays"]), (0, &json!([])));
}

#[test]
fn a_new_attempt_starts_from_the_checkpoint() {
    let app = TestApp::with(&["--checkpoint-every", "50ms"]);
    let job = app.submit(&endless());
    let mut iterations = app.events(&job, None).filter(|event| event.kind == "iteration");
    let early = iterations.nth(1).unwrap().data["objective"].as_f64().unwrap();
    assert!(iterations.any(|event| event.data["elapsed_seconds"].as_f64() > Some(2.0)));

    let app = app.restart(&[]);
    let resumed = app.events(&job, None).find(|event| event.kind == "iteration" && event.data["attempt"] == 2);
    let resumed = resumed.unwrap().data;
    assert!(resumed["iteration"] == 1 && resumed["objective"].as_f64().unwrap() < early, "{resumed}");

    app.post(&format!("{job}/cancel"), "");
    assert!(app.wait(&job)["solver"]["start"].is_null());
    app.get(&format!("{job}/outputs/*")).refusal(404, "not_found");
}
