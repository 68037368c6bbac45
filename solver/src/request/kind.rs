//! What describes a problem kind: its fields, methods and outputs.

use serde::Serialize;

use crate::Settings;
use crate::error::{Error, Result};
use crate::fields::Fields;
use crate::request::{Field, suggest};
use crate::run::Plan;

/// One row of the catalogue.
pub struct Kind {
    pub name: &'static str,
    /// One sentence on what it is for.
    pub about: &'static str,
    pub formula: &'static str,
    /// Groups of fields, so that kinds can share them.
    pub fields: &'static [&'static [Field]],
    /// The methods besides `auto`.
    pub methods: &'static [MethodInfo],
    pub outputs: &'static [&'static str],
    /// A small `problem` object, as JSON.
    pub example: &'static str,
    /// Checks the request. It makes no pass over a large array, since it runs at submission.
    pub(super) plan: fn(&Fields, &Settings) -> Result<Plan>,
}

impl Kind {
    pub fn named(name: &str) -> Option<&'static Self> {
        super::KINDS.iter().copied().find(|kind| kind.name == name)
    }

    pub fn all_fields(&self) -> impl Iterator<Item = &'static Field> + use<> {
        self.fields.iter().copied().flatten()
    }

    /// The method to run, and its options. `auto` stands for `default`. `obstacle` says why a method cannot serve
    /// this problem, if it cannot; the error then lists those that can.
    pub(super) fn choose<'a>(
        &self,
        settings: &'a Settings,
        default: &str,
        obstacle: impl Fn(&str) -> Option<&'static str>,
    ) -> Result<(&'static str, Fields<'a>)> {
        let name = if settings.method == "auto" { default } else { &settings.method };
        let able = self.methods.iter().map(|method| method.name).filter(|name| obstacle(name).is_none());
        let able: Vec<_> = std::iter::once("auto").chain(able).collect();
        let detail = match (self.methods.iter().find(|method| method.name == name), obstacle(name)) {
            (None, _) => format!("{} has no method {name:?}; {}", self.name, suggest(name, &able)),
            (Some(_), Some(reason)) => format!("{name} {reason}; choose from {}", able.join(", ")),
            (Some(method), None) => {
                return Ok((
                    method.name,
                    Fields::new("solver.options", &settings.options, method.options.iter().copied())?,
                ));
            }
        };
        Err(Error::invalid("solver.method", detail))
    }
}

/// A method, as a kind offers it.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct MethodInfo {
    pub name: &'static str,
    pub about: &'static str,
    pub options: &'static [Field],
}

impl MethodInfo {
    pub const fn new(name: &'static str, about: &'static str, options: &'static [Field]) -> Self {
        Self { name, about, options }
    }
}
