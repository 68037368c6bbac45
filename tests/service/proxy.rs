//! Things that stand between two parties: a link that can be cut, and nginx.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::thread;

use crate::app::{Process, TestApp, eventually, path_of, small, with};
use crate::parts::part;

/// Relays connections to `server`, and cuts one in place of any piece of a reply that `is_lost`. Gives its address.
pub fn faulty_link(server: &str, is_lost: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> String {
    let is_lost = Arc::new(is_lost);
    link(server, move |_| {
        let is_lost = is_lost.clone();
        Some(Box::new(move |piece| is_lost(piece)))
    })
}

pub type IsLost = Box<dyn Fn(&[u8]) -> bool + Send>;

/// As [`faulty_link`], with a fault for each connection. If `greet` gives none, it has dealt with the client itself.
pub fn link(server: &str, greet: impl Fn(&mut TcpStream) -> Option<IsLost> + Send + Sync + 'static) -> String {
    let (server, greet, link) = (server.to_owned(), Arc::new(greet), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = link.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for mut client in link.incoming().flatten() {
            let (server, greet) = (server.clone(), greet.clone());
            thread::spawn(move || {
                let (is_lost, mut server) = (greet(&mut client)?, TcpStream::connect(&server).ok()?);
                [&client, &server].iter().for_each(|socket| socket.set_nodelay(true).unwrap());
                let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
                thread::spawn(move || (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
                let mut buffer = [0; 1 << 16];
                while let Ok(length @ 1..) = server.read(&mut buffer) {
                    if is_lost(&buffer[..length]) || client.write_all(&buffer[..length]).is_err() {
                        break;
                    }
                }
                client.shutdown(Shutdown::Both).ok()
            });
        }
    });
    address
}

/// Stands before an HTTP server that takes one request on a connection. `status` sees the start of each request, and
/// may give a status to answer it with.
pub fn ingress(server: &str, status: impl Fn(&str) -> Option<u16> + Send + Sync + 'static) -> String {
    link(server, move |client| {
        let mut start = [0; 512];
        let length = client.peek(&mut start).ok()?;
        let Some(status) = status(&String::from_utf8_lossy(&start[..length])) else { return Some(Box::new(|_| false)) };
        write!(client, "HTTP/1.1 {status} No\r\nContent-Length: 0\r\nConnection: close\r\n\r\n").ok()?;
        std::io::copy(client, &mut std::io::sink()).ok().and(None)
    })
}

/// One that nothing listens on at the moment.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn links_start_with_the_prefix_of_a_proxy() {
    let app = TestApp::start();
    let send = |method, path: &str, prefix| {
        let job = with(small(), "name", r#""href":"/v1/jobs/"#).to_string();
        app.send(method, path, &[("X-Forwarded-Prefix", prefix), ("Prefer", "wait=100")], job.as_bytes())
    };
    let reply = send("POST", "/v1/jobs", "/team/pursuit/");
    let job = reply.json(200);
    let (path, href) = (path_of(&job), job["result"]["outputs"]["x"]["href"].as_str().unwrap());
    assert_eq!(reply.header("location"), format!("/team/pursuit{path}"));
    assert_eq!(href, format!("/team/pursuit{path}/outputs/x"));
    assert_eq!(job["name"], r#""href":"/v1/jobs/"#);
    for path in ["/v1/jobs", &format!("{path}/events")] {
        assert!(send("GET", path, "/team/pursuit").text().contains(href), "{path}");
    }
    assert_eq!(send("GET", href, "/team/pursuit").json(200), job["result"]["outputs"]["x"]["values"]);
    for odd in ["//elsewhere.example", "pursuit", "/a\"b", "/\\elsewhere.example"] {
        assert!(send("POST", "/v1/jobs", odd).header("location").starts_with("/v1/jobs/"), "{odd}");
    }
}

#[test]
fn events_pass_a_stock_nginx_as_they_happen() {
    let Some(nginx) = part("TEST_NGINX") else { return };
    let (mut app, folder) = (TestApp::with(&["--workers", "0"]), tempfile::tempdir().unwrap());
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let paths =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path .;")).concat();
    let site = format!("server {{ listen {address}; location / {{ proxy_pass {}; }} }}", app.url);
    let config =
        format!("daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {paths} {site} }}");
    std::fs::write(folder.path().join("nginx.conf"), config).unwrap();
    let mut command = Command::new(nginx);
    let _nginx = Process(command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path()).spawn().unwrap());
    eventually(|| TcpStream::connect(address).is_ok());
    app.url = format!("http://{address}");

    // With no workers, nothing follows these few bytes until they have been read: a buffer would hold them for ever.
    let job = app.submit(&small());
    let mut events = app.events(&job, None);
    assert_eq!(events.next().unwrap().data["state"], "queued");
    app.post(&format!("{job}/cancel"), "").json(200);
    assert_eq!(Vec::from_iter(events.map(|event| event.kind)), ["state", "done"]);
}
