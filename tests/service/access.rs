//! Keys, owners, and keeping foreign web pages out.

use serde_json::{Value, json};

use crate::app::{TestApp, complaint, endless, eventually, path_of, serve, small, with};

pub const ADA: Option<&str> = Some("ada-key");
pub const BOB: Option<&str> = Some("bob-key");

pub fn with_keys(flags: &[&str]) -> TestApp {
    let folder = tempfile::tempdir().unwrap();
    let keys = folder.path().join("keys");
    std::fs::write(&keys, "# staff\nada ada-key\n\nbob\tbob-key\r\nada second-key\n").unwrap();
    let mut app = TestApp::in_folder(folder, &[&["--api-keys", keys.to_str().unwrap()], flags].concat());
    app.key = ADA;
    app
}

#[test]
fn jobs_and_arrays_need_a_key_and_probes_do_not() {
    let mut app = with_keys(&[]);
    for key in [None, Some("ada"), Some("ada-key2")] {
        app.key = key;
        for reply in [app.get("/v1/jobs"), app.post("/v1/jobs", small().to_string()), app.post("/v1/arrays", "1\n")] {
            reply.refusal(401, "unauthorized");
            assert_eq!(reply.header("www-authenticate"), "Bearer");
        }
        assert_eq!(["/healthz", "/readyz", "/metrics", "/v1/problems"].map(|path| app.get(path).status), [200; 4]);
    }
}

#[test]
fn an_owner_sees_nothing_of_another() {
    let mut app = with_keys(&[]);
    let upload = app.upload("1\n2\n3\n");
    let keyed =
        |app: &TestApp| app.send("POST", "/v1/jobs", &[("Idempotency-Key", "k")], small().to_string().as_bytes());
    let solved = app.wait(keyed(&app).header("location"));
    let (job, running) = (path_of(&solved), app.start_endless());

    app.key = BOB;
    for tail in ["", "/events", "/iterations", "/outputs/x"] {
        app.get(&format!("{job}{tail}")).refusal(404, "not_found");
    }
    app.delete(&job).refusal(404, "not_found");
    app.post(&format!("{running}/cancel"), "").refusal(404, "not_found");
    let refer = |id: &str| app.post("/v1/jobs", with(small(), "problem.y", json!({"id": id})).to_string());
    let unknown = refer("unknown");
    for id in [&json!(upload), &solved["problem"]["y"]["id"], &solved["result"]["outputs"]["dual"]["id"]] {
        let id = id.as_str().unwrap();
        let path = format!("/v1/arrays/{id}");
        for reply in [app.get(&path), app.get(&format!("{path}/data")), app.delete(&path)] {
            reply.refusal(404, "not_found");
        }
        assert_eq!(refer(id).text().replace(id, "unknown"), unknown.text());
    }
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"], json!([]));
    assert_eq!(app.get("/v1/arrays").json(200)["arrays"], json!([]));
    assert_ne!(app.upload("1\n2\n3\n"), upload);
    assert_ne!(keyed(&app).header("location"), job);

    app.key = Some("second-key");
    assert_eq!(app.get(&running).json(200)["cancel_requested"], false);
}

#[test]
fn a_backlog_neither_starves_another_owner_nor_fills_its_queue() {
    let mut app = with_keys(&["--workers", "1", "--max-queued-jobs", "5"]);
    let first = app.start_endless();
    let backlog = [(); 5].map(|()| app.submit(&with(endless(), "priority", 100)));
    app.post("/v1/jobs", small().to_string()).refusal(429, "queue_full");
    app.key = BOB;
    let job = app.submit(&small());
    app.key = ADA;
    app.post(&format!("{first}/cancel"), "");

    app.key = BOB;
    assert_eq!(app.wait(&job)["state"], "completed");
    app.key = ADA;
    assert!(app.events(&backlog[0], None).any(|event| event.kind == "iteration"));
}

#[test]
fn a_bad_key_file_is_refused_without_being_quoted() {
    let folder = tempfile::tempdir().unwrap();
    let keys = folder.path().join("keys");
    for (text, fault) in [("secret", "line 1"), ("a secret\nb secret", "line 2 repeats"), ("# none", "no key")] {
        std::fs::write(&keys, text).unwrap();
        let said = complaint(&mut serve(folder.path(), &["--api-keys", keys.to_str().unwrap()]));
        assert!(said.contains(fault) && !said.contains("secret"), "{said}");
    }
}

#[test]
fn listening_beyond_loopback_must_be_meant() {
    let folder = tempfile::tempdir().unwrap();
    assert!(complaint(&mut serve(folder.path(), &["--listen", "0.0.0.0:0"])).contains("--allow-anonymous"));

    let app = TestApp::with(&["--listen", "0.0.0.0:0", "--allow-anonymous"]);
    let status = |host| app.send("GET", "/v1/jobs", &[("Host", host)], b"").status;
    assert_eq!(["localhost:8080", "pursuit:8080", "foreign.example"].map(status), [200, 200, 403]);
}

#[test]
fn without_keys_a_foreign_page_is_turned_away() {
    let app = TestApp::with(&["--allowed-hosts", "Solver.example"]);
    let post = |headers: &[(&str, &str)]| app.send("POST", "/v1/jobs", headers, small().to_string().as_bytes());
    for origin in ["https://foreign.example", "null", "http://127.0.0.1:1"] {
        let reply = post(&[("Origin", origin)]);
        assert_eq!(reply.refusal(403, "forbidden")["field"], "Origin");
        assert!(!reply.headers.contains_key("access-control-allow-origin"));
    }
    for host in ["foreign.example", "localhost.foreign.example", "127.0.0.1.foreign.example"] {
        let reply = post(&[("Host", host), ("Origin", &format!("http://{host}"))]);
        assert_eq!(reply.refusal(403, "forbidden")["field"], "Host");
    }
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"], json!([]));

    post(&[("Origin", &app.url)]).json(202);
    post(&[("Host", "[::1]:8080")]).json(202);
    post(&[("Host", "solver.example"), ("Origin", "https://solver.example")]).json(202);
}

#[test]
fn cors_admits_the_origins_named() {
    let app = TestApp::with(&["--cors-origins", "https://app.example/"]);
    let origin = ("Origin", "https://app.example");
    let preflight = app.send("OPTIONS", "/v1/jobs", &[origin, ("Access-Control-Request-Headers", "prefer")], b"");
    assert_eq!((preflight.status, preflight.header("access-control-allow-headers")), (204, "prefer"));
    assert_eq!(app.send("GET", "/v1/jobs", &[origin], b"").header("access-control-allow-origin"), origin.1);
    app.send("OPTIONS", "/v1/jobs", &[("Origin", "https://other.example")], b"").refusal(403, "forbidden");
}

#[test]
fn a_path_or_a_url_is_never_an_array() {
    let app = TestApp::start();
    let file = app.folder.path().join("y.csv");
    std::fs::write(&file, "1\n2\n3\n").unwrap();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();

    for place in [file.to_str().unwrap(), "../y.csv", &format!("http://{}/y.csv", listener.local_addr().unwrap())] {
        let forms = ["id", "part", "path", "url"].map(|key| json!({key: place}));
        for form in forms.into_iter().chain([Value::from(place)]) {
            app.post("/v1/jobs", with(small(), "problem.y", form).to_string()).refusal(422, "invalid_request");
        }
    }
    app.get("/v1/arrays/..%2Fy.csv/data").refusal(404, "not_found");
    assert!(listener.accept().is_err());
}

#[cfg(unix)]
#[test]
fn a_hangup_reloads_the_keys_and_ends_what_a_revoked_key_holds_open() {
    let folder = tempfile::tempdir().unwrap();
    let [keys, log] = ["keys", "log"].map(|name| folder.path().join(name));
    std::fs::write(&keys, "ada ada-key\nbob bob-key").unwrap();
    let mut command = serve(folder.path(), &["--workers", "0", "--api-keys", keys.to_str().unwrap()]);
    command.stderr(std::fs::File::create(&log).unwrap());
    let mut app = TestApp::run(command, folder);
    let [(revoked, revoked_stream), (kept, kept_stream)] = [ADA, BOB].map(|key| {
        app.key = key;
        let job = app.submit(&small());
        (job.clone(), app.events(&job, None))
    });

    std::fs::write(&keys, "a line of too many words").unwrap();
    app.signal("HUP");
    eventually(|| std::fs::read_to_string(&log).unwrap().contains("kept the old keys"));
    app.key = ADA;
    assert_eq!(app.state(&revoked), "queued");

    std::fs::write(&keys, "ada new-key\nbob bob-key").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| app.send("GET", &revoked, &[("Prefer", "wait=3600")], b"").refusal(401, "unauthorized"));
        app.signal("HUP");
    });
    app.key = Some("new-key");
    app.post(&format!("{revoked}/cancel"), "").json(200);
    assert!(revoked_stream.last().is_none_or(|event| event.kind != "done"));
    app.key = BOB;
    app.post(&format!("{kept}/cancel"), "").json(200);
    assert_eq!(kept_stream.last().unwrap().kind, "done");
}

#[cfg(unix)]
#[test]
fn a_hangup_does_not_stop_a_server_that_has_no_keys() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = serve(folder.path(), &[]);
    command.stderr(std::process::Stdio::null());
    let mut app = TestApp::run(command, folder);
    app.signal("HUP");
    app.solve(&small());
    app.terminate();
}
