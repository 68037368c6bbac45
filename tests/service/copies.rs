//! A copy of a database, served beside the original with the same array files.
#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::time::UNIX_EPOCH;

use crate::app::{TestApp, assert_wide_answer, path_of, pursuit, wide, with};
use crate::parts::Cluster;
use crate::postgres::Shell;
use crate::storage::{back_up, copy_files, query};

fn arrays_in(store: &Path) -> usize {
    let files = fs::read_dir(store).unwrap().map(|entry| entry.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|extension| extension == "array")).count()
}

/// Has files that [`wide`] does not.
fn another() -> serde_json::Value {
    with(wide(), "problem.A.values", [1.0001, 1.0])
}

#[test]
fn a_copied_folder_removes_only_the_files_that_it_wrote_until_it_adopts_the_rest() {
    let [store, copy] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let flags = ["--arrays", store.path().to_str().unwrap()];
    let live = TestApp::with(&flags);
    let before = path_of(&live.solve(&wide()));
    // The copy is taken while a file is being written, to which the original then gives a row.
    let folder = live.kill();
    copy_files(folder.path(), copy.path());
    let live = TestApp::in_folder(folder, &flags);
    let after = path_of(&live.solve(&another()));
    let file = query(live.folder.path(), "SELECT max(file) FROM arrays").remove(0);
    query(copy.path(), format!("INSERT INTO loose_files VALUES ('{file}', 1)").leak());
    for entry in fs::read_dir(store.path()).unwrap() {
        fs::File::options().write(true).open(entry.unwrap().path()).unwrap().set_modified(UNIX_EPOCH).unwrap();
    }

    let copy = TestApp::in_folder(copy, &flags);
    assert_eq!(copy.delete(&before).status, 204);
    let own = path_of(&copy.solve(&wide()));
    assert_eq!(arrays_in(store.path()), 6);
    assert_eq!(copy.delete(&own).status, 204);
    let copy = copy.restart(&flags);
    assert_eq!(arrays_in(store.path()), 4);
    let live = live.restart(&flags);
    [&before, &after].iter().for_each(|job| assert_wide_answer(&live, job));

    drop(live);
    let adopted = pursuit().args(["adopt", "--data-dir"]).arg(copy.folder.path()).args(flags).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&adopted.stdout), "adopted 3 files\n");
    let _copy = copy.restart(&flags);
    assert_eq!(arrays_in(store.path()), 1);
}

#[test]
fn a_copy_that_links_to_the_same_folder_of_arrays_leaves_it_alone() {
    let (live, copy) = (TestApp::start(), tempfile::tempdir().unwrap());
    let before = path_of(&live.solve(&wide()));
    back_up(&live, copy.path());
    fs::remove_dir_all(copy.path().join("arrays")).unwrap();
    std::os::unix::fs::symlink(live.folder.path().join("arrays"), copy.path().join("arrays")).unwrap();
    let after = path_of(&live.solve(&another()));

    assert_eq!(TestApp::in_folder(copy, &[]).delete(&before).status, 204);
    let live = live.restart(&[]);
    [&before, &after].iter().for_each(|job| assert_wide_answer(&live, job));
}

#[test]
fn a_backup_with_files_of_its_own_removes_them() {
    let (live, copy) = (TestApp::start(), tempfile::tempdir().unwrap());
    let job = path_of(&live.solve(&wide()));
    back_up(&live, copy.path());
    let copy = TestApp::in_folder(copy, &[]);
    assert_eq!((copy.delete(&job).status, copy.array_files(), live.array_files()), (204, 0, 2));
}

#[test]
fn a_restored_dump_takes_nothing_from_the_original() {
    let (Some(live), Some(mut restored), Some(shell)) = (Cluster::with_folder(), Cluster::with_folder(), Shell::new())
    else {
        return;
    };
    let (api, _worker) = (live.api(&[]), live.worker(&[]));
    let before = path_of(&api.solve(&wide()));
    shell.run(&format!("pg_dump {} | psql -v ON_ERROR_STOP=1 {}", live.database, restored.database));
    let after = path_of(&api.solve(&another()));

    restored.arrays.clone_from(&live.arrays);
    let copy = restored.api(&[]);
    assert_eq!(copy.delete(&before).status, 204);
    [&before, &after].iter().for_each(|job| assert_wide_answer(&api, job));
    assert_eq!((api.delete(&before).status, arrays_in(live.arrays.as_ref())), (204, 2));
}
