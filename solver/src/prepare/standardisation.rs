//! The coefficients of a generalised linear model in the solver's units, and the way back to the user's.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::certificate::Answer;
use crate::data::Labels;
use crate::function::Sparsity;
use crate::function::family::Family;
use crate::linalg::{Scratch, vector};
use crate::operator::{Predictor, Shared};
use crate::prepare::arrays;
use crate::prepare::generalised::{Likelihood, OPEN};
use crate::prepare::scaled::{coefficients, per_column};
use crate::{Array, Solution};

/// The solver's columns are `(A/a_unit − means)·factors`, and then the constant ones.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Standardisation {
    pub a_unit: f64,
    /// 0 for a column that is left sparse.
    pub means: Vec<f64>,
    /// 0 for a column that is left out, being constant.
    pub factors: Vec<f64>,
    pub constants: Vec<f64>,
    /// The intercept of each class at `x = 0`.
    pub guess: Vec<f64>,
}

impl Standardisation {
    pub fn classes(&self) -> usize {
        self.guess.len()
    }

    /// The coefficients of one class, with its intercepts.
    fn class_width(&self) -> usize {
        self.factors.len() + self.constants.len()
    }

    /// The coefficients of all classes.
    pub fn width(&self) -> usize {
        self.classes() * self.class_width()
    }

    /// The column of `A` that coefficient `at` belongs to, unless it is an intercept.
    pub fn column_of(&self, at: usize) -> Option<usize> {
        Some(at % self.class_width()).filter(|&j| j < self.factors.len())
    }

    /// The user's coefficient of column `j` for each of the solver's.
    pub fn x_unit(&self, j: usize) -> f64 {
        live(self.factors[j]) / self.a_unit
    }

    /// The model's operator on some rows, given as `raw = A/unit`.
    pub fn predictor(&self, raw: Shared<f64>, unit: f64) -> Predictor {
        Predictor {
            inner: raw,
            means: vector::scaled(self.a_unit / unit, &self.means),
            factors: vector::scaled(unit / self.a_unit, &self.factors),
            constants: self.constants.clone(),
            classes: self.classes(),
            scratch: Scratch::default(),
        }
    }

    /// The model's residual at `x = 0`.
    pub fn baseline(&self, family: &dyn Family, offset: &[f64]) -> Vec<f64> {
        let m = offset.len() / self.classes();
        let mut y = Vec::from_iter(offset.iter().enumerate().map(|(at, offset)| offset + self.guess[at / m]));
        family.origin().inspect(|origin| vector::add_scaled(-1.0, origin, &mut y));
        y
    }

    /// The user's start, within the bounds of `penalty`.
    pub fn start(&self, start: &Array, penalty: &Sparsity) -> Vec<f64> {
        let (start, n) = (arrays::dense::<f64>(start), self.factors.len());
        let scaled = |at: usize| match self.column_of(at).filter(|&j| self.factors[j] > 0.0) {
            Some(j) => start[(at / self.class_width() * n + j) % start.len()] / self.x_unit(j),
            None => 0.0,
        };
        (0..self.width()).map(|at| penalty.clamp(at, scaled(at))).collect()
    }

    /// One number, or one for each class. Only their differences matter, so those sum to 0.
    fn intercept(&self, answer: &Answer<f64>) -> Json {
        let of_class = |(x, guess): (&[f64], &f64)| {
            let (own, of_constants) = x.split_at(self.factors.len());
            // A constant column is left out of the fit, but a bound may keep its coefficient from 0.
            let shifts = vector::support(own).into_iter().map(|j| own[j] * live(self.factors[j]) * self.means[j]);
            let constant = vector::inner(of_constants, &self.constants) - shifts.sum::<f64>();
            if self.constants.is_empty() { 0.0 } else { guess + constant }
        };
        match &Vec::from_iter(answer.x(self.width()).chunks_exact(self.class_width()).zip(&self.guess).map(of_class))[..]
        {
            &[only] => only.into(),
            all => all.iter().map(|value| value - all.iter().sum::<f64>() / all.len() as f64).collect(),
        }
    }
}

/// How the answers of a fit, or of a path, are given to the user.
pub struct Report<'a> {
    pub units: &'a Standardisation,
    pub likelihood: &'a Likelihood,
    /// Of the rows of `A`, and of its columns.
    pub labels: [Option<Labels>; 2],
    pub is_path: bool,
}

impl Report<'_> {
    /// Adds `x`, any dual points, given end to end with the rows of `A`, and the figures that come of them.
    pub fn add(&self, solution: &mut Solution, answers: &[Answer<f64>], duals: Option<(Vec<f64>, usize)>) {
        let nonzeros = |answer: &Answer<f64>| answer.support.iter().filter_map(|&j| self.units.column_of(j)).count();
        solution.outputs.push(("x", self.x(answers)));
        solution.outputs.extend(duals.map(|(values, m)| ("dual", self.dual(values, m, answers.len()))));
        solution.note("nonzeros", self.by_point(answers.iter().map(|answer| nonzeros(answer).into()).collect()));
        if !self.units.constants.is_empty() || !self.is_path {
            solution.note("intercept", self.intercepts(answers));
        }
        self.likelihood.classes.iter().for_each(|classes| solution.note("classes", classes.clone()));
    }

    pub fn intercepts(&self, answers: &[Answer<f64>]) -> Json {
        self.by_point(answers.iter().map(|answer| self.units.intercept(answer)).collect())
    }

    fn by_point(&self, values: Vec<Json>) -> Json {
        if self.is_path { values.into() } else { per_column(values) }
    }

    /// The coefficients in the user's units.
    pub fn x(&self, answers: &[Answer<f64>]) -> Array {
        let (units, n) = (self.units, self.units.factors.len());
        let in_units = |j: usize, value: f64| {
            let [lower, upper] = self.likelihood.bounds.as_ref().map_or(OPEN, |bounds| bounds[j]);
            (value * units.x_unit(j)).clamp(lower, upper)
        };
        let of_classes = |answer: &Answer<f64>| {
            Vec::from_iter(answer.x(units.width()).chunks_exact(units.class_width()).map(|x| Answer::new(x, &[])))
        };
        let entries = match units.classes() {
            1 => coefficients(answers, n, !self.is_path, in_units),
            _ => coefficients(&Vec::from_iter(answers.iter().flat_map(of_classes)), n, true, in_units),
        };
        self.labelled(Array::new(self.shape(n, answers.len()), entries), 1)
    }

    /// Minus the model's dual points, which estimate `s·(y − μ)`.
    fn dual(&self, mut values: Vec<f64>, m: usize, count: usize) -> Array {
        values.resize(m * self.units.classes() * count, 0.0);
        values.iter_mut().for_each(|value| *value = 0.0 - *value);
        self.labelled(arrays::array(self.shape(m, count), values), 0)
    }

    fn shape(&self, rows: usize, count: usize) -> Vec<usize> {
        let classes = Some(self.units.classes()).filter(|&classes| classes > 1);
        [Some(rows), classes, self.is_path.then_some(count)].into_iter().flatten().collect()
    }

    /// Names the rows of `array` as `axis` of `A` is named.
    fn labelled(&self, array: Array, axis: usize) -> Array {
        let name = |class: &Json| class.as_str().map_or_else(|| class.to_string(), str::to_owned);
        let classes = self.likelihood.classes.as_ref().filter(|_| self.units.classes() > 1);
        let array = array.with_labels(0, self.labels[axis].clone());
        array.with_labels(1, classes.map(|classes| classes.iter().map(name).collect()))
    }
}

/// A column's factor, or 1 for one that was left out.
pub fn live(factor: f64) -> f64 {
    if factor > 0.0 { factor } else { 1.0 }
}
