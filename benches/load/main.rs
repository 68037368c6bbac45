//! The service under load, on loopback: `cargo bench --bench load [-- PART…]`.
//!
//! The data goes under `TMPDIR`, which should be on the disk of interest.

mod client;

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use serde_json::json;
use sqlx::{ConnectOptions, sqlite::SqliteConnectOptions};

use client::{Client, Server};

const PARTS: [&str; 7] = ["fsync", "round-trip", "throughput", "batches", "busy", "streams", "history"];

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let wanted = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    assert!(wanted.iter().all(|part| PARTS.contains(&part.as_str())), "the parts are {PARTS:?}");
    for part in PARTS.into_iter().filter(|part| wanted.is_empty() || wanted.iter().any(|word| word == part)) {
        let folder = tempfile::tempdir().unwrap();
        match part {
            "fsync" => fsync(folder.path()).await,
            "round-trip" => round_trip(&Server::start(folder.path(), &[]), "idle server").await,
            "throughput" => throughput(folder.path()).await,
            "batches" => batches().await,
            "busy" => busy(folder.path()).await,
            "streams" => streams(folder.path()).await,
            _ => history().await,
        }
    }
}

/// A 3 × 2 lasso. Each has arrays of its own, so nothing is shared in the store.
fn small() -> String {
    let [a, y] = [(); 2].map(|()| 1.0 + fastrand::f64());
    format!(r#"{{"problem": {{"kind": "lasso", "A": [[{a}, 0], [0, 1], [1, 1]], "y": [{y}, 2, 3], "lambda": 0.3}}}}"#)
}

/// The same arrays with another λ, and a tag.
fn swept() -> String {
    let lambda = 0.1 + fastrand::f64();
    let problem = format!(r#"{{"kind": "lasso", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "lambda": {lambda}}}"#);
    format!(r#"{{"tags": ["sweep"], "problem": {problem}}}"#)
}

/// Gradient steps on a Hilbert matrix, which keep a core busy for ever.
fn endless() -> String {
    let a = Vec::from_iter((0..300).map(|i| Vec::from_iter((0..300).map(|j| 1.0 / f64::from(i + j + 1)))));
    let y = Vec::from_iter((0..300).map(|i| i % 3));
    let solver = json!({"method": "ista", "tolerance": 1e-12, "max_iterations": 1_u64 << 50});
    json!({"problem": {"kind": "lasso", "A": a, "y": y, "lambda": 1e-9}, "solver": solver}).to_string()
}

/// Prints the median and the 99th percentile of `count` runs of `work`, with `pause` between them.
async fn time(what: &str, count: usize, pause: Duration, mut work: impl AsyncFnMut()) {
    let mut times = Vec::new();
    for _ in 0..count {
        let began = Instant::now();
        work().await;
        times.push(1e3 * began.elapsed().as_secs_f64());
        tokio::time::sleep(pause).await;
    }
    times.sort_by(f64::total_cmp);
    println!("{what}: median {:.2} ms, 99th percentile {:.2} ms", times[count / 2], times[count * 99 / 100]);
}

async fn fsync(folder: &Path) {
    let mut file = std::fs::File::create(folder.join("file")).unwrap();
    let append = async || file.write_all(&[1; 4096]).and_then(|()| file.sync_all()).unwrap();
    time("append 4 KiB and fsync", 300, Duration::ZERO, append).await;
}

async fn round_trip(server: &Server, setting: &str) {
    let mut client = server.connect().await;
    time(&format!("POST to completed, {setting}"), 300, Duration::ZERO, async || client.solve(&small()).await).await;
}

/// Each client posts its next job as soon as its last has completed.
async fn jobs_per_second(server: &Server, clients: usize, jobs: usize) -> f64 {
    let mut connections = Vec::new();
    for _ in 0..clients {
        connections.push(server.connect().await);
    }
    let (began, each) = (Instant::now(), jobs / clients);
    let run = |mut client: Client| {
        tokio::spawn(async move {
            for _ in 0..each {
                client.solve(&small()).await;
            }
        })
    };
    join_all(connections.into_iter().map(run)).await.into_iter().for_each(Result::unwrap);
    (clients * each) as f64 / began.elapsed().as_secs_f64()
}

async fn throughput(folder: &Path) {
    let server = Server::start(folder, &[]);
    for (clients, jobs) in [(16, 4000), (64, 8000), (256, 12_000)] {
        println!("{clients} clients: {:.0} jobs/s", jobs_per_second(&server, clients, jobs).await);
    }
}

/// Two clients each post their next batch as soon as their last has completed; then to a server with no workers.
async fn batches() {
    const SIZE: usize = 500;
    const EACH: usize = 16;
    for (what, job) in [("with arrays of their own", small as fn() -> String), ("of a sweep", swept)] {
        for (until, flags) in [("completed", &[][..]), ("accepted", &["--workers", "0"])] {
            let folder = tempfile::tempdir().unwrap();
            let server = Server::start(folder.path(), flags);
            let run = async |()| {
                let mut client = server.connect().await;
                for _ in 0..EACH {
                    client.batch(&Vec::from_iter((0..SIZE).map(|_| job())), flags.is_empty()).await;
                }
            };
            let began = Instant::now();
            join_all([(); 2].map(run)).await;
            let rate = (2 * EACH * SIZE) as f64 / began.elapsed().as_secs_f64();
            println!("batches of {SIZE} jobs {what}: {rate:.0} jobs/s {until}");
        }
    }
}

async fn busy(folder: &Path) {
    let server = Server::start(folder, &[]);
    let (mut client, mut job) = (server.connect().await, String::new());
    for _ in 0..std::thread::available_parallelism().unwrap().get() {
        job = client.submit(&endless()).await;
    }
    let read = async || assert!(client.get(&job).await.contains("running"));
    tokio::time::sleep(Duration::from_millis(200)).await;
    time("GET a job while every core solves", 1000, Duration::from_millis(1), read).await;
}

async fn streams(folder: &Path) {
    const STREAMS: usize = 1000;
    let server = Server::start(folder, &[]);
    let mut client = server.connect().await;
    let job = client.submit(&endless()).await;
    let mut readers = Vec::new();
    for _ in 0..STREAMS {
        let mut reader = server.connect().await;
        reader.follow(&job).await;
        readers.push(tokio::spawn(reader.drain()));
    }
    let what = format!("GET a job that {STREAMS} streams follow");
    time(&what, 500, Duration::from_millis(5), async || drop(client.get(&job).await)).await;

    let began = Instant::now();
    client.cancel(&job).await;
    let counts = Vec::from_iter(join_all(readers).await.into_iter().map(Result::unwrap));
    assert!(counts.iter().all(|count| *count == counts[0]), "the streams differ");
    println!("every stream had all {} events {:.0?} after the cancellation", counts[0], began.elapsed());
}

async fn history() {
    for ended in [1000, 1_000_000] {
        let folder = tempfile::tempdir().unwrap();
        Server::start(folder.path(), &[]).connect().await.solve(&small()).await;
        multiply(&folder.path().join("pursuit.db"), ended).await;

        let server = Server::start(folder.path(), &[]);
        round_trip(&server, &format!("{ended} ended jobs")).await;
        println!("64 clients, {ended} ended jobs: {:.0} jobs/s", jobs_per_second(&server, 64, 4000).await);
        let mut client = server.connect().await;
        for query in ["", "?state=failed", "?state=completed&kind=other"] {
            let path = format!("/v1/jobs{query}");
            let list = async || drop(client.get(&path).await);
            time(&format!("GET {path}, {ended} ended jobs"), 200, Duration::ZERO, list).await;
        }
    }
}

/// Adds `count` older copies of the row of the one job, without its events, its arrays and its full result.
async fn multiply(database: &Path, count: i64) {
    let mut connection = SqliteConnectOptions::new().filename(database).connect().await.unwrap();
    let insert = "WITH RECURSIVE copies (k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM copies WHERE k < $1)
                  INSERT INTO jobs (id, owner, kind, priority, state, attempts, last_event, memory_bytes, created_at,
                                    finished_at, solver, problem, brief_result)
                  SELECT printf('%08x-0000-7000-8000-000000000000', k), owner, kind, priority, state, attempts,
                         last_event, memory_bytes, created_at, finished_at, solver, problem, brief_result
                  FROM copies CROSS JOIN (SELECT * FROM jobs LIMIT 1)";
    sqlx::raw_sql("PRAGMA journal_mode = OFF").execute(&mut connection).await.unwrap();
    sqlx::query(insert).bind(count).execute(&mut connection).await.unwrap();
    sqlx::Connection::close(connection).await.unwrap();
}
