//! Overload gets a clear no, or waits its turn.

use std::io::{Read, Write};
use std::time::Duration;

use serde_json::json;

use crate::app::{TestApp, endless, eventually, small, wide, with};

#[test]
fn a_full_queue_says_when_to_retry_and_still_takes_cancellations() {
    let app = TestApp::with(&["--workers", "0", "--max-queued-jobs", "2"]);
    let jobs = [(); 2].map(|()| app.submit(&small()));
    let refused = app.post("/v1/jobs", wide().to_string());
    refused.refusal(429, "queue_full");
    assert!(refused.header("retry-after").parse::<u32>().is_ok());
    eventually(|| app.array_files() == 0);

    assert_eq!(app.post(&format!("{}/cancel", jobs[0]), "").json(200)["state"], "cancelled");
    app.submit(&small());
}

#[test]
fn a_refusal_reaches_a_client_that_is_still_sending() {
    let app = TestApp::with(&["--max-upload-bytes", "1MB"]);
    app.post("/v1/arrays", vec![b'1'; 30_000_000]).refusal(413, "too_large");
}

#[test]
fn streams_are_counted_until_they_close() {
    let app = TestApp::with(&["--workers", "0", "--max-streams", "2"]);
    let job = app.submit(&small());
    let streams = [(); 2].map(|()| app.events(&job, None));
    app.get(&format!("{job}/events")).refusal(429, "too_many_streams");
    app.get(&format!("/v1/arrays/{}/data", app.upload("1\n"))).refusal(429, "too_many_streams");
    drop(streams);
    eventually(|| app.metric("pursuit_streams") == 0.0);
    assert_eq!(app.events(&job, None).next().unwrap().id, 1);
}

#[test]
fn many_readers_of_one_job_each_get_every_event() {
    let app = TestApp::start();
    let job = app.start_endless();
    let readers = [(); 20].map(|()| {
        std::thread::sleep(Duration::from_millis(20));
        let events = app.events(&job, None);
        std::thread::spawn(|| events.map(|event| event.id).collect::<Vec<_>>())
    });
    app.post(&format!("{job}/cancel"), "");
    let all = Vec::from_iter(1..=app.events(&job, None).last().unwrap().id);
    readers.into_iter().for_each(|reader| assert_eq!(reader.join().unwrap(), all));
}

#[test]
fn depth_and_dimensions_are_bounded() {
    let app = TestApp::with(&["--max-json-depth", "4", "--max-dimension", "3"]);
    app.solve(&with(small(), "name", "\"[[[[[{{{{{\\"));
    let deep = app.post("/v1/jobs", with(small(), "problem.A", json!([[[1]]])).to_string());
    assert!(deep.refusal(400, "malformed_request")["detail"].as_str().unwrap().contains("--max-json-depth"));

    let long = with(small(), "problem.y", json!({"id": app.upload("1\n2\n3\n4\n")}));
    for (job, field) in [(wide(), "problem.A.shape"), (long, "problem.y")] {
        let problem = app.post("/v1/jobs", job.to_string()).refusal(422, "invalid_request");
        assert!(problem["field"] == field && problem["detail"].as_str().unwrap().contains("--max-dimension"));
    }
}

#[test]
fn a_client_that_stops_or_trickles_is_cut_off() {
    let app = TestApp::with(&["--client-timeout", "1s"]);
    let head = |path, more| format!("POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999\r\n{more}\r\n");
    let form = head("/v1/jobs", "Content-Type: multipart/form-data; boundary=edge\r\n");
    let mut unfinished = app.begin("POST /v1/jobs HTTP/1.1\r\nHo");
    let sockets = [head("/v1/jobs", ""), head("/v1/arrays", ""), form].map(|head| app.begin(&head));
    let mut trickle = sockets[0].try_clone().unwrap();
    std::thread::spawn(move || {
        while trickle.write_all(b" ").is_ok() {
            std::thread::sleep(Duration::from_millis(200));
        }
    });
    for mut socket in sockets {
        let mut status = [0; 12];
        socket.read_exact(&mut status).unwrap();
        assert_eq!(&status, b"HTTP/1.1 408");
    }
    unfinished.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn a_client_that_waits_for_a_job_is_not_cut_off() {
    let app = TestApp::with(&["--client-timeout", "1s", "--workers", "0"]);
    let job = app.submit(&small());
    let stream = app.events(&job, None);
    assert_eq!(app.send("GET", &job, &[("Prefer", "wait=2.5")], b"").json(200)["state"], "queued");
    app.post(&format!("{job}/cancel"), "");
    assert_eq!(stream.last().unwrap().kind, "done");
}

#[test]
fn a_cancellation_is_heard_at_every_stage() {
    let app = TestApp::start();
    for pause in (0..30).map(|k| Duration::from_micros(20 * k * k)) {
        let job = app.submit(&endless());
        std::thread::sleep(pause);
        app.post(&format!("{job}/cancel"), "");
        assert_eq!(app.wait(&job)["state"], "cancelled");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_download_that_nobody_reads_is_dropped() {
    let app = TestApp::with(&["--client-timeout", "2s"]);
    let id = app.upload("%%MatrixMarket matrix coordinate real general\n10000 10000 1\n1 1 1\n");
    let mut socket = app.begin(&format!("GET /v1/arrays/{id}/data?format=npy HTTP/1.1\r\nHost: localhost\r\n\r\n"));
    socket.read_exact(&mut [0; 12]).unwrap();
    eventually(|| app.metric("pursuit_streams") == 0.0);
}

#[test]
fn a_job_that_can_never_fit_is_refused_and_others_wait_their_turn() {
    let app = TestApp::start();
    let first = app.start_endless();
    let one = app.metric("pursuit_memory_reserved_bytes");
    let app = app.restart(&["--workers", "2", "--memory-budget", &(1.5 * one).to_string()]);

    let problem = app.post("/v1/jobs", wide().to_string()).refusal(422, "over_memory_budget");
    assert!(problem["detail"].as_str().unwrap().contains("the budget is"), "{problem}");
    let second = app.submit(&endless());
    std::thread::sleep(Duration::from_millis(1500));
    assert_eq!([app.state(&first), app.state(&second)], ["running", "queued"]);
    app.post(&format!("{first}/cancel"), "");
    assert!(app.events(&second, None).any(|event| event.kind == "iteration"));
}

#[test]
fn jobs_claimed_ahead_of_a_long_one_go_back_at_no_cost() {
    let app = TestApp::with(&["--workers", "0"]);
    (0..100).for_each(|_| drop(app.submit(&small())));
    let long = app.submit(&endless());
    let behind = [(); 5].map(|()| app.submit(&small()));

    let app = app.restart(&["--workers", "1"]);
    assert!(app.events(&long, None).any(|event| event.kind == "iteration"));
    eventually(|| app.metric("pursuit_jobs{state=\"running\"}") == 1.0);
    app.post(&format!("{long}/cancel"), "");
    assert_eq!(behind.map(|job| app.wait(&job)["attempts"].take()), [1; 5]);
}

#[test]
fn a_gzipped_job_is_read_within_the_limit_on_json() {
    let app = TestApp::with(&["--max-json-bytes", "10000"]);
    let gzip = |text: String| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(text.as_bytes()).and_then(|()| encoder.finish()).unwrap()
    };
    let post = |encoding, body: &[u8]| app.send("POST", "/v1/jobs", &[("Content-Encoding", encoding)], body);
    let job = gzip(small().to_string());
    assert_eq!(app.wait(post("gzip", &job).header("location"))["state"], "completed");
    app.post("/v1/jobs", &job).json(202);
    post("gzip", &gzip(small().to_string() + &" ".repeat(10_000))).refusal(413, "too_large");
    post("gzip", &job[..job.len() / 2]).refusal(400, "malformed_request");
    post("br", b"\x0b\x02\x80").refusal(415, "unsupported_media_type");
}

#[test]
fn a_stack_of_uploads_beyond_the_budget_is_solved_block_by_block() {
    const ROWS: usize = 400;
    const COLUMNS: usize = 60;
    let (app, mut random) = (TestApp::with(&["--memory-budget", "3MB"]), fastrand::Rng::with_seed(1));
    let (mut blocks, mut all, mut y) = (Vec::new(), String::new(), Vec::new());
    for _ in 0..20 {
        let rows = Vec::from_iter((0..ROWS).map(|_| Vec::from_iter((0..COLUMNS).map(|_| random.i32(-9..10)))));
        y.extend(rows.iter().map(|row| 2 * row[0] - row[7] + random.i32(-1..2)));
        let text: String =
            rows.iter().map(|row| Vec::from_iter(row.iter().map(i32::to_string)).join(",") + "\n").collect();
        blocks.push(json!({"id": app.upload(&text)}));
        all += &text;
    }
    let job = |a| json!({"problem": {"kind": "lasso", "A": a, "y": y, "lambda_ratio": 0.01}});
    app.post("/v1/jobs", job(json!({"id": app.upload(&all)})).to_string()).refusal(422, "over_memory_budget");

    let result = &app.solve(&job(json!({"operator": "vstack", "of": blocks})))["result"];
    assert_eq!((&result["status"], &result["summary"]["blocks"]), (&json!("converged"), &json!(20)));
    let x = Vec::from_iter(result["outputs"]["x"]["values"].as_array().unwrap().iter().map(|x| x.as_f64().unwrap()));
    assert!((x[0] - 2.0).abs() < 0.05 && (x[7] + 1.0).abs() < 0.05 && x.iter().filter(|&&x| x != 0.0).count() == 2);
    assert_eq!(result["outputs"]["dual"]["shape"], json!([20 * ROWS]));
}
