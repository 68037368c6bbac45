//! The problem on a working set: `min −Re⟨c, δ⟩ + ½δᴴHδ + penalty(x₀ + δ)`, by sweeps with extrapolation.

use std::sync::Arc;

use super::block::Block;
use super::order::{Order, Schedule};
use crate::function::Sparsity;
use crate::linalg::anderson::Anderson;
use crate::linalg::cholesky::DEPENDENT;
use crate::linalg::simd::larger;
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

/// After this many sweeps the caller looks at the whole problem again, and may choose another [`Hessian`].
const MOST_SWEEPS: usize = 100;

/// Direct solves that bring nothing have met the rounding, or a support that needs other coefficients.
const MOST_IDLE_SOLVES: usize = 6;

/// The share of its diagonal that is added to a Hessian in double precision: enough that no column counts as dependent.
pub const ROUNDING: f64 = 2.0 * DEPENDENT;

/// `H = AᴴA` on the working set, which keeps track of `Hδ` as `δ` changes.
pub trait Hessian<T: Scalar> {
    fn diagonal(&self, k: usize) -> f64;

    /// A hint that the product after the next will be that of `k`.
    fn expect(&mut self, _k: usize) {}

    /// `(Hδ)[k]`.
    fn product(&mut self, k: usize) -> T;

    /// `δ[k] += change`.
    fn add(&mut self, k: usize, change: T);

    /// `δᴴHδ`, given `δ`.
    fn energy(&mut self, change: &[T]) -> f64;

    /// Appends what it tracks, which is linear in `δ`.
    fn save(&mut self, state: &mut Vec<T>);

    fn load(&mut self, state: &[T]);

    /// The error of an entry, as a share of the diagonal.
    fn rounding(&self) -> f64 {
        ROUNDING
    }

    /// The update of the group `members`. It is asked for while `δ = 0`, and may leave rounding in what is tracked.
    fn block(&mut self, members: &[usize], nonnegative: bool) -> Arc<Block<T>> {
        let rounding = self.rounding();
        let column = |j: usize| {
            // At length 1, so that the rounding which one column leaves behind is small beside the next.
            let length = vector::power_of_two(self.diagonal(members[j]).sqrt());
            self.add(members[j], T::from(1.0 / length));
            let column = members.iter().map(|&i| self.product(i).times(length)).collect();
            self.add(members[j], T::from(-1.0 / length));
            column
        };
        Arc::new(Block::new(members.len(), column, rounding, nonnegative))
    }

    /// Updates each of the ungrouped coefficients `order` in turn. Returns the largest violation met, and the sum of
    /// the squares of all. One below `negligible` is not worth the pass that its update costs.
    fn sweep(&mut self, x: &mut [T], order: &[usize], terms: &[Coordinate<T>], negligible: f64) -> (f64, f64) {
        let (mut worst, mut squares) = (0.0f64, 0.0);
        for (at, &k) in order.iter().enumerate() {
            self.expect(*order.get(at + 1).unwrap_or(&k));
            let Coordinate { correlation, curvature, threshold, total, inverse, sides } = terms[k];
            let free = (x[k].times(curvature) + correlation - self.product(k)).shrink(threshold).times(inverse);
            let new = if T::COMPLEX { free } else { T::from(free.re().clamp(sides[0], sides[1])) };
            let violation = (new - x[k]).modulus() * total;
            (worst, squares) = (larger(violation, worst), squares + violation * violation);
            if violation > negligible || (new == T::ZERO && x[k] != T::ZERO) {
                self.add(k, new - x[k]);
                x[k] = new;
            }
        }
        (worst, squares)
    }

    /// Offered before every sweep: takes a direct step if that is worth its cost, and says whether it did.
    fn solve_directly(&mut self, _problem: &mut Subproblem<T>, _stop: &Stop) -> Result<bool, Halt> {
        Ok(false)
    }
}

/// All that the update of one coefficient needs, but for the product.
#[derive(Clone, Copy)]
pub struct Coordinate<T> {
    correlation: T,
    curvature: f64,
    threshold: f64,
    /// The curvature with the ridge, and its inverse.
    total: f64,
    inverse: f64,
    sides: [f64; 2],
}

pub struct Subproblem<T> {
    x: Vec<T>,
    origin: Vec<T>,
    /// `c = Aᴴr` at the origin.
    correlation: Vec<T>,
    /// The penalty, renumbered for the working set.
    penalty: Sparsity,
}

impl<T: Scalar> Subproblem<T> {
    /// `working` holds whole groups.
    pub fn new(working: &[usize], x: &[T], correlation: &[T], penalty: &Sparsity) -> Self {
        let pick = |values: &[T]| working.iter().map(|&j| values[j]).collect::<Vec<T>>();
        let penalty = penalty.restricted(working);
        Self { x: pick(x), origin: pick(x), correlation: pick(correlation), penalty }
    }

    pub fn x(&self) -> &[T] {
        &self.x
    }

    pub fn penalty(&self) -> &Sparsity {
        &self.penalty
    }

    /// `c − Hδ`, given `Hδ`: minus the gradient of the loss.
    pub fn correlations(&self, product: &[T]) -> Vec<T> {
        self.correlation.iter().zip(product).map(|(&c, &product)| c - product).collect()
    }

    /// `x += length·direction`, which must keep to the sign constraint but for rounding.
    pub fn advance(&mut self, length: f64, direction: &[T]) {
        self.x.iter_mut().zip(direction).for_each(|(x, d)| *x = self.penalty.allowed(*x + d.times(length)));
    }

    /// Whether coefficient `k` is neither 0 nor at a bound.
    pub fn is_loose(&self, k: usize) -> bool {
        self.x[k] != T::ZERO && self.penalty.bounds.as_ref().is_none_or(|bounds| !bounds[k].contains(&self.x[k].re()))
    }

    /// Whether a solve of so many sweeps ended at the limit on them.
    pub fn is_cut_short(&self, sweeps: usize) -> bool {
        sweeps == MOST_SWEEPS
    }

    pub fn threshold(&self, k: usize) -> f64 {
        self.penalty.threshold(k)
    }

    pub fn is_piecewise_quadratic(&self) -> bool {
        self.penalty.groups.is_none() && (!T::COMPLEX || self.penalty.lambda == 0.0)
    }

    /// Minus the objective's derivative in the nonzero, ungrouped coefficient `k`, given `(Hδ)[k]`.
    pub fn descent(&self, k: usize, product: T) -> T {
        self.correlation[k]
            - product
            - self.x[k].times(self.penalty.ridge(k))
            - self.x[k].phase().times(self.threshold(k))
    }

    /// Moves `x[moving]` along `direction`, by `furthest` or until a coefficient meets a bound, or its kink at zero.
    /// Returns the length, and the position in `moving` of the one that did.
    pub fn slide(&mut self, moving: &[usize], direction: &[T], furthest: f64) -> (f64, Option<usize>) {
        let (mut length, mut blocked, mut reached) = (furthest, None, 0.0);
        for (at, (&k, d)) in moving.iter().zip(direction).enumerate() {
            let (x, d) = (self.x[k].re(), d.re());
            let has_kink = self.penalty.nonnegative || self.threshold(k) > 0.0;
            if has_kink && (x * d < 0.0 || x == 0.0) && x.abs() <= length * d.abs() {
                (length, blocked, reached) = (if x == 0.0 { 0.0 } else { -x / d }, Some(at), 0.0);
            }
            let side = self.penalty.sides(k)[usize::from(d > 0.0)];
            if self.penalty.bounds.is_some() && (side - x).abs() < length * d.abs() {
                (length, blocked, reached) = ((side - x) / d, Some(at), side);
            }
        }
        for (&k, d) in moving.iter().zip(direction) {
            self.x[k] = self.penalty.clamp(k, self.x[k] + d.times(length));
        }
        blocked.inspect(|&at| self.x[moving[at]] = T::from(reached));
        (length, blocked)
    }

    /// The largest distance of a group's gradient from its subdifferential, at the origin.
    pub fn violation(&self) -> f64 {
        let (mut worst, mut x, mut correlations) = (0.0f64, Vec::new(), Vec::new());
        self.penalty.for_each_group(self.x.len(), |members| {
            let (k, at) = (members[0], self.x[members[0]].re());
            let push = if at == 0.0 { self.correlation[k] } else { self.descent(k, T::ZERO) };
            if self.penalty.is_held(k, at, push.re()) {
                return;
            }
            x.clear();
            correlations.clear();
            for &k in members {
                x.push(self.x[k]);
                let c = self.correlation[k];
                correlations.push(if self.x[k] == T::ZERO { self.penalty.allowed(c) } else { c });
            }
            worst = worst.max(group_violation(&x, &correlations, self.threshold(k), self.penalty.ridge(k)));
        });
        worst
    }

    /// Sweeps until one meets no violation above `target`, and returns how many that took.
    pub fn solve(
        &mut self,
        hessian: &mut dyn Hessian<T>,
        schedule: &mut Schedule,
        target: f64,
        stop: &Stop,
    ) -> Result<usize, Halt> {
        let blocks = self.blocks(hessian, stop)?;
        let mut groups: Vec<usize> =
            (0..self.penalty.groups.as_ref().map_or(self.x.len(), |all| all.members().len())).collect();
        let (order, mut anderson) = (schedule.begin(), Anderson::new(5));
        let (mut change, mut plain, mut mixed) = (self.x.clone(), Vec::new(), Vec::new());
        let (coordinates, mut visited) = (self.coordinates(hessian), Vec::new());
        let (mut least, mut idle_solves) = (f64::INFINITY, 0);
        for sweep in 1..MOST_SWEEPS {
            stop.check()?;
            let solved = hessian.solve_directly(self, stop)?;
            if solved {
                anderson.clear();
            }
            schedule.arrange(&mut groups);
            change.copy_from_slice(&self.x);
            // Zeros mostly stay zeros, so most sweeps pass over them.
            let visits_zeros = solved || sweep < 3 || sweep % 3 == 0;
            let (worst, squares) = if self.penalty.groups.is_some() {
                self.sweep_groups(hessian, &groups, &blocks, 0.01 * target, visits_zeros)
            } else {
                visited.clone_from(&groups);
                visited.retain(|&k| visits_zeros || self.x[k] != T::ZERO);
                hessian.sweep(&mut self.x, &visited, &coordinates, 0.01 * target)
            };
            (least, idle_solves) =
                if worst < 0.5 * least { (worst, 0) } else { (least, idle_solves + usize::from(solved)) };
            if !schedule.carry_on(squares.sqrt()) || worst <= target || idle_solves > MOST_IDLE_SOLVES {
                return Ok(sweep);
            }
            if order == Order::Cyclic {
                vector::blend(1.0, &self.x, -1.0, &mut change);
                self.x.clone_into(&mut plain);
                hessian.save(&mut plain);
                mixed.resize(plain.len(), T::ZERO);
                if anderson.extrapolate(&change, &plain, &mut mixed) {
                    let before = self.objective(hessian, &mut change);
                    self.load(hessian, &mixed);
                    self.keep_signs(hessian, &plain);
                    if self.objective(hessian, &mut change) >= before {
                        self.load(hessian, &plain);
                    }
                }
            }
        }
        Ok(MOST_SWEEPS)
    }

    /// The update of each group of several coefficients, at the place of its first.
    fn blocks(&self, hessian: &mut dyn Hessian<T>, stop: &Stop) -> Result<Vec<Option<Arc<Block<T>>>>, Halt> {
        let Some(groups) = &self.penalty.groups else { return Ok(Vec::new()) };
        let (mut blocks, mut at_origin) = (vec![None; self.x.len()], Vec::new());
        hessian.save(&mut at_origin);
        for members in groups.members().iter().filter(|members| members.len() > 1) {
            stop.check()?;
            blocks[members[0]] = Some(hessian.block(members, self.penalty.nonnegative));
        }
        hessian.load(&at_origin);
        Ok(blocks)
    }

    /// Empty if there are groups.
    fn coordinates(&self, hessian: &dyn Hessian<T>) -> Vec<Coordinate<T>> {
        let coordinate = |(k, &correlation): (usize, &T)| {
            let (curvature, threshold) = (hessian.diagonal(k), self.threshold(k));
            let total = curvature + self.penalty.ridge(k);
            let inverse = if total >= f64::MIN_POSITIVE { 1.0 / total } else { 0.0 };
            Coordinate { correlation, curvature, threshold, total, inverse, sides: self.penalty.sides(k) }
        };
        self.correlation.iter().enumerate().take_while(|_| self.penalty.groups.is_none()).map(coordinate).collect()
    }

    /// As [`Hessian::sweep`], for groups.
    fn sweep_groups(
        &mut self,
        hessian: &mut dyn Hessian<T>,
        groups: &[usize],
        blocks: &[Option<Arc<Block<T>>>],
        negligible: f64,
        visits_zeros: bool,
    ) -> (f64, f64) {
        let Self { x, correlation, penalty, .. } = self;
        let members = |at: usize| penalty.groups.as_ref().map_or(&groups[at..=at], |all| &all.members()[groups[at]]);
        let visited: Vec<&[usize]> = (0..groups.len())
            .map(members)
            .filter(|members| visits_zeros || members.iter().any(|&k| x[k] != T::ZERO))
            .collect();
        let (mut worst, mut squares, mut shifted, mut correlations) = (0.0f64, 0.0, Vec::new(), Vec::new());
        for (at, &members) in visited.iter().enumerate() {
            hessian.expect(visited.get(at + 1).unwrap_or(&members)[0]);
            let (threshold, ridge) = (penalty.threshold(members[0]), penalty.ridge(members[0]));
            shifted.clear();
            let curvature = match blocks.get(members[0]).and_then(Option::as_deref) {
                None => hessian.diagonal(members[0]),
                Some(Block::Majorised(curvature)) => *curvature,
                Some(Block::Exact(spectrum)) => {
                    correlations.clear();
                    correlations.extend(members.iter().map(|&k| correlation[k] - hessian.product(k)));
                    shifted.extend(members.iter().map(|&k| x[k]));
                    let violation = group_violation(&shifted, &correlations, threshold, ridge);
                    (worst, squares) = (worst.max(violation), squares + violation * violation);
                    if violation > negligible {
                        spectrum.minimise(&mut shifted, &correlations, threshold, ridge);
                        for (&k, &new) in members.iter().zip(&shifted) {
                            hessian.add(k, new - std::mem::replace(&mut x[k], new));
                        }
                    }
                    continue;
                }
            };
            for &k in members {
                shifted.push(penalty.allowed(x[k].times(curvature) + correlation[k] - hessian.product(k)));
            }
            let total_curvature = curvature + ridge;
            let inverse = if total_curvature >= f64::MIN_POSITIVE { 1.0 / total_curvature } else { 0.0 };
            match &mut shifted[..] {
                [value] => *value = value.shrink(threshold),
                values => vector::scale((1.0 - threshold / vector::norm(values)).max(0.0), values),
            }
            for (&k, value) in members.iter().zip(&shifted) {
                let new = penalty.clamp(k, value.times(inverse));
                let violation = (new - x[k]).modulus() * total_curvature;
                (worst, squares) = (worst.max(violation), squares + violation * violation);
                if violation > negligible || (new == T::ZERO && x[k] != T::ZERO) {
                    hessian.add(k, new - x[k]);
                    x[k] = new;
                }
            }
        }
        (worst, squares)
    }

    /// The objective, less its value at the origin's residual.
    fn objective(&self, hessian: &mut dyn Hessian<T>, change: &mut [T]) -> f64 {
        vector::combine(1.0, &self.x, -1.0, &self.origin, change);
        let smooth = 0.5 * hessian.energy(change) - vector::inner(&self.correlation, change);
        // Term by term, since the penalty itself is far larger than its change.
        let mut rise = 0.0;
        self.penalty.for_each_group(self.x.len(), |members| {
            let length = |x: &[T]| match *members {
                [k] => x[k].modulus(),
                _ => members.iter().map(|&k| x[k].square()).sum::<f64>().sqrt(),
            };
            let (now, then) = (length(&self.x), length(&self.origin));
            rise += (self.threshold(members[0]) + 0.5 * self.penalty.ridge(members[0]) * (now + then)) * (now - then);
        });
        smooth + rise
    }

    fn load(&mut self, hessian: &mut dyn Hessian<T>, state: &[T]) {
        let (x, tracked) = state.split_at(self.x.len());
        self.x.copy_from_slice(x);
        hessian.load(tracked);
    }

    /// Zeroes the coefficients that an extrapolation has revived, or carried across zero, and brings the rest within bounds.
    fn keep_signs(&mut self, hessian: &mut dyn Hessian<T>, before: &[T]) {
        for (k, (x, &before)) in self.x.iter_mut().zip(before).enumerate() {
            let has_kink =
                self.penalty.nonnegative || (self.penalty.groups.is_none() && self.penalty.threshold(k) > 0.0);
            let is_zeroed = before == T::ZERO || (has_kink && (x.conjugate() * before).re() < 0.0);
            let kept = self.penalty.clamp(k, if is_zeroed { T::ZERO } else { *x });
            if kept != *x {
                hessian.add(k, kept - std::mem::replace(x, kept));
            }
        }
    }
}

/// The distance of `correlations` from the subdifferential of `threshold·‖x‖ + l2/2·‖x‖²`.
fn group_violation<T: Scalar>(x: &[T], correlations: &[T], threshold: f64, l2: f64) -> f64 {
    match vector::norm(x) {
        0.0 => (vector::norm(correlations) - threshold).max(0.0),
        length => x
            .iter()
            .zip(correlations)
            .map(|(x, &g)| (g - x.times(l2 + threshold / length)).square())
            .sum::<f64>()
            .sqrt(),
    }
}
