//! A regression's coefficients, with the meaning of each column and of the outcome.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::data::table::Column;
use crate::data::{Entries, Table};
use crate::linalg::vector;
use crate::prepare::arrays;
use crate::prepare::encoding;
use crate::prepare::feature::{Cell, Feature, Role};
use crate::{Array, Solution};

#[derive(Serialize, Deserialize)]
pub struct SavedRegression {
    pub family: String,
    pub classes: Option<Vec<Json>>,
    pub has_offset: bool,
    pub is_named: bool,
    /// The columns of the table.
    pub width: usize,
    /// Empty for bare numbers that needed no encoding.
    pub columns: Vec<Feature>,
    pub lambdas: Vec<f64>,
    pub index_best: Option<usize>,
    pub index_one_standard_error: Option<usize>,
    /// For each `λ`, a linear predictor for each class.
    pub points: Vec<Vec<Predictor>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Predictor {
    intercept: f64,
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl Predictor {
    fn in_full(&self, n: usize) -> Vec<f64> {
        let mut x = vec![0.0; n];
        self.indices.iter().zip(&self.values).for_each(|(&j, &value)| x[j] = value);
        x
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Prediction {
    Response,
    Link,
    Class,
}

fn push_numbers(json: &Json, numbers: &mut Vec<f64>) {
    match json {
        Json::Array(items) => items.iter().for_each(|item| push_numbers(item, numbers)),
        other => numbers.extend(other.as_f64()),
    }
}

fn class_name(class: &Json) -> String {
    class.as_str().map_or_else(|| class.to_string(), str::to_owned)
}

impl SavedRegression {
    /// A model with no points yet.
    pub fn new(family: &str, has_offset: bool, is_named: bool, width: usize) -> Self {
        let (columns, lambdas, points) = Default::default();
        let (family, [index_best, index_one_standard_error]) = (family.into(), [None; 2]);
        Self {
            family,
            classes: None,
            has_offset,
            is_named,
            width,
            columns,
            lambdas,
            index_best,
            index_one_standard_error,
            points,
        }
    }

    /// `None` unless the solution is a real fit to one outcome.
    pub fn fitted(mut self, solution: &Solution) -> Option<Self> {
        let (x, figure) = (solution.output("x")?, |name: &str| solution.summary.get(name));
        let Entries::Real(storage) = x.entries() else { return None };
        self.classes = self.classes.or_else(|| figure("classes")?.as_array().cloned());
        self.lambdas =
            solution.output("lambdas").map_or_else(Vec::new, |lambdas| arrays::dense::<f64>(lambdas).to_vec());
        [self.index_best, self.index_one_standard_error] =
            ["index_best", "index_one_standard_error"].map(|name| Some(figure(name)?.as_u64()? as usize));
        let ((n, count), mut intercepts) = (x.matrix_shape(), Vec::new());
        if count != self.predictors() * self.lambdas.len().max(1) {
            return None;
        }
        figure("intercept").inspect(|json| push_numbers(json, &mut intercepts));
        let mut predictors = vec![Predictor::default(); count];
        predictors.iter_mut().zip(intercepts).for_each(|(predictor, intercept)| predictor.intercept = intercept);
        for (j, k, value) in storage.triplets(n).filter(|entry| entry.2 != 0.0) {
            predictors[k].indices.push(j);
            predictors[k].values.push(value);
        }
        self.points = predictors.chunks(self.predictors()).map(<[_]>::to_vec).collect();
        Some(self)
    }

    /// The linear predictors that each row has.
    pub fn predictors(&self) -> usize {
        self.classes.as_ref().filter(|_| self.family == "multinomial").map_or(1, Vec::len)
    }

    fn encoded_width(&self) -> usize {
        if self.columns.is_empty() { self.width } else { self.columns.iter().map(|feature| feature.role.width()).sum() }
    }

    pub fn is_whole(&self) -> bool {
        let n = self.encoded_width();
        let fits = |p: &Predictor| p.indices.len() == p.values.len() && p.indices.iter().all(|&j| j < n);
        let has_shares =
            |role: &Role| !matches!(role, Role::Category { levels, shares } if levels.len() != shares.len());
        !self.points.is_empty()
            && self.points.iter().all(|point| point.len() == self.predictors() && point.iter().all(fits))
            && (self.columns.len() == self.width || (self.columns.is_empty() && !self.is_named))
            && self.columns.iter().all(|feature| has_shares(&feature.role))
            && self.classes.as_ref().map_or(self.family != "multinomial", |classes| classes.len() >= 2)
            && [self.index_best, self.index_one_standard_error].iter().flatten().all(|&k| k < self.points.len())
    }

    /// The point that stands for the model, if one does.
    pub fn chosen(&self) -> Option<usize> {
        self.index_best.or((self.points.len() == 1).then_some(0))
    }

    fn class_names(&self) -> Option<Vec<String>> {
        Some(self.classes.as_ref().filter(|_| self.predictors() > 1)?.iter().map(class_name).collect())
    }

    /// The chosen point as a labelled table.
    pub fn coefficients(&self, has_intercept: bool) -> Option<Array> {
        let (point, n) = (&self.points[self.chosen().filter(|_| self.is_named)?], self.encoded_width());
        let values = point.iter().flat_map(|p| has_intercept.then_some(p.intercept).into_iter().chain(p.in_full(n)));
        let names =
            has_intercept.then(|| "(Intercept)".to_owned()).into_iter().chain(encoding::labels(&self.columns).to_vec());
        let table = arrays::array(vec![usize::from(has_intercept) + n, point.len()], values.collect());
        Some(
            table
                .with_labels(0, Some(names.collect()))
                .with_labels(1, Some(self.class_names().unwrap_or(vec!["coefficient".into()]).into())),
        )
    }

    /// `columns` has the column of `rows` for each of the model's, unless that is left out. `eta` begins as the offset.
    pub fn predict(
        &self,
        rows: &Table,
        columns: &[Option<Column>],
        mut eta: Vec<f64>,
        point: usize,
        wanted: Prediction,
    ) -> Array {
        let (m, bare) = (rows.height, Role::Number { mean: 0.0 });
        for (predictor, eta) in self.points[point].iter().zip(eta.chunks_exact_mut(m)) {
            let x = predictor.in_full(self.encoded_width());
            let mut rest = &x[..];
            eta.iter_mut().for_each(|eta| *eta += predictor.intercept);
            for (j, column) in columns.iter().enumerate() {
                let role = self.columns.get(j).map_or(&bare, |feature| &feature.role);
                let x = rest.split_off(..role.width()).unwrap_or_default();
                let (Some(column), filled) =
                    (column.as_ref().filter(|_| vector::nonzeros(x) > 0), vector::dot(x, role.fill()))
                else {
                    continue;
                };
                role.read(column, m, |i, cell| {
                    eta[i] += match cell {
                        Cell::Number(value) => value * x[0],
                        Cell::Level(level) => level.checked_sub(role.skipped()).map_or(0.0, |k| x[k]),
                        Cell::Missing | Cell::Unknown => filled,
                    }
                });
            }
        }
        let predictions = match wanted {
            Prediction::Class => self.likeliest(&eta, m),
            Prediction::Link | Prediction::Response => {
                let values = if wanted == Prediction::Link { eta } else { self.means(eta, m) };
                match self.class_names() {
                    Some(names) => arrays::array(vec![m, names.len()], values).with_labels(1, Some(names.into())),
                    None => values.into(),
                }
            }
        };
        predictions.with_labels(0, rows.labels[0].clone())
    }

    /// `exp(η)` leaves a float's range where a column is far from 0, as a year is, and no intercept takes that up.
    pub fn warn_of_range(&self, predictions: &Array, wanted: Prediction) -> Option<String> {
        let is_exponential = wanted == Prediction::Response && ["poisson", "gamma", "cox"].contains(&&*self.family);
        let lost = is_exponential.then(|| arrays::dense::<f64>(predictions))?.iter().filter(|v| !v.is_normal()).count();
        (lost > 0).then(|| format!("exp(η) is beyond the range of a float in {lost} of the rows; set type to link"))
    }

    /// The inverse of the link; for `cox`, the relative risk.
    fn means(&self, mut eta: Vec<f64>, m: usize) -> Vec<f64> {
        match self.family.as_str() {
            "binomial" => eta.iter_mut().for_each(|eta| *eta = 1.0 / (1.0 + (-*eta).exp())),
            "poisson" | "gamma" | "cox" => eta.iter_mut().for_each(|eta| *eta = eta.exp()),
            "multinomial" => (0..m).for_each(|i| {
                let top = eta[i..].iter().step_by(m).copied().fold(f64::MIN, f64::max);
                let sum: f64 = eta[i..].iter().step_by(m).map(|eta| (eta - top).exp()).sum();
                eta[i..].iter_mut().step_by(m).for_each(|eta| *eta = (*eta - top).exp() / sum);
            }),
            _ => {}
        }
        eta
    }

    fn likeliest(&self, eta: &[f64], m: usize) -> Array {
        let classes = self.classes.clone().unwrap_or(vec![0.into(), 1.into()]);
        let best = |i: usize| match self.predictors() {
            1 => &classes[usize::from(eta[i] > 0.0)],
            count => &classes[(0..count).rev().max_by(|k, l| eta[k * m + i].total_cmp(&eta[l * m + i])).unwrap_or(0)],
        };
        match (0..m).map(|i| best(i).as_f64()).collect::<Option<Vec<f64>>>() {
            Some(numbers) => numbers.into(),
            None => Array::new(vec![m], Entries::Text((0..m).map(|i| class_name(best(i))).collect())),
        }
    }
}
