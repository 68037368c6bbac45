//! The lasso and its path, for any family whose loss is a sum over rows, on rows that lie in blocks.

use crate::blocks::{Admm, BlockMethod, DualPoint, Fit, MOST_COLUMNS, Newton, RowBlock, Sums};
use crate::certificate::{Answer, Certificate};
use crate::control::Details;
use crate::error::{Error, Result};
use crate::function::{Penalties, Sparsity};
use crate::method::{MethodInfo, Run, StallTest, Step, cd, consensus_admm};
use crate::prepare::generalised::Likelihood;
use crate::prepare::linear::Linear;
use crate::prepare::regression::Regression;
use crate::prepare::standardisation::Report;
use crate::problem::generalised::{LEAST_L1_RATIO, MOST_STEPS, NULL_TOLERANCE, absent_outcome};
use crate::problem::grid::{Grid, falling_order};
use crate::run::{Driver, Limits, Plan, SATURATED, Total};
use crate::stop::{Halt, Stop};
use crate::{Settings, Solution, Status};

/// The vectors with an entry for each row that a block holds at once, for each class.
const VECTORS: usize = 12;

pub struct LassoInBlocks {
    /// Of the whole. Its `A` and `y` are not read.
    pub linear: Linear,
    pub options: Regression,
    pub likelihood: Likelihood,
    pub grid: Grid,
    pub count: usize,
    /// Whether each block solves its own problem; if not, the method is Newton's.
    pub by_consensus: bool,
}

/// With whether each is by consensus.
pub fn methods() -> Vec<(MethodInfo, bool)> {
    vec![(cd::spec::<f64>().info, false), (consensus_admm::spec::<f64>().info, true)]
}

impl LassoInBlocks {
    /// `open` makes the blocks, and takes `entries` numbers for them.
    pub fn plan<B: RowBlock>(
        self,
        settings: &Settings,
        entries: usize,
        open: impl FnOnce() -> B + Send + 'static,
    ) -> Plan {
        let (classes, Linear { m, n, .. }) = (self.likelihood.family.classes(), &self.linear);
        let (points, working) = (self.grid.values(1.0).len(), (classes * (n + 2)).min(MOST_COLUMNS));
        let of_rows = (3 * points + VECTORS) as f64 * (classes * m) as f64;
        let of_columns =
            (3 * points + VECTORS + 4 * self.count * usize::from(self.by_consensus)) as f64 * (classes * n) as f64;
        let memory = of_rows + of_columns + (6 * working * working + entries) as f64;
        Plan::new::<f64>(memory, settings, move |driver| {
            let failure = driver.stop.failure.clone();
            let solution = self.solve(driver, &open());
            failure.get().cloned().map_or(solution, Err)
        })
    }

    fn solve(&self, mut driver: Driver, blocks: &dyn RowBlock) -> Result<Solution> {
        let mut run = Job { request: self, blocks, limits: driver.limits, path: None };
        let name =
            methods().into_iter().find(|method| method.1 == self.by_consensus).map_or("", |method| method.0.name);
        let mut solution = driver.drive(name, &mut run, 1.0, |run| run.path.as_ref()?.checkpoint())?;
        match run.path {
            Some(path) => path.report(&mut solution, &driver.stop),
            None => solution.warnings.push("the solve was stopped before every block had been read".into()),
        }
        solution.solve_seconds = driver.elapsed_seconds();
        Ok(solution)
    }
}

/// The path, once the survey of the blocks has opened it.
struct Job<'a> {
    request: &'a LassoInBlocks,
    blocks: &'a dyn RowBlock,
    limits: Limits,
    path: Option<Path<'a>>,
}

impl Run for Job<'_> {
    fn step(&mut self, stop: &Stop) -> std::result::Result<Step, Halt> {
        match &mut self.path {
            Some(path) => path.step(stop),
            None => self.path.insert(Path::open(self.request, self.blocks, self.limits, stop)?).step(stop),
        }
    }

    fn current(&self) -> Certificate {
        self.path.as_ref().map_or(Certificate::uncertified(0.0), Path::certificate)
    }

    fn details(&self) -> Details {
        self.path.as_ref().map(Path::details).unwrap_or_default()
    }

    fn is_series(&self) -> bool {
        true
    }
}

struct Path<'a> {
    request: &'a LassoInBlocks,
    sums: Sums<'a>,
    limits: Limits,
    penalties: Penalties,
    /// The user's `λ` for each of the solver's.
    unit: f64,
    lambda_max: f64,
    /// The user's, in the order of the output, and their places from the largest down.
    lambdas: Vec<f64>,
    order: Vec<usize>,
    fit: Fit,
    newton: Newton,
    admm: Option<Admm>,
    /// The steps at the point in hand, if there is one.
    stall: Option<StallTest>,
    points: Vec<(Answer<f64>, Option<DualPoint>)>,
    total: Total,
    status: Status,
    /// The first `λ` at which the loss was all but gone.
    saturated: Option<f64>,
}

/// The penalty that holds every penalised coefficient as near 0 as its bounds allow, and leaves the others free.
fn of_null_model(unit: &Sparsity, width: usize) -> Sparsity {
    let sides = |j: usize| if unit.weight(j) == 0.0 { unit.sides(j) } else { [unit.clamp(j, 0.0); 2] };
    Sparsity {
        lambda: 0.0,
        groups: None,
        nonnegative: false,
        bounds: Some((0..width).map(sides).collect()),
        ..unit.clone()
    }
}

impl<'a> Path<'a> {
    /// Standardises, and fits the null model, which gives `lambda_max`.
    fn open(
        request: &'a LassoInBlocks,
        blocks: &'a dyn RowBlock,
        limits: Limits,
        stop: &Stop,
    ) -> std::result::Result<Self, Halt> {
        let LassoInBlocks { linear, options, likelihood, grid, .. } = request;
        let Some(moments) =
            Sums::survey(blocks, options.intercept || options.standardize || request.by_consensus, stop)?
        else {
            let detail = "are all 0; at least one must be positive";
            stop.failure.get_or_init(|| Error::invalid("problem.sample_weights", detail));
            return Err(Halt(Status::Cancelled));
        };
        let units = moments.standardisation(linear.n, &*likelihood.family, options);
        let unit = if options.standardize { 1.0 } else { units.a_unit };
        let penalties = likelihood.penalties(linear.n, options, unit, |j| units.x_unit(j));
        let admm =
            request.by_consensus.then(|| Admm::new(request.count, moments.mean_squares(&units), &penalties.unit));
        let (null, sums) = (of_null_model(&penalties.unit, units.width()), Sums::new(blocks, units));

        let kink = likelihood.family.is_straight().then_some(moments.weight);
        // At a kink the gap is of first order in the gradient, so it need not be as small.
        let is_smooth =
            likelihood.family.clone().part(0..0).is_some_and(|none| none.loss(&[]).second_order().is_some());
        let tolerance = if is_smooth { NULL_TOLERANCE } else { limits.tolerance };
        let is_fixed = (0..sums.units.width()).all(|j| penalties.unit.weight(j) > 0.0);
        let (mut fit, mut newton, mut stall) =
            (Fit::new(&sums, null, tolerance, kink, stop)?, Newton::new(), StallTest::default());
        for _ in 0..if is_fixed { 0 } else { MOST_STEPS } {
            if advance(&mut fit, &mut newton, &mut stall, &sums, stop)?.is_some() {
                break;
            }
        }
        fit.tolerance = limits.tolerance;
        let lambda_max = unit * penalties.unit.dual_norm(fit.correlation()) / penalties.unit.lambda.max(LEAST_L1_RATIO);
        let lambdas = grid.values(lambda_max);
        let (order, points, total, status) = (falling_order(&lambdas), Vec::new(), Total::EMPTY, Status::Converged);
        Ok(Self {
            request,
            sums,
            limits,
            penalties,
            unit,
            lambda_max,
            lambdas,
            order,
            fit,
            newton,
            admm,
            stall: None,
            points,
            total,
            status,
            saturated: None,
        })
    }

    fn lambda(&self, point: usize) -> f64 {
        self.lambdas[self.order[point]]
    }

    fn begin_point(&mut self, stop: &Stop) -> std::result::Result<(), Halt> {
        let point = self.points.len();
        let (lambda, last) =
            (self.lambda(point), point.checked_sub(1).map_or(self.lambda_max, |last| self.lambda(last)));
        let distance = if lambda < last { (last / lambda).ln() } else { 0.0 };
        self.newton.keeps_zeros = lambda >= self.lambda_max && self.penalties.unit.lambda >= LEAST_L1_RATIO;
        self.stall = Some(StallTest::default());
        self.fit.restart(&self.sums, self.penalties.at((lambda / self.unit).min(f64::MAX)), distance, stop)?;
        match self.request.linear.start.as_ref().filter(|_| point == 0) {
            Some(start) => self.fit.offer(&self.sums, self.sums.units.start(start, &self.penalties.unit), stop),
            None => Ok(()),
        }
    }

    /// Counts the point in hand as finished, as it stands.
    fn end_point(&mut self, status: Status) {
        let (x, loss, dual) = self.fit.answer();
        if self.request.likelihood.family.has_classes() && loss < SATURATED * self.fit.at_zero {
            self.saturated = self.saturated.or(Some(self.lambda(self.points.len())));
        }
        self.points.push((Answer::new(x, &[]), dual));
        (self.total, self.stall) = (self.total.plus(self.fit.certificate()), None);
        self.status = if self.status == Status::Converged { status } else { self.status };
        if self.saturated.is_some() && self.request.grid.may_end_early() {
            self.lambdas.truncate(self.points.len());
            self.order.truncate(self.points.len());
        }
    }

    fn step(&mut self, stop: &Stop) -> std::result::Result<Step, Halt> {
        if self.stall.is_none() {
            self.begin_point(stop)?;
        }
        let method: &mut dyn BlockMethod = match &mut self.admm {
            Some(admm) if !self.newton.keeps_zeros => admm,
            _ => &mut self.newton,
        };
        let stall = self.stall.get_or_insert_default();
        let ended = advance(&mut self.fit, method, stall, &self.sums, stop)?;
        if let Some(status) = ended.or((stall.steps >= self.limits.max_iterations).then_some(Status::IterationLimit)) {
            self.end_point(status);
        }
        Ok(if self.points.len() == self.lambdas.len() { Step::Last(self.status) } else { Step::Moved })
    }

    /// The points that are still to come count as `x = 0`, which is how they would be returned.
    fn certificate(&self) -> Certificate {
        let total = self.stall.iter().fold(self.total, |total, _| total.plus(self.fit.certificate()));
        let waiting = (self.lambdas.len() - self.points.len() - self.stall.iter().count()) as f64 * self.fit.at_zero;
        total.plus(Certificate::certified(waiting, 0.0, 0.0, waiting)).0
    }

    fn details(&self) -> Details {
        let own = [("rounds", self.sums.rounds.get() as f64), ("points_solved", self.points.len() as f64)];
        [self.admm.as_ref().map_or_else(|| self.newton.details(), Admm::details), own.into()].concat()
    }

    fn outputs(&self) -> Report<'_> {
        let LassoInBlocks { linear, likelihood, grid, .. } = self.request;
        let labels = [0, 1].map(|axis| linear.labels(axis));
        Report { units: &self.sums.units, likelihood, labels, is_path: grid.is_path() }
    }

    fn checkpoint(&self) -> Option<crate::Array> {
        (!self.request.grid.is_path()).then(|| self.outputs().x(&[Answer::new(self.fit.answer().0, &[])]))
    }

    fn report(mut self, solution: &mut Solution, stop: &Stop) {
        let (reached, LassoInBlocks { linear, likelihood, grid, .. }) = (self.points.len(), self.request);
        if self.stall.is_some() {
            self.end_point(solution.status);
        }
        let (mut answers, mut duals) = (vec![Answer::default(); self.lambdas.len()], vec![None; self.lambdas.len()]);
        for (&k, point) in self.order.iter().zip(std::mem::take(&mut self.points)) {
            (answers[k], duals[k]) = point;
        }
        // They take a pass over the rows for each λ, which a cancelled solve does without.
        let last = Stop { deadline: None, ..stop.clone() };
        let duals = last.enclose(|| self.sums.duals(duals, &last)).ok().flatten();

        grid.warn(solution, self.saturated, reached, answers.len());
        solution.warnings.extend(absent_outcome(&*likelihood.family, &self.sums.units));
        self.outputs().add(solution, &answers, duals.map(|duals| (duals, linear.m)));
        grid.report(solution, &self.lambdas, Some(self.lambda_max));
        solution.note("blocks", self.request.count);
        solution.note("rounds", self.sums.rounds.get());
    }
}

/// Takes a step, and says why the fit has ended if it has.
fn advance(
    fit: &mut Fit,
    method: &mut dyn BlockMethod,
    stall: &mut StallTest,
    sums: &Sums,
    stop: &Stop,
) -> std::result::Result<Option<Status>, Halt> {
    let gap = |fit: &Fit| fit.certificate().objective - fit.certificate().dual.unwrap_or(0.0);
    let before = gap(fit);
    method.step(fit, sums, stop)?;
    Ok(match stall.count(Step::Moved, gap(fit) < 0.999 * before, method.patience()) {
        _ if fit.certificate().error() <= fit.tolerance => Some(Status::Converged),
        Step::Last(status) => Some(status),
        Step::Moved => None,
    })
}
