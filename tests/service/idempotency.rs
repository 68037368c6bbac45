//! `Idempotency-Key`, where it is hard: races, and repeats that could no longer be accepted.

use std::collections::BTreeSet;

use serde_json::json;

use crate::app::{Reply, TestApp, small, with};

fn post(app: &TestApp, key: &str, job: impl ToString) -> Reply {
    app.send("POST", "/v1/jobs", &[("Idempotency-Key", key)], job.to_string().as_bytes())
}

#[test]
fn racing_requests_make_one_job_and_the_other_body_is_refused() {
    let app = &TestApp::with(&["--workers", "0"]);
    for key in ["a", "b", "c"] {
        let replies = std::thread::scope(|scope| {
            let racer = |k| scope.spawn(move || post(app, key, with(small(), "priority", k % 2)));
            Vec::from_iter((0..16).map(racer)).into_iter().map(|racer| racer.join().unwrap()).collect::<Vec<_>>()
        });
        let (accepted, refused): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 202);
        assert_eq!(
            (BTreeSet::from_iter(accepted.iter().map(|reply| reply.header("location"))).len(), refused.len()),
            (1, 8)
        );
        refused.iter().for_each(|reply| drop(reply.refusal(422, "idempotency_key_reused")));
    }
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"].as_array().unwrap().len(), 3);
}

#[test]
fn a_repeat_is_known_after_a_restart_with_its_input_gone_and_the_queue_full() {
    let app = TestApp::start();
    let y = app.upload("1\n2\n3\n");
    let job = post(&app, "k", with(small(), "problem.y", json!({"id": y}))).header("location").to_owned();
    app.wait(&job);
    assert_eq!(app.delete(&format!("/v1/arrays/{y}")).status, 204);

    let app = app.restart(&["--max-queued-jobs", "0"]);
    let respelled =
        json!({"problem": {"lambda": 0.3, "y": {"id": y}, "A": [[1.0, 0], [0, 1], [1, 1]], "kind": "lasso"}});
    assert_eq!(post(&app, "k", format!("{respelled:#}")).header("location"), job);
    post(&app, "k", small()).refusal(422, "idempotency_key_reused");
}
