//! A solution's arrays and figures, in the caller's types.

use nalgebra::{DMatrix, DVector, Dyn, U1};
use serde_json::Value as Json;

use crate::error::{Error, Result};
use crate::{Number, Solution};

pub struct Outputs(pub Solution);

impl Outputs {
    /// Empty where a solve was stopped before it had this output.
    pub fn matrix<T: Number>(&self, name: &str) -> Result<DMatrix<T>> {
        self.0.output(name).map_or(Some(DMatrix::from_vec(0, 0, Vec::new())), T::matrix).ok_or_else(too_narrow)
    }

    pub fn vector<T: Number>(&self, name: &str) -> Result<DVector<T>> {
        let matrix = self.matrix(name)?;
        let length = Dyn(matrix.len());
        Ok(matrix.reshape_generic(length, U1))
    }

    /// What `read` makes of an output that not every solve has.
    pub fn optional<V>(&self, name: &str, read: impl FnOnce(&Self, &str) -> Result<V>) -> Result<Option<V>> {
        self.0.output(name).map(|_| read(self, name)).transpose()
    }

    /// A figure of the summary.
    pub fn figure(&self, name: &str) -> &Json {
        self.0.summary.get(name).unwrap_or(&Json::Null)
    }
}

/// A number, or `{re, im}`; 0 for null.
pub fn number<T: Number>(json: &Json) -> T {
    let parts = [json.get("re").unwrap_or(json), &json["im"]].map(|part| part.as_f64().unwrap_or(0.0));
    bytemuck::cast_slice(&parts)[0]
}

pub fn too_narrow() -> Error {
    Error::invalid("problem", "is complex, but the builder is real; give the observations as Complex<f64>")
}
