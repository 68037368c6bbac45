//! What every builder holds.

use std::collections::BTreeMap;

use super::Input;
use super::outputs::{Outputs, too_narrow};
use crate::error::{Error, Result};
use crate::{Control, Number, Problem, Settings, Value};

#[derive(Debug, Clone)]
pub struct Draft<'a> {
    pub kind: &'static str,
    pub fields: BTreeMap<&'static str, Value>,
    /// The one large field, which stays borrowed.
    pub matrix: (&'static str, Input<'a>),
    pub settings: Settings,
}

impl<'a> Draft<'a> {
    pub fn new(kind: &'static str, name: &'static str, matrix: Input<'a>) -> Self {
        Self { kind, fields: BTreeMap::new(), matrix: (name, matrix), settings: Settings::default() }
    }

    /// A kind with `A` and `y`.
    pub fn linear(kind: &'static str, a: Input<'a>, y: Input) -> Self {
        Self { fields: [("y", y.into_value())].into(), ..Self::new(kind, "A", a) }
    }

    /// For a result that holds one `x`.
    pub fn require_one_column(&self) -> Result<()> {
        match self.fields.get("y") {
            Some(Value::Array(y)) if !y.shape().contains(&y.size()) => {
                let detail = format!("must be a vector; got shape {:?}. A Problem takes many columns", y.shape());
                Err(Error::invalid("problem.y", detail))
            }
            _ => Ok(()),
        }
    }

    pub fn solve<T: Number>(&self, control: Control) -> Result<Outputs> {
        let is_complex = |value: &Value| match value {
            Value::Array(array) => array.is_complex(),
            Value::Operator(operator) => operator.is_complex,
            _ => false,
        };
        self.matrix.1.lend(|matrix| {
            if !T::IS_COMPLEX && is_complex(&matrix) {
                return Err(too_narrow());
            }
            let problem = Problem::new(self.kind).with(self.matrix.0, matrix);
            let problem = self.fields.iter().fold(problem, |problem, (name, value)| problem.with(*name, value.clone()));
            problem.solve_with(&self.settings, control).map(Outputs)
        })
    }
}
