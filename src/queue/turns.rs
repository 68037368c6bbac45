//! Which queued jobs run next.
//!
//! The owner with the fewest running jobs goes first, and equals take turns. An owner's own jobs go by priority and
//! then by age. When the job whose turn it is does not fit, nothing passes it, so a large job cannot be starved.

use std::collections::VecDeque;

use uuid::Uuid;

use crate::owner::Owner;

/// Only a job this small is claimed before a worker is idle.
pub(super) const SMALL_BYTES: u64 = 1 << 20;

/// What a process can take on.
#[derive(Debug, Clone)]
pub(crate) struct Room {
    /// Workers with nothing to do.
    pub idle: usize,
    /// How many small jobs it expects to start in the next moment, beyond those.
    pub ahead: usize,
    /// The part of the memory budget that is free.
    pub memory: u64,
    /// Whose job it took last.
    pub served: Owner,
}

/// The head of one owner's queue.
pub(super) struct Line {
    pub owner: Owner,
    pub running: i64,
    pub jobs: VecDeque<Candidate>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub id: Uuid,
    /// Its share of the memory budget.
    pub memory: u64,
}

/// Takes jobs from `lines` in turn, while there is room.
pub(super) fn take(lines: &mut [Line], mut room: Room) -> Vec<Candidate> {
    let mut taken = Vec::new();
    while taken.len() < room.idle + room.ahead {
        let waiting = lines.iter_mut().filter(|line| !line.jobs.is_empty());
        let next = waiting.min_by_key(|line| (line.running, line.owner <= room.served, line.owner.clone()));
        let most = if taken.len() < room.idle { room.memory } else { room.memory.min(SMALL_BYTES) };
        let Some(line) = next else { break };
        let Some(job) = line.jobs.pop_front_if(|job| job.memory <= most) else { break };
        line.running += 1;
        room.memory -= job.memory;
        room.served.clone_from(&line.owner);
        taken.push(job);
    }
    taken
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each line is an owner, its running jobs and the sizes of its queued ones. Gives the sizes of those taken.
    fn sizes(lines: &[(&str, i64, &[u64])], (idle, ahead): (usize, usize), memory: u64, served: &str) -> Vec<u64> {
        let line = |&(owner, running, sizes): &(&str, i64, &[u64])| Line {
            owner: Owner(owner.into()),
            running,
            jobs: sizes.iter().map(|&memory| Candidate { id: Uuid::nil(), memory }).collect(),
        };
        let room = Room { idle, ahead, memory, served: Owner(served.into()) };
        take(&mut Vec::from_iter(lines.iter().map(line)), room).iter().map(|job| job.memory).collect()
    }

    #[test]
    fn the_least_busy_owner_goes_first_and_equals_take_turns() {
        assert_eq!(sizes(&[("a", 0, &[1, 2, 3]), ("b", 0, &[11]), ("c", 0, &[21])], (4, 0), 99, "a"), [11, 21, 1, 2]);
        assert_eq!(sizes(&[("a", 2, &[1, 2]), ("b", 0, &[11, 12, 13])], (3, 0), 99, "a"), [11, 12, 1]);
    }

    #[test]
    fn nothing_passes_a_job_that_does_not_fit() {
        assert_eq!(sizes(&[("a", 0, &[6, 5, 1])], (3, 0), 10, ""), [6]);
        assert_eq!(sizes(&[("a", 0, &[1 << 30, 1, 1 << 30, 1])], (1, 3), u64::MAX, ""), [1 << 30, 1]);
    }
}
