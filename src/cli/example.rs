//! `serve --example`: a job on built-in data, followed as a client would follow it.

use std::io::{Write, stdout};

use serde_json::Value;

use crate::array::{self, ReadLimits, ReadOptions, Source};
use crate::failure::{Failure, Result};
use crate::job::{EventKind, JobRequest};
use crate::owner::Owner;
use crate::queue::{Queue, Submission};

const JOB: &[u8] = include_bytes!("../../examples/diabetes.json");
const DATA: &[u8] = include_bytes!("../../examples/data/diabetes.csv");

pub(super) async fn run(queue: Queue, owner: Owner, url: String) {
    if let Err(failure) = solve(&queue, owner, &url).await {
        tracing::error!(%failure, "the example failed");
    }
    let _ = writeln!(stdout(), "The service keeps running; Ctrl-C stops it.");
}

async fn solve(queue: &Queue, owner: Owner, url: &str) -> Result<()> {
    let data = array::read(Source::Bytes(DATA), &ReadOptions::default(), &ReadLimits::default())?;
    let (request, parts) = (JobRequest::parse(JOB)?, [("data".into(), data)].into());
    let id = queue.submit(Submission { owner: owner.clone(), request, parts, idempotency_key: None }).await?.id;
    writeln!(stdout(), "\nA lasso on the diabetes data of Efron, Hastie, Johnstone and Tibshirani (2004):\n")?;
    writeln!(stdout(), "{:>9}  {:>16}  {:>12}", "iteration", "objective", "relative gap")?;

    let mut follower = queue.follow(&owner, id, 0).await?;
    while let Some(events) = follower.next().await? {
        for (_, event) in events.iter() {
            let data: Value = serde_json::from_str(event.data.get())?;
            match event.kind {
                EventKind::Iteration => {
                    let [k, objective, gap] = ["iteration", "objective", "relative_gap"].map(|key| number(&data[key]));
                    writeln!(stdout(), "{k:>9}  {objective:>16.6}  {gap:>12.2e}")?;
                }
                EventKind::Done => print_result(&data)?,
                EventKind::State => {}
            }
        }
    }
    Ok(writeln!(stdout(), "\nThe job is at {url}/v1/jobs/{id}")?)
}

fn print_result(job: &Value) -> Result<()> {
    let (result, mut out) = (&job["result"], stdout().lock());
    if result.is_null() {
        return Err(Failure::internal(format!("the job is {}: {}", text(&job["state"]), job["error"])));
    }
    let milliseconds = 1e3 * number(&result["solve_seconds"]);
    writeln!(out, "\n{} by {} in {milliseconds:.2} ms\n", text(&result["status"]), text(&result["method"]))?;
    let column = |key| result["outputs"]["x"][key].as_array().into_iter().flatten();
    let coefficients = column("labels").map(text).zip(column("values"));
    for (name, value) in coefficients.chain([("intercept", &result["summary"]["intercept"])]) {
        writeln!(out, "{name:>9}  {:>10.4}", number(value))?;
    }
    Ok(())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
