//! PostgreSQL as it is run in earnest: with a replica, with TLS, behind a pooler, and from an earlier release.
#![cfg(unix)]

mod server;
mod tls;

use std::net::TcpStream;

use crate::app::{assert_wide_answer, eventually, path_of, small, wide, with};
use crate::parts::{Cluster, query};
use crate::proxy::free_port;
use crate::storage::{assert_holds_release_0_1, copy_files, fixture};
use server::Server;
pub use server::Shell;

#[test]
fn nodes_leave_a_primary_that_returns_as_a_replica() {
    let Some(old) = Server::start("") else { return };
    let (new, mut cluster) = (old.replica(), Cluster::on(&old.url()));
    let pinned = cluster.api(&[]);
    cluster.database = cluster.database.replace(&old.address(), &format!("{},{}", old.address(), new.address()));
    let (api, _worker) = (cluster.api(&[]), cluster.worker(&[]));
    let before = path_of(&api.solve(&small()));

    old.control("stop");
    new.control("promote");
    // It follows nobody, so whatever it answers from now on is stale.
    old.shell.run("touch data/standby.signal");
    old.control("start");
    eventually(|| api.get("/readyz").status == 200);
    assert_eq!(api.state(&before), "completed");
    for k in 0..20 {
        api.solve(&with(small(), "problem.y", [k, 2, 3]));
    }
    assert_wide_answer(&api, &path_of(&api.solve(&wide())));
    pinned.get("/readyz").refusal(503, "unavailable");
    pinned.get(&before).refusal(503, "unavailable");
}

#[test]
fn a_pooler_in_session_mode_keeps_the_settings() {
    let (Some(mut cluster), Some(shell)) = (Cluster::with_folder(), Shell::new()) else { return };
    drop(cluster.api(&[]));
    query(
        &cluster.database,
        "CREATE FUNCTION insist() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
             ASSERT current_setting('enable_seqscan') = 'off' AND current_setting('enable_sort') = 'off';
             ASSERT current_setting('idle_in_transaction_session_timeout') = '7500ms';
             RETURN new;
         END $$;
         CREATE TRIGGER insist BEFORE INSERT OR UPDATE ON jobs FOR EACH ROW EXECUTE FUNCTION insist()",
    );
    let (direct, port) = (cluster.database.split(['@', '/']).nth(3).unwrap().to_owned(), free_port());
    let settings = format!(
        "[databases]\n* = host={} user=pursuit\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
         unix_socket_dir =\npool_mode = session\nauth_type = any\nlogfile = log\npidfile = pid\n",
        direct.replace(':', " port=")
    );
    shell.run(&format!("echo '{settings}' > pgbouncer.ini && pgbouncer -q -d pgbouncer.ini"));
    let _pooler = shell.at_end("kill -9 $(cat pid)");
    eventually(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
    cluster.database = cluster.database.replace(&direct, &format!("127.0.0.1:{port}"));

    // The second pair gets the server's connections that the first has used.
    for _ in 0..2 {
        let (api, _worker) = (cluster.api(&[]), cluster.worker(&[]));
        assert_wide_answer(&api, &path_of(&api.solve(&wide())));
    }
}

#[test]
fn the_database_of_release_0_1_opens() {
    let Some(cluster) = Cluster::with_folder() else { return };
    query(&cluster.database, &std::fs::read_to_string(fixture("0.1-postgres/dump.sql")).unwrap());
    for folder in ["0.1/arrays", "0.1-postgres/arrays"] {
        copy_files(&fixture(folder), cluster.arrays.as_ref());
    }
    let (api, _worker) = (cluster.api(&[]), cluster.worker(&[]));
    assert_holds_release_0_1(&api);
}
