//! What describes a problem kind: its fields, methods and outputs.

use std::sync::LazyLock;

use crate::Settings;
use crate::error::Result;
use crate::fields::Fields;
use crate::method::{MethodInfo, Spec};
use crate::request::Field;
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
    pub methods: LazyLock<Vec<MethodInfo>>,
    pub outputs: &'static [&'static str],
    /// A small `problem` object, as JSON.
    pub example: &'static str,
    /// Checks the request. It makes no pass over a large array but a table, since it runs at submission.
    pub(super) plan: fn(&Fields, &Settings) -> Result<Plan>,
}

impl Kind {
    pub fn named(name: &str) -> Option<&'static Self> {
        super::KINDS.iter().copied().find(|kind| kind.name == name)
    }

    /// Whether its `A` may hold words.
    pub fn takes_table(&self) -> bool {
        self.all_fields().any(|field| ["categorical", "model"].contains(&field.name))
    }

    pub fn all_fields(&self) -> impl Iterator<Item = &'static Field> + use<> {
        self.fields.iter().copied().flatten()
    }
}

pub fn names<M>(table: Vec<(MethodInfo, M)>) -> Vec<MethodInfo> {
    table.into_iter().map(|(info, _)| info).collect()
}

pub fn infos(specs: Vec<Spec<f64>>) -> Vec<MethodInfo> {
    specs.iter().map(|spec| spec.info).collect()
}
