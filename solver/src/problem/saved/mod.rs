//! A fitted model as a document that predicts by itself. Every later release reads this version.

mod completion;
mod regression;

use serde::{Deserialize, Serialize};

pub use self::completion::SavedCompletion;
pub use self::regression::{Prediction, SavedRegression};
use crate::Array;
use crate::data::Entries;

const FORMAT: &str = "pursuit-model";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Document {
    format: String,
    version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    regression: Option<SavedRegression>,
    #[serde(skip_serializing_if = "Option::is_none")]
    completion: Option<SavedCompletion>,
}

pub enum Saved {
    Regression(SavedRegression),
    Completion(SavedCompletion),
}

impl Saved {
    /// The output `model`: one cell of JSON.
    pub fn into_output(self) -> (&'static str, Array) {
        let (regression, completion) = match self {
            Self::Regression(model) => (Some(model), None),
            Self::Completion(model) => (None, Some(model)),
        };
        let text = serde_json::to_string(&Document { format: FORMAT.into(), version: VERSION, regression, completion });
        ("model", Array::new(vec![1], Entries::Text(vec![text.expect("every key is a string")].into())))
    }

    pub fn read(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Head {
            format: String,
            version: u32,
        }
        match serde_json::from_str(text) {
            Ok(Head { format, version: VERSION }) if format == FORMAT => {}
            Ok(Head { format, version }) if format == FORMAT => {
                return Err(format!("is a model of version {version}, and this release reads version {VERSION}"));
            }
            _ => return Err("is no saved model; give the output `model` of a fit or a completion".into()),
        }
        match serde_json::from_str(text).map_err(|error| format!("is damaged: {error}"))? {
            Document { regression: Some(model), .. } if model.is_whole() => Ok(Self::Regression(model)),
            Document { completion: Some(model), .. } if model.is_whole() => Ok(Self::Completion(model)),
            _ => Err("is damaged: its parts do not fit one another".into()),
        }
    }
}
