//! Reads the fuzzer's bytes as an upload, then stores, selects from and writes whatever comes of them.
//!
//! The readers are private to the service, so their source is compiled in here.

#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../../src/array/mod.rs"]
mod array;

use array::{Error, Format, ReadLimits, ReadOptions, Selector, Source, stored};
use pursuit_solver::{self as solver, nalgebra};
use serde_json::json;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let dataset = match array::read(Source::Bytes(bytes), &options(bytes.len()), &ReadLimits { max_bytes: 1 << 20 }) {
        Ok(dataset) => dataset,
        Err(Error::Io(error)) => panic!("the file's fault is taken for the machine's: {error}"),
        Err(_) => return,
    };
    let mut kept = Vec::new();
    stored::write(&dataset, &mut kept).unwrap();
    let dataset = stored::from_bytes(kept).unwrap();
    let name = dataset.describe().members.pop().map(|member| member.name);
    for selector in [json!({}), json!({"except": [1]}), json!({"triplets": [0, 1, 2]})] {
        let selector = Selector { name: name.clone(), ..serde_json::from_value(selector).unwrap() };
        if let Some(array) = dataset.select(&selector).ok().filter(|array| array.size() < 1000) {
            let format = Format::ALL[bytes.len() % Format::ALL.len()];
            assert_eq!(array::write(&array, format, std::io::sink()).is_ok(), format.check(&array).is_ok());
        }
    }
});

/// Half of all inputs get options, chosen by their length so that any file can be a seed.
fn options(length: usize) -> ReadOptions {
    let options = match length % 16 {
        0 => json!({"header": true, "index": true}),
        1 => json!({"header": false, "index": true}),
        2 => json!({"skip": 1, "index": false}),
        3 => json!({"footer": 1, "comment": "none"}),
        4 => json!({"separator": "space", "decimal": "comma"}),
        5 => json!({"separator": "comma", "header": true}),
        6 => json!({"encoding": "shift_jis", "features": 3, "first_index": 1}),
        7 => json!({"format": "mat"}),
        _ => json!({}),
    };
    serde_json::from_value(options).unwrap()
}
