//! A primal–dual interior-point method, for every problem whose two functions cones can express.
//!
//! It takes some tens of steps whatever the conditioning. Each factors a matrix of the order of `A`'s shorter side: a
//! tall problem is modelled as it stands, and a wide one through its Fenchel dual, `loss*(u) − ⟨u, y⟩ + g*(Aᴴu)`.

mod coupling;
mod embedding;
mod modelling;
mod normal;
mod programme;
mod scaling;
mod semidefinite;
mod sifting;
mod smoothing;

use self::embedding::Embedding;
use self::modelling::{Builder, Entry, LocalModel, Sensitivity};
use self::normal::NormalEquations;
use self::programme::Units;
use self::sifting::Sifting;
use crate::certificate::{Iterate, Model};
use crate::control::Details;
use crate::function::{Class, Sparsity, Structure};
use crate::linalg::matrix::PRODUCT_SPEEDUP;
use crate::linalg::{Scalar, vector};
use crate::method::needs::{Refusal, need};
use crate::method::{Memory, Method, Spec, Step, Terms, start};
use crate::operator::{Layout, Operator};
use crate::stop::{Halt, Stop};
use crate::{Status, function};

/// The steps that a solve is expected to take.
pub const EXPECTED_STEPS: usize = 25;

pub const NAME: &str = "interior_point";

pub fn spec<T: Scalar>() -> Spec<T> {
    let about = "A primal–dual interior-point method: many digits at any conditioning, if A has one short side.";
    let spec = Spec::new(NAME, about, &[], |terms, _| {
        need(
            terms.a.is_stored || terms.a.can_be_formed(),
            "needs the columns of A, and this operator is too large to form",
        )?;
        let form = Formulation::new(terms).ok_or(Refusal::Needs("needs functions that cones can express"))?;
        need(form.order.pow(2) <= normal::MOST_ENTRIES || form.may_be_sparse, "would factor too large a matrix")?;
        // Only the pattern shows whether a sparse factor fits. If it does not, there is no step to take.
        start(|setup| {
            InteriorPoint::new(form, setup.model, Some(setup.x), setup.context.tolerance, setup.stop)?
                .ok_or(Halt(Status::Stalled))
        })
    });
    spec.holding(|a| {
        let vectors = 60 * (a.rows + a.columns);
        Memory {
            own: (3 * a.entries + vectors) as f64 + (4.0 * a.gram()).min(2.0 * normal::MOST_ENTRIES as f64),
            shared: 0.0,
        }
    })
}

/// The functions of the residual and of the variables, on the side that gives the smaller matrix.
pub struct Formulation {
    outer: Structure,
    inner: Structure,
    is_dual: bool,
    /// About the order of that matrix.
    order: usize,
    may_be_sparse: bool,
}

impl Formulation {
    pub fn new<T: Scalar>(Terms { loss, penalty, a }: &Terms<T>) -> Option<Self> {
        let (f, g, parts) = (loss.structure(a.rows)?, penalty.structure(a.columns)?, coupling::parts::<T>());
        let side = |outer: Structure, inner: Structure, is_dual: bool| {
            let (long, short) = if is_dual { (a.columns, a.rows) } else { (a.rows, a.columns) };
            let added =
                modelling::variables(&outer, parts * long, true) + modelling::variables(&inner, parts * short, false);
            let may_be_sparse = a.entries.saturating_mul(coupling::SPARSE) < a.rows.saturating_mul(a.columns);
            Self { outer, inner, is_dual, order: parts * short + added, may_be_sparse }
        };
        let dual = g.clone().conjugate().zip(f.clone().conjugate()).map(|(outer, inner)| side(outer, inner, true));
        let primal = (!matches!(penalty.class(), Class::Conic(_))).then(|| side(f, g, false));
        primal.into_iter().chain(dual).min_by_key(|form| form.order)
    }

    fn is_curved(&self) -> bool {
        [&self.outer, &self.inner].iter().any(|f| matches!(f, Structure::Curved))
    }

    /// About the work of a step, as far as it can be told before the programme is built.
    pub fn cost<T: Scalar>(&self, a: &dyn Operator<T>) -> f64 {
        let ((m, n), order, products) = (a.shape(), self.order as f64, a.cost() as f64);
        let dense = (m as f64 * n as f64 * m.min(n) as f64 / 2.0 + order.powi(3) / 6.0) / PRODUCT_SPEEDUP as f64;
        match a.layout() {
            Layout::Sparse if self.may_be_sparse && a.centre().is_none() => {
                products * (8.0 + products / m.max(n) as f64)
            }
            Layout::Implicit => dense + products * n as f64,
            Layout::Dense | Layout::Sparse => dense + 8.0 * products,
        }
    }
}

pub struct InteriorPoint<T> {
    model: Model<T>,
    form: Formulation,
    tolerance: f64,
    programme: Built,
    /// The point at which a curved function was last modelled, once it is feasible.
    base: Option<Vec<T>>,
    /// Whether an unbounded conic programme's ray has been found, and a feasible point is sought.
    has_ray: bool,
    /// While the programme holds only some of the rows; and whether that programme has been solved.
    sifting: Option<(Sifting, bool)>,
    x: Vec<T>,
    u: Vec<T>,
}

struct Built {
    embedding: Embedding,
    units: Units,
    sensitivity: Sensitivity,
}

/// The quadratic model of `f` at `z`, if it is curved.
fn local_model<T: Scalar>(f: &function::Shared<T>, structure: &Structure, z: &[T]) -> LocalModel {
    let Some(f) = f.clone().second_order().filter(|_| matches!(structure, Structure::Curved)) else {
        return LocalModel::default();
    };
    let (mut gradient, mut weights) =
        (vector::zeros(z.len()), f.curvature(z, None, 1e-3).entries().unwrap_or_default());
    f.evaluate(z, &mut gradient);
    // Where the function is nearly straight, the floor keeps the model's centre within reach.
    let floor = 1e-14 * vector::norm_max(&weights).max(f64::MIN_POSITIVE.sqrt());
    weights.iter_mut().for_each(|weight| *weight = weight.max(floor));
    let centre =
        z.iter().zip(gradient).zip(&weights).map(|((z, slope), weight)| z.re() - slope.re() / weight).collect();
    LocalModel { centre, weights }
}

impl Built {
    /// `None` if it is too large. Curved functions are modelled at `x`.
    fn new<T: Scalar>(
        form: &Formulation,
        (model, outer): (&Model<T>, &Structure),
        x: &[T],
        accuracy: f64,
        stop: &Stop,
    ) -> Result<Option<Self>, Halt> {
        let (y, zero) = (vector::reals(&model.y), vec![0.0; vector::reals(x).len()]);
        let (offset, cost) = if form.is_dual { (&zero[..], vector::scaled(-1.0, y)) } else { (y, zero.clone()) };
        let variables = Vec::from_iter((0..cost.len()).map(Entry::Variable));
        let mut builder =
            Builder::new(coupling::of(&*model.a, form.is_dual, stop)?, offset, cost, coupling::parts::<T>());
        let residuals = Vec::from_iter((0..offset.len()).map(Entry::Residual));
        builder.add(outer, &residuals, &local_model(&model.loss, outer, &model.residual_of(x)));
        builder.add(&form.inner, &variables, &local_model(&model.penalty, &form.inner, x));
        let (mut programme, sensitivity) = builder.finish();
        stop.check()?;
        let units = programme.equilibrate();
        let normal = NormalEquations::plan(&programme);
        Ok(normal.map(|normal| Self { embedding: Embedding::new(programme, normal, accuracy), units, sensitivity }))
    }
}

impl<T: Scalar> InteriorPoint<T> {
    /// `None` if the problem proves too large. A `start` serves only to choose the rows of a sifting.
    pub fn new(
        form: Formulation,
        model: &Model<T>,
        start: Option<&[T]>,
        tolerance: f64,
        stop: &Stop,
    ) -> Result<Option<Self>, Halt> {
        let (x, u) = (vector::zeros(model.a.shape().1), vector::zeros(model.y.len()));
        let mut sifting = (!form.is_dual && !form.is_curved())
            .then(|| Sifting::new(model, &form.outer, start, stop))
            .transpose()?
            .flatten();
        let reduced = sifting.as_mut().map(|sifting| sifting.first(model));
        let first = reduced.as_ref().map_or((model, &form.outer), |(model, outer)| (model, outer));
        let built = Built::new(&form, first, &x, tolerance, stop)?;
        Ok(built.map(|programme| Self {
            model: model.clone(),
            form,
            tolerance,
            programme,
            base: None,
            has_ray: false,
            sifting: sifting.map(|sifting| (sifting, false)),
            x,
            u,
        }))
    }

    fn read_point(&mut self) {
        let Built { embedding, units, sensitivity } = &self.programme;
        let (mut v, mut z) = (embedding.variables(), embedding.multipliers());
        vector::scale_each(&units.of_variables, &mut v);
        vector::scale_each(&units.of_multipliers, &mut z);
        let (own, other) = if self.form.is_dual { (&mut self.u, &mut self.x) } else { (&mut self.x, &mut self.u) };
        let own = vector::reals_mut(own);
        own.copy_from_slice(&v[..own.len()]);
        let gradient = sensitivity.gradient(&z);
        let spread = self.sifting.as_ref().map(|(sifting, _)| sifting.spread(&gradient));
        vector::reals_mut(other).copy_from_slice(&spread.unwrap_or(gradient));
        self.model.loss.confine(&mut self.u);
        if !self.is_conic() && self.model.penalty.violation(&self.x) > 0.0 {
            self.model.penalty.prox(&mut self.x, 0.0);
        }
    }

    fn is_conic(&self) -> bool {
        matches!(self.model.penalty.class(), Class::Conic(_))
    }

    /// The objective and the violation of the loss's constraint.
    fn measure(&self, x: &[T]) -> (f64, f64) {
        let residual = self.model.residual_of(x);
        (self.model.loss.value(&residual) + self.model.penalty.value(x), self.model.loss.violation(&residual))
    }

    /// An interior point has no zeros. This sets those that complementarity shows to be, if that does no harm.
    fn sparsify(&mut self, penalty: &Sparsity) {
        let (a, mut x) = (&self.model.a, self.x.clone());
        let (v, lengths) = (a.adjoint_of(&self.u), a.column_lengths());
        let compliance = vector::norm(&a.image_of(&x)) / vector::norm(&self.u);
        penalty.for_each_group(x.len(), |members| {
            let slack = match members {
                &[j] if penalty.nonnegative => penalty.threshold(j) - v[j].re(),
                _ => penalty.threshold(members[0]) - penalty.allowed_norm(&v, members),
            };
            if members.iter().all(|&j| x[j].modulus() * lengths[j].powi(2) < compliance * slack) {
                members.iter().for_each(|&j| x[j] = penalty.clamp(j, T::ZERO));
            }
        });
        let (old, new, allowed) = (self.measure(&self.x), self.measure(&x), 0.01 * self.tolerance);
        if new.0 <= old.0 * (1.0 + allowed) && new.1 <= old.1.max(allowed) {
            self.x = x;
        }
    }

    /// Goes on to the next programme of a sifting, or to the whole. Returns false if that is too large.
    fn sift(&mut self, stop: &Stop) -> Result<bool, Halt> {
        let Some((sifting, is_solved)) = &mut self.sifting else { return Ok(true) };
        if !std::mem::replace(is_solved, true) {
            return Ok(true);
        }
        let reduced = sifting.next(&self.model, &self.x);
        let next = reduced.as_ref().map_or((&self.model, &self.form.outer), |(model, outer)| (model, outer));
        let Some(built) = Built::new(&self.form, next, &self.x, self.tolerance, stop)? else { return Ok(false) };
        self.programme = built;
        self.sifting.take_if(|_| reduced.is_none());
        Ok(true)
    }

    /// Moves from the base towards the solved model's point while the objective falls, and models it again there.
    fn remodel(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if let Some(base) = &self.base {
            let before = self.measure(base).0;
            for halvings in 0.. {
                if self.measure(&self.x).0 <= before * (1.0 + 1e-4 * self.tolerance) {
                    break;
                } else if halvings == f64::MANTISSA_DIGITS {
                    return Ok(Step::Last(Status::Stalled));
                }
                vector::blend(0.5, base, 0.5, &mut self.x);
            }
        }
        self.base = (self.measure(&self.x).1 <= self.tolerance).then(|| self.x.clone());
        let Some(built) = Built::new(&self.form, (&self.model, &self.form.outer), &self.x, self.tolerance, stop)?
        else {
            return Ok(Step::Last(Status::Stalled));
        };
        self.programme = built;
        Ok(Step::Moved)
    }
}

impl<T: Scalar> Method<T> for InteriorPoint<T> {
    fn step(&mut self, stop: &Stop) -> Result<Step, Halt> {
        if !self.sift(stop)? {
            return Ok(Step::Last(Status::Stalled));
        }
        let is_curved = self.form.is_curved();
        let sparsity = match self.model.penalty.class() {
            Class::Sparsity(penalty) if penalty.lambda > 0.0 || penalty.nonnegative => Some(penalty.clone()),
            _ => None,
        };
        // A quadratic model, or some of the rows, are solved in one step. Zeros show only some digits beyond the
        // tolerance.
        let goal = 1e-4 * self.tolerance;
        let near = if is_curved || self.sifting.is_some() {
            f64::INFINITY
        } else if sparsity.is_some() {
            10.0 * self.tolerance
        } else {
            0.0
        };
        let embedding = &mut self.programme.embedding;
        let mut goes_on = embedding.step(stop)?;
        let is_near = embedding.error <= near;
        while goes_on && is_near && embedding.error > goal && !embedding.has_no_feasible_point() {
            goes_on = embedding.step(stop)?;
        }
        self.read_point();
        sparsity.filter(|_| is_near).inspect(|penalty| self.sparsify(penalty));
        if is_curved {
            return self.remodel(stop);
        }
        if self.is_conic() && !self.has_ray && self.programme.embedding.has_no_feasible_point() {
            self.programme.embedding.seek_multipliers();
            (self.has_ray, goes_on) = (true, true);
        }
        Ok(if goes_on || self.sifting.is_some() { Step::Moved } else { Step::Last(Status::Stalled) })
    }

    fn iterate(&self) -> Iterate<'_, T> {
        Iterate { dual: Some(&self.u), is_interior: true, ..Iterate::at(&self.x) }
    }

    fn details(&self) -> Details {
        vec![("step", self.programme.embedding.step_length), (NAME, 1.0)]
    }

    fn patience(&self) -> u64 {
        if self.form.is_curved() { 8 } else { 60 }
    }

    fn work(&self) -> Option<usize> {
        Some(self.programme.embedding.cost())
    }
}
