//! A cluster whose database or array store breaks off, hangs or goes away for a while.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use crate::app::{TestApp, assert_wide_answer, endless, eventually, path_of, small, wide, with};
use crate::parts::Cluster;
use crate::proxy::{faulty_link, ingress};

/// A node whose log can be read.
pub struct Logged {
    pub app: TestApp,
    log: PathBuf,
}

impl Logged {
    pub fn start(cluster: &Cluster, subcommand: &str, change: impl FnOnce(&mut Command)) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (log, mut command) = (folder.path().join("log"), cluster.command(subcommand, folder.path()));
        change(command.env("PURSUIT_LISTEN", "127.0.0.1:0").stderr(fs::File::create(&log).unwrap()));
        Self { app: TestApp::run(command, folder), log }
    }

    /// One that reaches the bucket through whatever `link` puts before its address.
    pub fn behind(cluster: &Cluster, subcommand: &str, link: impl FnOnce(&str) -> String) -> Self {
        let link = link(std::env::var("TEST_S3").unwrap().trim_start_matches("http://"));
        Self::start(cluster, subcommand, |command| _ = command.env("AWS_ENDPOINT_URL", format!("http://{link}")))
    }

    pub fn await_line(&self, words: &str) {
        eventually(|| fs::read_to_string(&self.log).unwrap().contains(words));
    }
}

/// From now on, nodes reach the database through whatever `link` puts before its address.
pub fn link_database(cluster: &mut Cluster, link: impl FnOnce(&str) -> String) {
    let postgres = cluster.database.split(['@', '/']).nth(3).unwrap();
    cluster.database = cluster.database.replace(postgres, &link(postgres)) + "?sslmode=disable";
}

#[test]
fn a_commit_whose_answer_is_lost_is_made_once() {
    static COMMITS: AtomicUsize = AtomicUsize::new(0);
    let Some(mut cluster) = Cluster::with_folder() else { return };
    drop(cluster.api(&[]));
    let is_lost =
        |reply: &[u8]| reply.windows(7).any(|bytes| bytes == b"COMMIT\0") && COMMITS.fetch_add(1, Relaxed) % 3 == 2;
    link_database(&mut cluster, |postgres| faulty_link(postgres, is_lost));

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
    let (api, worker) =
        (cluster.api(&[]), Logged::behind(&cluster, "worker", |s3| faulty_link(s3, |_| IS_CUT.load(Relaxed))));
    IS_CUT.store(true, Relaxed);
    let job = api.submit(&wide());
    worker.await_line("waiting to load the arrays");
    IS_CUT.store(false, Relaxed);
    assert_eq!(api.wait(&job)["attempts"], 1);
    assert_wide_answer(&api, &job);
}

#[test]
fn a_job_waits_out_an_ingress_that_has_no_bucket_behind_it() {
    static IS_BARE: AtomicBool = AtomicBool::new(false);
    let Some(cluster) = Cluster::with_bucket() else { return };
    let api = cluster.api(&[]);
    let worker = Logged::behind(&cluster, "worker", |s3| ingress(s3, |_| IS_BARE.load(Relaxed).then_some(404)));
    // The second job finds its matrix in the worker's cache.
    for waiting in ["waiting to load the arrays", "waiting to store the outputs"] {
        IS_BARE.store(true, Relaxed);
        let job = api.submit(&wide());
        worker.await_line(waiting);
        IS_BARE.store(false, Relaxed);
        assert_eq!(api.wait(&job)["attempts"], 1);
        assert_wide_answer(&api, &job);
    }
}

#[test]
fn a_file_that_a_sound_store_lacks_fails_its_job() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let api = cluster.api(&[]);
    let job = api.submit(&wide());
    let files = fs::read_dir(&cluster.arrays).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some()).for_each(|file| fs::remove_file(file).unwrap());
    let _worker = cluster.worker(&[]);
    assert!(api.wait(&job)["error"]["detail"].as_str().unwrap().contains("has no file"));
}

#[test]
fn files_leave_a_bucket_that_has_no_bulk_delete() {
    let Some(cluster) = Cluster::with_bucket() else { return };
    let node =
        Logged::behind(&cluster, "serve", |s3| ingress(s3, |request| request.contains("?delete").then_some(501)));
    let job = path_of(&node.app.solve(&wide()));
    assert_eq!(cluster.objects(), 2);
    assert_eq!((node.app.delete(&job).status, cluster.objects()), (204, 0));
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
    let worker = Logged::start(&cluster, "worker", |_| {});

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
