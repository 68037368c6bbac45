//! The value of a field.

use std::collections::BTreeMap;

use super::{Array, CustomOperator, Table};

/// The value of a problem's field or a method's option: JSON's types, and arrays.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Value {
    /// The same as leaving the field out.
    Null,
    /// A switch.
    Bool(bool),
    /// A number, whole or not.
    Number(f64),
    /// A name.
    Text(String),
    /// A list that is no rectangular array, such as a list of operators or of groups.
    List(Vec<Value>),
    /// An array.
    Array(Array),
    /// Named parts, such as the description of an operator.
    Object(BTreeMap<String, Value>),
    /// The caller's own operator, from [`Value::operator`].
    Operator(CustomOperator),
    #[doc(hidden)]
    Table(Table),
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

macro_rules! value_from_integer {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Value {
            fn from(value: $integer) -> Self {
                Self::Number(value as f64)
            }
        }
    )*};
}
value_from_integer!(i32, u32, usize);

impl From<String> for Value {
    fn from(value: String) -> Self {
        Self::Text(value)
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Self {
        Self::Text(value.into())
    }
}

impl<A: Into<Array>> From<A> for Value {
    fn from(array: A) -> Self {
        Self::Array(array.into())
    }
}
