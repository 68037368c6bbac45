//! The coefficients that a step works on.

use crate::function::Sparsity;
use crate::linalg::{Scalar, vector};

/// A zero joins the working set once its correlation is above this share of its threshold.
pub const NEAR: f64 = 0.9;

/// The support of `x` and the most promising other groups, in order, given the correlations `v` with so many `rows`;
/// and whether any violator had to be left out.
pub fn working_set<T: Scalar>(x: &[T], v: &[T], penalty: &Sparsity, rows: usize) -> (Vec<usize>, bool) {
    let (mut chosen, mut candidates) = (vector::support(x), Vec::new());
    if let Some(groups) = &penalty.groups {
        let is_active = |members: &&Vec<usize>| members.iter().any(|&j| x[j] != T::ZERO);
        chosen = groups.members().iter().filter(is_active).flatten().copied().collect();
    }
    let mut consider = |members: &[usize]| {
        let (size, threshold) = (penalty.allowed_norm(v, members), penalty.threshold(members[0]));
        if size > NEAR * threshold && members.iter().all(|&j| x[j] == T::ZERO) {
            candidates.push((size - threshold, members[0]));
        }
    };
    match (&penalty.groups, &penalty.weights) {
        // Most are far from their thresholds, and are passed over at the cost of one comparison.
        (None, _) => penalty.reaching(v, None, NEAR * penalty.lambda).into_iter().for_each(|j| consider(&[j])),
        _ => penalty.for_each_group(v.len(), consider),
    }
    let room = chosen.len().max((rows / 8).clamp(32, 256));
    let mut truncated = false;
    if candidates.len() > room {
        truncated = candidates.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0)).1.0 > 0.0;
        candidates.truncate(room);
    }
    for (_, j) in candidates {
        match &penalty.groups {
            Some(groups) => chosen.extend_from_slice(&groups.members()[groups.group_of(j)]),
            None => chosen.push(j),
        }
    }
    chosen.sort_unstable();
    (chosen, truncated)
}
