//! From a data folder to PostgreSQL and a bucket.

use crate::app::{DIABETES, TestApp, assert_wide_answer, complaint, half_of, path_of, serve, small, wide, with};
use crate::chains::assert_halved;
use crate::parts::{Cluster, skips_on_postgres};

#[test]
fn an_installation_moves_whole() {
    let Some(cluster) = Cluster::with_bucket().filter(|_| !skips_on_postgres()) else { return };
    let submit_keyed = |app: &TestApp| {
        path_of(&app.send("POST", "/v1/jobs", &[("Idempotency-Key", "kept")], small().to_string().as_bytes()).json(202))
    };
    let old = TestApp::with(&["--workers", "1"]);
    let upload = format!("/v1/arrays/{}/data?format=csv", old.upload(DIABETES));
    let solved = path_of(&old.solve(&wide()));
    (0..70).for_each(|k| drop(old.solve(&with(small(), "problem.y", [k, 2, 3]))));
    let (running, queued) = (old.start_endless(), submit_keyed(&old));
    let waiting = old.submit(&with(half_of(&queued), "tags", ["late"]));
    let last_change = old.stream("/v1/events?tag=late", None).next().unwrap().id;
    let views = |app: &TestApp| {
        let paths = [&upload, "/v1/arrays", "/v1/jobs?state=completed&limit=100", &format!("{solved}/events"), &queued];
        paths.map(|path| app.get(path).text())
    };
    let before = views(&old);

    let mut migrate = cluster.command("migrate", old.folder.path());
    migrate.args(["--data-dir", "."]);
    assert!(complaint(&mut migrate).contains("stop the server"));
    let folder = old.kill();
    assert!(migrate.output().unwrap().status.success());
    assert!(complaint(&mut migrate).contains("already"));

    let new = cluster.api(&[]);
    assert_eq!(views(&new), before);
    assert_wide_answer(&new, &solved);
    assert_eq!(submit_keyed(&new), queued);
    assert_eq!(new.metric("pursuit_jobs{state=\"queued\"}"), 3.0);
    new.submit(&small());
    assert_eq!(new.metric("pursuit_jobs{state=\"queued\"}"), 4.0);
    let _worker = cluster.worker(&["--workers", "2"]);
    assert_eq!(new.wait(&queued)["state"], "completed");
    assert_halved(&new.wait(&waiting), 1);
    assert_eq!(new.stream("/v1/events?tag=late", Some(last_change)).next().unwrap().data["state"], "running");
    assert!(new.events(&running, None).any(|event| event.kind == "iteration" && event.data["attempt"] == 2));

    assert_eq!(views(&TestApp::in_folder(folder, &["--workers", "0"])), before);
}

#[test]
fn sqlite_with_a_bucket_keeps_it_and_hands_it_on() {
    let Some(cluster) = Cluster::with_bucket().filter(|_| !skips_on_postgres()) else { return };
    let folder = tempfile::tempdir().unwrap();
    let mut command = serve(folder.path(), &["--arrays", &cluster.arrays]);
    cluster.give_keys(&mut command);
    let old = TestApp::run(command, folder);
    let job = old.solve(&wide());
    assert_eq!([old.array_files(), cluster.objects()], [0, 2]);
    let folder = old.kill();
    assert!(complaint(&mut serve(folder.path(), &[])).contains("the same --arrays"));

    assert!(cluster.command("migrate", folder.path()).args(["--data-dir", "."]).output().unwrap().status.success());
    let new = cluster.api(&[]);
    assert_eq!(new.get("/v1/jobs").json(200)["jobs"][0]["id"], job["id"]);
    assert_wide_answer(&new, &path_of(&job));
    let mut again = serve(folder.path(), &["--arrays", &cluster.arrays]);
    cluster.give_keys(&mut again);
    assert!(complaint(&mut again).contains("has passed to"));
}

#[test]
fn the_folder_that_is_copied_cannot_be_the_shared_store() {
    let Some(mut cluster) = Cluster::with_folder().filter(|_| !skips_on_postgres()) else { return };
    let old = TestApp::start();
    old.solve(&wide());
    let folder = old.kill();
    cluster.arrays = "arrays".into();
    let said = complaint(cluster.command("migrate", folder.path()).args(["--data-dir", "."]));
    assert!(said.contains("another database"), "{said}");
}
