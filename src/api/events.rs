//! A job's history: as server-sent events, and as a table for those who poll. And the changes of all jobs.

use std::fmt::Write;
use std::pin::Pin;
use std::time::Duration;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt, stream};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::app::{App, Shared};
use super::extract::{LastEventId, Path, Query};
use crate::failure::{Failure, Result};
use crate::job::{Event, EventKind, Iteration};
use crate::owner::Owner;
use crate::queue::Start;

/// A silent stream gets a comment this often, so that proxies keep it open.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

/// Follow a job
///
/// Replays the history and then follows it. Each event has an integer `id`. The data of `state` is a `StateChange`,
/// that of `iteration` an `Iteration`, and that of `done` the ended `Job`, after which the stream closes.
#[utoipa::path(get, path = "/v1/jobs/{id}/events", tag = "jobs",
    params(("id" = Uuid, Path), LastEventId),
    responses(
        (status = 200, description = "The events", content(("text/event-stream"))),
        (status = 204, description = "`Last-Event-ID` is at or past `done`"),
        (status = 404, description = "No such job"),
        (status = 429, description = "The owner has too many streams open", headers(("Retry-After" = u32))),
    ))]
pub(super) async fn stream_events(
    State(app): Shared,
    owner: Owner,
    Path(id): Path<Uuid>,
    LastEventId(last): LastEventId,
) -> Result<Response> {
    let follower = app.queue.follow(&owner, id, last.unwrap_or(0)).await?;
    if follower.is_done() {
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let texts = stream::try_unfold(follower, async |mut follower| {
        follower.next().await?.map(|events| Ok((text_of(&events)?, follower))).transpose()
    });
    respond(&app, &owner, Box::pin(texts))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ChangeQuery {
    /// Only the jobs with this tag.
    tag: Option<String>,
    /// `now` leaves out what has happened so far, and an event's id what came up to it. `Last-Event-ID` overrides it.
    #[param(pattern = r"^(now|\+?[0-9]+)?$")]
    after: Option<String>,
}

/// Follow all of your jobs
///
/// Replays the changes of state of the last week, and then follows them. Each is a `state` event with an integer `id`,
/// and its data is a `JobChange`. The stream does not close by itself.
#[utoipa::path(get, path = "/v1/events", tag = "jobs",
    params(ChangeQuery, LastEventId),
    responses(
        (status = 200, description = "The events", content(("text/event-stream"))),
        (status = 429, description = "The owner has too many streams open", headers(("Retry-After" = u32))),
    ))]
pub(super) async fn stream_changes(
    State(app): Shared,
    owner: Owner,
    Query(query): Query<ChangeQuery>,
    LastEventId(last): LastEventId,
) -> Result<Response> {
    let start = match (last, query.after.as_deref()) {
        (Some(id), _) => Start::After(id),
        (None, None) => Start::Oldest,
        (None, Some("now")) => Start::Now,
        (None, Some(id)) => {
            Start::After(id.parse().map_err(|_| Failure::invalid("after", "must be now, or the id of an event"))?)
        }
    };
    let is_now = matches!(start, Start::Now);
    let changes = app.queue.changes(&owner, query.tag, start).await?;
    // An id with no data moves a client's place, so that one that breaks off at once resumes from here.
    let opening = is_now.then(|| Ok(format!("id: {}\n\n", changes.position())));
    let texts = stream::try_unfold(changes, async |mut changes| Ok(Some((text_of(&changes.next().await?)?, changes))));
    respond(&app, &owner, Box::pin(stream::iter(opening).chain(texts)))
}

fn respond(app: &App, owner: &Owner, texts: Pin<Box<dyn Stream<Item = Result<String>> + Send>>) -> Result<Response> {
    let permit = app.streams.open(owner)?;
    let texts = stream::unfold((texts, permit), async |(mut texts, permit)| {
        let text = tokio::time::timeout(KEEP_ALIVE, texts.next()).await.unwrap_or_else(|_| Some(Ok(":\n\n".into())));
        Some((text?, (texts, permit)))
    });
    // The last asks a proxy to pass each event on as it comes.
    let headers = [("content-type", "text/event-stream"), ("cache-control", "no-cache"), ("x-accel-buffering", "no")];
    Ok((headers, Body::from_stream(texts.take_until(app.shutdown.begun()))).into_response())
}

/// Events as one piece. Their data is compact JSON, which has no line break.
fn text_of(events: &[(i64, Event)]) -> Result<String> {
    let mut text = String::new();
    for (id, event) in events {
        write!(text, "id: {id}\nevent: {}\ndata: {}\n\n", event.kind.name(), event.data).map_err(Failure::internal)?;
    }
    Ok(text)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct HistoryQuery {
    #[param(inline)]
    format: Option<HistoryFormat>,
    /// Only what came after this event: the `last_event_id` of the poll before.
    #[param(format = "uint64")]
    after: Option<u64>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum HistoryFormat {
    Json,
    Csv,
}

#[derive(Serialize, ToSchema)]
struct History {
    #[schema(value_type = Vec<Iteration>)]
    iterations: Vec<Box<RawValue>>,
    #[schema(format = "uint64")]
    last_event_id: u64,
}

/// Read a job's iterations
#[utoipa::path(get, path = "/v1/jobs/{id}/iterations", tag = "jobs", params(("id" = Uuid, Path), HistoryQuery),
    responses(
        (status = 200, description = "The iterations so far", content((History = "application/json"), ("text/csv"))),
        (status = 404, description = "No such job"),
    ))]
pub(super) async fn list_iterations(
    State(app): Shared,
    owner: Owner,
    Path(id): Path<Uuid>,
    Query(query): Query<HistoryQuery>,
) -> Result<Response> {
    let mut history = History { iterations: Vec::new(), last_event_id: query.after.unwrap_or(0) };
    let mut follower = app.queue.follow(&owner, id, history.last_event_id).await?;
    while let Some(batch) = follower.replay().await? {
        for (id, event) in batch.iter() {
            history.last_event_id = id.unsigned_abs();
            history.iterations.extend((event.kind == EventKind::Iteration).then(|| event.data.clone()));
        }
    }
    Ok(match query.format {
        Some(HistoryFormat::Csv) => {
            let table = tokio::task::spawn_blocking(move || table(&history.iterations)).await??;
            ([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], table).into_response()
        }
        Some(HistoryFormat::Json) | None => Json(history).into_response(),
    })
}

/// A column for each figure that any iteration has. Names are the solver's own and cells are numbers: none needs quotes.
fn table(iterations: &[Box<RawValue>]) -> Result<String> {
    let rows: Vec<Map<String, Value>> =
        iterations.iter().map(|data| serde_json::from_str(data.get())).collect::<Result<_, _>>()?;
    let mut columns = vec!["iteration"];
    for name in rows.iter().flat_map(Map::keys) {
        if !columns.contains(&name.as_str()) {
            columns.push(name);
        }
    }
    let line = |row: &Map<String, Value>| {
        let cell = |name: &&str| row.get(*name).filter(|value| !value.is_null()).map(Value::to_string);
        columns.iter().map(|name| cell(name).unwrap_or_default()).collect::<Vec<_>>().join(",")
    };
    Ok([columns.join(",")].into_iter().chain(rows.iter().map(line)).map(|line| line + "\n").collect())
}
