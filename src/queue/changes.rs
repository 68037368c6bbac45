//! The changes of state of all of an owner's jobs, in one order that a reader can resume in.
//!
//! A row holds those of one write. An event's id is its row's place, times [`PER_ROW`], plus its index in the row.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::handle::Queue;
use super::rows::{TAGS, read_tags};
use crate::db::{Row, Subscription, Timestamp, Topic, Transaction, Write, sql};
use crate::failure::Result;
use crate::job::{Event, EventKind, State};
use crate::owner::Owner;

const PER_ROW: i64 = 1000;
/// The most rows that are read at once.
const PAGE: i64 = 32;
/// The most rows that one transaction places or removes.
const CHORE: i64 = 1000;
const KEPT: Duration = Duration::from_secs(7 * 86_400);
/// A reader that has caught up looks no more often than this, so that it takes the changes of many commits at once.
const PACE: Duration = Duration::from_millis(50);
/// No transaction lasts this long, so no change was made this long before one that has an earlier place.
const DISORDER: Duration = Duration::from_secs(3600);

pub(super) struct Change {
    pub job: Uuid,
    pub owner: Owner,
    pub state: State,
    pub attempt: i64,
    /// Why the solver stopped, if there is a result.
    pub status: Option<String>,
    /// Whether the job may have a webhook or dependents.
    pub is_watched: bool,
}

impl Change {
    pub fn new(job: Uuid, owner: Owner, state: State, attempt: i64) -> Self {
        Self { job, owner, state, attempt, status: None, is_watched: false }
    }

    /// From the job's `id`, `owner`, `attempts` and `watched`, as they now are.
    pub fn read(row: &Row, state: State) -> Result<Self> {
        let change = Self::new(row.uuid("id")?, Owner(row.get("owner")?), state, row.get("attempts")?);
        Ok(Self { is_watched: row.flag("watched")?, ..change })
    }

    pub fn with_status(self, status: Option<String>) -> Self {
        Self { status, ..self }
    }
}

/// As it is stored: the job, its state, its attempts and its result's status.
#[derive(Serialize, Deserialize)]
struct Entry(Uuid, State, i64, Option<String>);

/// The data of an event of `/v1/events`.
#[derive(Serialize, ToSchema)]
pub(crate) struct JobChange<'a> {
    /// The job's.
    id: Uuid,
    name: Option<&'a str>,
    tags: Vec<String>,
    state: State,
    /// The number of attempts so far.
    attempt: i64,
    /// Why the solver stopped, if the job has ended with a result.
    status: Option<String>,
    at: Timestamp,
}

pub(super) async fn append(tx: &mut Transaction, changes: &[Change]) -> Result<()> {
    let mut by_owner = BTreeMap::<&Owner, Vec<Entry>>::new();
    for Change { job, owner, state, attempt, status, .. } in changes {
        by_owner.entry(owner).or_default().push(Entry(*job, *state, *attempt, status.clone()));
    }
    let mut rows = Vec::new();
    for (owner, entries) in by_owner {
        tx.notify(Topic::Changes(owner.digest()));
        for batch in entries.chunks(PER_ROW as usize) {
            rows.push([owner.name().into(), tx.now().into(), serde_json::to_string(batch)?.into()]);
        }
    }
    tx.run_rows(sql("INSERT INTO changes (owner, made_at, batch) VALUES"), rows, "").await.map(drop)
}

/// Where a reader starts.
pub(crate) enum Start {
    /// With the oldest change that is kept.
    Oldest,
    After(u64),
    Now,
}

impl Queue {
    /// Reads the changes of the owner's jobs, or of those with `tag`. A job that has been deleted has none.
    pub async fn changes(&self, owner: &Owner, tag: Option<String>, start: Start) -> Result<Changes> {
        let news = self.db.subscribe(Topic::Changes(owner.digest()));
        let latest = sql("SELECT place FROM changes WHERE owner = $1 AND place IS NOT NULL").bind(owner.name());
        let passed = match (&start, &tag) {
            (Start::Now, _) => Some(latest),
            // Whatever came before the first job with the tag need not be looked through.
            (Start::Oldest, Some(tag)) => {
                let before = " AND made_at < coalesce((SELECT created_at FROM jobs WHERE id =
                                  (SELECT min(job_id) FROM job_tags WHERE owner = $1 AND tag = $2)), $3) - $4";
                Some(latest.then(before).bind(tag.as_str()).bind(i64::MAX).bind(DISORDER.as_millis() as u64))
            }
            _ => None,
        };
        while self.place_changes(owner).await? == CHORE {}
        let after = match (start, passed) {
            (Start::After(id), _) => id.try_into().unwrap_or(i64::MAX),
            (_, Some(query)) => match self.db.read_one(query.then(" ORDER BY place DESC LIMIT 1")).await? {
                Some(row) => last_id(row.get("place")?),
                None => 0,
            },
            (_, None) => 0,
        };
        Ok(Changes { queue: self.clone(), owner: owner.clone(), tag, after, news })
    }

    /// Gives places to some of the rows that have committed since the last look, and counts them.
    async fn place_changes(&self, owner: &Owner) -> Result<i64> {
        let unplaced = sql("SELECT serial FROM changes WHERE owner = $1 AND place IS NULL LIMIT 1").bind(owner.name());
        match self.db.is_shared() && self.db.read_one(unplaced).await?.is_some() {
            true => self.db.write_promptly(Place(owner.clone())).await,
            false => Ok(0),
        }
    }

    /// Removes the changes that are too old to keep.
    pub async fn forget_old_changes(&self) -> Result<()> {
        while self.db.write(Forget).await? == CHORE {}
        Ok(())
    }
}

fn last_id(place: i64) -> i64 {
    (place + 1) * PER_ROW - 1
}

/// A reader's place. It holds no connection, so a slow reader costs nothing.
pub(crate) struct Changes {
    queue: Queue,
    owner: Owner,
    tag: Option<String>,
    after: i64,
    news: Subscription,
}

impl Changes {
    /// The id to resume after.
    pub fn position(&self) -> i64 {
        self.after
    }

    /// The next events and their ids, waiting for some if need be.
    pub async fn next(&mut self) -> Result<Vec<(i64, Event)>> {
        loop {
            self.queue.place_changes(&self.owner).await?;
            let query = sql(
                "SELECT place, made_at, batch FROM changes WHERE owner = $1 AND place >= $2 ORDER BY place LIMIT $3",
            );
            let first = self.after.saturating_add(1) / PER_ROW;
            let rows = self.queue.db.read(query.bind(self.owner.name()).bind(first).bind(PAGE)).await?;
            let Some(last) = rows.last() else {
                self.news.changed().await;
                tokio::time::sleep(PACE).await;
                continue;
            };
            let events = self.events(&rows).await?;
            self.after = last_id(last.get("place")?);
            if !events.is_empty() {
                return Ok(events);
            }
        }
    }

    async fn events(&self, rows: &[Row]) -> Result<Vec<(i64, Event)>> {
        let mut entries = Vec::new();
        for row in rows {
            let (first, at) = (row.get::<i64>("place")? * PER_ROW, Timestamp(row.get("made_at")?));
            let batch = (first..).zip(row.json::<Vec<Entry>>("batch")?);
            entries.extend(batch.filter(|(id, _)| *id > self.after).map(|(id, entry)| (id, at, entry)));
        }
        let ids = Vec::from_iter(BTreeSet::from_iter(entries.iter().map(|(.., Entry(job, ..))| *job)));
        let query = sql(format!("SELECT id, name, {TAGS} FROM jobs WHERE id IN (VALUES"));
        let jobs = self.queue.db.read_for(query, &ids, ")").await?;
        let jobs = jobs.iter().map(|job| Ok((job.uuid("id")?, job))).collect::<Result<HashMap<_, _>>>()?;

        let mut events = Vec::new();
        for (number, at, Entry(id, state, attempt, status)) in entries {
            let Some(job) = jobs.get(&id) else { continue };
            let change = JobChange { id, name: job.get("name")?, tags: read_tags(job)?, state, attempt, status, at };
            if self.tag.as_ref().is_none_or(|tag| change.tags.contains(tag)) {
                events.push((number, Event::new(EventKind::State, &change)?));
            }
        }
        Ok(events)
    }
}

/// A later change of a job waits for the lock of an earlier one, so it has a higher serial and commits later.
struct Place(Owner);

impl Write for Place {
    type Output = i64;

    async fn apply(&self, tx: &mut Transaction) -> Result<i64> {
        // No owner's name has a space.
        tx.lock_names(&[format!("changes of {}", self.0.name()).as_str()].into()).await?;
        let place = sql("WITH placed AS MATERIALIZED (
                             SELECT serial AS row, nextval('change_numbers') AS number FROM (
                                 SELECT serial FROM changes WHERE owner = $1 AND place IS NULL ORDER BY serial LIMIT $2
                             ) AS oldest)
                         UPDATE changes SET place = number FROM placed WHERE serial = placed.row RETURNING serial");
        Ok(tx.run(place.bind(self.0.name()).bind(CHORE)).await?.len() as i64)
    }
}

struct Forget;

impl Write for Forget {
    type Output = i64;

    async fn apply(&self, tx: &mut Transaction) -> Result<i64> {
        // The newest row stays, or SQLite would count from 1 again.
        let delete = sql("DELETE FROM changes WHERE serial IN (SELECT serial FROM changes ORDER BY serial LIMIT $1)
                          AND made_at < $2 AND serial < (SELECT max(serial) FROM changes) RETURNING serial");
        Ok(tx.run(delete.bind(CHORE).bind(tx.now().before(KEPT))).await?.len() as i64)
    }
}
