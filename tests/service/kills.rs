//! Chains with webhooks, while the server is killed again and again. `KILLS=1000` makes a long run of it.

use std::collections::HashMap;
use std::time::Duration;

use serde_json::Value;

use crate::app::{TestApp, eventually, half_of, path_of, small, with};
use crate::chains::assert_halved;
use crate::webhooks::Receiver;

#[test]
fn every_chain_ends_and_every_webhook_arrives_whenever_the_kills_come() {
    let kills = std::env::var("KILLS").map_or(12, |count| count.parse().unwrap());
    let receiver = Receiver::start();
    let (mut app, mut chains) = (TestApp::with(&receiver.flags()), Vec::new());
    let (mut posted, mut calls) = (HashMap::<String, Value>::new(), 0);
    // A webhook counts as delivered only if it is answered before the kill.
    let mut take = |patience| {
        while let Ok(call) = receiver.calls.recv_timeout(patience) {
            let body = call.answer("204 Fine").1;
            assert_eq!(*posted.entry(path_of(&body["data"])).or_insert(body.clone()), body);
            calls += 1;
        }
        posted.len()
    };
    for round in 0..kills {
        let mut chain =
            app.submit_batch(&[small(), half_of(0), half_of(1)].map(|job| receiver.on(with(job, "tags", ["chain"]))));
        chain.push(app.submit(&receiver.on(half_of(&chain[2]))));
        chains.push(chain);
        std::thread::sleep(Duration::from_micros(fastrand::u64(..30_000)));
        take(Duration::ZERO);
        app.signal("KILL");
        receiver.calls.try_iter().for_each(drop);
        app = app.restart(&receiver.flags());
        // Three kills would rightly fail a job, so each meets at most two.
        if round % 2 == 1 {
            chains.iter().rev().take(2).for_each(|chain| drop(app.wait(&chain[3])));
        }
    }
    eventually(|| take(Duration::from_millis(50)) == 4 * kills);

    let mut repeated = 0;
    for (job, halvings) in chains.iter().flat_map(|chain| chain.iter().zip(0..)) {
        let events = Vec::from_iter(app.events(job, None));
        assert!(events.iter().map(|event| event.id).eq(1..=events.len() as u64));
        assert_eq!(events.iter().filter(|event| event.data["state"] == "completed").count(), 2, "a change, and `done`");
        let ended = &events.last().unwrap().data;
        assert_halved(ended, halvings);
        assert_eq!(posted[job]["data"]["finished_at"], ended["finished_at"]);
        repeated += usize::from(ended["attempts"] != 1);
    }
    assert_eq!(app.list("").len(), 4 * kills);
    println!("{kills} kills: {} jobs, of which {repeated} ran again; {calls} webhooks were answered", 4 * kills);
}
