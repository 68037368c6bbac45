//! A partition of the coefficients.

use std::collections::HashMap;
use std::hash::Hash;

/// Disjoint groups that cover `0..n`.
#[derive(Debug)]
pub struct Groups {
    members: Vec<Vec<usize>>,
    group_of: Vec<usize>,
}

impl Groups {
    /// Groups the coefficients that have equal keys, numbering the groups as they first appear.
    pub fn from_keys<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Self {
        let (mut numbers, mut members, mut group_of) = (HashMap::new(), Vec::<Vec<usize>>::new(), Vec::new());
        for (j, key) in keys.enumerate() {
            let group = *numbers.entry(key).or_insert_with(|| {
                members.push(Vec::new());
                members.len() - 1
            });
            members[group].push(j);
            group_of.push(group);
        }
        Self { members, group_of }
    }

    pub fn members(&self) -> &[Vec<usize>] {
        &self.members
    }

    pub fn group_of(&self, j: usize) -> usize {
        self.group_of[j]
    }
}
