//! Seeded properties: what is written reads back to the same bits, and no bytes make a reader panic.

use fastrand::Rng;

use super::*;
use crate::array::scalar::Scalar;
use crate::solver::data::{C64, Csc, Entries, Storage};

fn random_real(rng: &mut Rng) -> f64 {
    match rng.u8(..4) {
        0 => f64::from(rng.i32(-3..3000)),
        1 => f64::from(rng.i32(-5000..5000)) / 1000.0,
        2 => rng.f64() - 0.5,
        _ => Some(f64::from_bits(rng.u64(..))).filter(|value| value.is_finite()).unwrap_or(0.0),
    }
}

fn random_array<T: Scalar>(rng: &mut Rng) -> Array {
    let (m, n, is_sparse) = (rng.u32(1..7), rng.u32(1..7), rng.bool());
    let count = if is_sparse { rng.u32(..m * n) } else { m * n };
    let values: Vec<_> = (0..count).map(|_| T::from_parts(random_real(rng), random_real(rng))).collect();
    let storage = if is_sparse {
        let (rows, cols): (Vec<_>, Vec<_>) = (0..count).map(|_| (rng.u32(..m), rng.u32(..n))).unzip();
        Storage::Sparse(Csc::from_triplets(n as usize, &rows, &cols, &values))
    } else {
        Storage::Dense(values.into())
    };
    T::array(vec![m as usize, n as usize], storage)
}

fn random_arrays() -> impl Iterator<Item = Array> {
    let mut rng = Rng::with_seed(1);
    std::iter::repeat_with(
        move || if rng.bool() { random_array::<f64>(&mut rng) } else { random_array::<C64>(&mut rng) },
    )
}

fn bits(array: &Array) -> (Vec<usize>, Vec<[u64; 2]>) {
    let matrix = array.to_complex_matrix().unwrap();
    (array.shape().to_vec(), matrix.iter().map(|value| value.parts().map(f64::to_bits)).collect())
}

#[test]
fn each_format_reads_back_the_same_bits() {
    for original in random_arrays().take(300) {
        for format in Format::ALL.into_iter().filter(|&format| !format.is_picture() && format.check(&original).is_ok())
        {
            let file = written(&original, format);
            assert_eq!(bits(&array(&file)), bits(&original), "{format:?}: {}", String::from_utf8_lossy(&file));
        }
    }
}

#[test]
fn libsvm_and_pgm_read_back_the_same_bits() {
    for original in random_arrays().filter(|array| !array.is_complex()).take(100) {
        let matrix = original.to_matrix().unwrap();
        let pairs = |row: &[f64]| row.iter().zip(1..).map(|(value, j)| format!(" {j}:{value:e}")).collect::<String>();
        let by_rows = matrix.transpose();
        let libsvm: String =
            by_rows.as_slice().chunks(matrix.ncols()).map(|row| format!("1{}\n", pairs(row))).collect();
        assert_eq!(bits(&select(&dataset(libsvm), json!({"name": "X"})).unwrap()), bits(&original));

        let mut pgm = format!("P5 {} {} 65535\n", matrix.ncols(), matrix.nrows()).into_bytes();
        pgm.extend(by_rows.iter().flat_map(|&value| (value as u16).to_be_bytes()));
        assert_eq!(array(pgm).to_matrix(), Some(matrix.map(|value| f64::from(value as u16))));
    }
}

/// A table may be refused as ambiguous, though seldom. It may never be misread.
#[test]
fn a_table_in_any_style_reads_back_the_same_bits() {
    let (mut rng, mut refused) = (Rng::with_seed(2), 0);
    for original in random_arrays().filter(|array| !array.is_complex() && array.shape()[1] > 1).take(1000) {
        let matrix = original.to_matrix().unwrap();
        let separator = rng.choice([",", ", ", ";", "\t", "  ", "::", "|"]).unwrap();
        let mark = if separator.contains(',') || rng.bool() { "." } else { "," };
        let (quote, end) = (rng.choice(["", "", "\""]).unwrap(), rng.choice(["\n", "\r\n", "\r", "\n\n"]).unwrap());
        let (has_header, trailer) = (rng.bool(), if rng.u8(..4) == 0 { separator } else { "" });
        let has_index = has_header && separator != "  " && rng.bool();
        let line = |label: String, cells: Vec<String>| {
            let cells = has_index.then_some(label).into_iter().chain(cells).map(|cell| format!("{quote}{cell}{quote}"));
            cells.collect::<Vec<_>>().join(separator) + trailer + end
        };
        let mut file = rng.choice(["", "", "# a note\n", "Results of the trial\n\n"]).unwrap().to_owned();
        if has_header {
            file += &line(String::new(), (0..matrix.ncols()).map(|j| format!("x{j}")).collect());
        }
        for (i, row) in matrix.row_iter().enumerate() {
            file += &line(i.to_string(), row.iter().map(|&value| scalar::to_text(value).replace('.', mark)).collect());
        }
        match read_with(&file, json!({})) {
            Ok(table) => assert_eq!(bits(&select(&table, json!({})).unwrap()), bits(&original), "{file:?}"),
            Err(error) => {
                assert!(error.field().is_some(), "{file:?}: {error}");
                refused += 1;
            }
        }
    }
    assert!(refused < 50, "{refused} were refused");
}

#[test]
fn the_store_gives_back_what_it_was_given() {
    let text = Array::new(vec![2], Entries::Text(vec!["é".to_owned(), String::new()].into()));
    let arrays = random_arrays().take(50).chain([text]).map(Dataset::from);
    for original in arrays.chain(samples("several").into_iter().map(|(_, file)| dataset(file))) {
        let mut bytes = Vec::new();
        stored::write(&original, &mut bytes).unwrap();
        assert_eq!(bytes.len() as u64, stored::encoded_len(&original));
        assert_eq!(blake3::hash(&bytes), stored::digest(&original));
        assert!(stored::from_bytes(bytes[..bytes.len() / 2].to_vec()).is_err());

        let reopened = stored::from_bytes(bytes).unwrap();
        assert_eq!(reopened.describe(), Description { detected: None, ..original.describe() });
        assert_eq!(stored::digest(&reopened), stored::digest(&original));
    }
}

fn mutate(file: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..file.len());
    match rng.u8(..6) {
        0 => file[at] = rng.u8(..),
        1 => file[at] ^= 1 << rng.u8(..8),
        2 => file[at] = rng.choice(*b"\0\xff\n\",;:#-09 ").unwrap(),
        3 => file.insert(at, file[rng.usize(..file.len())]),
        4 if file.len() > 1 => _ = file.remove(at),
        _ => file.truncate(at + 1),
    }
}

#[test]
fn mutated_bytes_are_read_or_blamed_on_the_file() {
    let mut files: Vec<_> = samples("").into_iter().map(|(_, file)| file).collect();
    for array in random_arrays().take(4) {
        files.extend([Format::Npz, Format::Mat, Format::Mtx, Format::Csv, Format::Json].map(|to| written(&array, to)));
    }
    files.push(written(&array(",a,b\nr,1,x\ns,,y\n"), Format::Parquet));
    let mut rng = Rng::with_seed(3);
    for original in files {
        for _ in 0..150 {
            let mut file = original.clone();
            (0..rng.u8(1..4)).for_each(|_| mutate(&mut file, &mut rng));
            match read_with(&file, json!({})) {
                Ok(dataset) => assert!(!dataset.describe().shape.contains(&0), "{file:?}"),
                Err(error) => assert!(!matches!(error, Error::Io(_)), "{file:?}: {error}"),
            }
        }
    }
}
