//! Newton's method on the groups that are not zero, where the penalty is smooth but not quadratic.
//!
//! The Hessian there is `H + l2 + ⊕ t/‖x_g‖·(I − uuᵀ)`, with `u = x_g/‖x_g‖`. It is linear over the reals only, so the
//! unknowns are the real and imaginary parts, and a complex coefficient with no group counts as a group of its own.

use super::gram::Entries;
use super::subproblem::{ROUNDING, Subproblem};
use crate::linalg::cholesky::Cholesky;
use crate::linalg::matrix::PRODUCT_SPEEDUP;
use crate::linalg::{Scalar, vector};
use crate::stop::{Halt, Stop};

/// What a step with a ready factor costs, in sweeps: two triangular solves and a product.
const STEP_COST: usize = 2;

/// A factor serves again while each step leaves no more than this share of the decrease that the last one promised.
const CONTRACTION: f64 = 0.25;

/// A step ends after this many unknowns have hit zero: the support has not settled, and sweeps are cheaper.
const MOST_REMOVALS: usize = 48;

/// The line search halves its interval this often. Newton's method needs no exact length.
const BISECTIONS: usize = 30;

pub struct GroupNewton {
    factor: Cholesky<f64>,
    /// The unknowns that the factor was made for, if it is still worth using.
    unknowns: Vec<usize>,
    /// The Newton decrement of the last step.
    decrement: f64,
    /// The sweeps spent since the last factorisation. The next is made once it costs no more.
    credit: usize,
}

impl GroupNewton {
    pub fn new() -> Self {
        Self { factor: Cholesky::new(), unknowns: Vec::new(), decrement: f64::INFINITY, credit: 0 }
    }

    /// Begins a new problem, for which the last factor gets a trial.
    pub fn begin(&mut self) {
        self.decrement = f64::INFINITY;
    }

    /// Takes a step if one is due, and says whether it did.
    pub fn try_step<T: Scalar>(
        &mut self,
        hessian: &mut Entries<T>,
        problem: &mut Subproblem<T>,
        stop: &Stop,
    ) -> Result<bool, Halt> {
        self.credit += 1;
        let unknowns = unknowns(problem);
        if unknowns.is_empty() {
            return Ok(false);
        }
        if unknowns != self.unknowns {
            // n³/6 multiply-adds at half the speed of a product, where a sweep reads a column for each unknown.
            let cost = STEP_COST + unknowns.len().pow(2) / (3 * PRODUCT_SPEEDUP * problem.x().len());
            if cost > self.credit {
                return Ok(false);
            }
            self.credit = 0;
            self.factorise(unknowns, hessian, problem, stop)?;
        }
        let (order, mut moved) = (self.factor.members().len(), false);
        loop {
            stop.check()?;
            let (direction, decrement) = self.direction(hessian, problem);
            if decrement >= CONTRACTION * std::mem::replace(&mut self.decrement, decrement) {
                self.unknowns.clear();
            }
            let kink = first_kink(problem, &direction);
            if let Some((length, gone)) = &kink {
                let mut change = vector::scaled(*length, &direction);
                gone.iter().for_each(|&k| change[k] = -problem.x()[k]);
                let line = Line::new(change, hessian, problem);
                if line.rise() < 0.0 {
                    line.follow(1.0, hessian, problem);
                    self.remove(|p| gone.contains(&(p / parts::<T>())));
                    if order - self.factor.members().len() >= MOST_REMOVALS {
                        return Ok(true);
                    }
                    moved = true;
                    continue;
                }
            }
            let furthest = kink.filter(|_| problem.penalty().nonnegative).map_or(1.0, |kink| kink.0);
            let line = Line::new(direction, hessian, problem);
            let length = line.search(furthest);
            line.follow(length, hessian, problem);
            return Ok(moved || length > 0.0);
        }
    }

    fn factorise<T: Scalar>(
        &mut self,
        unknowns: Vec<usize>,
        hessian: &Entries<T>,
        problem: &Subproblem<T>,
        stop: &Stop,
    ) -> Result<(), Halt> {
        let (x, penalty, parts) = (problem.x(), problem.penalty(), parts::<T>());
        // For each coefficient, the first of its group and the group's length.
        let mut groups = vec![(0, 0.0); x.len()];
        penalty.for_each_group(x.len(), |members| {
            let length = penalty.allowed_norm(x, members);
            members.iter().for_each(|&k| groups[k] = (members[0], length));
        });
        let x = vector::reals(x);
        let entry = |p: usize, q: usize| {
            let (i, j) = (p / parts, q / parts);
            let h = hessian.matrix[(i, j)];
            let mut entry = [-h.im(), h.re(), h.im()][1 + p % parts - q % parts];
            if groups[i].0 == groups[j].0 {
                let (length, identity) = (groups[i].1, f64::from(p == q));
                entry += identity * penalty.ridge(i)
                    + penalty.threshold(i) / length * (identity - (x[p] / length) * (x[q] / length));
                // Along a direction of no curvature the step is then long, and ends at a kink.
                entry *= 1.0 + identity * ROUNDING;
            }
            entry
        };
        self.factor.clear();
        self.unknowns.clear();
        self.factor.extend(&unknowns, entry, stop)?;
        (self.unknowns, self.decrement) = (unknowns, f64::INFINITY);
        Ok(())
    }

    fn remove(&mut self, is_gone: impl Fn(usize) -> bool) {
        for at in (0..self.factor.members().len()).rev() {
            if is_gone(self.factor.members()[at]) {
                self.factor.remove(at);
            }
        }
        self.unknowns.retain(|&p| !is_gone(p));
        self.begin();
    }

    /// The Newton direction and decrement.
    fn direction<T: Scalar>(&self, hessian: &Entries<T>, problem: &Subproblem<T>) -> (Vec<T>, f64) {
        let (correlations, mut descent) = (problem.correlations(&hessian.product), vector::zeros(problem.x().len()));
        problem.penalty().subgradient(problem.x(), &correlations, &mut descent);
        vector::blend(1.0, &correlations, -1.0, &mut descent);
        let mut direction = descent.clone();
        self.factor.solve_scattered(vector::reals_mut(&mut direction));
        let decrement = vector::inner(&descent, &direction);
        (direction, decrement)
    }
}

/// The reals in a number.
const fn parts<T: Scalar>() -> usize {
    if T::COMPLEX { 2 } else { 1 }
}

/// The positions, among the reals of `x`, in which the objective is smooth.
fn unknowns<T: Scalar>(problem: &Subproblem<T>) -> Vec<usize> {
    let (x, penalty, mut unknowns) = (problem.x(), problem.penalty(), Vec::new());
    penalty.for_each_group(x.len(), |members| {
        if penalty.allowed_norm(x, members) > 0.0 {
            let free = members.iter().filter(|&&k| !penalty.nonnegative || x[k] != T::ZERO);
            unknowns.extend(free.flat_map(|k| k * parts::<T>()..(k + 1) * parts::<T>()));
        }
    });
    unknowns
}

/// The least length below 1 at which `direction` takes a coefficient to its bound, or a penalised group past the
/// origin; and the coefficients concerned.
fn first_kink<T: Scalar>(problem: &Subproblem<T>, direction: &[T]) -> Option<(f64, Vec<usize>)> {
    let (x, penalty, mut first) = (problem.x(), problem.penalty(), None::<(f64, Vec<usize>)>);
    let mut consider = |members: &[usize]| {
        let squares: f64 = members.iter().map(|&k| x[k].square()).sum();
        let inward: f64 = members.iter().map(|&k| -(x[k].conjugate() * direction[k]).re()).sum();
        if squares < inward * first.as_ref().map_or(1.0, |first| first.0) {
            first = Some((squares / inward, members.to_vec()));
        }
    };
    penalty.for_each_group(x.len(), |members| {
        if penalty.nonnegative {
            members.chunks(1).for_each(&mut consider);
        } else if penalty.threshold(members[0]) > 0.0 {
            consider(members);
        }
    });
    first
}

/// The objective at `x + s·d`, less that at `x`: `s·slope + ½s²·curvature + Σ t·(‖x_g + s·d_g‖ − ‖x_g‖)`.
struct Line<T> {
    direction: Vec<T>,
    /// `Hd`.
    image: Vec<T>,
    slope: f64,
    curvature: f64,
    /// `t`, `‖x_g‖²`, `Re⟨x_g, d_g⟩` and `‖d_g‖²` of the groups that move.
    groups: Vec<[f64; 4]>,
}

impl<T: Scalar> Line<T> {
    fn new(direction: Vec<T>, hessian: &Entries<T>, problem: &Subproblem<T>) -> Self {
        let (x, d, image) = (problem.x(), &direction[..], hessian.times(&direction));
        let (penalty, mut groups) = (problem.penalty(), Vec::new());
        let ridged = Vec::from_iter(d.iter().enumerate().map(|(k, d)| d.times(penalty.ridge(k))));
        penalty.for_each_group(x.len(), |members| {
            let inner = |a: &[T], b: &[T]| members.iter().map(|&k| (a[k].conjugate() * b[k]).re()).sum::<f64>();
            if inner(d, d) > 0.0 {
                groups.push([penalty.threshold(members[0]), inner(x, x), inner(x, d), inner(d, d)]);
            }
        });
        let slope = vector::inner(x, &ridged) - vector::inner(&problem.correlations(&hessian.product), d);
        let curvature = vector::inner(d, &ridged) + vector::inner(d, &image);
        Self { direction, image, slope, curvature, groups }
    }

    /// The value at `s = 1`.
    fn rise(&self) -> f64 {
        let rise =
            |&[t, xx, xd, dd]: &[f64; 4]| t * (2.0 * xd + dd) / ((xx + 2.0 * xd + dd).max(0.0).sqrt() + xx.sqrt());
        self.slope + 0.5 * self.curvature + self.groups.iter().map(rise).sum::<f64>()
    }

    fn derivative(&self, s: f64) -> f64 {
        let of_group = |&[t, xx, xd, dd]: &[f64; 4]| {
            let length = (xx + s * (2.0 * xd + s * dd)).max(0.0).sqrt();
            if length > 0.0 { t * (xd + s * dd) / length } else { 0.0 }
        };
        self.slope + s * self.curvature + self.groups.iter().map(of_group).sum::<f64>()
    }

    /// The minimiser up to `furthest`, from below.
    fn search(&self, furthest: f64) -> f64 {
        if self.derivative(furthest) <= 0.0 {
            return furthest;
        }
        let (mut low, mut high) = (0.0, furthest);
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            *if self.derivative(middle) < 0.0 { &mut low } else { &mut high } = middle;
        }
        low
    }

    fn follow(&self, length: f64, hessian: &mut Entries<T>, problem: &mut Subproblem<T>) {
        if length > 0.0 {
            problem.advance(length, &self.direction);
            vector::add_scaled(length, &self.image, &mut hessian.product);
        }
    }
}
