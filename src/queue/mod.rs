//! The queue: every operation on jobs, as SQL. The database is the truth, and signals only wake people up.

mod changes;
mod checkpoint;
mod claim;
mod dependents;
mod draft;
mod end;
mod feed;
mod follow;
mod get;
mod handle;
mod history;
mod insert;
mod key;
mod lease;
mod list;
mod lookup;
mod policy;
mod rows;
mod submit;
mod transition;
mod turns;
mod webhooks;
mod withdraw;

pub(crate) use changes::{JobChange, Start};
pub(crate) use claim::{Claim, Claims};
pub(crate) use handle::Queue;
pub(crate) use lease::{Answer, Ending, Lease, Recovery, Renewal, Report, recover_all};
pub(crate) use list::Filter;
pub(crate) use policy::Policy;
pub(crate) use submit::Submission;
pub(crate) use turns::Room;
pub(crate) use webhooks::{Outcome, Post};
