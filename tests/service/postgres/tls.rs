//! Which certificates a node accepts from its database.

use super::Server;
use crate::app::{TestApp, complaint, eventually, pursuit, small};
use crate::parts::Cluster;

/// Two authorities, `own` and `system`, and from each a certificate for 127.0.0.1.
const CERTIFICATES: &str = r#"
    new() { openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout $1.key -out $1.crt \
        -subj /CN=$1 "${@:2}"; }
    for ca in own system; do
        new $ca
        new by-$ca -CA $ca.crt -CAkey $ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1
    done
    echo 'ssl = on' >> data/postgresql.conf
    cp by-own.crt data/server.crt; cp by-own.key data/server.key"#;

#[test]
fn only_the_roots_that_are_named_are_trusted() {
    let Some(server) = Server::start(CERTIFICATES) else { return };
    let mut cluster = Cluster::on(&server.url());
    let url = cluster.database.clone();
    let mut node = |host: &str, parameters: &str| {
        cluster.database = format!("{}?{parameters}", url.replace("127.0.0.1", host));
        let mut command = cluster.command("serve", &server.shell.path(""));
        command.env("SSL_CERT_FILE", "system.crt").env("HOME", server.shell.path("")).args(["--listen", "127.0.0.1:0"]);
        command
    };
    let start = |command| TestApp::run(command, tempfile::tempdir().unwrap());
    let refused = |mut command| assert!(complaint(&mut command).contains("certificate"));

    start(node("localhost", "sslmode=require"));
    start(node("localhost", "sslmode=require&sslrootcert=own.crt"));
    refused(node("localhost", "sslmode=verify-full&sslrootcert=own.crt&hostaddr=127.0.0.1"));
    refused(node("127.0.0.1", "sslmode=require&sslrootcert=system.crt"));
    refused(node("127.0.0.1", "sslrootcert=system"));
    let strict = start(node("127.0.0.1", "sslmode=verify-full&sslrootcert=own.crt"));
    strict.solve(&small());

    server.shell.run("cp by-system.crt data/server.crt; cp by-system.key data/server.key");
    server.control("restart");
    start(node("127.0.0.1", "sslrootcert=system"));
    start(node("127.0.0.1", "sslmode=verify-full"));
    refused(node("127.0.0.1", "sslmode=verify-full&sslrootcert=own.crt"));
    strict.get("/readyz").refusal(503, "unavailable");
    server.shell.run("mkdir .postgresql; cp own.crt .postgresql/root.crt");
    refused(node("127.0.0.1", "sslmode=require"));

    server.shell.run("cp by-own.crt data/server.crt; cp by-own.key data/server.key");
    server.control("restart");
    eventually(|| strict.get("/readyz").status == 200);
}

#[test]
fn what_cannot_be_enforced_is_refused_at_start() {
    let folder = tempfile::tempdir().unwrap();
    // Nothing listens here, and no connection is tried.
    let url = format!("postgres://pursuit:secret@127.0.0.1:{}/pursuit", crate::proxy::free_port());
    let said = |parameters: &str, variable: (&str, &str)| {
        let mut command = pursuit();
        command.current_dir(folder.path()).env("HOME", folder.path()).envs([variable]);
        complaint(command.args(["worker", "--arrays", "arrays", "--database", &format!("{url}?{parameters}")]))
    };
    for (parameters, reason) in [
        ("channel_binding=require", "channel_binding=require is not supported"),
        ("sslcrl=list.pem", "sslcrl=list.pem is not supported"),
        ("target_session_attrs=standby", "target_session_attrs=standby is not supported"),
        ("sslmode=require&sslrootcert=system", "use sslmode=verify-full"),
        ("sslmode=verify-ca", "without an sslrootcert"),
        ("sslmode=require&sslrootcert=absent.crt", "absent.crt holds no certificate"),
        ("host=127.0.0.1,127.0.0.2", "list several hosts in the URL"),
    ] {
        let said = said(parameters, ("PGAPPNAME", "test"));
        assert!(said.contains(reason) && !said.contains("secret"), "{said}");
    }
    assert!(said("", ("PGCHANNELBINDING", "require")).contains("not supported"));
    assert!(said("", ("PGSSLMODE", "verify_full")).contains("verify_full"));
}
