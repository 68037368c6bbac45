//! Total variation of a signal, an image or a volume: denoising, inpainting, deblurring or any other linear inverse
//! problem.

use std::sync::Arc;

use crate::certificate::{Arrangement, Model, Variation, VariationCertifier};
use crate::error::Result;
use crate::function::{PointwiseBall, SeparableSum, Sparsity, Squared, Support};
use crate::linalg::{Scalar, for_scalar, krylov, vector};
use crate::method::{
    Algorithm, MethodInfo, Spec, Terms, chambolle_pock, choose, dynamic_programming, interior_point, proximal_gradient,
    variation_admm, variation_dual,
};
use crate::operator::{Access, Adjoint, Gradient, Grid, Hstack, Identity, Operator, Product, Selection, Shared};
use crate::prepare::arrays;
use crate::prepare::description::Description;
use crate::run::{CertifiedBy, Driver, Plan};
use crate::{Array, Settings, Solution};

pub struct TotalVariation {
    /// It may have missing entries.
    pub y: Array,
    pub a: Option<Description>,
    /// Of `x`, as it is returned.
    pub shape: Vec<usize>,
    pub channel_axis: Option<usize>,
    /// Of one channel.
    pub grid: Grid,
    pub lambda: f64,
    pub isotropic: bool,
    pub nonnegative: bool,
    pub start: Option<Array>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    DynamicProgramming,
    Fista,
    ChambollePock,
    Admm,
    InteriorPoint,
}

pub fn methods() -> Vec<(MethodInfo, Way)> {
    vec![
        (dynamic_programming::spec::<f64>(0.0).info, Way::DynamicProgramming),
        (variation_dual::INFO, Way::Fista),
        (chambolle_pock::spec::<f64>().info, Way::ChambollePock),
        (variation_admm::INFO, Way::Admm),
        (interior_point::spec::<f64>().info, Way::InteriorPoint),
    ]
}

impl Way {
    fn is_on_dual(self) -> bool {
        matches!(self, Self::DynamicProgramming | Self::Fista)
    }

    /// ADMM has none without the whole problem, and FISTA's only checks the options. `lambda` is in the solver's units.
    fn spec<T: Scalar>(self, lambda: f64) -> Option<Spec<T>> {
        Some(match self {
            Self::DynamicProgramming => dynamic_programming::spec(lambda),
            Self::Fista => proximal_gradient::fista(),
            Self::ChambollePock => chambolle_pock::spec(),
            Self::InteriorPoint => interior_point::spec(),
            Self::Admm => return None,
        })
    }
}

impl TotalVariation {
    pub fn is_complex(&self) -> bool {
        self.y.is_complex() || self.a.as_ref().is_some_and(Description::is_complex)
    }

    /// Whether it only denoises.
    pub fn is_plain(&self) -> bool {
        self.a.is_none() && !self.nonnegative && !self.y.facts().has_missing
    }

    pub fn plan(self, settings: &Settings) -> Result<Plan> {
        for_scalar!(self.is_complex(), Self::plan_as(self, settings))
    }

    fn gradient(&self) -> Gradient {
        Gradient::padded(self.grid, self.channel_axis.map_or(1, |axis| self.shape[axis]))
    }

    fn terms<T: Scalar>(&self) -> Terms<T> {
        let gradient = self.gradient();
        Terms::new(Squared, Sparsity::l1(0.0), Access::implicit(self.y.size() + gradient.outputs(), gradient.inputs()))
    }

    fn plan_as<T: Scalar>(self, settings: &Settings) -> Result<Plan> {
        let size = self.gradient().inputs();
        let is_signal = self.grid.width == size && self.is_plain() && !T::COMPLEX;
        // Options are meant for the methods that have some.
        let default = match (self.is_plain(), settings.options.is_empty()) {
            (true, true) if is_signal => Way::DynamicProgramming,
            (true, _) => Way::Fista,
            (false, true) => Way::Admm,
            (false, false) => Way::ChambollePock,
        };
        let obstacle = |way: &Way| match way {
            Way::DynamicProgramming if !is_signal => Some("needs a real vector for y, and A to be left out"),
            way => (way.is_on_dual() && !self.is_plain())
                .then_some("works on the dual, which needs A to be left out, no missing entry and no sign constraint"),
        };
        let default =
            methods().into_iter().find(|(_, way)| *way == default).map_or(variation_admm::INFO, |(info, _)| info);
        let way = choose(settings, methods(), default, obstacle)?.1;
        way.spec(0.0).map(|spec| Algorithm::<T>::new(spec, settings, &self.terms())).transpose()?;
        let (memory, own) = (
            20 * (size + self.gradient().outputs()) + self.a.as_ref().map_or(0, Description::entries),
            settings.clone(),
        );
        Ok(Plan::new::<T>(memory as f64, settings, move |driver| solve::<T>(driver, &self, way, &own)))
    }

    /// For each entry of the user's `x` by rows, its place among the channels end to end. `None` if it is the same.
    fn places(&self) -> Option<Vec<usize>> {
        let axis = self.channel_axis.filter(|&axis| axis > 0)?;
        let (channels, inner) = (self.shape[axis], self.shape[axis + 1..].iter().product::<usize>());
        let place = |j: usize| j / inner % channels * self.grid.size() + j / (inner * channels) * inner + j % inner;
        Some((0..channels * self.grid.size()).map(place).collect())
    }
}

/// The problem as a [`Model`], for a method that works on the dual or on the primal.
fn model<T: Scalar>(problem: &Variation<T>, on_dual: bool) -> (Model<T>, Arrangement) {
    let gradient: Shared<T> = Arc::new(problem.gradient);
    if on_dual {
        let model = Model {
            a: Arc::new(Adjoint(gradient)),
            y: problem.y.clone(),
            loss: Arc::new(Squared),
            penalty: Arc::new(problem.ball),
        };
        return (model, Arrangement::Dual);
    }
    // The rows [A; c∇] with the loss ½‖·‖² + (λ/c)‖·‖. The factor c weighs the two alike.
    let (a, differences) = (problem.a.clone().unwrap_or(Arc::new(Identity(gradient.shape().1))), gradient.shape().0);
    let squares = krylov::power_method(a.shape().1, |x: &mut [T]| a.adjoint(&a.image_of(x), x));
    let factor = 2.0 * squares.take(4).last().filter(|square| square.is_normal()).unwrap_or(1.0).sqrt();
    let variation = Support::new(Arc::new(PointwiseBall { radius: problem.ball.radius / factor, ..problem.ball }));
    let loss = SeparableSum::new([(problem.y.len(), Arc::new(Squared) as _), (differences, Arc::new(variation) as _)]);
    let model = Model {
        a: Hstack::vertical(vec![(1.0, a), (factor, gradient)]),
        y: [&problem.y[..], &vector::zeros(differences)].concat().into(),
        loss: Arc::new(loss),
        penalty: Arc::new(Sparsity { nonnegative: problem.nonnegative, ..Sparsity::l1(0.0) }),
    };
    (model, Arrangement::Primal(factor))
}

fn solve<T: Scalar>(mut driver: Driver, request: &TotalVariation, way: Way, settings: &Settings) -> Result<Solution> {
    let (gradient, places, whole) = (request.gradient(), request.places(), arrays::by_rows::<T>(&request.y));
    let (n, dimensions) = (gradient.inputs(), gradient.grid.axes().count());
    let inward = |values: Vec<T>| match &places {
        Some(places) => Selection::new(places.clone(), n).adjoint_of(&values),
        None => values,
    };
    let outward = |values: &[T], unit: f64| match &places {
        Some(places) => values.chunks_exact(n).flat_map(|part| places.iter().map(|&j| part[j].times(unit))).collect(),
        None => vector::scaled(unit, values),
    };
    let seen =
        Vec::from_iter((0..whole.len()).take_while(|_| !request.is_plain()).filter(|&i| !whole[i].square().is_nan()));
    let (a, a_unit, y) = if request.is_plain() {
        (None, 1.0, inward(whole))
    } else {
        let a = request.a.clone().unwrap_or(Description::identity(n));
        let (a, unit) = if seen.len() < whole.len() { a.keeping(seen.clone()) } else { a }.build::<T>();
        let a = places.iter().fold(a, |a, places| Product::shared(a, Arc::new(Selection::new(places.clone(), n))));
        (Some(a), unit, seen.iter().map(|&i| whole[i]).collect())
    };
    let y_unit = arrays::unit_of(&y);
    let (parts, fields) = if request.isotropic { (dimensions, 1) } else { (1, dimensions) };
    let ball = PointwiseBall {
        radius: (request.lambda / (y_unit * a_unit)).min(1e150),
        parts: parts * gradient.channels,
        fields,
    };
    let problem =
        Variation { gradient, a, y: vector::scaled(1.0 / y_unit, &y).into(), ball, nonnegative: request.nonnegative };
    let mut x = match request.start.as_ref().filter(|_| vector::norm(&problem.y) > 0.0) {
        Some(start) => vector::scaled(a_unit / y_unit, &inward(arrays::by_rows(start))),
        None if problem.a.is_none() => problem.y.to_vec(),
        None => vector::zeros(n),
    };
    x.iter_mut().filter(|x| request.nonnegative && x.re() < 0.0).for_each(|x| *x = T::ZERO);
    let (model, arrangement) = model(&problem, way.is_on_dual());
    let factor = if let Arrangement::Primal(factor) = arrangement { factor } else { 1.0 };
    let spec = match way {
        Way::Fista => variation_dual::spec(problem.clone()),
        _ => way.spec(ball.radius).unwrap_or_else(|| variation_admm::spec(problem.clone(), factor)),
    };
    let algorithm = Algorithm::new(spec, settings, &request.terms())?;
    let first = if way.is_on_dual() { vector::zeros(model.a.shape().1) } else { x.clone() };
    let certifier = VariationCertifier::new(problem, arrangement, x);
    let mut run = CertifiedBy::new(certifier, &algorithm, driver.limits.tolerance, model, first);

    let image = |run: &CertifiedBy<T, VariationCertifier<T>>| {
        arrays::from_rows(request.shape.clone(), &outward(&run.certifier.x, y_unit / a_unit))
    };
    let mut solution =
        driver.drive(&algorithm, &mut run, y_unit * y_unit, |run| (!way.is_on_dual()).then(|| image(run)))?;
    let dual = match request.is_plain() {
        true => outward(&run.certifier.u, y_unit),
        false => Selection::new(seen, request.y.size()).adjoint_of(&vector::scaled(y_unit, &run.certifier.u)),
    };
    let mut field_shape = if request.channel_axis.is_some() { request.shape.clone() } else { request.grid.shape() };
    field_shape[0] *= dimensions;
    let field = arrays::from_rows(field_shape, &outward(&run.certifier.field, y_unit * a_unit));
    solution.outputs =
        vec![("x", image(&run)), ("dual", arrays::from_rows(request.y.shape().to_vec(), &dual)), ("field", field)];
    Ok(solution)
}
