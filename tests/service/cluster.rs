//! Several nodes on one PostgreSQL database and one array store.

use std::collections::HashSet;
use std::thread;

use crate::app::{TestApp, assert_wide_answer, complaint, endless, eventually, path_of, pursuit, small, wide};
use crate::parts::{Cluster, query};

/// Runs `work` on `count` threads at once.
fn together<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    thread::scope(|scope| {
        let work = &work;
        let threads = Vec::from_iter((0..count).map(|k| scope.spawn(move || work(k))));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn nodes_that_start_together_all_serve_every_job() {
    for cluster in [Cluster::with_folder(), Cluster::with_bucket()].into_iter().flatten() {
        let nodes = together(5, |k| if k < 3 { cluster.api(&[]) } else { cluster.worker(&[]) });
        let job = nodes[0].submit(&wide());
        assert_eq!(nodes[1].wait(&job)["state"], "completed");
        assert_wide_answer(&nodes[2], &job);

        let workers = &nodes[3..];
        let completed = |worker: &TestApp| worker.metric("pursuit_attempts_total{state=\"completed\"}");
        eventually(|| workers.iter().map(completed).sum::<f64>() == 1.0);
        assert_eq!(["/healthz", "/readyz", &job].map(|path| workers[0].get(path).status), [200, 200, 404]);
    }
}

#[test]
fn one_node_streams_and_another_cancels_what_a_third_runs() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let (first, second) = (cluster.api(&[]), cluster.api(&[]));
    let job = first.submit(&endless());
    let mut events = second.events(&job, None);
    assert_eq!(events.next().unwrap().data["state"], "queued");
    let _worker = cluster.worker(&[]);
    assert!(events.any(|event| event.kind == "iteration"));
    first.post(&format!("{job}/cancel"), "").json(200);
    assert_eq!(events.last().unwrap().data["state"], "cancelled");
}

#[test]
fn a_change_that_nobody_announces_is_found_by_the_poll() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let api = cluster.api(&[]);
    let job = api.submit(&small());
    let mut events = api.events(&job, None);
    events.next().unwrap();
    query(
        &cluster.database,
        r#"SELECT pg_sleep(0.5); UPDATE jobs SET state = 'cancelled', finished_at = 1, last_event = 2;
           INSERT INTO events SELECT id, 2, '[{"kind": "state", "data": {"state": "cancelled"}}]' FROM jobs"#,
    );
    assert_eq!(events.last().unwrap().kind, "done");
}

#[test]
fn keys_and_the_queue_limit_hold_across_nodes() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let nodes = together(3, |_| cluster.api(&["--max-queued-jobs", "20"]));
    let job = small().to_string();
    for key in ["a", "b", "c", "d", "e"] {
        let post = |k: usize| nodes[k % 3].send("POST", "/v1/jobs", &[("Idempotency-Key", key)], job.as_bytes());
        let paths = together(9, |k| path_of(&post(k).json(202)));
        assert_eq!(HashSet::<String>::from_iter(paths).len(), 1);
    }
    let statuses = together(45, |k| nodes[k % 3].post("/v1/jobs", &job).status);
    assert_eq!([202, 429].map(|status| statuses.iter().filter(|&&given| given == status).count()), [15, 30]);
}

#[test]
fn deleting_on_one_node_never_takes_the_arrays_of_a_job_on_another() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let (nodes, _worker) = (together(2, |_| cluster.api(&[])), cluster.worker(&[]));
    // All these jobs have the same arrays, and each deletion may be that of their last user.
    together(2, |k| {
        for _ in 0..60 {
            let job = path_of(&nodes[k].solve(&small()));
            nodes[k].get(&format!("{job}/outputs/x")).json(200);
            assert_eq!(nodes[k].delete(&job).status, 204);
        }
    });
    assert_eq!(query(&cluster.database, "SELECT count(*) FROM arrays"), ["0"]);
}

#[test]
fn a_large_array_goes_to_the_bucket_in_parts_and_leaves_it_when_deleted() {
    let Some(cluster) = Cluster::with_bucket() else { return };
    let (first, second) = (cluster.api(&[]), cluster.api(&[]));
    let table: String = (0..2_200_000).map(|k| format!("{}\n", k % 997)).collect();
    let array = format!("/v1/arrays/{}", first.upload(&table));
    assert!(
        second
            .get(&format!("{array}/data?format=csv"))
            .text()
            .lines()
            .map(str::parse::<f64>)
            .eq(table.lines().map(str::parse))
    );
    assert_eq!(cluster.objects(), 1);

    assert_eq!(first.delete(&array).status, 204);
    second.get(&format!("{array}/data")).refusal(404, "not_found");
    assert_eq!(cluster.objects(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_node_keeps_no_more_copies_than_its_cache_holds() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let api = cluster.api(&["--cache-bytes", "1000000"]);
    // Each takes 400,000 bytes.
    for value in 1..=5 {
        let id = api.upload(format!("{value}\n").repeat(50_000));
        assert_eq!(api.get(&format!("/v1/arrays/{id}/data?format=npy")).status, 200);
    }
    let copies = || std::fs::read_to_string(format!("/proc/{}/maps", api.id())).unwrap().matches(".upload").count();
    eventually(|| copies() == 2);
}

#[test]
fn a_node_with_the_wrong_store_or_database_is_refused() {
    let (Some(mut cluster), Some(mut other)) = (Cluster::with_folder(), Cluster::with_folder()) else { return };
    let (api, here) = (cluster.api(&[]), tempfile::tempdir().unwrap());
    std::mem::swap(&mut cluster.arrays, &mut other.arrays);
    assert!(complaint(&mut cluster.command("worker", here.path())).contains("is not where this database keeps"));
    assert!(complaint(&mut other.command("worker", here.path())).contains("another database"));
    assert_eq!(api.get("/readyz").status, 200);
}

#[test]
fn faulty_flags_are_named_and_no_password_is_repeated() {
    let here = tempfile::tempdir().unwrap();
    let said = |flags: &[&str]| complaint(pursuit().current_dir(here.path()).args(flags));
    assert!(said(&["worker", "--arrays", "shared"]).contains("--database"));
    assert!(said(&["serve", "--database", "postgres://127.0.0.1/pursuit"]).contains("--arrays"));
    assert!(said(&["serve", "--listen", "127.0.0.1:0", "--arrays", "ftp://files"]).contains("--arrays: must be"));
    for url in [
        "mysql://ada:secret@127.0.0.1/db",
        "postgres://ada:secret@127.0.0.1:port/db",
        "postgres://127.0.0.1:1/db?sslpassword=secret",
    ] {
        let complaint = said(&["worker", "--arrays", "shared", "--database", url]);
        assert!(complaint.contains("--database") && !complaint.contains("secret"), "{complaint}");
    }
}
