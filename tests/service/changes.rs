//! One stream for all of an owner's jobs.

use std::collections::HashMap;

use serde_json::json;

use crate::access::{ADA, BOB, with_keys};
use crate::app::{TestApp, path_of, small, with};
use crate::parts::Cluster;

#[test]
fn the_stream_replays_follows_and_resumes_across_a_restart() {
    let app = TestApp::with(&["--workers", "0"]);
    app.submit(&small());
    let jobs = app.submit_batch(&["a", "b"].map(|name| with(with(small(), "tags", ["sweep"]), "name", name)));
    let mut stream = app.stream("/v1/events?tag=sweep", None);
    let first = stream.next().unwrap();
    assert_eq!(
        (&*first.kind, path_of(&first.data), &first.data["tags"]),
        ("state", jobs[0].clone(), &json!(["sweep"]))
    );
    app.post(&format!("{}/cancel", jobs[1]), "");
    assert_eq!(stream.nth(1).unwrap().data["state"], "cancelled");

    let app = app.restart(&[]);
    let rest = app.stream("/v1/events?tag=sweep", Some(first.id)).take(4);
    assert_eq!(
        Vec::from_iter(rest.map(|event| json!([event.data["name"], event.data["state"], event.data["status"]]))),
        [
            json!(["b", "queued", null]),
            json!(["b", "cancelled", null]),
            json!(["a", "running", null]),
            json!(["a", "completed", "converged"])
        ]
    );
    app.get("/v1/events?after=soon").refusal(422, "invalid_request");
}

#[test]
fn the_stream_leaves_out_other_owners_deleted_jobs_and_if_asked_the_past() {
    let mut app = with_keys(&["--workers", "0"]);
    app.key = BOB;
    app.submit(&small());
    app.key = ADA;
    let [deleted, past] = [(); 2].map(|()| app.submit(&small()));
    app.post(&format!("{deleted}/cancel"), "");
    app.delete(&deleted);
    let [all, now, unused] = ["", "after=now", "tag=new"].map(|query| app.stream(&format!("/v1/events?{query}"), None));
    let new = app.submit(&with(small(), "tags", ["new"]));
    assert_eq!(Vec::from_iter(all.take(2).map(|event| path_of(&event.data))), [past, new.clone()]);
    for mut stream in [now, unused] {
        assert_eq!(path_of(&stream.next().unwrap().data), new);
    }
}

#[test]
fn a_reader_that_moves_between_nodes_misses_no_change() {
    const JOBS: usize = 240;
    let Some(cluster) = Cluster::with_folder() else { return };
    let (apis, _workers) = ([(); 2].map(|()| cluster.api(&[])), [(); 2].map(|()| cluster.worker(&[])));
    let follow = || {
        let (mut states, mut last, mut ended) = (HashMap::<_, Vec<_>>::new(), 0, 0);
        while ended < JOBS {
            for event in apis[fastrand::usize(..2)].stream("/v1/events", Some(last)).take(fastrand::usize(1..40)) {
                assert!(event.id > last);
                (last, ended) = (event.id, ended + usize::from(event.data["state"] == "completed"));
                states.entry(path_of(&event.data)).or_default().push(event.data["state"].clone());
                if ended == JOBS {
                    break;
                }
            }
        }
        states
    };
    let [seen, seen_too] = std::thread::scope(|scope| {
        for api in apis.iter().chain(&apis) {
            scope.spawn(|| (0..JOBS / 4).for_each(|_| drop(api.submit(&small()))));
        }
        [(); 2].map(|()| scope.spawn(follow)).map(|reader| reader.join().unwrap())
    });
    assert!(seen == seen_too);
    for (job, states) in seen {
        let history = apis[0].events(&job, None).filter(|event| event.kind == "state");
        assert_eq!(Vec::from_iter(history.map(|event| event.data["state"].clone())), states, "{job}");
    }
}
