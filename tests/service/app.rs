//! A server of each test's own, and a client for it.

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;
use ureq::http::{HeaderMap, Request, Response};
use ureq::{Agent, Body};

use crate::parts::{database_for, on_postgres, query};

pub const DIABETES: &[u8] = include_bytes!("../../examples/data/diabetes.csv");

pub struct TestApp {
    pub url: String,
    pub stdout: Lines<BufReader<ChildStdout>>,
    process: Process,
    pub folder: TempDir,
    agent: Agent,
    /// Sent with every request, if there is one.
    pub key: Option<&'static str>,
}

/// Killed on drop.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn pursuit() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pursuit"));
    let is_setting = |name: &str| name.starts_with("PURSUIT_") || name.starts_with("AWS_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| is_setting(&name.to_string_lossy())) {
        command.env_remove(name);
    }
    command.env("PURSUIT_LOG", "warn");
    command
}

/// A command that serves `folder` on a free port.
pub fn serve(folder: &Path, flags: &[&str]) -> Command {
    let mut command = pursuit();
    command.env("PURSUIT_LISTEN", "127.0.0.1:0").env("PURSUIT_FAULTS", "1");
    command.args(["serve", "--data-dir"]).arg(folder).args(flags);
    if on_postgres() {
        command.env("PURSUIT_DATABASE", database_in(folder)).env("PURSUIT_ARRAYS", folder.join("arrays"));
    }
    command
}

fn database_in(folder: &Path) -> String {
    database_for(&std::env::var("TEST_POSTGRES").unwrap(), folder)
}

/// What a command says as it fails.
#[track_caller]
pub fn complaint(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(!output.status.success());
    String::from_utf8_lossy(&output.stderr).into()
}

/// Returns once `condition` holds.
#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(300);
    while !condition() {
        assert!(Instant::now() < deadline, "the condition never held");
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl TestApp {
    pub fn start() -> Self {
        Self::with(&[])
    }

    pub fn with(flags: &[&str]) -> Self {
        Self::in_folder(tempfile::tempdir().unwrap(), flags)
    }

    pub fn in_folder(folder: TempDir, flags: &[&str]) -> Self {
        let command = serve(folder.path(), flags);
        Self::run(command, folder)
    }

    pub fn run(command: Command, folder: TempDir) -> Self {
        Self::try_run(command, folder).expect("the server exited")
    }

    pub fn try_run(mut command: Command, folder: TempDir) -> Option<Self> {
        let mut process = Process(command.stdout(Stdio::piped()).spawn().unwrap());
        let mut stdout = BufReader::new(process.0.stdout.take().unwrap()).lines();
        let greeting = stdout.next()?.unwrap();
        let url = greeting.rsplit(' ').next().unwrap().into();
        let config = Agent::config_builder().proxy(None).http_status_as_error(false);
        let agent = config.timeout_global(Some(Duration::from_secs(120))).build().new_agent();
        Some(Self { url, stdout, process, folder, agent, key: None })
    }

    #[cfg(unix)]
    pub fn id(&self) -> u32 {
        self.process.0.id()
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.id())]).status().unwrap().success());
    }

    /// Kills the server outright, and starts another on its data.
    pub fn restart(self, flags: &[&str]) -> Self {
        let folder = self.kill();
        if !on_postgres() {
            return Self::in_folder(folder, flags);
        }
        // Here the jobs of a killed server come back only when their leases run out, so that is made to happen now.
        let database = database_in(folder.path());
        query(&database, "UPDATE jobs SET lease_expires_at = 0 WHERE state = 'running'");
        let app = Self::in_folder(folder, flags);
        eventually(|| query(&database, "SELECT id FROM jobs WHERE lease_expires_at = 0").is_empty());
        app
    }

    pub fn kill(self) -> TempDir {
        drop(self.process);
        self.folder
    }

    /// Waits for the server to die by itself.
    #[cfg(debug_assertions)]
    pub fn expect_crash(&mut self) {
        eventually(|| self.process.0.try_wait().unwrap().is_some());
    }

    /// A connection on which `text` has been sent.
    pub fn begin(&self, text: &str) -> TcpStream {
        let mut socket = TcpStream::connect(self.url.trim_start_matches("http://")).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        socket.write_all(text.as_bytes()).unwrap();
        socket
    }

    pub fn state(&self, job: &str) -> Value {
        self.get(job).json(200)["state"].take()
    }

    /// The value of one line of the metrics.
    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").text();
        text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok()).expect(name)
    }

    /// Sends SIGTERM, and waits for a clean exit.
    #[cfg(unix)]
    pub fn terminate(&mut self) {
        self.signal("TERM");
        assert!(self.process.0.wait().unwrap().success());
    }

    fn open(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Response<Body> {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request =
            self.key.iter().fold(request, |request, key| request.header("Authorization", format!("Bearer {key}")));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        match method {
            "POST" | "PUT" => self.agent.run(request.body(body).unwrap()).unwrap(),
            _ => self.agent.run(request.body(()).unwrap()).unwrap(),
        }
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        let (head, body) = self.open(method, path, headers, body).into_parts();
        let mut bytes = Vec::new();
        body.into_reader().read_to_end(&mut bytes).unwrap();
        Reply { status: head.status.as_u16(), headers: head.headers, body: bytes }
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.send("POST", path, &[], body.as_ref())
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.send("DELETE", path, &[], b"")
    }

    /// Posts a job as a form.
    pub fn post_form(&self, parts: &[(&str, &[u8])]) -> Reply {
        let mut body = Vec::new();
        for (name, content) in parts {
            body.extend(format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").bytes());
            body.extend([*content, b"\r\n"].concat());
        }
        body.extend(b"--edge--\r\n");
        self.send("POST", "/v1/jobs", &[("Content-Type", "multipart/form-data; boundary=edge")], &body)
    }

    /// Returns the array's id.
    pub fn upload(&self, file: impl AsRef<[u8]>) -> String {
        self.post("/v1/arrays", file).json(201)["id"].as_str().unwrap().into()
    }

    /// Returns the job's path.
    pub fn submit(&self, job: &Value) -> String {
        let reply = self.post("/v1/jobs", job.to_string());
        reply.json(202);
        reply.header("location").into()
    }

    /// Returns the ended job.
    pub fn wait(&self, job: &str) -> Value {
        let job = self.send("GET", job, &[("Prefer", "wait=100")], b"").json(200);
        assert!(job["finished_at"].is_string(), "has not ended: {job}");
        job
    }

    /// Returns the completed job.
    pub fn solve(&self, job: &Value) -> Value {
        let job = self.wait(&self.submit(job));
        assert_eq!(job["state"], "completed", "{job}");
        job
    }

    /// Returns the jobs' paths.
    pub fn submit_batch(&self, jobs: &[Value]) -> Vec<String> {
        let reply = self.post("/v1/batches", json!({"jobs": jobs}).to_string()).json(202);
        reply["jobs"].as_array().unwrap().iter().map(path_of).collect()
    }

    /// The paths of the jobs that match, newest first.
    pub fn list(&self, query: &str) -> Vec<String> {
        let (mut jobs, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let page = self.get(&format!("/v1/jobs?limit=100&cursor={after}&{query}")).json(200);
            jobs.extend(page["jobs"].as_array().unwrap().iter().map(path_of));
            cursor = page["next_cursor"].as_str().map(String::from);
        }
        jobs
    }

    /// The job's events as they arrive.
    pub fn events(&self, job: &str, after: Option<u64>) -> impl Iterator<Item = Event> + use<> {
        self.stream(&format!("{job}/events"), after)
    }

    pub fn stream(&self, path: &str, after: Option<u64>) -> impl Iterator<Item = Event> + use<> {
        let after = after.map(|id| id.to_string());
        let headers = Vec::from_iter(after.as_deref().map(|id| ("Last-Event-ID", id)));
        let response = self.open("GET", path, &headers, b"");
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        parse_events(BufReader::new(response.into_body().into_reader()).lines())
    }

    /// Submits [`endless`], and returns its path once it has taken a step.
    pub fn start_endless(&self) -> String {
        let job = self.submit(&endless());
        assert!(self.events(&job, None).any(|event| event.kind == "iteration"));
        job
    }

    /// How many files the array store holds.
    pub fn array_files(&self) -> usize {
        let files = std::fs::read_dir(self.folder.path().join("arrays")).unwrap();
        files.filter(|file| file.as_ref().unwrap().file_name() != "pursuit-store").count()
    }
}

#[derive(Debug, PartialEq)]
pub struct Event {
    pub id: u64,
    pub kind: String,
    pub data: Value,
}

/// Ends where the stream breaks off.
pub fn parse_events(lines: Lines<impl BufRead>) -> impl Iterator<Item = Event> {
    let mut lines = lines.map_while(Result::ok);
    std::iter::from_fn(move || {
        let mut field = |name| lines.find_map(|line| line.strip_prefix(name).map(String::from));
        let (id, kind, data) = (field("id: ")?, field("event: ")?, field("data: ")?);
        Some(Event { id: id.parse().unwrap(), kind, data: serde_json::from_str(&data).unwrap() })
    })
}

pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn header(&self, name: &str) -> &str {
        self.headers[name].to_str().unwrap()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Asserts that this is a problem document with the given status and code, and returns it.
    #[track_caller]
    pub fn refusal(&self, status: u16, code: &str) -> Value {
        let problem = self.json(status);
        assert_eq!(self.header("content-type"), "application/problem+json");
        assert_eq!((&problem["code"], &problem["status"]), (&json!(code), &json!(status)), "{problem}");
        problem
    }
}

pub fn path_of(job: &Value) -> String {
    format!("/v1/jobs/{}", job["id"].as_str().unwrap())
}

pub fn numbers(values: &Value) -> Vec<f64> {
    serde_json::from_value(values.clone()).unwrap()
}

/// A lasso whose answer is x = (0.9, 1.9).
pub fn small() -> Value {
    json!({"problem": {"kind": "lasso", "A": [[1, 0], [0, 1], [1, 1]], "y": [1, 2, 3], "lambda": 0.3}})
}

/// A least-squares problem whose answer is half of the `x` of `parent`, which is a job's path or its index in a batch.
pub fn half_of(parent: impl ToString) -> Value {
    let parent = parent.to_string();
    let job = parent.strip_prefix("/v1/jobs/").map_or_else(|| parent.parse().unwrap(), Value::from);
    json!({"problem": {"kind": "least_squares", "A": [[2, 0], [0, 2]], "y": {"job": job, "output": "x"}}})
}

/// A lasso with a sparse matrix, whose `x` is too large for a row of the database. It is (2, 0, …, 0, 1).
pub fn wide() -> Value {
    let a = json!({"shape": [2, WIDTH], "rows": [0, 1], "cols": [0, WIDTH - 1], "values": [1, 1]});
    json!({"problem": {"kind": "lasso", "A": a, "y": [3, 2], "lambda": 1}})
}

pub const WIDTH: usize = 40_000;

/// Checks that the job's `x` is the whole answer to [`wide`].
#[track_caller]
pub fn assert_wide_answer(app: &TestApp, job: &str) {
    let x = numbers(&app.get(&format!("{job}/outputs/x")).json(200));
    assert!(x.len() == WIDTH && (x[0] - 2.0).abs() < 1e-2 && (x[WIDTH - 1] - 1.0).abs() < 1e-2);
}

/// Gradient steps on a Hilbert matrix, which never get there.
pub fn endless() -> Value {
    let a = Vec::from_iter((0..40).map(|i| Vec::from_iter((0..40).map(|j| 1.0 / f64::from(i + j + 1)))));
    let y = Vec::from_iter((0..40).map(|i| f64::from(i % 3)));
    json!({
        "problem": {"kind": "lasso", "A": a, "y": y, "lambda": 1e-9},
        "solver": {"method": "ista", "tolerance": 1e-12, "max_iterations": 1_u64 << 50},
    })
}

/// `job` with the value at `path` set.
pub fn with(mut job: Value, path: &str, value: impl Into<Value>) -> Value {
    *path.split('.').fold(&mut job, |json, key| &mut json[key]) = value.into();
    job
}
