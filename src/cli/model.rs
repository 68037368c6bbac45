//! A model as a file: the plain JSON document, where a job's output has it as the one cell of a text array.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::source::Source;
use crate::array::Format;
use crate::failure::{Code, Failure, Result};
use crate::job::unmarked;

/// The name of the output, and of the field that takes it.
pub(super) const NAME: &str = "model";

pub(super) fn write(source: &Source, out: &mut dyn Write) -> Result<()> {
    let mut array = Vec::new();
    source(NAME, Format::Json, &mut array)?;
    let [document]: [String; 1] = serde_json::from_slice(&array)?;
    Ok(writeln!(out, "{document}")?)
}

/// The file that `path` means, which may be the folder of a fit.
pub(super) fn locate(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(NAME).with_extension("json") } else { path.into() }
}

/// The document in a file, be it plain or as the API gives it for download.
pub(super) fn read(path: &Path) -> Result<String> {
    #[derive(Deserialize)]
    struct Head {
        format: String,
    }
    let refuse = |cause: &str| {
        let detail =
            format!("{}: {cause}; `pursuit solve … -o model=FILE` or `-o FOLDER/` saves a model", path.display());
        Failure::new(Code::InvalidRequest, detail)
    };
    let bytes = std::fs::read(path).map_err(|error| refuse(&error.to_string()))?;
    let bytes = &*unmarked(&bytes);
    let document = match serde_json::from_slice::<[String; 1]>(bytes) {
        Ok([document]) => document,
        Err(_) => String::from_utf8_lossy(bytes).into_owned(),
    };
    match serde_json::from_str::<Head>(&document) {
        Ok(head) if head.format == "pursuit-model" => Ok(document),
        _ => Err(refuse("is no model")),
    }
}
