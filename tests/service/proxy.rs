//! Things that stand between two parties: a link that can be cut, and nginx.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Command;
use std::sync::Arc;
use std::thread;

use crate::app::{Process, TestApp, eventually, small};
use crate::parts::part;

/// Relays connections to `server`, and cuts one in place of any piece of a reply that `is_lost`. Gives its address.
pub fn faulty_link(server: &str, is_lost: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> String {
    let (server, is_lost, link) = (server.to_owned(), Arc::new(is_lost), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = link.local_addr().unwrap().to_string();
    thread::spawn(move || {
        for mut client in link.incoming().flatten() {
            let (mut server, is_lost) = (TcpStream::connect(&server).unwrap(), is_lost.clone());
            [&client, &server].iter().for_each(|socket| socket.set_nodelay(true).unwrap());
            let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
            thread::spawn(move || (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
            thread::spawn(move || {
                let mut buffer = [0; 1 << 16];
                while let Ok(length @ 1..) = server.read(&mut buffer) {
                    if is_lost(&buffer[..length]) || client.write_all(&buffer[..length]).is_err() {
                        break;
                    }
                }
                client.shutdown(Shutdown::Both)
            });
        }
    });
    address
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
