//! How a method presents itself: its name, its options, its needs and its memory.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use crate::certificate::Model;
use crate::fields::{Field, Fields, suggest};
use crate::linalg::Scalar;
use crate::method::needs::{Need, Refusal};
use crate::method::{Context, Method, Terms, interior_point};
use crate::operator::Access;
use crate::stop::{Halt, Stop};
use crate::{Error, Settings, Value};

/// A method, as a kind offers it.
#[derive(Debug, Clone, Copy, Serialize)]
#[allow(missing_docs)]
pub struct MethodInfo {
    pub name: &'static str,
    pub about: &'static str,
    pub options: &'static [Field],
}

impl MethodInfo {
    pub(crate) const fn new(name: &'static str, about: &'static str, options: &'static [Field]) -> Self {
        Self { name, about, options }
    }
}

/// What a method starts from.
#[derive(Clone, Copy)]
pub struct Setup<'a, T> {
    pub context: &'a Arc<Context<T>>,
    pub model: &'a Model<T>,
    pub x: &'a [T],
    pub stop: &'a Stop,
}

/// Sets up a method whose needs have been met.
pub type Start<T> = Box<dyn FnOnce(Setup<T>) -> Result<Box<dyn Method<T>>, Halt>>;

pub fn start<T, M: Method<T> + 'static>(new: impl FnOnce(Setup<T>) -> Result<M, Halt> + 'static) -> Need<Start<T>> {
    Ok(Box::new(|setup| Ok(Box::new(new(setup)?))))
}

/// The numbers that a method holds beyond a few vectors.
#[derive(Clone, Copy, Default)]
pub struct Memory {
    /// For each right-hand side.
    pub own: f64,
    pub shared: f64,
}

type Bind<T> = dyn Fn(&Terms<T>, &Fields) -> Need<Start<T>> + Send + Sync;

/// The splitting methods take at least about this many steps to six digits.
pub const SPLITTING_STEPS: f64 = 300.0;

#[derive(Clone)]
pub struct Spec<T> {
    pub info: MethodInfo,
    bind: Arc<Bind<T>>,
    pub memory: fn(&Access) -> Memory,
    /// The steps that it is expected to take, which count towards the change to a costlier method.
    expected_steps: f64,
}

impl<T: Scalar> Spec<T> {
    /// `bind` takes what the method needs from the problem, and reads its options.
    pub fn new(
        name: &'static str,
        about: &'static str,
        options: &'static [Field],
        bind: impl Fn(&Terms<T>, &Fields) -> Need<Start<T>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            info: MethodInfo { name, about, options },
            bind: Arc::new(bind),
            memory: |_| Memory::default(),
            expected_steps: 0.0,
        }
    }

    pub fn holding(self, memory: fn(&Access) -> Memory) -> Self {
        Self { memory, ..self }
    }

    pub fn expecting(self, expected_steps: f64) -> Self {
        Self { expected_steps, ..self }
    }

    /// The method under the name that it has in some kind's literature.
    pub fn known_as(self, name: &'static str, about: &'static str) -> Self {
        Self { info: MethodInfo { name, about, ..self.info }, ..self }
    }

    /// The need that `terms` leave unmet, if any.
    pub fn obstacle(&self, terms: &Terms<T>) -> Option<&'static str> {
        match (self.bind)(terms, &Fields::options(&BTreeMap::new())) {
            Err(Refusal::Needs(words)) => Some(words),
            Ok(_) | Err(Refusal::BadOption(_)) => None,
        }
    }

    pub fn serves(&self, terms: &Terms<T>) -> bool {
        self.obstacle(terms).is_none()
    }
}

/// A method that serves some problem, with its options checked.
#[derive(Clone)]
pub struct Algorithm<T> {
    spec: Spec<T>,
    a: Access,
    options: Arc<BTreeMap<String, Value>>,
    /// Under `auto`, whether the interior-point method has taken over.
    fallback: Option<Arc<AtomicBool>>,
}

impl<T: Scalar> Algorithm<T> {
    /// The one of `specs` that `settings` names, or else `default`.
    pub fn choose(
        settings: &Settings,
        specs: Vec<Spec<T>>,
        default: &Spec<T>,
        terms: &Terms<T>,
    ) -> Result<Self, Error> {
        let table = specs.into_iter().map(|spec| (spec.info, spec)).collect();
        Self::new(choose(settings, table, default.info, |spec| spec.obstacle(terms))?.1, settings, terms)
    }

    pub fn new(spec: Spec<T>, settings: &Settings, terms: &Terms<T>) -> Result<Self, Error> {
        let falls_back = settings.method == "auto" && spec.info.name != interior_point::NAME;
        match (spec.bind)(terms, &Fields::options(&settings.options)) {
            Err(Refusal::BadOption(error)) => Err(error),
            Err(Refusal::Needs(words)) => Err(Error::invalid("solver.method", format!("{} {words}", spec.info.name))),
            Ok(_) => Ok(Self {
                spec,
                a: terms.a,
                options: Arc::new(settings.options.clone()),
                fallback: falls_back.then(Arc::default),
            }),
        }
    }

    pub fn name(&self) -> &'static str {
        self.spec.info.name
    }

    pub fn has_options(&self) -> bool {
        !self.options.is_empty()
    }

    pub fn is(&self, spec: Spec<T>) -> bool {
        self.name() == spec.info.name
    }

    pub fn memory(&self) -> Memory {
        let own = (self.spec.memory)(&self.a);
        // A large problem takes the interior-point method only if it is sparse or thin, at little more than its data.
        let second = (interior_point::spec::<T>().memory)(&self.a).own.min((1 << 24) as f64 + self.a.entries as f64);
        Memory { own: own.own.max(if self.fallback.is_some() { second } else { 0.0 }), ..own }
    }

    /// `None` if the user chose the method, which then never gives way to another.
    pub fn expected_steps(&self) -> Option<f64> {
        self.fallback.as_ref().map(|_| self.spec.expected_steps)
    }

    pub fn mark_fallback(&self, is_running: bool) {
        self.fallback.iter().for_each(|flag| flag.store(is_running, Relaxed));
    }

    pub fn terms(&self, model: &Model<T>) -> Terms<T> {
        let (rows, columns) = model.a.shape();
        Terms { loss: model.loss.clone(), penalty: model.penalty.clone(), a: Access { rows, columns, ..self.a } }
    }

    pub fn start(&self, setup: Setup<T>) -> Result<Box<dyn Method<T>>, Halt> {
        match (self.spec.bind)(&self.terms(setup.model), &Fields::options(&self.options)) {
            Ok(start) => start(setup),
            Err(_) => {
                unreachable!("{} was chosen for this problem, and a change of units keeps its needs", self.name())
            }
        }
    }
}

/// What a solution gives as its method, asked once the solve has ended.
pub trait Named {
    fn last_name(&self) -> &'static str;
}

impl Named for &'static str {
    fn last_name(&self) -> &'static str {
        self
    }
}

impl<T: Scalar> Named for &Algorithm<T> {
    fn last_name(&self) -> &'static str {
        if self.fallback.as_ref().is_some_and(|flag| flag.load(Relaxed)) { interior_point::NAME } else { self.name() }
    }
}

/// The row of `table` that `settings` names, where `auto` stands for `default`. `obstacle` says why a method cannot
/// serve this problem, if it cannot; the error then lists those that can.
pub fn choose<M>(
    settings: &Settings,
    mut table: Vec<(MethodInfo, M)>,
    default: MethodInfo,
    obstacle: impl Fn(&M) -> Option<&'static str>,
) -> Result<(MethodInfo, M), Error> {
    let name = if settings.method == "auto" { default.name } else { &settings.method };
    let able = || {
        let able = table.iter().filter(|(_, method)| obstacle(method).is_none());
        std::iter::once("auto").chain(able.map(|(info, _)| info.name)).collect::<Vec<_>>()
    };
    let detail = match table.iter().position(|(info, _)| info.name == name).map(|at| (at, obstacle(&table[at].1))) {
        None => format!("this kind has no method {name:?}; {}", suggest(name, &able())),
        Some((_, Some(reason))) => format!("{name} {reason}; choose from {}", able().join(", ")),
        Some((at, None)) => {
            Fields::new("solver.options", &settings.options, table[at].0.options.iter().copied())?;
            return Ok(table.swap_remove(at));
        }
    };
    Err(Error::invalid("solver.method", detail))
}
