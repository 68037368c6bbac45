//! Jobs that wait for the outputs of others.

use serde_json::{Value, json};

use crate::access::{ADA, BOB, with_keys};
use crate::app::{TestApp, WIDTH, endless, half_of, numbers, small, wide, with};
use crate::parts::Cluster;

#[track_caller]
pub fn assert_halved(job: &Value, times: i32) {
    assert_eq!(job["state"], "completed", "{job}");
    let x = numbers(&job["result"]["outputs"]["x"]["values"]);
    assert!([0.9, 1.9].iter().zip(x).all(|(whole, x)| (x * 2_f64.powi(times) - whole).abs() < 1e-2), "{job}");
}

fn output(job: &str) -> Value {
    half_of(job)["problem"]["y"].take()
}

#[test]
fn a_waiting_job_outlasts_a_restart_and_holds_its_inputs() {
    let app = TestApp::with(&["--workers", "0"]);
    let (first, matrix) = (app.submit(&small()), app.upload("2,0\n0,2\n"));
    let second = app.submit(&with(with(half_of(&first), "problem.A", json!({"id": matrix})), "priority", 9));
    let third = app.submit(&half_of(&second));
    assert_eq!(app.get(&second).json(200)["problem"]["y"], output(&first));
    app.delete(&format!("/v1/arrays/{matrix}")).refusal(409, "array_in_use");

    let app = app.restart(&["--workers", "1"]);
    assert_halved(&app.wait(&third), 2);
    assert_eq!(app.wait(&second)["problem"]["y"]["id"], app.wait(&first)["result"]["outputs"]["x"]["id"]);
    assert_halved(&app.solve(&half_of(&third)), 3);
}

#[test]
fn a_job_waits_for_all_its_parents_on_no_worker_and_keeps_the_output_of_one_that_is_deleted() {
    let app = TestApp::with(&["--workers", "0"]);
    let [quick, slow] = [small(), with(endless(), "priority", -1)].map(|job| app.submit(&job));
    let both = json!({"kind": "lasso", "A": vec![vec![1; 40]; 2], "y": output(&quick), "lambda": 1});
    let child = app.submit(&json!({"problem": both, "solver": {"start": output(&slow)}}));

    let app = app.restart(&["--workers", "2"]);
    let x = app.wait(&quick)["result"]["outputs"]["x"]["id"].take();
    assert_eq!(app.delete(&quick).status, 204);
    app.delete(&format!("/v1/arrays/{}", x.as_str().unwrap())).refusal(409, "array_in_use");
    app.solve(&small());
    let waiting = app.get(&child).json(200);
    assert_eq!(
        (&waiting["state"], &waiting["attempts"], &waiting["problem"]["y"]["id"]),
        (&json!("queued"), &json!(0), &x)
    );
}

#[test]
fn a_failure_runs_down_the_chain_with_its_cause() {
    let app = TestApp::with(&["--workers", "0"]);
    let chain = |tag: &str| {
        let jobs = [small()].into_iter().chain((0..50).map(half_of));
        app.submit_batch(&Vec::from_iter(jobs.map(|job| with(job, "tags", [tag]))))
    };
    let jobs = chain("first");
    app.post(&format!("{}/cancel", jobs[0]), "");
    let late = app.submit(&half_of(&jobs[50]));
    for (job, parent) in jobs[1..].iter().chain([&late]).zip(&jobs) {
        let job = app.get(job).json(200);
        assert_eq!(
            [&job["state"], &job["error"]["code"], &job["error"]["field"]],
            ["failed", "dependency_failed", "problem.y"]
        );
        assert!(job["error"]["detail"].as_str().unwrap().contains(parent.trim_start_matches("/v1/jobs/")));
    }
    assert_eq!(
        app.events(&late, None).map(|event| event.data["state"].clone()).collect::<Vec<_>>(),
        ["queued", "failed", "failed"]
    );

    chain("second");
    app.post("/v1/jobs/cancel?tag=second", "").json(200);
    assert_eq!(app.list("tag=second&state=cancelled").len(), 51);
    assert_eq!(app.metric("pursuit_jobs{state=\"queued\"}"), 0.0);
}

#[test]
fn what_needs_no_shape_is_checked_at_once() {
    let mut app = with_keys(&["--workers", "0", "--max-waiting-jobs", "2"]);
    app.key = BOB;
    let (foreign, foreign_array) = (app.submit(&small()), app.upload("1\n2\n"));
    app.key = ADA;
    let parent = app.submit(&small());
    let child = |path, value: Value| with(half_of(&parent), path, value);
    let beside_an_output = json!({"re": output(&parent), "im": {"id": foreign_array}});
    for (job, field) in [
        (half_of(&foreign), "problem.y.job"),
        (half_of(0), "problem.y.job"),
        (child("problem.y", beside_an_output), "problem"),
        (child("problem.y.output", json!("z")), "problem.y.output"),
        (child("problem.y.output", Value::Null), "problem.y.output"),
        (child("problem.kind", json!("lasoo")), "problem.kind"),
        (child("problem.lamda", json!(1)), "problem.lamda"),
        (child("problem.A", Value::Null), "problem.A"),
        (child("problem.A", json!({"id": "unknown"})), "problem.A.id"),
        (child("solver.tolerance", json!(2)), "solver.tolerance"),
        (child("solver.method", json!("magic")), "solver.method"),
    ] {
        assert_eq!(app.post("/v1/jobs", job.to_string()).refusal(422, "invalid_request")["field"], field, "{job}");
    }
    let forward = app.post("/v1/batches", json!({"jobs": [small(), half_of(1)]}).to_string());
    assert_eq!(forward.refusal(422, "invalid_request")["field"], "jobs[1].problem.y.job");

    let waiting = app.submit_batch(&[half_of(&parent), half_of(0)]);
    app.post("/v1/jobs", half_of(&parent).to_string()).refusal(429, "queue_full");
    app.submit(&small());
    app.post(&format!("{}/cancel", waiting[1]), "");
    app.submit(&half_of(&parent));
}

#[test]
fn shapes_and_memory_are_checked_when_the_job_starts() {
    let app = TestApp::with(&["--memory-budget", "1GB"]);
    let spread = json!({"kind": "lasso", "A": {"operator": "dct", "shape": [WIDTH]}, "y": output("0"), "lambda": 0.1});
    let jobs = app.submit_batch(&[wide(), half_of(0), json!({"problem": spread, "solver": {"max_iterations": 2}})]);
    let misfit = app.wait(&jobs[1]);
    assert_eq!([&misfit["state"], &misfit["error"]["code"]], ["failed", "invalid_request"]);

    // It needs more than the allowance of a job that has not been checked, and is queued again for it at no cost.
    let large = app.wait(&jobs[2]);
    assert_eq!((&large["state"], &large["attempts"]), (&json!("completed"), &json!(1)));
    assert_eq!(app.events(&jobs[2], None).filter(|event| event.data["state"] == "running").count(), 2);

    let operator = json!({"operator": "dct", "shape": [1 << 26], "keep": [0, 1]});
    let huge = json!({"problem": {"kind": "lasso", "A": operator, "y": output("0"), "lambda": 0.1}});
    assert_eq!(app.wait(&app.submit_batch(&[small(), huge])[1])["error"]["code"], "over_memory_budget");
}

#[test]
fn no_job_is_left_waiting_when_its_parent_ends_on_another_node_as_it_arrives() {
    let Some(cluster) = Cluster::with_folder() else { return };
    let (apis, _workers) = ([(); 2].map(|()| cluster.api(&[])), [(); 2].map(|()| cluster.worker(&[])));
    std::thread::scope(|scope| {
        for client in 0..4 {
            let apis = &apis;
            scope.spawn(move || {
                let next = |parent: &String| Some(apis[fastrand::usize(..2)].submit(&half_of(parent)));
                for _ in 0..6 {
                    let last = std::iter::successors(Some(apis[client % 2].submit(&small())), next).nth(4).unwrap();
                    assert_halved(&apis[0].wait(&last), 4);
                }
            });
        }
    });
}
