//! The files under `tests/files` were written by numpy, scipy, pandas and others; `make.py` there says how.

mod declared;
mod files;
mod pictures;
mod properties;
mod selectors;
mod tables;

use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::*;
use crate::solver::Array;

const LIMITS: ReadLimits = ReadLimits { max_bytes: 1 << 24 };

fn read_with(file: impl AsRef<[u8]>, options: Json) -> Result<Dataset, Error> {
    read(Source::Bytes(file.as_ref()), &serde_json::from_value(options).unwrap(), &LIMITS)
}

#[track_caller]
fn dataset(file: impl AsRef<[u8]>) -> Dataset {
    read_with(&file, json!({})).unwrap_or_else(|error| panic!("{:?}: {error}", String::from_utf8_lossy(file.as_ref())))
}

#[track_caller]
fn refusal(file: impl AsRef<[u8]>) -> Error {
    match read_with(&file, json!({})) {
        Ok(dataset) => panic!("{:?} was read as {:?}", String::from_utf8_lossy(file.as_ref()), dataset.describe()),
        Err(error) => error,
    }
}

fn select(dataset: &Dataset, selector: Json) -> Result<Array, Error> {
    dataset.select(&serde_json::from_value(selector).unwrap())
}

#[track_caller]
fn array(file: impl AsRef<[u8]>) -> Array {
    select(&dataset(file), json!({})).unwrap()
}

fn written(array: &Array, format: Format) -> Vec<u8> {
    let mut file = Vec::new();
    write(array, format, &mut file).unwrap();
    file
}

fn samples_folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/files")
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(samples_folder().join(name)).unwrap()
}

/// The name and content of each sample whose name starts with `prefix`.
fn samples(prefix: &str) -> Vec<(String, Vec<u8>)> {
    let entries = std::fs::read_dir(samples_folder()).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.retain(|name| name.starts_with(prefix) && name != "make.py");
    names.sort();
    assert!(!names.is_empty());
    names.into_iter().map(|name| (name.clone(), sample(&name))).collect()
}
