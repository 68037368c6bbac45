//! Jobs that wait for the outputs of others. The commit that ends a parent gives its outputs to them, or fails them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use uuid::Uuid;

use super::changes::Change;
use super::draft::Draft;
use super::end::end_queued;
use super::handle::Queue;
use super::rows::{by_id, read_state};
use crate::db::{Arg, Row, Topic, Transaction, sql};
use crate::failure::{Code, Failure, Result};
use crate::job::{OutputOf, Spec, State, check_output};
use crate::owner::Owner;

/// The most jobs that one job may wait for.
const PARENTS: usize = 100;
/// Open for a list of jobs.
const OUTPUTS: &str =
    "SELECT job_id, output, array_id FROM job_arrays WHERE output NOT IN ('', '*') AND job_id IN (VALUES";

/// The ids of arrays, by job and by name.
struct Outputs(HashMap<(Uuid, String), String>);

impl Outputs {
    fn read(rows: Vec<Row>) -> Result<Self> {
        let read = |row: &Row| Ok(((row.uuid("job_id")?, row.get("output")?), row.get("array_id")?));
        rows.iter().map(read).collect::<Result<_>>().map(Self)
    }

    /// The job must have completed.
    fn get(&self, OutputOf { job, output, path }: &OutputOf, code: Code) -> Result<String> {
        let missing = || Failure::new(code, format!("job {job} has no output {output:?}")).at(format!("{path}.output"));
        self.0.get(&(*job, output.clone())).cloned().ok_or_else(missing)
    }
}

impl Queue {
    /// Gives the drafts the outputs of jobs that have completed, and notes the other jobs as their parents.
    pub(super) async fn find_parents(&self, owner: &Owner, drafts: &mut [Draft]) -> Result<()> {
        let ids = Vec::from_iter(drafts.iter().map(|draft| draft.id));
        let (mut named, mut needy) = (BTreeSet::new(), Vec::new());
        for (k, draft) in drafts.iter_mut().enumerate() {
            let references = draft.spec.resolve_outputs(&ids[..k], |_| Ok(None)).map_err(draft.blame())?;
            let parents = BTreeSet::from_iter(references.iter().map(|reference| reference.job));
            if parents.len() > PARENTS {
                let detail = format!("names {} jobs; a job may wait for at most {PARENTS}", parents.len());
                return Err(draft.blame()(Failure::invalid("problem", detail)));
            }
            needy.extend((!parents.is_empty()).then_some(k));
            named.extend(parents.into_iter().filter(|parent| ids.binary_search(parent).is_err()));
        }
        if needy.is_empty() {
            return Ok(());
        }

        let query = sql("SELECT id, kind, state FROM jobs WHERE owner = $1 AND id IN (VALUES").bind(owner.name());
        let mut known = HashMap::new();
        for row in self.db.read_for(query, &Vec::from_iter(named), ")").await? {
            known.insert(row.uuid("id")?, (row.get::<String>("kind")?, read_state(&row)?));
        }
        let completed =
            Vec::from_iter(known.iter().filter(|(_, (_, state))| *state == State::Completed).map(|(id, _)| *id));
        let outputs = Outputs::read(self.db.read_for(sql(OUTPUTS), &completed, ")").await?)?;
        known.extend(drafts.iter().map(|draft| (draft.id, (draft.spec.kind().into(), State::Queued))));

        for k in needy {
            let array_of = |reference: &OutputOf| {
                let OutputOf { job, path, .. } = reference;
                let unknown = || Failure::invalid(format!("{path}.job"), format!("there is no job {job}"));
                let (kind, state) =
                    known.get(job).filter(|_| ids[k..].binary_search(job).is_err()).ok_or_else(unknown)?;
                check_output(kind, reference)?;
                (*state == State::Completed).then(|| outputs.get(reference, Code::InvalidRequest)).transpose()
            };
            let draft = &mut drafts[k];
            let awaited = draft.spec.resolve_outputs(&[], array_of).map_err(draft.blame())?;
            draft.parents = awaited.iter().map(|reference| reference.job).collect();
        }
        Ok(())
    }
}

/// Has the end of each job look for its dependents, and gives the states of those that exist. The update locks their
/// rows, so one that is ending on another node is either seen to have ended, or sees the mark.
pub(super) async fn watch(tx: &mut Transaction, parents: BTreeSet<Uuid>) -> Result<HashMap<Uuid, State>> {
    let rows =
        tx.run_rows(sql("UPDATE jobs SET watched = 1 WHERE id IN (VALUES"), by_id(parents), ") RETURNING id, state");
    rows.await?.iter().map(|row| Ok((row.uuid("id")?, read_state(row)?))).collect()
}

/// Passes the ends of these jobs on to those that wait for them. Gives the changes of those that fail.
pub(super) async fn settle(tx: &mut Transaction, ended: &[(Uuid, State)]) -> Result<Vec<Change>> {
    let parents = by_id(ended.iter().map(|(job, _)| *job));
    let delete = sql("DELETE FROM dependencies WHERE parent_id IN (VALUES");
    let rows = tx.run_rows(delete, parents.clone(), ") RETURNING job_id").await?;
    let children = rows.iter().map(|row| row.get("job_id")).collect::<Result<BTreeSet<&str>>>()?;
    if children.is_empty() {
        return Ok(Vec::new());
    }
    let outputs = Outputs::read(tx.run_rows(sql(OUTPUTS), parents, ")").await?)?;
    let states = BTreeMap::from_iter(ended.iter().copied());

    // Another of a job's parents may be ending on another node.
    tx.lock_rows("jobs", children.iter().copied()).await?;
    let query = sql("SELECT id, problem, solver FROM jobs WHERE finished_at IS NULL AND id IN (VALUES");
    let (mut updates, mut holds, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for row in tx.run_rows(query, children.into_iter().map(|id| [id.into()]).collect(), ")").await? {
        let (job, mut arrays) = (row.uuid("id")?, BTreeSet::new());
        let array_of = |reference: &OutputOf| match states.get(&reference.job) {
            None => Ok(None),
            Some(State::Completed) => {
                outputs.get(reference, Code::DependencyFailed).inspect(|id| _ = arrays.insert(id.clone())).map(Some)
            }
            Some(state) => {
                let fate = if *state == State::Failed { "has failed" } else { "was cancelled" };
                let detail =
                    format!("it needs the output {:?} of job {}, which {fate}", reference.output, reference.job);
                Err(Failure::new(Code::DependencyFailed, detail).at(&reference.path))
            }
        };
        let resolve = |mut spec: Spec| Ok((spec.resolve_outputs(&[], array_of)?, spec));
        match Spec::from_stored(row.get("problem")?, row.get("solver")?).and_then(resolve) {
            Ok((awaited, Spec { problem, solver, .. })) => {
                let (problem, solver) = (problem.to_string(), serde_json::to_string(&solver)?);
                updates.push([job.into(), (!awaited.is_empty()).into(), problem.into(), solver.into()]);
                holds.extend(arrays.into_iter().map(|id| [job.into(), id.into(), Arg::from("")]));
                tx.notify(Topic::Queued);
            }
            Err(failure) => failures.push((job, Some(failure))),
        }
    }
    let update = ") UPDATE jobs SET waiting = waits, problem = task, solver = settings FROM given WHERE id = job";
    tx.run_rows(sql("WITH given (job, waits, task, settings) AS (VALUES"), updates, update).await?;
    tx.run_rows(sql("INSERT INTO job_arrays (job_id, array_id, output) VALUES"), holds, " ON CONFLICT DO NOTHING")
        .await?;
    end_queued(tx, failures).await
}
