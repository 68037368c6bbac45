//! The event stream, and the same history for those who poll.

use serde_json::{Value, json};

use crate::app::{Event, TestApp, endless, with};

fn iterations(events: &[Event]) -> Vec<&Value> {
    events.iter().filter(|event| event.kind == "iteration").map(|event| &event.data).collect()
}

#[test]
fn a_stream_replays_and_resumes_with_nothing_lost_or_repeated() {
    let app = TestApp::start();
    let job = app.submit(&with(endless(), "solver.max_iterations", 5000));
    let events: Vec<_> = app.events(&job, None).collect();

    assert!(events.is_sorted_by(|a, b| a.id < b.id));
    let states = events.iter().filter(|event| event.kind == "state").map(|event| event.data["state"].clone());
    assert_eq!(states.collect::<Vec<_>>(), ["queued", "running", "completed"]);
    let counts = Vec::from_iter(iterations(&events).iter().map(|data| data["iteration"].as_u64().unwrap()));
    assert_eq!(counts[..1000], Vec::from_iter(1..=1000));
    assert!(counts.len() < 2500 && counts.last() == Some(&5000));
    let done = events.last().unwrap();
    assert_eq!((done.kind.as_str(), &done.data), ("done", &app.get(&job).json(200)));
    assert_eq!(done.data["progress"]["iteration"], 5000);

    for k in [0, 1, 500, events.len() - 2] {
        assert_eq!(app.events(&job, Some(events[k].id)).collect::<Vec<_>>(), events[k + 1..]);
    }
    for id in [done.id, u64::MAX] {
        assert_eq!(app.send("GET", &format!("{job}/events"), &[("Last-Event-ID", &id.to_string())], b"").status, 204);
    }
}

#[test]
fn a_stream_follows_a_job_while_it_runs() {
    let app = TestApp::start();
    let job = app.submit(&endless());
    let mut stream = app.events(&job, None);
    let mut live: Vec<_> = stream.by_ref().take(10).collect();
    let running = app.get(&job).json(200);
    assert!(running["state"] == "running" && running["progress"]["gap"].is_number(), "{running}");

    app.post(&format!("{job}/cancel"), "").json(200);
    live.extend(stream);
    assert_eq!(live, app.events(&job, None).collect::<Vec<_>>());
}

#[test]
fn polling_gives_the_same_history_as_json_and_as_csv() {
    let app = TestApp::start();
    let job = app.submit(&with(endless(), "solver.max_iterations", 20));
    let events: Vec<_> = app.events(&job, None).collect();

    let history = app.get(&format!("{job}/iterations")).json(200);
    assert_eq!(history["iterations"], json!(iterations(&events)));
    let later = app.get(&format!("{job}/iterations?after={}", history["last_event_id"])).json(200);
    assert_eq!(later["iterations"], json!([]));

    let csv = app.get(&format!("{job}/iterations?format=csv")).text();
    let rows = Vec::from_iter(csv.lines().map(|line| Vec::from_iter(line.split(','))));
    let gap = rows[0].iter().position(|name| *name == "gap").unwrap();
    assert_eq!((rows.len(), rows[20][gap]), (21, history["iterations"][19]["gap"].to_string().as_str()));
}
