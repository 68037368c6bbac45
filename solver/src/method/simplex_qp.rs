//! The small quadratic programme of a bundle method, by Wolfe's active-set method.

use crate::linalg::cholesky::Cholesky;
use crate::linalg::vector;

/// Minimises `½θᵀKθ + cᵀθ` over the simplex. Its factor and its solution carry over from one call to the next.
pub struct SimplexQp {
    /// Of `K` on the positive weights.
    factor: Cholesky<f64>,
    pub weights: Vec<f64>,
}

impl SimplexQp {
    /// At the first of `size` vertices.
    pub fn new(size: usize) -> Self {
        let mut weights = vec![0.0; size];
        weights[0] = 1.0;
        Self { factor: Cholesky::new(), weights }
    }

    /// `gram[i][j]` is `K` for the first `gram.len()` vertices, unchanged since the last call where weights are positive.
    pub fn solve(&mut self, gram: &[Vec<f64>], linear: &[f64]) {
        // A trace of ridge keeps the factor regular when the vertices are dependent.
        let entry = |i: usize, j: usize| {
            gram[i][j] * if i == j { 1.0 + 1e-11 } else { 1.0 } + if i == j { 1e-200 } else { 0.0 }
        };
        if self.factor.members().is_empty() {
            self.factor.push(0, entry);
        }
        for _ in 0..2 * gram.len() {
            self.settle(linear);
            let slope = |i: usize| linear[i] + vector::dot(&gram[i][..gram.len()], &self.weights);
            let slopes: Vec<f64> = (0..gram.len()).map(slope).collect();
            let level = vector::dot(&slopes, &self.weights);
            let idle = (0..gram.len()).filter(|&i| self.weights[i] == 0.0 && slopes[i] < level - 1e-6 * level.abs());
            match idle.min_by(|&i, &j| slopes[i].total_cmp(&slopes[j])) {
                Some(i) if self.factor.push(i, entry) => {}
                _ => return,
            }
        }
        self.settle(linear);
    }

    /// Moves to the minimum over the affine hull of the members, dropping those whose weight reaches 0 on the way.
    fn settle(&mut self, linear: &[f64]) {
        loop {
            let members = self.factor.members().to_vec();
            let (mut target, mut ones): (Vec<f64>, Vec<f64>) =
                members.iter().map(|&i| (linear[members[0]] - linear[i], 1.0)).unzip();
            self.factor.solve(&mut target);
            self.factor.solve(&mut ones);
            vector::axpy((1.0 - target.iter().sum::<f64>()) / ones.iter().sum::<f64>(), &ones, &mut target);

            let reach =
                |at: usize| self.weights[members[at]] / (self.weights[members[at]] - target[at]).max(f64::MIN_POSITIVE);
            let blocked =
                (0..members.len()).filter(|&at| target[at] <= 0.0).min_by(|&a, &b| reach(a).total_cmp(&reach(b)));
            let length = blocked.map_or(1.0, reach);
            for (&i, target) in members.iter().zip(&target) {
                self.weights[i] = (self.weights[i] + length * (target - self.weights[i])).max(f64::MIN_POSITIVE);
            }
            let Some(at) = blocked.filter(|_| members.len() > 1) else { return };
            self.weights[members[at]] = 0.0;
            self.factor.remove(at);
        }
    }
}
