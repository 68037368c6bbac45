//! A server to measure, and the cheapest HTTP client that will do, since it shares the machine.

use std::io::BufRead;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

pub struct Server {
    process: Child,
    address: String,
}

impl Server {
    /// With default settings, and its log going to a file.
    pub fn start(folder: &Path, flags: &[&str]) -> Self {
        let binary = std::env::var_os("PURSUIT_BIN").unwrap_or(env!("CARGO_BIN_EXE_pursuit").into());
        let mut command = Command::new(binary);
        command.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder).args(flags);
        let log = std::fs::File::create(folder.join("log")).unwrap();
        let mut process = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let greeting = std::io::BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { process, address: greeting.rsplit('/').next().unwrap().into() }
    }

    pub async fn connect(&self) -> Client {
        let socket = TcpStream::connect(&self.address).await.unwrap();
        socket.set_nodelay(true).unwrap();
        Client(BufReader::with_capacity(1 << 16, socket))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub struct Client(BufReader<TcpStream>);

impl Client {
    /// Sends a request, checks the status of the reply, and returns its length.
    async fn open(&mut self, line: &str, headers: &str, body: &str, status: &str) -> usize {
        let length = body.len();
        let request = format!("{line} HTTP/1.1\r\nHost: localhost\r\n{headers}Content-Length: {length}\r\n\r\n{body}");
        self.0.write_all(request.as_bytes()).await.unwrap();
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(self.0.read_line(&mut head).await.unwrap() > 0, "the server hung up");
        }
        assert_eq!(&head[9..12], status, "{head}");
        head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok()).unwrap_or(0)
    }

    async fn call(&mut self, line: &str, headers: &str, body: &str, status: &str) -> String {
        let mut reply = vec![0; self.open(line, headers, body, status).await];
        self.0.read_exact(&mut reply).await.unwrap();
        String::from_utf8(reply).unwrap()
    }

    pub async fn get(&mut self, path: &str) -> String {
        self.call(&format!("GET {path}"), "", "", "200").await
    }

    /// Returns the job's path.
    pub async fn submit(&mut self, job: &str) -> String {
        format!("/v1/jobs/{}", self.call("POST /v1/jobs", "", job, "202").await.split('"').nth(3).unwrap())
    }

    /// Returns once the job has converged.
    pub async fn solve(&mut self, job: &str) {
        let job = self.call("POST /v1/jobs", "Prefer: wait=60\r\n", job, "200").await;
        assert!(job.contains(r#""status":"converged""#), "{job}");
    }

    /// Returns once the jobs have been accepted or, if it `waits`, once all have converged.
    pub async fn batch(&mut self, jobs: &[String], waits: bool) {
        let (headers, status, word) =
            if waits { ("Prefer: wait=60\r\n", "200", r#""converged""#) } else { ("", "202", r#""queued""#) };
        let reply =
            self.call("POST /v1/batches", headers, &format!(r#"{{"jobs": [{}]}}"#, jobs.join(",")), status).await;
        assert_eq!(reply.matches(word).count(), jobs.len());
    }

    pub async fn cancel(&mut self, job: &str) {
        self.call(&format!("POST {job}/cancel"), "", "", "200").await;
    }

    pub async fn follow(&mut self, job: &str) {
        self.open(&format!("GET {job}/events"), "", "", "200").await;
    }

    /// Reads a stream up to its `done` event, and counts the events.
    pub async fn drain(mut self) -> usize {
        let (mut line, mut events) = (Vec::new(), 0);
        while line != b"event: done\n" {
            line.clear();
            assert!(self.0.read_until(b'\n', &mut line).await.unwrap() > 0, "a stream broke off");
            events += usize::from(line.starts_with(b"event: "));
        }
        events
    }
}
