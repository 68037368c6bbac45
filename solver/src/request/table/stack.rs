//! The columns of a `vstack` of matrices, which are named as its parts name them.

use crate::Array;
use crate::linalg::vector;
use crate::prepare::arrays;
use crate::prepare::feature::{Feature, Role};

/// A feature for each column if the parts agree on their names, and a warning if they do not.
pub fn features(parts: &[Array], warnings: &mut Vec<String>) -> Vec<Feature> {
    let mut named = parts.iter().filter_map(|part| part.labels(1));
    let Some(names) = named.next() else { return Vec::new() };
    if named.any(|others| others != names) {
        warnings.push("the parts of A name their columns differently; they are matched by position".into());
        return Vec::new();
    }
    let (height, mut means) = (parts.iter().map(|part| part.shape()[0]).sum::<usize>(), vec![0.0; names.len()]);
    for part in parts {
        let (a, unit) = arrays::operator::<f64>(part);
        vector::add_scaled(unit / height as f64, &a.adjoint_of(&vec![1.0; part.shape()[0]]), &mut means);
    }
    names.iter().zip(means).map(|(name, mean)| Feature { name: name.clone(), role: Role::Number { mean } }).collect()
}
