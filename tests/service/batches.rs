//! Batches, tags, and cancelling and deleting by a filter.

use serde_json::{Value, json};

use crate::access::{ADA, BOB, with_keys};
use crate::app::{Reply, TestApp, endless, eventually, path_of, small, wide, with};

fn sweep(count: usize) -> Vec<Value> {
    let job =
        |k| with(with(small(), "tags", ["sweep".into(), format!("half-{}", k % 2)]), "name", format!("job {}", k % 3));
    (0..count).map(|k| with(job(k), "problem.lambda", (k + 1) as f64 / 1000.0)).collect()
}

fn post(app: &TestApp, headers: &[(&str, &str)], jobs: &[Value]) -> Reply {
    app.send("POST", "/v1/batches", headers, json!({"jobs": jobs}).to_string().as_bytes())
}

#[test]
fn a_batch_is_accepted_whole_or_not_at_all() {
    let app = TestApp::start();
    for (bad, field) in [
        (with(small(), "problem.lambda", -1), "jobs[2].problem.lambda"),
        (with(small(), "priority", "high"), "jobs[2].priority"),
        (with(small(), "problem.y", json!({"id": "unknown"})), "jobs[2].problem.y.id"),
        (with(small(), "webhook", "http://127.0.0.1:1/"), "jobs[2].webhook"),
        (json!({}), "jobs[2].problem"),
        (json!(7), "jobs[2]"),
    ] {
        assert_eq!(post(&app, &[], &[wide(), small(), bad]).refusal(422, "invalid_request")["field"], field);
    }
    for body in [r#"{"jobs": []}"#, "{}", r#"{"jobs": {}}"#] {
        assert_eq!(app.post("/v1/batches", body).refusal(422, "invalid_request")["field"], "jobs", "{body}");
    }
    assert!(app.list("").is_empty());
    eventually(|| app.array_files() == 0);

    let jobs = post(&app, &[("Prefer", "wait=100")], &sweep(40)).json(200)["jobs"].take();
    for (k, job) in jobs.as_array().unwrap().iter().enumerate() {
        assert_eq!(
            (&job["problem"]["lambda"], &job["result"]["status"]),
            (&json!((k + 1) as f64 / 1000.0), &json!("converged"))
        );
        assert_eq!(job["tags"], json!(["sweep", format!("half-{}", k % 2)]));
    }
    let unfinished = post(&app, &[("Prefer", "wait=0.1")], &[endless(), small()]).json(202);
    assert!(unfinished["jobs"][0]["finished_at"].is_null());
}

#[test]
fn a_batch_under_a_key_is_made_once() {
    let (app, key) = (TestApp::with(&["--workers", "0"]), [("Idempotency-Key", "k")]);
    let paths =
        || Vec::from_iter(post(&app, &key, &sweep(12)).json(202)["jobs"].as_array().unwrap().iter().map(path_of));
    let made = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(paths)).map(|client| client.join().unwrap()));
    assert!(made.iter().all(|jobs| *jobs == made[0]) && app.list("").len() == 12);
    post(&app, &key, &sweep(11)).refusal(422, "idempotency_key_reused");
    app.send("POST", "/v1/jobs", &key, sweep(1)[0].to_string().as_bytes()).refusal(422, "idempotency_key_reused");
    post(&app, &[("Idempotency-Key", "k0")], &sweep(1)).json(202);

    app.post(&format!("{}/cancel", made[0][0]), "");
    assert_eq!(app.delete(&made[0][0]).status, 204);
    assert_eq!(paths(), made[0][1..]);
}

#[test]
fn batches_and_tags_have_limits() {
    let app = TestApp::with(&["--workers", "0", "--max-batch-jobs", "5", "--max-queued-jobs", "4"]);
    assert_eq!(post(&app, &[], &vec![json!("not even read"); 6]).refusal(413, "too_large")["field"], "jobs");
    post(&app, &[], &sweep(5)).refusal(413, "too_large");
    app.submit_batch(&sweep(3));
    post(&app, &[], &sweep(2)).refusal(429, "queue_full");
    let many = Vec::from_iter((0..17).map(|k| k.to_string()));
    for (tags, field) in [
        (json!(many), "tags"),
        (json!(["a", ""]), "tags[1]"),
        (json!(["a".repeat(65)]), "tags[0]"),
        (json!(["a\nb"]), "tags[0]"),
        (json!("a"), "tags"),
    ] {
        assert_eq!(
            app.post("/v1/jobs", with(small(), "tags", tags).to_string()).refusal(422, "invalid_request")["field"],
            field
        );
    }
    let job = app.submit(&with(small(), "tags", ["z", "é' OR 1=1 --", "z"]));
    assert_eq!(app.get(&job).json(200)["tags"], json!(["z", "é' OR 1=1 --"]));
    assert_eq!(app.list("tag=%C3%A9'+OR+1%3D1+--"), [job]);
}

#[test]
fn jobs_are_listed_cancelled_and_deleted_by_a_filter() {
    let mut app = with_keys(&["--workers", "0"]);
    app.key = BOB;
    let others = app.submit_batch(&sweep(2));
    app.key = ADA;
    let (jobs, untagged) = (app.submit_batch(&sweep(300)), app.submit(&small()));
    let those =
        |is_meant: fn(usize) -> bool| Vec::from_iter((0..300).rev().filter(|&k| is_meant(k)).map(|k| jobs[k].clone()));
    assert_eq!(app.list("tag=sweep&kind=lasso"), those(|_| true));
    assert_eq!(app.list("name=job+1"), those(|k| k % 3 == 1));
    assert_eq!(app.list("name=job+1&tag=half-0"), those(|k| k % 6 == 4));
    assert!(app.list("tag=sweep&kind=conic").is_empty() && app.list("tag=swee").is_empty());

    for query in ["", "?tag=", "?tag=&state=queued", "?limit=1"] {
        app.post(&format!("/v1/jobs/cancel{query}"), "").refusal(422, "invalid_request");
        app.delete(&format!("/v1/jobs{query}")).refusal(422, "invalid_request");
    }
    for count in [150, 0] {
        assert_eq!(app.post("/v1/jobs/cancel?tag=half-1", "").json(200), json!({"cancelled": count}));
    }
    assert_eq!(app.list("tag=sweep&state=cancelled"), those(|k| k % 2 == 1));
    assert_eq!(app.metric(r#"pursuit_jobs_ended_total{owner="ada",state="cancelled",status=""}"#), 150.0);
    assert_eq!(app.metric(r#"pursuit_jobs_submitted_total{owner="ada"}"#), 301.0);
    assert_eq!(app.delete("/v1/jobs?tag=sweep").json(200), json!({"deleted": 150}));
    assert_eq!(app.list(""), [vec![untagged], those(|k| k % 2 == 0)].concat());
    app.key = BOB;
    assert!(others.iter().all(|job| app.state(job) == "queued"));
}

#[test]
fn a_running_job_is_cancelled_by_its_tag_and_keeps_its_best_point() {
    let app = TestApp::start();
    let job = app.submit(&with(endless(), "tags", ["long"]));
    assert!(app.events(&job, None).any(|event| event.kind == "iteration"));
    assert_eq!(app.delete("/v1/jobs?tag=long").json(200)["deleted"], 0);
    assert_eq!(app.post("/v1/jobs/cancel?tag=long", "").json(200)["cancelled"], 1);
    assert_eq!(app.wait(&job)["result"]["status"], "cancelled");
    assert_eq!(app.metric(r#"pursuit_jobs_ended_total{owner="",state="cancelled",status="cancelled"}"#), 1.0);
}
