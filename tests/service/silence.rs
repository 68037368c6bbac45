//! A database or a bucket that keeps its connections open, and says nothing.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::thread::{scope, sleep};
use std::time::Duration;

use crate::app::{assert_wide_answer, endless, eventually, path_of, small, wide, with};
use crate::outages::{Logged, link_database};
use crate::parts::Cluster;
use crate::proxy::{faulty_link, link};

/// Loses nothing, and passes nothing on while `hangs`.
fn hang_while(hangs: impl Fn() -> bool) -> bool {
    while hangs() {
        sleep(Duration::from_millis(20));
    }
    false
}

fn behind_bucket_that_hangs(cluster: &Cluster, subcommand: &str, hangs: &'static AtomicBool) -> Logged {
    Logged::behind(cluster, subcommand, |s3| faulty_link(s3, |_| hang_while(|| hangs.load(Relaxed))))
}

#[test]
fn a_silent_bucket_gives_503_and_is_used_again_when_it_answers() {
    static HANGS: AtomicBool = AtomicBool::new(false);
    let Some(cluster) = Cluster::with_bucket() else { return };
    let api = behind_bucket_that_hangs(&cluster, "serve", &HANGS).app;
    let job = path_of(&api.solve(&wide()));
    HANGS.store(true, Relaxed);
    scope(|scope| {
        // Were these to wait one after another, the last would outlast its client.
        for _ in 0..10 {
            scope.spawn(|| api.get(&format!("{job}/outputs/x")).refusal(503, "unavailable"));
        }
        api.post("/v1/arrays", "1\n".repeat(40_000)).refusal(503, "unavailable");
    });
    api.solve(&small());
    HANGS.store(false, Relaxed);
    eventually(|| api.get(&format!("{job}/outputs/x")).status == 200);
    assert_wide_answer(&api, &job);
}

#[test]
fn a_job_can_be_cancelled_while_it_waits_to_load_or_to_store() {
    static HANGS: AtomicBool = AtomicBool::new(false);
    let Some(cluster) = Cluster::with_bucket() else { return };
    let (api, worker) = (cluster.api(&[]), behind_bucket_that_hangs(&cluster, "worker", &HANGS));
    api.solve(&wide());
    HANGS.store(true, Relaxed);
    // The worker has the matrix of the first, and not that of the second.
    for (job, stage) in [(wide(), "progress"), (with(wide(), "problem.A.values", [2, 1]), "started_at")] {
        let job = api.submit(&job);
        eventually(|| !api.get(&job).json(200)[stage].is_null());
        api.post(&format!("{job}/cancel"), "").json(200);
        assert_eq!(api.wait(&job)["state"], "cancelled");
    }
    assert_eq!(worker.app.get("/readyz").status, 200);
    HANGS.store(false, Relaxed);
}

#[test]
fn a_silent_database_gives_503_and_metrics_and_is_reached_again_by_new_connections() {
    static MADE: AtomicUsize = AtomicUsize::new(0);
    /// The connections that were made before this one hang.
    static FIRST_SOUND: AtomicUsize = AtomicUsize::new(0);
    let Some(mut cluster) = Cluster::with_folder() else { return };
    link_database(&mut cluster, |postgres| {
        link(postgres, |_| {
            let number = MADE.fetch_add(1, Relaxed);
            Some(Box::new(move |_| hang_while(|| number < FIRST_SOUND.load(Relaxed))))
        })
    });
    let api = cluster.api(&["--lease", "4s"]);
    let job = api.submit(&endless());
    assert_eq!(api.metric("pursuit_database_up"), 1.0);

    FIRST_SOUND.store(usize::MAX, Relaxed);
    scope(|scope| {
        for _ in 0..30 {
            scope.spawn(|| api.get(&job).refusal(503, "unavailable"));
        }
        scope.spawn(|| api.get("/readyz").refusal(503, "unavailable"));
        scope.spawn(|| api.post("/v1/jobs", small().to_string()).refusal(503, "unavailable"));
        assert_eq!(api.metric("pursuit_database_up"), 0.0);
        assert_eq!(api.metric("pursuit_requests_total{status=\"202\"}"), 1.0);
    });

    FIRST_SOUND.store(MADE.load(Relaxed), Relaxed);
    eventually(|| api.post(&format!("{job}/cancel"), "").status == 200);
    assert_eq!(api.get("/v1/jobs").json(200)["jobs"].as_array().unwrap().len(), 1);
    FIRST_SOUND.store(0, Relaxed);
}
