//! Webhooks, to a receiver of the test's own.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use crate::app::{TestApp, complaint, eventually, half_of, path_of, serve, small, with};
use crate::parts::Cluster;

const KEY: &[u8] = b"0123456789abcdef0123456789abcdef";
const SECRET: &str = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

pub struct Receiver {
    address: String,
    pub calls: mpsc::Receiver<Call>,
}

/// A request, which waits for its answer.
pub struct Call {
    id: String,
    pub body: Value,
    socket: TcpStream,
}

impl Receiver {
    pub fn start() -> Self {
        let (listener, (sender, calls)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
        let address = listener.local_addr().unwrap().to_string();
        std::thread::spawn(move || {
            listener.incoming().flatten().filter_map(Call::read).try_for_each(|call| sender.send(call).ok())
        });
        Self { address, calls }
    }

    pub fn flags(&self) -> [&str; 4] {
        ["--webhook-hosts", &self.address, "--webhook-secret", SECRET]
    }

    pub fn on(&self, job: Value) -> Value {
        with(job, "webhook", format!("http://{}/hook?token=1", self.address))
    }

    fn next(&self) -> Call {
        self.calls.recv_timeout(Duration::from_secs(120)).unwrap()
    }
}

impl Call {
    /// None if it breaks off. Its signature must be right.
    fn read(socket: TcpStream) -> Option<Self> {
        let mut reader = BufReader::new(socket);
        let lines = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let headers: HashMap<_, _> = lines
            .filter_map(|line| line.split_once(": ").map(|(name, value)| (name.to_owned(), value.to_owned())))
            .collect();
        let mut body = vec![0; headers.get("content-length")?.parse().ok()?];
        reader.read_exact(&mut body).ok()?;
        let (id, mac) = (headers["webhook-id"].clone(), Hmac::<sha2::Sha256>::new_from_slice(KEY).unwrap());
        let mac = mac.chain_update(format!("{id}.{}.", headers["webhook-timestamp"])).chain_update(&body);
        assert_eq!(headers["webhook-signature"], format!("v1,{}", STANDARD.encode(mac.finalize().into_bytes())));
        Some(Self { id, body: serde_json::from_slice(&body).unwrap(), socket: reader.into_inner() })
    }

    /// `status` may be followed by headers.
    pub fn answer(mut self, status: &str) -> (String, Value) {
        let _ = write!(self.socket, "HTTP/1.1 {status}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
        (self.id, self.body)
    }
}

fn delivery(app: &TestApp, job: &str, state: &str) -> Value {
    eventually(|| app.get(job).json(200)["delivery"]["state"] == state);
    app.get(job).json(200)["delivery"].take()
}

#[test]
fn a_webhook_is_tried_again_follows_no_redirect_and_shows_in_its_job() {
    let (receiver, elsewhere) = (Receiver::start(), Receiver::start());
    let app = TestApp::with(&[&receiver.flags()[..], &elsewhere.flags()[..2]].concat());
    let job = app.submit(&receiver.on(small()));
    let (id, body) = receiver.next().answer(&format!("307 Moved\r\nLocation: http://{}/", elsewhere.address));
    assert_eq!((&body["type"], path_of(&body["data"])), (&json!("job.completed"), job.clone()));
    assert_eq!(body["timestamp"], body["data"]["finished_at"]);
    let x = &body["data"]["result"]["outputs"]["x"];
    assert!(x["id"].is_string() && x["values"].is_null());

    let second = receiver.next();
    let pending = delivery(&app, &job, "pending");
    assert!(
        pending["status"] == 307 && pending["error"].is_string() && pending["next_attempt_at"].is_string(),
        "{pending}"
    );
    assert_eq!(second.answer("204 Fine"), (id, body));
    let done = delivery(&app, &job, "delivered");
    assert_eq!([&done["attempts"], &done["status"], &done["error"]], [&json!(2), &json!(204), &Value::Null]);
    assert!(elsewhere.calls.try_recv().is_err());
}

#[test]
fn every_kind_of_end_is_posted_and_410_ends_the_attempts() {
    let receiver = Receiver::start();
    let app = TestApp::with(&[&receiver.flags()[..], &["--workers", "0"]].concat());
    let jobs = app.submit_batch(&[receiver.on(small()), receiver.on(half_of(0))]);
    app.post(&format!("{}/cancel", jobs[0]), "");
    let mut types = [(); 2].map(|()| receiver.next().answer("410 Gone").1["type"].to_string());
    types.sort();
    assert_eq!(types, [r#""job.cancelled""#, r#""job.failed""#]);
    assert!(jobs.iter().all(|job| delivery(&app, job, "failed")["next_attempt_at"].is_null()));
}

#[test]
fn a_webhook_outlasts_a_kill_and_the_deletion_of_its_job() {
    let receiver = Receiver::start();
    let app = TestApp::with(&receiver.flags());
    let job = app.submit(&receiver.on(small()));
    let unanswered = receiver.next();
    assert_eq!(app.delete(&job).status, 204);
    let _app = app.restart(&receiver.flags());
    assert_eq!(receiver.next().answer("200 OK"), (unanswered.id, unanswered.body));
}

#[test]
fn an_api_node_posts_for_a_worker_that_has_no_secret() {
    let (Some(cluster), receiver) = (Cluster::with_folder(), Receiver::start()) else { return };
    let (api, _worker) = (cluster.api(&receiver.flags()), cluster.worker(&[]));
    let job = api.submit(&receiver.on(small()));
    assert_eq!(path_of(&receiver.next().answer("200 OK").1["data"]), job);
    delivery(&api, &job, "delivered");
}

#[test]
fn only_listed_hosts_are_called() {
    let (listed, unlisted) = (Receiver::start(), Receiver::start());
    let refuse = |app: &TestApp, job: Value| app.post("/v1/jobs", job.to_string()).refusal(422, "invalid_request");
    let app = TestApp::start();
    assert_eq!(refuse(&app, listed.on(small()))["field"], "webhook");
    let app = app.restart(&[&unlisted.flags()[..], &["--workers", "0"]].concat());
    let job = app.submit(&unlisted.on(small()));

    let app = app.restart(&listed.flags());
    assert_eq!(refuse(&app, unlisted.on(small()))["field"], "webhook");
    eventually(|| {
        app.get(&job).json(200)["delivery"]["error"].as_str().is_some_and(|why| why.contains("--webhook-hosts"))
    });
    assert!(unlisted.calls.try_recv().is_err());
}

#[test]
fn hosts_need_a_sound_secret_which_is_never_repeated() {
    let folder = tempfile::tempdir().unwrap();
    assert!(complaint(&mut serve(folder.path(), &["--webhook-hosts", "127.0.0.1:1"])).contains("--webhook-secret"));
    for secret in ["hunter2", "whsec_aHVudGVyMg=="] {
        let said = complaint(&mut serve(folder.path(), &["--webhook-secret", secret]));
        assert!(said.contains("must be whsec_") && !said.contains(secret), "{said}");
    }
}
