//! `--server`, and `pursuit jobs`.

use std::io::{self, BufRead, BufReader, Read};
use std::iter::repeat;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use serde_json::{Value, json};

use super::{Desk, Printed, SMALL};
use crate::app::{TestApp, half_of, path_of};

#[test]
fn a_server_gives_the_same_files() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let line = "solve lasso diabetes.csv --target y --lambda-ratio 0.1 --intercept";
    desk.run(&format!("{line} -o here/"), 0);
    let on_server = desk.command(&format!("{line} -o there/ --json")).env("PURSUIT_SERVER", &app.url).output();
    let job = Printed::from(on_server.unwrap(), 0).json();
    assert_eq!(job, app.get(&path_of(&job)).json(200));
    for name in ["x.csv", "dual.csv"] {
        assert_eq!(desk.read(&format!("here/{name}")), desk.read(&format!("there/{name}")));
    }
}

#[test]
fn jobs_are_listed_shown_watched_cancelled_fetched_and_deleted() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let run = |line: &str, code| desk.run(&format!("{line} --server {}/", app.url), code);
    let small = run(&format!("{SMALL} --detach --name first"), 0).out;
    assert!(run(&format!("jobs watch {small}"), 0).out.contains("converged"));

    let endless = run("solve endless.json --detach", 0).out;
    let mut watcher = desk.command(&format!("jobs watch {endless} --json --server {}", app.url)).spawn().unwrap();
    let lines = BufReader::new(watcher.stdout.take().unwrap()).lines();
    let mut events = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    assert!(events.any(|event| event["event"] == "iteration"));

    let table = run("jobs list", 0).out;
    let rows = Vec::from_iter(table.lines());
    assert!(rows[1].starts_with(endless.trim()) && rows[1].contains("running") && rows[2].ends_with("first"));
    assert_eq!(run("jobs list --state completed --json", 0).json()["jobs"][0]["name"], "first");
    assert_eq!(run("jobs list --limit 1", 0).out.lines().count(), 2);
    assert_eq!(run(&format!("jobs show {endless} --json"), 0).json()["state"], "running");
    assert!(run(&format!("jobs fetch {endless} -o x.csv"), 1).err.contains("is running"));

    run(&format!("jobs cancel {endless}"), 0);
    assert_eq!(events.last().unwrap()["data"]["state"], "cancelled");
    assert_eq!(watcher.wait().unwrap().code(), Some(3));
    run(&format!("jobs fetch {endless} -o x.csv"), 0);
    assert_eq!(desk.read("x.csv").lines().count(), 40);

    run(&format!("jobs delete {small} {endless}"), 0);
    assert_eq!(run(&format!("jobs show {small} --json"), 1).json()["error"]["code"], "not_found");
}

#[cfg(unix)]
#[test]
fn ctrl_c_cancels_the_job_on_the_server() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let child = desk.command(&format!("solve endless.json --json -o x.csv --server {}", app.url)).spawn().unwrap();
    while app.get("/v1/jobs").json(200)["jobs"][0]["progress"].is_null() {
        thread::sleep(std::time::Duration::from_millis(20));
    }
    super::press_ctrl_c(&child);
    let job = Printed::from(child.wait_with_output().unwrap(), 130).json();
    assert_eq!(app.get(&path_of(&job)).json(200)["state"], "cancelled");
    assert_eq!(desk.read("x.csv").lines().count(), 40);
}

/// A relay to `app` that cuts each connection once the server has sent the next of `limits` bytes on it.
fn flaky_relay(app: &TestApp, limits: impl Iterator<Item = u64> + Send + 'static) -> String {
    let (listener, server) = (TcpListener::bind("127.0.0.1:0").unwrap(), app.url.replace("http://", ""));
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for (near, bytes) in listener.incoming().map_while(Result::ok).zip(limits) {
            let Ok(far) = TcpStream::connect(&server) else { return };
            let (mut from, mut to) = (near.try_clone().unwrap(), far.try_clone().unwrap());
            thread::spawn(move || io::copy(&mut from, &mut to));
            thread::spawn(move || io::copy(&mut (&far).take(bytes), &mut &near).and(near.shutdown(Shutdown::Both)));
        }
    });
    address
}

#[test]
fn a_broken_stream_resumes_with_nothing_lost_or_repeated() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let job = desk.run(&format!("solve endless.json --max-iterations 100 --json --server {}", app.url), 3).json();
    let watch =
        |server: &str| desk.run(&format!("jobs watch {} --json --server {server}", job["id"].as_str().unwrap()), 3);
    let whole = watch(&app.url).out;
    assert!(whole.len() > 20_000);
    assert_eq!(watch(&flaky_relay(&app, repeat(6000))).out, whole);
}

#[test]
fn a_lost_reply_makes_no_second_job() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let relay = flaky_relay(&app, [1].into_iter().chain(repeat(u64::MAX)));
    desk.run(&format!("solve least_squares --A [[2]] --y 4 --server {relay}"), 0);
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"].as_array().unwrap().len(), 1);
}

#[test]
fn a_server_that_is_not_there_fails_at_once() {
    let (desk, deaf) = (Desk::new(), tokio::net::TcpSocket::new_v4().unwrap());
    deaf.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = deaf.local_addr().unwrap().to_string();
    let error = &desk.run(&format!("{SMALL} --server {url} --json"), 1).json()["error"];
    assert_eq!(error["code"], json!("unavailable"));
    assert!(error["detail"].as_str().unwrap().contains(&url));
}

#[test]
fn a_key_is_sent_and_its_absence_is_named() {
    let desk = Desk::new();
    desk.write("keys", "ada ada-key\n");
    let app = TestApp::with(&["--api-keys", desk.path("keys").to_str().unwrap()]);
    let line = format!("{SMALL} -o x.csv --server {}", app.url);
    assert!(desk.run(&line, 1).err.contains("--api-key: "));
    Printed::from(desk.command(&line).env("PURSUIT_API_KEY", "ada-key").output().unwrap(), 0);
    assert!(desk.run(&format!("jobs list --api-key ada-key --server {}", app.url), 0).out.contains("converged"));
}

#[test]
fn a_full_queue_is_waited_for() {
    let (desk, app) = (Desk::new(), TestApp::with(&["--workers", "0", "--max-queued-jobs", "1"]));
    let line = format!("{SMALL} --detach --server {}", app.url);
    let first = desk.run(&line, 0).out;
    let mut second = desk.command(&line).spawn().unwrap();
    let mut notes = BufReader::new(second.stderr.take().unwrap()).lines();
    assert!(notes.next().unwrap().unwrap().ends_with("trying again"));
    desk.run(&format!("jobs cancel {first} --server {}", app.url), 0);
    assert!(second.wait().unwrap().success());
}

#[test]
fn the_refusal_of_a_large_file_is_heard_while_it_is_being_sent() {
    let (desk, app) = (Desk::new(), TestApp::with(&["--max-upload-bytes", "1000"]));
    desk.write("large.csv", "1,2\n".repeat(10 << 20));
    let said = desk.run(&format!("solve least_squares large.csv --y 1 --server {}", app.url), 2).err;
    assert!(said.contains("--max-upload-bytes"), "{said}");
}

#[test]
fn a_batch_is_submitted_followed_and_deleted_by_its_tag() {
    let (desk, app) = (Desk::new(), TestApp::start());
    let run = |line: &str, code| desk.run(&format!("{line} --server {}", app.url), code);
    let [a, y] = ["except", "columns"].map(|selector| json!({"file": "small.csv", selector: ["y"]}));
    let first = json!({"problem": {"kind": "lasso", "A": a, "y": y, "lambda": 0.3}, "tags": ["own"]});
    desk.write("sweep.json", json!({"jobs": [first, half_of(0)]}).to_string());
    let ids = run("jobs submit sweep.json --tag sweep", 0).out;
    let second = ids.lines().nth(1).unwrap();
    assert_eq!(run("jobs watch --tag sweep", 0).out.matches("converged").count(), 2);
    assert!(run(&format!("jobs show {}", ids.lines().next().unwrap()), 0).out.contains("own, sweep"));
    let halve = format!("solve least_squares --A [[2,0],[0,2]] --y {second}/x");
    crate::chains::assert_halved(&run(&format!("{halve} --json"), 0).json(), 2);
    assert!(desk.run(&halve, 2).err.contains("give --server"));

    let endless = run("solve endless.json --tag sweep --name long --detach", 0).out;
    let mut watcher = desk.command(&format!("jobs events --tag sweep --server {}", app.url)).spawn().unwrap();
    let mut lines = BufReader::new(watcher.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.contains(endless.trim()) && line.ends_with("running  long")));
    drop(lines);
    for line in ["jobs cancel", "jobs delete", "jobs watch", &format!("jobs cancel {second} --tag sweep")] {
        run(line, 2);
    }
    assert_eq!(run("jobs cancel --tag sweep", 0).out, "cancelled 1\n");
    assert!(watcher.wait().unwrap().success());
    run("jobs watch --tag sweep", 3);
    assert_eq!(run("jobs list --tag sweep --name long", 0).out.lines().count(), 2);
    assert_eq!(run("jobs delete --tag sweep --json", 0).json(), json!({"deleted": 3}));
    run("jobs watch --tag sweep", 1);
}
