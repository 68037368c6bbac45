//! A solve in this process, with no queue and no store.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde_json::{Value as Json, json};
use uuid::Uuid;

use crate::array;
use crate::cli::progress::Bar;
use crate::cli::source::Source;
use crate::failure::{Failure, Result};
use crate::job::{Event, JobRequest, JobResult, Sources, State};
use crate::solver::{Control, Solution, Status};

/// Returns the ended job as a server would give it, less what only a server has; and its outputs.
pub(super) fn solve(
    request: &Json,
    sources: &Sources,
    cancel: Arc<AtomicBool>,
    mut bar: Bar,
) -> Result<(Json, Box<Source<'static>>)> {
    let mut request = JobRequest::parse(&serde_json::to_vec(request)?)?;
    if request.webhook.is_some() {
        return Err(Failure::invalid("--webhook", "needs a server; give --server"));
    }
    let spec = request.take_spec();
    let plan = spec.plan(sources)?;
    bar.say("running");
    let control = Control::default().cancel_with(cancel).on_iteration(|progress| {
        if bar.is_due()
            && let Ok(event) = Event::iteration(progress, 1)
        {
            bar.show_iteration(&json!(event.data), spec.solver.tolerance);
        }
    });
    let solution = plan.run(control)?;

    let state = if solution.status == Status::Cancelled { State::Cancelled } else { State::Completed };
    let job = json!({
        "name": request.name, "kind": spec.kind(), "state": state, "result": result_of(&solution), "error": null,
    });
    let source: Box<Source> = Box::new(move |name, format, out| {
        let output = solution.output(name).ok_or_else(|| Failure::internal(format!("there is no output {name}")))?;
        Ok(array::write(output, format, out)?)
    });
    Ok((job, source))
}

fn result_of(solution: &Solution) -> Json {
    let mut result = json!(JobResult::brief(Uuid::nil(), solution, std::iter::repeat("")).with_values());
    let outputs = result["outputs"].as_object_mut().into_iter().flat_map(|outputs| outputs.values_mut());
    for output in outputs.filter_map(Json::as_object_mut) {
        output.retain(|key, _| key != "id" && key != "href");
    }
    result
}
