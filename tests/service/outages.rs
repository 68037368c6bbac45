//! A cluster whose database or array store breaks off, hangs or goes away for a while.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use crate::app::{TestApp, assert_wide_answer, endless, eventually, small, wide, with};
use crate::parts::Cluster;
use crate::proxy::faulty_link;

/// A worker whose log can be read.
struct LoggedWorker {
    app: TestApp,
    log: PathBuf,
}

impl LoggedWorker {
    fn start(cluster: &Cluster, change: impl FnOnce(&mut Command)) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (log, mut command) = (folder.path().join("log"), cluster.command("worker", folder.path()));
        change(command.stderr(fs::File::create(&log).unwrap()));
        Self { app: TestApp::run(command, folder), log }
    }

    /// One that reaches the bucket by a [`faulty_link`].
    fn behind(cluster: &Cluster, is_lost: impl Fn(&[u8]) -> bool + Send + Sync + 'static) -> Self {
        let link = faulty_link(std::env::var("TEST_S3").unwrap().trim_start_matches("http://"), is_lost);
        Self::start(cluster, |command| _ = command.env("AWS_ENDPOINT_URL", format!("http://{link}")))
    }

    fn await_line(&self, words: &str) {
        eventually(|| fs::read_to_string(&self.log).unwrap().contains(words));
    }
}

/// From now on, nodes reach the database by a [`faulty_link`].
fn link_database(cluster: &mut Cluster, is_lost: impl Fn(&[u8]) -> bool + Send + Sync + 'static) {
    let postgres = cluster.database.split(['@', '/']).nth(3).unwrap();
    cluster.database = cluster.database.replace(postgres, &faulty_link(postgres, is_lost)) + "?sslmode=disable";
}

/// Loses nothing, and passes nothing on while `flag` is set.
fn hang_while(flag: &AtomicBool) -> bool {
    while flag.load(Relaxed) {
        sleep(Duration::from_millis(10));
    }
    false
}

#[test]
fn a_commit_whose_answer_is_lost_is_made_once() {
    static COMMITS: AtomicUsize = AtomicUsize::new(0);
    let Some(mut cluster) = Cluster::with_folder() else { return };
    drop(cluster.api(&[]));
    link_database(&mut cluster, |reply| {
        reply.windows(7).any(|bytes| bytes == b"COMMIT\0") && COMMITS.fetch_add(1, Relaxed) % 3 == 2
    });

    let (api, _worker) = (cluster.api(&[]), cluster.worker(&[]));
    for job in Vec::from_iter((0..15).map(|k| api.submit(&with(small(), "problem.y", [k, 2, 3])))) {
        let job = api.wait(&job);
        assert_eq!((&job["state"], &job["attempts"]), (&json!("completed"), &json!(1)));
    }
    assert_eq!(api.get("/v1/jobs").json(200)["jobs"].as_array().unwrap().len(), 15);
    assert!(COMMITS.load(Relaxed) > 15);
}

#[cfg(unix)]
#[test]
fn a_pause_of_the_whole_installation_costs_no_attempt() {
    let app = TestApp::with(&["--lease", "3s"]);
    let job = app.submit(&endless());
    app.events(&job, None).find(|event| event.kind == "iteration").unwrap();
    for _ in 0..2 {
        app.signal("STOP");
        sleep(Duration::from_millis(3500));
        app.signal("CONT");
        // Time for a check of the leases, and for the wait that follows one that was held up.
        sleep(Duration::from_millis(3500));
    }
    let job = app.get(&job).json(200);
    assert_eq!((&job["state"], &job["attempts"]), (&json!("running"), &json!(1)));
}

#[test]
fn a_job_waits_out_a_bucket_that_is_out_of_reach() {
    static IS_CUT: AtomicBool = AtomicBool::new(false);
    let Some(cluster) = Cluster::with_bucket() else { return };
    let (api, worker) = (cluster.api(&[]), LoggedWorker::behind(&cluster, |_| IS_CUT.load(Relaxed)));
    IS_CUT.store(true, Relaxed);
    let job = api.submit(&wide());
    worker.await_line("waiting to load the arrays");
    IS_CUT.store(false, Relaxed);
    assert_eq!(api.wait(&job)["attempts"], 1);
    assert_wide_answer(&api, &job);
}

#[test]
fn a_job_can_be_cancelled_while_the_bucket_hangs() {
    static HANGS: AtomicBool = AtomicBool::new(false);
    let Some(cluster) = Cluster::with_bucket() else { return };
    let (api, worker) = (cluster.api(&[]), LoggedWorker::behind(&cluster, |_| hang_while(&HANGS)));
    HANGS.store(true, Relaxed);
    let job = api.submit(&wide());
    eventually(|| api.state(&job) == "running");
    api.post(&format!("{job}/cancel"), "").json(200);
    assert_eq!(api.wait(&job)["state"], "cancelled");
    assert_eq!(worker.app.get("/readyz").status, 200);
    HANGS.store(false, Relaxed);
}

#[cfg(unix)]
#[test]
fn a_job_waits_out_a_shared_folder_that_has_lost_its_mount() {
    let Some(mut cluster) = Cluster::with_folder() else { return };
    let (api, shared, bare) = (cluster.api(&[]), PathBuf::from(&cluster.arrays), tempfile::tempdir().unwrap());
    let mount = bare.path().join("mount");
    let point_at = |target: &Path| {
        std::os::unix::fs::symlink(target, bare.path().join("next")).unwrap();
        fs::rename(bare.path().join("next"), &mount).unwrap();
    };
    point_at(&shared);
    cluster.arrays = mount.to_str().unwrap().into();
    let worker = LoggedWorker::start(&cluster, |_| {});

    // The second job finds its matrix in the worker's cache.
    for waiting in ["waiting to load the arrays", "waiting to store the outputs"] {
        point_at(bare.path());
        let job = api.submit(&wide());
        worker.await_line(waiting);
        point_at(&shared);
        assert_eq!(api.wait(&job)["attempts"], 1);
        assert_wide_answer(&api, &job);
    }
}
