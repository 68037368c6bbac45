//! A full disk, made of a small tmpfs.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use crate::app::{TestApp, assert_wide_answer, eventually, serve, small, wide};
use crate::storage::query;

struct Disk(tempfile::TempDir);

impl Disk {
    fn mount() -> Option<Self> {
        let folder = tempfile::tempdir().unwrap();
        let mount = Command::new("mount").args(["-t", "tmpfs", "-o", "size=12m", "tmpfs"]).arg(folder.path()).output();
        if !mount.is_ok_and(|mount| mount.status.success()) {
            // Written directly, as the test harness hides what `eprintln!` writes.
            std::io::stderr().write_all(b"skipped a test of a full disk: mounting a tmpfs needs root\n").unwrap();
            return None;
        }
        Some(Self(folder))
    }

    fn serve(&self, flags: &[&str]) -> TestApp {
        TestApp::run(serve(self.0.path(), flags), tempfile::tempdir().unwrap())
    }

    /// Takes all but `spare` bytes, and returns the file that holds them.
    fn fill(&self, spare: u64) -> PathBuf {
        let path = self.0.path().join("filling");
        let mut file = File::create(&path).unwrap();
        while file.write_all(&[1; 4096]).is_ok() {}
        file.set_len(file.metadata().unwrap().len() - spare).unwrap();
        path
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg(self.0.path()).status();
    }
}

#[test]
fn a_full_disk_gives_507_and_loses_nothing() {
    let Some(disk) = Disk::mount() else { return };
    let app = disk.serve(&["--workers", "0"]);
    let mut accepted = vec![app.submit(&small())];
    let spare = app.upload("1\n2\n");
    let filling = disk.fill(0);

    app.post("/v1/arrays", "1\n".repeat(100_000)).refusal(507, "storage_full");
    app.post("/v1/jobs", wide().to_string()).refusal(507, "storage_full");
    loop {
        let reply = app.post("/v1/jobs", small().to_string());
        if reply.status != 202 {
            break drop(reply.refusal(507, "storage_full"));
        }
        accepted.push(reply.header("location").into());
    }
    assert_eq!(app.state(&accepted[0]), "queued");
    assert_eq!(app.delete(&format!("/v1/arrays/{spare}")).status, 204);

    fs::remove_file(filling).unwrap();
    accepted.push(app.submit(&small()));
    drop(app);
    let app = disk.serve(&[]);
    assert!(accepted.iter().all(|job| app.wait(job)["state"] == "completed"));
    assert_eq!(app.get("/v1/jobs?limit=1000").json(200)["jobs"].as_array().unwrap().len(), accepted.len());
    drop(app);
    assert_eq!(query(disk.0.path(), "PRAGMA integrity_check"), ["ok"]);
}

#[test]
fn a_server_starts_on_a_full_disk_and_takes_up_its_jobs_when_there_is_room() {
    let Some(disk) = Disk::mount() else { return };
    let job = disk.serve(&["--lease", "2s"]).start_endless();
    let filling = disk.fill(0);
    let app = disk.serve(&["--lease", "2s"]);
    assert_eq!(app.get(&job).json(200)["finished_at"], serde_json::Value::Null);

    fs::remove_file(filling).unwrap();
    assert!(app.events(&job, None).any(|event| event.kind == "iteration" && event.data["attempt"] == 2));
}

#[test]
fn a_result_waits_for_room() {
    let Some(disk) = Disk::mount() else { return };
    let job = disk.serve(&["--workers", "0"]).submit(&wide());
    let filling = disk.fill(200_000);
    let app = disk.serve(&[]);
    eventually(|| !app.get(&job).json(200)["progress"].is_null());
    std::thread::sleep(std::time::Duration::from_millis(1500));
    assert_eq!(app.state(&job), "running");

    fs::remove_file(filling).unwrap();
    assert_eq!(app.wait(&job)["attempts"], 1);
    assert_wide_answer(&app, &job);
}
