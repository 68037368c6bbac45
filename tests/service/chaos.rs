//! Two API nodes and three workers, while workers are killed and frozen and the database crashes.
#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::app::{Event, TestApp, assert_wide_answer, endless, eventually, parse_events, path_of, small, wide, with};
use crate::parts::{Cluster, agent, part, query};

const JOBS: usize = 2000;
const CLIENTS: usize = 8;
const LEASE: [&str; 2] = ["--lease", "3s"];
/// Longer than the lease.
const FREEZE: Duration = Duration::from_secs(5);

/// Most are over at once. Some have arrays in the bucket, and some run for long enough to be struck.
fn job(k: usize) -> Value {
    let job = match k % 100 {
        0 => wide(),
        50 => with(endless(), "solver.time_limit_seconds", 1),
        _ => with(small(), "problem.y", [k, 2, 3]),
    };
    with(job, "name", k.to_string())
}

/// Tries one node after the other, as a load balancer would, until `attempt` succeeds.
fn on_any<T>(apis: &[TestApp], mut attempt: impl FnMut(&str) -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(600);
    loop {
        match attempt(&apis[fastrand::usize(..apis.len())].url) {
            Some(value) => return value,
            None => assert!(Instant::now() < deadline, "no node answered"),
        }
        sleep(Duration::from_millis(20));
    }
}

/// Only a 503 is excused.
fn excused<T>(reply: Result<T, ureq::Error>) -> Option<T> {
    reply.inspect_err(|error| assert!(matches!(error, ureq::Error::StatusCode(503)), "{error}")).ok()
}

fn submit(apis: &[TestApp], k: usize) -> String {
    on_any(apis, |url| {
        let request = agent().post(format!("{url}/v1/jobs")).header("Idempotency-Key", k.to_string());
        let reply = excused(request.send(job(k).to_string()))?.body_mut().read_to_string().unwrap();
        Some(path_of(&serde_json::from_str(&reply).unwrap()))
    })
}

/// Follows a job to its end, breaking off now and then to resume on any node.
fn follow(apis: &[TestApp], job: &str) -> Vec<Event> {
    let mut seen = Vec::<Event>::new();
    on_any(apis, |url| {
        let last = seen.last().map_or(0, |event| event.id).to_string();
        let reply = excused(agent().get(format!("{url}{job}/events")).header("Last-Event-ID", last).call())?;
        let lines = BufReader::new(reply.into_body().into_reader()).lines();
        seen.extend(parse_events(lines).take(fastrand::usize(1..=2 + seen.len())));
        seen.last().filter(|event| event.kind == "done").map(drop)
    });
    seen
}

/// Kills or freezes its worker again and again, and counts the blows.
fn torment(cluster: &Cluster, is_over: &AtomicBool) -> usize {
    let start = || {
        loop {
            // A node cannot start while the database is down.
            match cluster.try_worker(&[&LEASE[..], &["--workers", "2"]].concat()) {
                Some(worker) => break worker,
                None if is_over.load(Relaxed) => panic!("a worker cannot start"),
                None => sleep(Duration::from_millis(200)),
            }
        }
    };
    let (mut worker, mut blows, mut kills) = (start(), 0, fastrand::bool());
    while !is_over.load(Relaxed) {
        sleep(Duration::from_millis(fastrand::u64(500..4000)));
        if kills {
            drop(worker);
            worker = start();
        } else {
            worker.signal("STOP");
            sleep(FREEZE);
            worker.signal("CONT");
        }
        (blows, kills) = (blows + 1, !kills);
    }
    blows
}

/// Sets its flag even on a panic, so that a failure does not hang the test.
struct Finish<'a>(&'a AtomicBool);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

#[test]
fn every_job_ends_once_and_no_stream_misses_an_event() {
    let Some(cluster) = part("TEST_SPARE_POSTGRES").and_then(|server| Cluster::with_bucket_on(&server)) else { return };
    let Some(crash) = part("TEST_CRASH_SPARE") else { return };
    let apis = [cluster.api(&LEASE), cluster.api(&LEASE)];
    let (next, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));

    let (jobs, streams, blows) = thread::scope(|scope| {
        let finish = Finish(&is_over);
        let tormentors = [(); 3].map(|()| scope.spawn(|| torment(&cluster, &is_over)));
        let client = || {
            let (mut jobs, mut followers) = (Vec::new(), Vec::new());
            while let k @ ..JOBS = next.fetch_add(1, Relaxed) {
                let (job, apis) = (submit(&apis, k), &apis);
                jobs.push((k, job.clone()));
                followers.extend((k % 25 == 0).then(|| scope.spawn(move || (follow(apis, &job), job))));
                // Spreads the jobs over enough time for many blows.
                sleep(Duration::from_millis(60));
                if k == JOBS / 2 {
                    assert!(Command::new("sh").args(["-c", &crash]).status().unwrap().success());
                }
            }
            (jobs, Vec::from_iter(followers.into_iter().map(|follower| follower.join().unwrap())))
        };
        let clients = [(); CLIENTS].map(|()| scope.spawn(client));
        let (jobs, streams): (Vec<_>, Vec<_>) = clients.into_iter().map(|client| client.join().unwrap()).unzip();
        eventually(|| query(&cluster.database, "SELECT count(*) FROM jobs WHERE finished_at IS NULL") == ["0"]);
        drop(finish);
        (jobs.concat(), streams, tormentors.map(|tormentor| tormentor.join().unwrap()))
    });

    assert_eq!(query(&cluster.database, "SELECT count(*) FROM jobs"), [JOBS.to_string()]);
    assert_eq!(apis[0].metric("pursuit_jobs{state=\"queued\"}"), 0.0);
    let (mut repeated, mut lost) = (0, 0);
    for (k, job) in &jobs {
        let api = &apis[k % 2];
        let events = Vec::from_iter(api.events(job, None));
        assert!(events.iter().map(|event| event.id).eq(1..=events.len() as u64), "{job}");
        let changes = events.iter().filter(|event| event.kind == "state");
        let states = Vec::from_iter(changes.map(|event| event.data["state"].as_str().unwrap()));
        let (end, earlier) = states.split_last().unwrap();
        assert!(earlier.chunks(2).all(|attempt| attempt == ["queued", "running"]), "{job}: {states:?}");

        let ended = &events.last().unwrap().data;
        assert_eq!([&ended["name"], &ended["state"]], [&k.to_string(), *end]);
        repeated += usize::from(ended["attempts"] != 1);
        if *end != "completed" {
            // It was struck three times.
            assert!(ended["error"]["code"] == "worker_lost" && ended["attempts"] == 3, "{ended}");
            lost += 1;
        } else if k % 100 == 0 {
            assert_wide_answer(api, job);
        } else {
            assert_eq!(api.get(&format!("{job}/outputs/x")).json(200), ended["result"]["outputs"]["x"]["values"]);
        }
    }
    for (seen, job) in streams.into_iter().flatten() {
        assert!(seen.into_iter().eq(apis[0].events(&job, None)), "the stream of {job} differs from its history");
    }
    println!("the workers took {blows:?} blows; {repeated} jobs ran again, and {lost} lost three workers");
    assert!(repeated > 0 && lost < JOBS / 20);
}
