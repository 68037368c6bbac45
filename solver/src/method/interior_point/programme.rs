//! The form that the method works in: the least `⟨q, v⟩` with the slack `h − Gv` in a product of cones.

use std::ops::Range;

use faer::Mat;

use crate::linalg::equilibration::{Entrywise, Lines, equilibrate};
use crate::linalg::matrix::{adjoint, plain};
use crate::linalg::{matrix, vector};

/// What a run of rows asks of its slack.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rows {
    Zero,
    /// No constraint, but the cost `s²/2d`, where `d` is the row's [`Programme::compliance`].
    Squared,
    Nonnegative,
    SecondOrder,
    /// Of this order, and packed as a semidefinite cone of a conic programme is.
    Semidefinite(usize),
}

/// A row's multiple of one row of [`Programme::dense`].
#[derive(Clone, Copy, Default)]
pub struct Link {
    pub row: u32,
    /// 0 for a row with no link.
    pub factor: f64,
}

/// A row of `G` is its link plus its sparse terms. Several rows may share a dense row, which is then stored and
/// multiplied once.
pub struct Programme {
    pub q: Vec<f64>,
    pub h: Vec<f64>,
    pub blocks: Vec<(Rows, Range<usize>)>,
    /// 0 but for the [`Rows::Squared`].
    pub compliance: Vec<f64>,
    /// The dense rows, one to a column. They act on the first variables.
    pub dense: Mat<f64>,
    pub links: Vec<Link>,
    pub starts: Vec<usize>,
    pub terms: Vec<(u32, f64)>,
    /// For each variable that stands in just two linked rows, which share their link and have no other term: the
    /// variable and the first of those rows. The bound `t ≥ |z|` is the usual case.
    pub local: Vec<(usize, usize)>,
}

/// What takes the points of an equilibrated programme back.
pub struct Units {
    pub of_variables: Vec<f64>,
    pub of_multipliers: Vec<f64>,
}

impl Entrywise for Programme {
    #[inline(always)]
    fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        (0..self.links.len()).for_each(|i| self.row(i).iter().for_each(|&(j, value)| visit(i, j as usize, value)));
    }

    #[inline(always)]
    fn for_each_run(&self, mut visit: impl FnMut(usize, usize, f64, &[f64])) {
        let links = self.links.iter().enumerate().filter(|(_, link)| link.factor != 0.0);
        links.for_each(|(i, link)| visit(0, i, link.factor, self.linked(link)));
    }
}

impl Programme {
    #[inline]
    pub fn row(&self, i: usize) -> &[(u32, f64)] {
        &self.terms[self.starts[i]..self.starts[i + 1]]
    }

    /// The dense row of `link`, without its factor.
    #[inline]
    pub fn linked(&self, link: &Link) -> &[f64] {
        if link.factor == 0.0 { &[] } else { self.dense.col_as_slice(link.row as usize) }
    }

    /// The multiply-adds of a product.
    pub fn cost(&self) -> usize {
        self.dense.nrows() * self.dense.ncols() + 3 * (self.terms.len() + self.h.len())
    }

    /// `Gv`.
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        let images = matrix::product(adjoint(self.dense.as_ref()), plain(matrix::column(&v[..self.dense.nrows()])));
        let images = images.col_as_slice(0);
        let row = |(i, link): (usize, &Link)| {
            let linked = if link.factor == 0.0 { 0.0 } else { link.factor * images[link.row as usize] };
            self.row(i).iter().fold(linked, |sum, &(j, value)| sum + value * v[j as usize])
        };
        self.links.iter().enumerate().map(row).collect()
    }

    /// `Gᵀz`.
    pub fn adjoint(&self, z: &[f64]) -> Vec<f64> {
        let (mut out, mut weights) = (vec![0.0; self.q.len()], vec![0.0; self.dense.ncols()]);
        for (i, (link, z)) in self.links.iter().zip(z).enumerate() {
            if link.factor != 0.0 {
                weights[link.row as usize] += link.factor * z;
            }
            self.row(i).iter().for_each(|&(j, value)| out[j as usize] += value * z);
        }
        let linked = matrix::product(plain(self.dense.as_ref()), plain(matrix::column(&weights)));
        vector::axpy(1.0, linked.col_as_slice(0), &mut out[..self.dense.nrows()]);
        out
    }

    /// Scales the rows and the variables, so that the first point and the shifts owe nothing to their units.
    pub fn equilibrate(&mut self) -> Units {
        let is_tied = |rows: &Rows| matches!(rows, Rows::SecondOrder | Rows::Semidefinite(_));
        let tied = self.blocks.iter().filter(|(rows, _)| is_tied(rows)).map(|(_, run)| run.clone()).collect();
        let [rows, mut columns] =
            equilibrate(self, [Lines { border: &self.h, tied }, Lines { border: &self.q, tied: Vec::new() }]);
        // The objective is multiplied by both borders' factors, and a squared row's slack by the first and its own.
        vector::scale_each(&rows.lines, &mut self.compliance);
        vector::scale_each(&rows.lines, &mut self.compliance);
        let logs = Vec::from_iter(self.compliance.iter().filter(|&&d| d > 0.0).map(|d| d.ln()));
        if !logs.is_empty() && vector::norm_max(&self.q) == 0.0 {
            columns.border = rows.border * (logs.iter().sum::<f64>() / logs.len() as f64).exp();
        }
        vector::scale(rows.border / columns.border, &mut self.compliance);
        for (i, factor) in rows.lines.iter().enumerate() {
            (self.h[i], self.links[i].factor) = (self.h[i] * factor * rows.border, self.links[i].factor * factor);
            for (j, value) in &mut self.terms[self.starts[i]..self.starts[i + 1]] {
                *value *= factor * columns.lines[*j as usize];
            }
        }
        (0..self.dense.ncols()).for_each(|i| vector::scale_each(&columns.lines, self.dense.col_as_slice_mut(i)));
        vector::scale_each(&columns.lines, &mut self.q);
        vector::scale(columns.border, &mut self.q);
        Units {
            of_variables: vector::scaled(1.0 / rows.border, &columns.lines),
            of_multipliers: vector::scaled(1.0 / columns.border, &rows.lines),
        }
    }
}
