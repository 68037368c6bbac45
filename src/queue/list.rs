//! Finding jobs by what they have in common.

use std::collections::HashMap;
use std::pin::pin;

use uuid::Uuid;

use super::handle::Queue;
use super::rows::{JOB_COLUMNS, read_job};
use crate::db::{Statement, Topic, sql};
use crate::failure::Result;
use crate::job::{Job, State};
use crate::owner::Owner;

/// Which jobs are meant.
#[derive(Clone)]
pub(crate) struct Filter {
    pub states: Vec<State>,
    pub kind: Option<String>,
    pub tag: Option<String>,
    pub name: Option<String>,
    /// Only jobs older than this one.
    pub before: Option<Uuid>,
}

impl Filter {
    /// Appends a query for the ids of the newest `limit` jobs. There must be some state.
    fn then_ids(&self, mut query: Statement, owner: &Owner, limit: u64) -> Statement {
        let narrow = |query: Statement, older, newest| {
            (query.then_bind_some(" AND kind = ", self.kind.as_deref()).then_bind_some(older, self.before))
                .then_bind(newest, limit)
        };
        if self.tag.is_none() && self.name.is_none() {
            // The indexes are by state first, so this merges one ordered run of ids for each state. PostgreSQL
            // would read each run whole if it had no limit of its own.
            for (k, state) in self.states.iter().enumerate() {
                query = (query.then(if k == 0 { "" } else { " UNION ALL " }))
                    .then("SELECT id FROM (SELECT id FROM jobs WHERE state = '")
                    .then(state.name())
                    .then_bind("' AND owner = ", owner.name());
                query = narrow(query, " AND id < ", " ORDER BY id DESC LIMIT ").then(") AS run");
            }
            return query.then_bind(" ORDER BY id DESC LIMIT ", limit);
        }
        let (tables, older, newest) = match self.tag {
            Some(_) => (
                "SELECT id FROM job_tags CROSS JOIN jobs WHERE id = job_id AND job_tags.owner = ",
                " AND job_id < ",
                " ORDER BY job_id DESC LIMIT ",
            ),
            None => ("SELECT id FROM jobs WHERE owner = ", " AND id < ", " ORDER BY id DESC LIMIT "),
        };
        // The state is put beyond the reach of its index, so that the tag's or the name's is used.
        let query = (query.then_bind(tables, owner.name()).then_bind_some(" AND tag = ", self.tag.as_deref()))
            .then_bind_some(" AND name = ", self.name.as_deref())
            .then(" AND state || '' IN")
            .then_rows([self.states.iter().map(|state| state.name().into())]);
        narrow(query, older, newest)
    }
}

impl Queue {
    /// Newest first, without the values and labels of outputs.
    pub async fn list(&self, owner: &Owner, filter: &Filter, limit: u64) -> Result<Vec<Job>> {
        let query = sql(format!("SELECT {JOB_COLUMNS}, brief_result AS result FROM jobs WHERE id IN ("));
        self.db
            .read(filter.then_ids(query, owner, limit).then(") ORDER BY id DESC"))
            .await?
            .iter()
            .map(read_job)
            .collect()
    }

    /// The ids of the next `limit` jobs, newest first. It moves the filter on past them.
    pub(super) async fn next_ids(&self, owner: &Owner, filter: &mut Filter, limit: u64) -> Result<Vec<Uuid>> {
        if filter.states.is_empty() {
            return Ok(Vec::new());
        }
        let rows = self.db.read(filter.then_ids(sql(""), owner, limit)).await?;
        let ids = rows.iter().map(|row| row.uuid("id")).collect::<Result<Vec<_>>>()?;
        filter.before = ids.last().copied().or(filter.before);
        Ok(ids)
    }

    /// Brings `jobs` up to date, as in a list, once all have ended or `patience` has run out. One that has been deleted
    /// stays as it was. The caller must know that they are its owner's.
    pub async fn wait_for_all(&self, jobs: &mut [Job], patience: impl Future<Output = ()>) -> Result<()> {
        let mut open: HashMap<_, _> =
            jobs.iter_mut().filter(|job| !job.state.has_ended()).map(|job| (job.id, job)).collect();
        let (mut patience, mut is_patient) = (pin!(patience), true);
        // Jobs mostly end in order, so few are read twice.
        while let Some(&newest) = open.keys().max().filter(|_| is_patient) {
            let mut ended = self.db.subscribe(Topic::Ended(newest));
            let unfinished = sql("SELECT id FROM jobs WHERE id = $1 AND finished_at IS NULL").bind(newest);
            while is_patient && self.db.read_one(unfinished.clone()).await?.is_some() {
                tokio::select! {
                    () = ended.changed() => {}
                    () = &mut patience => is_patient = false,
                }
            }
            let query = sql(format!("SELECT {JOB_COLUMNS}, brief_result AS result FROM jobs WHERE id IN (VALUES"));
            let (ids, mut still_open) = (Vec::from_iter(open.keys().copied()), HashMap::new());
            for row in self.db.read_for(query, &ids, ")").await? {
                let latest = read_job(&row)?;
                if let Some(job) = open.remove(&latest.id) {
                    *job = latest;
                    still_open.extend((!job.state.has_ended()).then_some((job.id, job)));
                }
            }
            open = still_open;
        }
        Ok(())
    }
}
