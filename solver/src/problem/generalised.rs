//! The lasso for a family of outcomes: its null model, its path, its folds' measures and its refit.

use std::sync::Arc;

use crate::certificate::{Answer, Certificate, Model, SEPARATION};
use crate::function::family::{Family, LOG_OF_ZERO};
use crate::function::{Function, Sparsity};
use crate::linalg::vector;
use crate::method::cd::{self, ProximalNewton};
use crate::method::{Algorithm, Context, Member, PathMethod, Restarting, Setup, Terms, interior_point};
use crate::operator::{Access, Restricted};
use crate::prepare::generalised::{Generalised, Likelihood};
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::standardisation::{Report, Standardisation};
use crate::problem::cross_validation::Folds;
use crate::problem::lasso_path::Tracer;
use crate::problem::measure::Measure;
use crate::problem::prepared::{MakeGrid, Prepared, Tracing};
use crate::run::driver::advance;
use crate::run::{Certified, Driver, Path, PathRun, Points, Saturation};
use crate::stop::{Halt, Stop};
use crate::{Settings, Solution, Status};

/// A ridge has no `λ` at which `x` is 0. Its grid starts where that of this `l1_ratio` would, as glmnet's does.
pub const LEAST_L1_RATIO: f64 = 1e-3;

/// Of a fit with no norm, which takes Newton's method some tens at most.
pub const MOST_STEPS: usize = 200;

/// A gap is of second order in the gradient, which `lambda_max` is read from.
pub const NULL_TOLERANCE: f64 = 1e-12;

impl Likelihood {
    pub fn terms(&self, linear: &Linear, options: &Regression) -> Terms<f64> {
        let (classes, a) = (self.family.classes(), linear.a.access());
        let loss = self.family.clone().loss(options.sample_weights.as_deref().unwrap_or(&vec![1.0; linear.m]));
        let penalty = Arc::new(self.penalties(linear.n, options, 1.0, |_| 1.0).at(1.0));
        let columns = classes * (linear.n + Self::constants(options).len());
        Terms { loss, penalty, a: Access { rows: classes * a.rows, columns, is_frame: false, ..a } }
    }
}

/// The warning that a class has no rows, or that every count is 0.
pub fn absent_outcome(family: &dyn Family, units: &Standardisation) -> Option<String> {
    (family.can_level() && units.guess.iter().any(|guess| guess.abs() > -0.9 * LOG_OF_ZERO)).then(|| {
        "an outcome never occurs, so its intercept has no finite optimum; one is given at which its mean is 0".into()
    })
}

impl Generalised {
    /// Minimises over the coefficients `free` of `x`, with the bounds and the ridge `l2` but no norm. Returns the
    /// point with its dual point, and whether it met the tolerance.
    fn fit_on(
        &self,
        free: &[usize],
        mut x: Vec<f64>,
        l2: f64,
        tolerance: f64,
        stop: &Stop,
    ) -> Result<(Answer<f64>, bool), Halt> {
        let start = Vec::from_iter(free.iter().map(|&j| std::mem::take(&mut x[j])));
        // With nothing free, the dual point comes from a coefficient that is held at 0.
        let (columns, start, penalty) = match free {
            [] => (vec![0], vec![0.0], Sparsity { bounds: Some([[0.0; 2]].into()), ..Sparsity::default() }),
            _ => (
                free.to_vec(),
                start,
                Sparsity { lambda: 0.0, l2, groups: None, ..self.penalties.unit.restricted(free) },
            ),
        };
        let model = Model {
            a: Arc::new(Restricted::new(&self.model.a, columns)),
            y: self.model.residual_of(&x).into(),
            loss: self.model.loss.clone(),
            penalty: Arc::new(penalty),
        };
        let (rows, columns) = model.a.shape();
        let a = Access { rows, columns, is_frame: false, ..self.linear.a.access() };
        let terms = Terms { loss: model.loss.clone(), penalty: model.penalty.clone(), a };
        let spec = if cd::spec().serves(&terms) { cd::spec() } else { interior_point::spec() };
        let settings = Settings { method: spec.info.name.into(), ..Settings::default() };
        let algorithm = Algorithm::new(spec, &settings, &terms).map_err(|_| Halt(Status::Stalled))?;
        let mut run = Certified::new(&algorithm, &Context::new(model.a.clone(), tolerance, 1.0), model, start);
        let ended = (0..MOST_STEPS).find_map(|_| advance(&mut run, tolerance, stop).transpose()).transpose()?;
        let answer = run.answer();
        free.iter().zip(answer.x(columns)).for_each(|(&j, value)| x[j] = value);
        Ok((Answer::new(&x, &answer.dual), ended == Some(Status::Converged)))
    }

    /// The point at which every penalised coefficient is as near 0 as its bounds allow, and the least `λ` that keeps it.
    fn null_model(&self, stop: &Stop) -> Result<(Vec<f64>, f64), Halt> {
        let (unit, n) = (&self.penalties.unit, self.units.width());
        let free = Vec::from_iter((0..n).filter(|&j| unit.weight(j) == 0.0));
        let (mut null, _) =
            self.fit_on(&free, (0..n).map(|j| unit.clamp(j, 0.0)).collect(), unit.l2, NULL_TOLERANCE, stop)?;
        let x = null.x(n);
        if let Some(loss) = self.model.loss.clone().second_order() {
            loss.evaluate(&self.model.residual_of(&x), &mut null.dual);
        }
        let peak = unit.dual_norm(&self.model.a.adjoint_of(&null.dual));
        Ok((x, peak / unit.lambda.max(LEAST_L1_RATIO)))
    }

    /// The unpenalised fit on the support of each answer, and whether all of them met the tolerance.
    fn refit(&self, answers: &[Answer<f64>], driver: &Driver) -> Result<(Vec<Answer<f64>>, bool), Halt> {
        let (mut fits, mut all_converged) = (Vec::<Answer<f64>>::new(), true);
        for (k, answer) in answers.iter().enumerate() {
            if k > 0 && answers[k - 1].support == answer.support {
                fits.push(fits[k - 1].clone());
                continue;
            }
            let x = answer.x(self.units.width());
            let free = Vec::from_iter((0..x.len()).filter(|&j| x[j] != 0.0 || self.units.column_of(j).is_none()));
            let (fit, converged) = self.fit_on(&free, x, 0.0, 1e-3 * driver.limits.tolerance, &driver.stop)?;
            all_converged &= converged;
            fits.push(Answer { dual: Vec::new(), ..fit });
        }
        Ok((fits, all_converged))
    }
}

impl Prepared<f64> for Generalised {
    fn lambda_unit(&self) -> f64 {
        self.penalty_unit
    }

    fn objective_unit(&self) -> f64 {
        1.0
    }

    fn at_zero(&self) -> Certificate {
        let objective = self.model.loss.value(&self.model.y);
        match self.penalties.concave {
            Some(_) => Certificate::uncertified(objective),
            None => Certificate::certified(objective, self.model.loss.least(), 0.0, objective),
        }
    }

    fn open_path(
        &self,
        tracing: Tracing<f64>,
        grid: &mut MakeGrid,
        stop: &Stop,
    ) -> Result<Box<dyn PathRun<f64>>, Halt> {
        let Tracing { tracer, algorithm, limits, may_end_early, keeps_duals } = tracing;
        let (null, lambda_max) = self.null_model(stop)?;
        let grid = grid(lambda_max).unwrap_or_default();
        let penalty = self.penalties.at(grid.first().copied().unwrap_or(0.0));
        let objective = |x: &[f64]| self.model.loss.value(&self.model.residual_of(x)) + penalty.value(x);
        let start = self.linear.start.as_ref().map(|start| self.units.start(start, &self.penalties.unit));
        let x = start.filter(|start| objective(start) < objective(&null)).unwrap_or(null);
        let context = Context::new(self.model.a.clone(), limits.tolerance, 1.0);
        let setup = Setup { context: &context, model: &self.model, x: &x, stop };
        let method: Box<dyn PathMethod<f64>> = match self.model.loss.clone().second_order() {
            Some(loss) if tracer == Tracer::Cd => Box::new(ProximalNewton::start(setup, loss, penalty)?),
            _ => Box::new(Restarting::new(algorithm, setup)),
        };
        let saturation =
            match (self.likelihood.family.has_classes() || self.likelihood.family.is_relative(), may_end_early) {
                (false, _) => Saturation::Ignore,
                (true, false) => Saturation::Note,
                (true, true) => Saturation::End,
            };
        let points = Points::new(self.model.clone(), self.penalties.clone(), true, keeps_duals);
        Ok(Box::new(Path::new(algorithm, limits, points, grid, method).on_saturation(saturation)))
    }

    fn held_out(&self, answer: &Answer<f64>, folds: &Folds, weights: &[f64]) -> f64 {
        let (family, residual) = (&self.likelihood.family, self.model.residual_of(&answer.x(self.units.width())));
        if folds.measure != Measure::Deviance || family.has_classes() {
            return family
                .means(&self.eta(residual))
                .map_or(f64::NAN, |(y, means)| folds.measure.of(&y, &means, weights));
        }
        let loss = |weights: &[f64]| family.clone().loss(weights).value(&residual);
        let own = if family.is_relative() {
            // Verweij and van Houwelingen, "Cross-validation in survival analysis" (1993).
            loss(&folds.weights) - loss(&Vec::from_iter(folds.weights.iter().zip(weights).map(|(all, own)| all - own)))
        } else {
            loss(weights)
        };
        2.0 * own / weights.iter().sum::<f64>()
    }

    fn add_outputs(
        &self,
        solution: &mut Solution,
        answers: &[Answer<f64>],
        is_path: bool,
        duals: Vec<f64>,
        _: bool,
        driver: &Driver,
    ) {
        let labels = [0, 1].map(|axis| self.linear.labels(axis));
        let report = Report { units: &self.units, likelihood: &self.likelihood, labels, is_path };
        report.add(solution, answers, self.penalties.concave.is_none().then_some((duals, self.linear.m)));
        let family = &self.likelihood.family;
        if let Some(warning) = absent_outcome(&**family, &self.units) {
            solution.warnings.push(warning);
        } else if family.can_level() && !solution.warnings.iter().any(|warning| warning.contains("separate")) {
            let x =
                answers.last().map_or_else(|| vector::zeros(self.units.width()), |answer| answer.x(self.units.width()));
            let separates = self.model.separates(&x, &driver.stop) == Ok(true);
            solution.warnings.extend(separates.then(|| SEPARATION.into()));
        }
        match self.options.refit.then(|| self.refit(answers, driver)) {
            Some(Ok((fits, all_converged))) => {
                solution.outputs.push(("refit", report.x(&fits)));
                if self.options.intercept {
                    solution.note("refit_intercept", report.intercepts(&fits));
                }
                solution.warnings.extend((!all_converged).then(|| {
                    "a refit did not reach the tolerance; it has no minimiser if its columns separate the outcomes"
                        .into()
                }));
            }
            Some(Err(_)) => solution.warnings.push("the solve was stopped before the refit, which is left out".into()),
            None => {}
        }
    }
}
