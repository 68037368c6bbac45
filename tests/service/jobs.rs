//! Submitting, reading, ordering, cancelling and deleting jobs.

use serde_json::{Value, json};

use crate::app::{DIABETES, TestApp, endless, numbers, path_of, small, with};

#[test]
fn a_job_returns_an_answer_whose_certificate_can_be_checked() {
    let app = TestApp::start();
    let job = app.send("POST", "/v1/jobs", &[("Prefer", "wait=100")], small().to_string().as_bytes()).json(200);
    assert_eq!((&job["state"], &job["attempts"]), (&json!("completed"), &json!(1)));
    let result = &job["result"];
    assert_eq!(result["status"], "converged");

    let [x, u] = ["x", "dual"].map(|name| numbers(&result["outputs"][name]["values"]));
    let residual = [1.0 - x[0], 2.0 - x[1], 3.0 - x[0] - x[1]];
    let half_square = |v: &[f64]| v.iter().map(|v| v * v / 2.0).sum::<f64>();
    let primal = half_square(&residual) + 0.3 * (x[0].abs() + x[1].abs());
    let dual = u[0] + 2.0 * u[1] + 3.0 * u[2] - half_square(&u);
    assert!((u[0] + u[2]).abs().max((u[1] + u[2]).abs()) <= 0.3 * (1.0 + 1e-12));
    assert!(primal - dual <= 1e-6 * primal);
    assert!((result["objective"].as_f64().unwrap() - primal).abs() <= 1e-12);
    assert_eq!(numbers(&app.get(result["outputs"]["x"]["href"].as_str().unwrap()).json(200)), x);
}

#[test]
fn a_job_read_back_can_be_submitted_again_from_its_own_answer() {
    let app = TestApp::start();
    let first = app.solve(&with(small(), "solver.method", "ista"));
    assert!(first["problem"]["A"]["id"].is_string() && first["problem"]["y"]["id"].is_string());

    let again = json!({"problem": first["problem"], "solver": first["solver"]});
    let warm = app.solve(&with(again, "solver.start.id", first["result"]["outputs"]["x"]["id"].clone()));
    assert!(warm["result"]["iterations"].as_u64() < first["result"]["iterations"].as_u64());
}

#[test]
fn one_form_solves_a_table_and_its_column_names_carry_through() {
    let app = TestApp::start();
    let request = include_bytes!("../../examples/diabetes.json");
    let job = app.wait(&path_of(&app.post_form(&[("data", DIABETES), ("job", request)]).json(202)));
    assert_eq!(job["result"]["status"], "converged");
    let names = json!(["age", "sex", "bmi", "bp", "s1", "s2", "s3", "s4", "s5", "s6"]);
    assert_eq!(job["result"]["outputs"]["x"]["labels"], names);
    assert_eq!(job["problem"]["A"]["id"], job["problem"]["y"]["id"]);
}

#[test]
fn jobs_run_by_priority_and_then_by_age() {
    let app = TestApp::with(&["--workers", "1"]);
    let blocker = app.start_endless();
    let jobs = [0, 5, -1, 5].map(|priority| app.submit(&with(endless(), "priority", priority)));

    let mut running = &blocker;
    for next in [1, 3, 0, 2].map(|k| &jobs[k]) {
        app.post(&format!("{running}/cancel"), "").json(200);
        let started = |job| app.get(job).json(200)["state"] == "running";
        running = std::iter::repeat(&jobs).flatten().find(|job| *job != running && started(job)).unwrap();
        assert_eq!(running, next);
    }
}

#[test]
fn a_cancelled_job_returns_the_best_point_reached() {
    let app = TestApp::start();
    let job = app.start_endless();
    app.delete(&job).refusal(409, "job_not_ended");
    app.get(&format!("{job}/outputs/x")).refusal(409, "job_not_ended");

    app.post(&format!("{job}/cancel"), "").json(200);
    let ended = app.wait(&job);
    assert_eq!((&ended["state"], &ended["result"]["status"]), (&json!("cancelled"), &json!("cancelled")));
    assert_eq!(ended["result"]["outputs"]["x"]["shape"], json!([40]));
    assert_eq!(app.post(&format!("{job}/cancel"), "").json(200), ended);
}

#[test]
fn a_queued_job_is_cancelled_without_running() {
    let app = TestApp::with(&["--workers", "0"]);
    let accepted = app.send("POST", "/v1/jobs", &[("Prefer", "wait=0")], small().to_string().as_bytes()).json(202);
    let job = app.post(&format!("{}/cancel", path_of(&accepted)), "").json(200);
    assert_eq!((&job["state"], &job["attempts"], &job["result"]), (&json!("cancelled"), &json!(0), &Value::Null));
    assert_eq!(app.events(&path_of(&job), None).last().unwrap().data, job);
}

#[test]
fn each_limit_is_reported_with_a_point() {
    let app = TestApp::start();
    for (limit, value, status) in
        [("max_iterations", json!(3.0), "iteration_limit"), ("time_limit_seconds", json!(0.05), "time_limit")]
    {
        let job = app.solve(&with(endless(), &format!("solver.{limit}"), value));
        assert_eq!(job["result"]["status"], status);
        assert_eq!(numbers(&job["result"]["outputs"]["x"]["values"]).len(), 40);
    }
}

#[test]
fn a_job_may_begin_with_a_byte_order_mark() {
    let app = TestApp::with(&["--workers", "0"]);
    let job = format!("\u{feff}{}", with(small(), "name", "größe"));
    for body in [job.encode_utf16().flat_map(u16::to_le_bytes).collect(), job.into_bytes()] {
        assert_eq!(app.post("/v1/jobs", body).json(202)["name"], "größe");
    }
}

#[test]
fn lists_are_paged_filtered_and_brief() {
    let app = TestApp::start();
    (0..5).for_each(|k| drop(app.solve(&with(small(), "name", format!("job {k}")))));

    let (mut names, mut path) = (Vec::new(), Some("/v1/jobs?limit=2".to_owned()));
    while let Some(page) = path.map(|path| app.get(&path).json(200)) {
        for job in page["jobs"].as_array().unwrap() {
            let x = &job["result"]["outputs"]["x"];
            assert!(x["id"].is_string() && x.get("values").is_none());
            names.push(job["name"].clone());
        }
        path = page["next_cursor"].as_str().map(|cursor| format!("/v1/jobs?limit=2&cursor={cursor}"));
    }
    assert_eq!(names, ["job 4", "job 3", "job 2", "job 1", "job 0"]);

    let count = |query| app.get(&format!("/v1/jobs?{query}")).json(200)["jobs"].as_array().unwrap().len();
    assert_eq!(["state=completed&kind=lasso", "state=queued", "kind=other"].map(count), [5, 0, 0]);
    assert_eq!(count("state=&kind=&limit=&cursor="), 5);
}

#[test]
fn an_idempotency_key_makes_one_job_even_in_a_race() {
    let app = TestApp::with(&["--workers", "0"]);
    let post = |job: Value| app.send("POST", "/v1/jobs", &[("Idempotency-Key", "once")], job.to_string().as_bytes());
    let ids = std::thread::scope(|scope| {
        [(); 8].map(|()| scope.spawn(|| post(small()).json(202)["id"].clone())).map(|thread| thread.join().unwrap())
    });
    assert!(ids.iter().all(|id| *id == ids[0]));

    post(with(small(), "problem.y", json!([1, 2, 4]))).refusal(422, "idempotency_key_reused");
    assert_eq!(app.get("/v1/jobs").json(200)["jobs"].as_array().unwrap().len(), 1);
}

#[test]
fn a_deleted_job_takes_only_the_arrays_that_nothing_else_holds() {
    let app = TestApp::start();
    let [first, second] = [0.3, 0.4].map(|lambda| app.solve(&with(small(), "problem.lambda", lambda)));
    let status = |array: &Value| app.get(&format!("/v1/arrays/{}", array["id"].as_str().unwrap())).status;

    assert_eq!(app.delete(&path_of(&first)).status, 204);
    app.get(&path_of(&first)).refusal(404, "not_found");
    assert_eq!([&first["result"]["outputs"]["x"], &first["problem"]["A"]].map(status), [404, 200]);

    assert_eq!(app.delete(&path_of(&second)).status, 204);
    assert_eq!(status(&first["problem"]["A"]), 404);
}

#[test]
fn a_tiny_job_that_takes_long_is_started_again_with_one_history() {
    let app = TestApp::start();
    let problem = json!({"kind": "lasso", "A": [[1, 1], [1, 1.0001]], "y": [1, 2], "lambda": 1e-9});
    let job = app.solve(&json!({"problem": problem, "solver": {"method": "ista", "max_iterations": 20_000}}));
    assert_eq!((&job["result"]["status"], &job["attempts"]), (&json!("iteration_limit"), &json!(1)));
    let iterations = app.events(&path_of(&job), None).filter_map(|event| event.data["iteration"].as_u64());
    assert!(iterations.take(1000).eq(1..=1000));
}

#[test]
fn a_tiny_job_keeps_its_refit_wherever_its_allowance_ends() {
    let app = TestApp::start();
    for max_iterations in 1..=200 {
        let problem = json!({"kind": "lasso", "A": [[1, 1], [1, 1.0001]], "y": [1, 2], "lambda": 1e-9, "refit": true});
        let job =
            app.solve(&json!({"problem": problem, "solver": {"method": "ista", "max_iterations": max_iterations}}));
        assert!(job["result"]["outputs"]["refit"].is_object(), "{job}");
    }
}
