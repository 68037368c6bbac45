//! What describes a problem kind: its fields, methods and outputs.

use serde::Serialize;

use super::fields::Fields;
use crate::solver::error::Result;
use crate::solver::{Control, Settings, Solution};

/// One row of the catalogue.
pub(crate) struct Kind {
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
    pub fn all_fields(&self) -> impl Iterator<Item = &'static Field> + use<> {
        self.fields.iter().copied().flatten()
    }
}

/// A field of a problem, or an option of a method.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Field {
    pub name: &'static str,
    #[serde(rename = "type")]
    pub form: Form,
    pub required: bool,
    pub about: &'static str,
    /// The values allowed, for [`Form::Choice`].
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub choices: &'static [&'static str],
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Form {
    Array,
    /// An array, or an object that describes a matrix-free operator.
    Operator,
    Number,
    Integer,
    Boolean,
    Choice,
    /// Any JSON, with the structure that the field's text describes.
    Structure,
}

impl Field {
    pub const fn required(name: &'static str, form: Form, about: &'static str) -> Self {
        Self { name, form, required: true, about, choices: &[] }
    }

    pub const fn optional(name: &'static str, form: Form, about: &'static str) -> Self {
        Self { name, form, required: false, about, choices: &[] }
    }

    /// The first of `choices` is the default.
    pub const fn choice(name: &'static str, choices: &'static [&'static str], about: &'static str) -> Self {
        Self { name, form: Form::Choice, required: false, about, choices }
    }
}

/// A method, as a kind offers it.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct MethodInfo {
    pub name: &'static str,
    pub about: &'static str,
    pub options: &'static [Field],
}

/// A checked problem, ready to run.
pub(crate) struct Plan {
    /// An estimate of the solve's peak memory, beside its input arrays.
    pub memory_bytes: u64,
    pub(super) run: Box<dyn FnOnce(Control) -> Result<Solution> + Send>,
}

impl Plan {
    pub fn run(self, control: Control) -> Result<Solution> {
        (self.run)(control)
    }
}
