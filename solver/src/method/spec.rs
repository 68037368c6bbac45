//! How a method presents itself: its name, its options, its needs and its memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use crate::certificate::Model;
use crate::fields::{Field, Fields, suggest};
use crate::linalg::Scalar;
use crate::method::needs::{Need, Refusal};
use crate::method::{Context, Method, Terms};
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

#[derive(Clone)]
pub struct Spec<T> {
    pub info: MethodInfo,
    bind: Arc<Bind<T>>,
    pub memory: fn(&Access) -> Memory,
}

impl<T: Scalar> Spec<T> {
    /// `bind` takes what the method needs from the problem, and reads its options.
    pub fn new(
        name: &'static str,
        about: &'static str,
        options: &'static [Field],
        bind: impl Fn(&Terms<T>, &Fields) -> Need<Start<T>> + Send + Sync + 'static,
    ) -> Self {
        Self { info: MethodInfo { name, about, options }, bind: Arc::new(bind), memory: |_| Memory::default() }
    }

    pub fn holding(self, memory: fn(&Access) -> Memory) -> Self {
        Self { memory, ..self }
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
        match (spec.bind)(terms, &Fields::options(&settings.options)) {
            Err(Refusal::BadOption(error)) => Err(error),
            Err(Refusal::Needs(words)) => Err(Error::invalid("solver.method", format!("{} {words}", spec.info.name))),
            Ok(_) => Ok(Self { spec, a: terms.a, options: Arc::new(settings.options.clone()) }),
        }
    }

    pub fn name(&self) -> &'static str {
        self.spec.info.name
    }

    pub fn is(&self, spec: Spec<T>) -> bool {
        self.name() == spec.info.name
    }

    pub fn memory(&self) -> Memory {
        (self.spec.memory)(&self.a)
    }

    pub fn start(&self, setup: Setup<T>) -> Result<Box<dyn Method<T>>, Halt> {
        let terms = Terms { loss: setup.model.loss.clone(), penalty: setup.model.penalty.clone(), a: self.a };
        match (self.spec.bind)(&terms, &Fields::options(&self.options)) {
            Ok(start) => start(setup),
            Err(_) => {
                unreachable!("{} was chosen for this problem, and a change of units keeps its needs", self.name())
            }
        }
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
