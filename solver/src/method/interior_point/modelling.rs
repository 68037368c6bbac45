//! `outer(y − Bv) + inner(v) + ⟨cost, v⟩` as a [`Programme`].
//!
//! The representations are those of Ben-Tal and Nemirovski, "Lectures on modern convex optimization" (2001).

use std::f64::consts::SQRT_2;

use faer::Mat;

use super::programme::{Link, Programme, Rows};
use crate::function::{Cone, Set, Structure};

/// An entry of a function's argument.
#[derive(Clone, Copy)]
pub enum Entry {
    Variable(usize),
    /// `(y − Bv)[i]`.
    Residual(usize),
}

/// A row's slack is a constant plus these multiples.
type Combination<'a> = &'a [(Entry, f64)];

/// The real matrix `B`, by rows.
pub enum Coupling {
    /// One to a column.
    Dense(Mat<f64>),
    Sparse(Vec<Vec<(u32, f64)>>),
}

/// `Σ weights[i]/2·(z[i] − centre[i])²`, which stands in for a [`Structure::Curved`].
#[derive(Default)]
pub struct LocalModel {
    pub centre: Vec<f64>,
    pub weights: Vec<f64>,
}

pub struct Builder<'a> {
    programme: Programme,
    sparse: Vec<Vec<(u32, f64)>>,
    y: &'a [f64],
    /// The reals in one entry: 2 for complex data.
    parts: usize,
    /// `(row, i, factor)` for each row that holds a multiple of residual `i`.
    uses: Vec<(u32, u32, f64)>,
}

/// Gives the gradient of `outer` at its argument from the multipliers of the rows.
pub struct Sensitivity(Vec<(u32, u32, f64)>, usize);

impl Sensitivity {
    pub fn gradient(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.1];
        self.0.iter().for_each(|&(row, i, factor)| gradient[i as usize] -= factor * multipliers[row as usize]);
        gradient
    }
}

impl<'a> Builder<'a> {
    pub fn new(b: Coupling, y: &'a [f64], cost: Vec<f64>, parts: usize) -> Self {
        let (dense, sparse) = match b {
            Coupling::Dense(rows) => (rows, Vec::new()),
            Coupling::Sparse(rows) => (Mat::new(), rows),
        };
        let (h, blocks, compliance, links, terms, local) = Default::default();
        let programme = Programme { q: cost, h, blocks, compliance, dense, links, starts: vec![0], terms, local };
        Self { programme, sparse, y, parts, uses: Vec::new() }
    }

    pub fn finish(self) -> (Programme, Sensitivity) {
        (self.programme, Sensitivity(self.uses, self.y.len()))
    }

    fn variable(&mut self, cost: f64) -> Entry {
        self.programme.q.push(cost);
        Entry::Variable(self.programme.q.len() - 1)
    }

    /// Begins a cone, or goes on with rows that do not depend on each other.
    fn open(&mut self, rows: Rows) {
        let (next, blocks) = (self.programme.h.len(), &mut self.programme.blocks);
        let is_separable = matches!(rows, Rows::Zero | Rows::Squared | Rows::Nonnegative);
        if !(is_separable && blocks.last().is_some_and(|last| last.0 == rows)) {
            blocks.push((rows, next..next));
        }
    }

    /// Adds a row to the open block.
    fn push(&mut self, mut constant: f64, combination: Combination) {
        let Self { programme: p, sparse, .. } = self;
        let (Some((rows, run)), mut link) = (p.blocks.last_mut(), Link::default()) else { return };
        for &(entry, factor) in combination.iter().filter(|term| term.1 != 0.0) {
            let i = match entry {
                Entry::Variable(j) => {
                    p.terms.push((j as u32, -factor));
                    continue;
                }
                Entry::Residual(i) => i,
            };
            constant += factor * self.y[i];
            self.uses.push((run.end as u32, i as u32, factor));
            if !sparse.is_empty() {
                p.terms.extend(sparse[i].iter().map(|&(j, value)| (j, factor * value)));
            } else if link.factor == 0.0 && !matches!(rows, Rows::Semidefinite(_)) {
                link = Link { row: i as u32, factor };
            } else {
                p.terms.extend((0..).zip(p.dense.col_as_slice(i)).map(|(j, value)| (j, factor * value)));
            }
        }
        run.end += 1;
        p.starts.push(p.terms.len());
        p.links.push(link);
        p.h.push(constant);
        p.compliance.push(0.0);
    }

    fn row(&mut self, rows: Rows, constant: f64, combination: Combination) {
        self.open(rows);
        self.push(constant, combination);
    }

    fn square(&mut self, weight: f64, constant: f64, combination: Combination) {
        self.row(Rows::Squared, constant, combination);
        self.programme.compliance[self.programme.h.len() - 1] = 1.0 / weight;
    }

    /// `constant + bound ≥ ‖z‖`.
    fn length(&mut self, constant: f64, bound: Combination, z: &[Entry]) {
        if let &[z] = z {
            return [1.0, -1.0]
                .into_iter()
                .for_each(|sign| self.row(Rows::Nonnegative, constant, &[bound, &[(z, sign)]].concat()));
        }
        self.row(Rows::SecondOrder, constant, bound);
        z.iter().for_each(|&z| self.push(0.0, &[(z, 1.0)]));
    }

    /// A variable of this cost that is at least `‖z‖`.
    fn length_of(&mut self, cost: f64, z: &[Entry]) -> Entry {
        let bound = self.variable(cost);
        self.length(0.0, &[(bound, 1.0)], z);
        bound
    }

    fn members(&self, z: &[Entry], group: &[usize]) -> Vec<Entry> {
        group.iter().flat_map(|&k| &z[k * self.parts..][..self.parts]).copied().collect()
    }

    /// Adds `f(z)`.
    pub fn add(&mut self, f: &Structure, z: &[Entry], local: &LocalModel) {
        match f {
            Structure::Indicator(set) => self.indicator(set, z),
            Structure::Support(set) => self.support(set, z),
            Structure::Squared(weight) => z.iter().for_each(|&z| self.square(*weight, 0.0, &[(z, 1.0)])),
            Structure::Ridge(inner, weight) => {
                self.add(inner, z, local);
                self.add(&Structure::Squared(*weight), z, local);
            }
            Structure::Restrained { inner, ridges, within } => {
                self.add(inner, z, local);
                self.indicator(within, z);
                let ridged = z.iter().zip(ridges).filter(|(_, ridge)| **ridge > 0.0);
                ridged.for_each(|(&z, &ridge)| self.square(ridge, 0.0, &[(z, 1.0)]));
            }
            Structure::Envelope(inner, weight) => {
                let nearest = Vec::from_iter(z.iter().map(|_| self.variable(0.0)));
                self.add(inner, &nearest, local);
                z.iter().zip(nearest).for_each(|(&z, v)| self.square(*weight, 0.0, &[(z, 1.0), (v, -1.0)]));
            }
            Structure::Sum(parts) => {
                let mut rest = z;
                for (length, part) in parts {
                    let own;
                    (own, rest) = rest.split_at(length * self.parts);
                    self.add(part, own, local);
                }
            }
            Structure::Curved => {
                for ((&z, centre), &weight) in z.iter().zip(&local.centre).zip(&local.weights) {
                    self.square(weight, -centre, &[(z, 1.0)]);
                }
            }
        }
    }

    fn indicator(&mut self, set: &Set, z: &[Entry]) {
        match set {
            Set::Box(sides) => {
                for (&z, &[lower, upper]) in z.iter().zip(sides) {
                    if lower == upper {
                        self.row(Rows::Zero, -lower, &[(z, 1.0)]);
                        continue;
                    }
                    for (side, sign) in [(lower, 1.0), (upper, -1.0)].into_iter().filter(|side| side.0.is_finite()) {
                        self.row(Rows::Nonnegative, -sign * side, &[(z, sign)]);
                    }
                }
            }
            Set::Balls { groups, positive_part } => {
                for (group, radius) in groups {
                    let mut z = self.members(z, group);
                    if *radius == 0.0 {
                        let rows = if *positive_part { Rows::Nonnegative } else { Rows::Zero };
                        z.iter().for_each(|&z| self.row(rows, 0.0, &[(z, -1.0)]));
                        continue;
                    }
                    for z in z.iter_mut().filter(|_| *positive_part) {
                        let above = self.variable(0.0);
                        self.row(Rows::Nonnegative, 0.0, &[(above, 1.0), (std::mem::replace(z, above), -1.0)]);
                    }
                    self.length(*radius, &[], &z);
                }
            }
            Set::L1Ball(radius) => {
                let sizes = Vec::from_iter(z.chunks(self.parts).map(|z| (self.length_of(0.0, z), -1.0)));
                self.row(Rows::Nonnegative, *radius, &sizes);
            }
            Set::Simplex(total) => {
                z.iter().for_each(|&z| self.row(Rows::Nonnegative, 0.0, &[(z, 1.0)]));
                self.row(Rows::Zero, *total, &Vec::from_iter(z.iter().map(|&z| (z, -1.0))));
            }
            Set::NuclearBall { rows, radius } => {
                let norm = self.nuclear_norm(*rows, z);
                self.row(Rows::Nonnegative, *radius, &Vec::from_iter(norm.into_iter().map(|(t, share)| (t, -share))));
            }
            Set::SpectralBall { rows, radius } => self.bordered(*rows, z, |_, i, j| (f64::from(i == j) * radius, None)),
            Set::Slack(conic) => {
                let mut entries = z.iter().zip(conic.cost.iter());
                for &cone in conic.cones.iter() {
                    self.open(match cone {
                        Cone::Free(_) => Rows::Zero,
                        Cone::Nonnegative(_) | Cone::SecondOrder(1) | Cone::Semidefinite(1) => Rows::Nonnegative,
                        Cone::SecondOrder(_) => Rows::SecondOrder,
                        Cone::Semidefinite(order) => Rows::Semidefinite(order),
                    });
                    entries.by_ref().take(cone.size()).for_each(|(&z, &cost)| self.push(cost, &[(z, -1.0)]));
                }
            }
        }
    }

    fn support(&mut self, set: &Set, z: &[Entry]) {
        match set {
            Set::Box(sides) => z.iter().zip(sides).for_each(|(&z, &sides)| self.larger_of(sides, z)),
            Set::Balls { groups, positive_part } => {
                for (group, radius) in groups {
                    let z = self.members(z, group);
                    if *radius > 0.0 {
                        self.length_of(*radius, &z);
                    }
                    z.iter().filter(|_| *positive_part).for_each(|&z| self.row(Rows::Nonnegative, 0.0, &[(z, 1.0)]));
                }
            }
            Set::L1Ball(radius) => {
                let bound = self.variable(*radius);
                z.chunks(self.parts).for_each(|z| self.length(0.0, &[(bound, 1.0)], z));
            }
            Set::Simplex(total) => {
                let bound = self.variable(*total);
                z.iter().for_each(|&z| self.row(Rows::Nonnegative, 0.0, &[(bound, 1.0), (z, -1.0)]));
            }
            Set::NuclearBall { rows, radius } => {
                let bound = self.variable(*radius);
                self.bordered(*rows, z, |_, i, j| (0.0, (i == j).then_some(bound)));
            }
            Set::SpectralBall { rows, radius } => {
                for (entry, share) in self.nuclear_norm(*rows, z) {
                    if let Entry::Variable(j) = entry {
                        self.programme.q[j] = share * radius;
                    }
                }
            }
            Set::Slack(_) => unreachable!("a conic programme is always modelled through its dual"),
        }
    }

    /// `max(lower·z, upper·z)`, where an infinite slope is a constraint on the sign.
    fn larger_of(&mut self, [lower, upper]: [f64; 2], z: Entry) {
        match (lower.is_finite(), upper.is_finite()) {
            (false, false) => return self.row(Rows::Zero, 0.0, &[(z, 1.0)]),
            (false, true) => self.row(Rows::Nonnegative, 0.0, &[(z, 1.0)]),
            (true, false) => self.row(Rows::Nonnegative, 0.0, &[(z, -1.0)]),
            (true, true) => {}
        }
        let slopes = || [lower, upper].into_iter().filter(|slope| slope.is_finite());
        let size = slopes().fold(0.0, |size, slope| slope.abs().max(size));
        if size > 0.0 {
            let (bound, first) = (self.variable(size), self.programme.h.len());
            slopes().for_each(|slope| self.row(Rows::Nonnegative, 0.0, &[(bound, 1.0), (z, -slope / size)]));
            if self.programme.links[first..].iter().filter(|link| link.factor != 0.0).count() == 2 {
                self.programme.local.push((self.programme.q.len() - 1, first));
            }
        }
    }

    /// `‖Z‖*` is the least `(tr U + tr V)/2` with `[U, Z; Zᵀ, V] ⪰ 0`. Returns the terms of that sum.
    fn nuclear_norm(&mut self, rows: usize, z: &[Entry]) -> Vec<(Entry, f64)> {
        let (share, mut trace) = (0.5 / self.parts as f64, Vec::new());
        self.bordered(rows, z, |builder, i, j| {
            let entry = builder.variable(0.0);
            trace.extend((i == j).then_some((entry, share)));
            (0.0, Some(entry))
        });
        trace
    }

    /// `[U, Z; Zᵀ, V] ⪰ 0`, where `corner` gives each entry of `U` and `V` as a constant and a variable. A complex `Z`
    /// stands as `[Re, −Im; Im, Re]`, which has each of its singular values twice.
    fn bordered(
        &mut self,
        rows: usize,
        z: &[Entry],
        mut corner: impl FnMut(&mut Self, usize, usize) -> (f64, Option<Entry>),
    ) {
        let (parts, columns) = (self.parts, z.len() / self.parts / rows);
        let (top, order) = (parts * rows, parts * (rows + columns));
        self.open(Rows::Semidefinite(order));
        for (i, j) in (0..order).flat_map(|j| (j..order).map(move |i| (i, j))) {
            let factor = if i == j { 1.0 } else { SQRT_2 };
            if j < top && i >= top {
                let (down, across) = (j / rows, (i - top) / columns);
                let entry = z[(j % rows + (i - top) % columns * rows) * parts + usize::from(down != across)];
                self.push(0.0, &[(entry, if across > down { -factor } else { factor })]);
            } else {
                let (constant, entry) = corner(self, i, j);
                self.push(factor * constant, entry.map(|entry| (entry, factor)).as_slice());
            }
        }
    }
}

/// About how many variables `f` adds for an argument of `length` reals, leaving out those that are eliminated singly.
pub fn variables(f: &Structure, length: usize, is_outer: bool) -> usize {
    let triangles = |rows: usize| (rows.pow(2) + (length / rows).pow(2)) / 2;
    match f {
        Structure::Support(Set::Box(sides)) if !is_outer => sides.iter().filter(|sides| sides[1] > 0.0).count(),
        Structure::Support(Set::Balls { groups, .. }) => groups.iter().filter(|group| group.1 > 0.0).count(),
        Structure::Indicator(Set::L1Ball(_) | Set::Balls { positive_part: true, .. }) => length,
        Structure::Indicator(Set::NuclearBall { rows, .. }) | Structure::Support(Set::SpectralBall { rows, .. }) => {
            triangles(*rows)
        }
        Structure::Ridge(inner, _) | Structure::Restrained { inner, .. } => variables(inner, length, is_outer),
        Structure::Envelope(inner, _) => length + variables(inner, length, false),
        Structure::Sum(parts) => parts.iter().map(|(length, part)| variables(part, *length, is_outer)).sum(),
        Structure::Indicator(_) | Structure::Support(_) | Structure::Squared(_) | Structure::Curved => 0,
    }
}
