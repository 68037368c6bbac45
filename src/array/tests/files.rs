//! Every format but delimited text.

use std::io::Write;

use crate::nalgebra::DMatrix;

use super::*;
use crate::solver::data::C64;

/// A matrix by rows, which semicolons part.
macro_rules! matrix {
    ($($($entry:expr),+);+) => {{
        let rows = [$([$($entry),+]),+];
        DMatrix::<f64>::from_row_slice(rows.len(), rows[0].len(), rows.as_flattened())
    }};
}

fn real() -> DMatrix<f64> {
    matrix![1.0, 0.0, 2.5, 0.0; 0.0, -4.0, 0.0, 8.0]
}

fn npy(header: &str, entries: &[u8]) -> Vec<u8> {
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), entries].concat()
}

fn named(dataset: &Dataset, name: &str) -> Array {
    select(dataset, json!({"name": name})).unwrap()
}

#[test]
fn each_sample_holds_its_matrix() {
    let grey = matrix![0.0, 10.0, 20.0; 30.0, 40.0, 255.0];
    let complex = real().map(|value| value * C64::new(1.0, -2.0));
    for (prefix, expected) in [("real-", real().map(C64::from)), ("complex-", complex), ("grey-", grey.map(C64::from))]
    {
        for (name, file) in samples(prefix) {
            assert_eq!(array(file).to_complex_matrix(), Some(expected.clone()), "{name}");
        }
    }
}

#[test]
fn three_dimensions_keep_their_order() {
    let cube: [[[f64; 4]; 3]; 2] =
        [0, 1].map(|i| [0, 1, 2].map(|j| [0, 1, 2, 3].map(|k| f64::from(12 * i + 4 * j + k))));
    for (name, file) in samples("cube-") {
        assert_eq!(to_json(&array(file)), json!(cube), "{name}");
    }
}

#[test]
fn rows_are_transposed_across_blocks() {
    for (m, n) in [(1100, 500), (2, 600_000)] {
        let entries: Vec<u32> = (0..m * n).collect();
        let header = format!("{{'descr': '<u4', 'fortran_order': False, 'shape': ({m}, {n}), }}");
        let matrix = array(npy(&header, bytemuck::cast_slice(&entries))).to_matrix().unwrap();
        assert!(matrix == DMatrix::from_fn(m as usize, n as usize, |i, j| (i * n as usize + j) as f64));
    }
}

#[test]
fn members_are_chosen_by_name() {
    let npz = dataset(sample("several.npz"));
    assert_eq!(named(&npz, "a").to_matrix(), Some(real()));
    assert_eq!(to_json(&named(&npz, "classes")), json!(["é", "b"]));
    assert!(npz.describe().detected.unwrap().notes[0].contains("pickled"));
    assert_eq!(select(&npz, json!({})).unwrap_err().field(), Some("name"));

    for mat in ["several.mat", "several-73.mat"].map(sample).map(dataset) {
        assert_eq!(named(&mat, "Problem.A").to_matrix(), Some(real()));
        assert_eq!(named(&mat, "mask").to_matrix(), Some(real().map(|value| f64::from(value > 0.0))));
        assert_eq!(mat.describe().members.len(), 2);
    }

    let libsvm = dataset(sample("several.libsvm"));
    assert_eq!(named(&libsvm, "X").to_matrix(), Some(real()));
    assert_eq!(to_json(&named(&libsvm, "y")), json!([1.0, -1.0]));
}

fn with_backslashes(book: &[u8]) -> Vec<u8> {
    let mut book = zip::ZipArchive::new(std::io::Cursor::new(book)).unwrap();
    let mut copy = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for k in 0..book.len() {
        let file = book.by_index(k).unwrap();
        let name = String::from_utf8_lossy(file.name_raw()).replace('/', "\\");
        copy.raw_copy_file_rename(file, name).unwrap();
    }
    copy.finish().unwrap().into_inner()
}

#[test]
fn long_doubles_are_those_of_x86_or_of_aarch64() {
    let file = |words: &[u128]| {
        let header = format!("{{'descr': '<f16', 'fortran_order': False, 'shape': ({},), }}", words.len());
        npy(&header, bytemuck::cast_slice(words))
    };
    let quadruple = |value: f64| {
        let bits = u128::from(value.to_bits());
        if value == 0.0 { 0 } else { (bits >> 63 << 127) | (((bits << 65 >> 65) + ((16383 - 1023) << 52)) << 60) }
    };
    for values in [&[2.0, -4.0, 0.0][..], &[0.1], &[1.0], &[0.0], &[1e-300, 1.0 / 3.0, 7e20]] {
        let words: Vec<_> = values.iter().map(|&value| quadruple(value)).collect();
        assert_eq!(to_json(&array(file(&words))), json!(values));
    }
    // The padding of x86 may look like the start of a quadruple.
    let [zero, one, three] = [0, 0x3fff_8000 << 48, 0x4000_c000 << 48].map(|bits: u128| bits | (0x4001 << 112));
    assert_eq!(to_json(&array(file(&[zero, one, three]))), json!([0.0, 1.0, 3.0]));
    assert!(refusal(file(&[three])).to_string().contains("float64"));
}

#[test]
fn a_workbook_has_a_member_for_each_sheet_with_a_table() {
    let book = dataset(sample("several.xlsx"));
    assert_eq!(stored::digest(&book), stored::digest(&dataset(with_backslashes(&sample("several.xlsx")))));
    let names: Vec<_> = book.describe().members.into_iter().map(|member| member.name).collect();
    assert_eq!(names, ["Trial", "Other"]);
    let columns = |columns| to_json(&select(&book, json!({"name": "trial", "columns": columns})).unwrap());
    assert_eq!(columns(json!(["dose", "done"])), json!([[1.234, 1.0], [null, 0.0]]));
    assert_eq!(columns(json!(["day"])), json!([["2024-01-31"], ["later"]]));
}

#[test]
fn libsvm_counts_from_one_unless_it_holds_a_zero() {
    let file = "+1 3:0.5 1:2 # first\n-1\n";
    assert_eq!(named(&dataset(file), "X").to_matrix(), Some(matrix![2.0, 0.0, 0.5; 0.0, 0.0, 0.0]));
    assert_eq!(named(&read_with(file, json!({"features": 5})).unwrap(), "X").shape(), [2, 5]);
    assert_eq!(named(&read_with(file, json!({"first_index": 0})).unwrap(), "X").shape(), [2, 4]);
    for first_index in [1, 2] {
        assert_eq!(read_with("1 0:2", json!({"first_index": first_index})).unwrap_err().field(), Some("first_index"));
    }
}

#[test]
fn images_are_grey_levels() {
    let orange = array(sample("orange.jpg")).to_matrix().unwrap();
    assert!(orange.shape() == (2, 3) && orange.iter().all(|level| (level - 124.2).abs() < 1.5), "{orange}");
    assert_eq!(array("P2\r# old\r1 1\r255\r7\r").to_matrix(), Some(matrix![7.0]));
    assert_eq!(array("P2\n# deep\n2 1\n1000\n7 999\n").to_matrix(), Some(matrix![7.0, 999.0]));
}

#[test]
fn a_png_is_exact_where_it_can_be_and_else_stretched() {
    let through_png = |matrix: DMatrix<f64>| array(written(&matrix.into(), Format::Png)).to_matrix().unwrap();
    for exact in [matrix![3.0, 200.0], matrix![3.0; 60000.0]] {
        assert_eq!(through_png(exact.clone()), exact);
    }
    assert_eq!(through_png(matrix![-1.0, -0.6, 1.0, f64::NAN]), matrix![0.0, 51.0, 255.0, 0.0]);
}

#[test]
fn matrix_market_mirrors_each_symmetry() {
    let matrix = |rest: &str| array(format!("%%MatrixMarket matrix {rest}")).to_complex_matrix().unwrap();
    let real = |matrix: DMatrix<f64>| matrix.map(C64::from);
    assert_eq!(matrix("coordinate pattern symmetric\n2 2 2\n1 1\n2 1"), real(matrix![1.0, 1.0; 1.0, 0.0]));
    assert_eq!(matrix("array integer symmetric\r\n%\r\n2 2\r\n1\r\n2\r\n3\r\n"), real(matrix![1.0, 2.0; 2.0, 3.0]));
    assert_eq!(
        matrix("array real skew-symmetric\n3 3\n1\n2\n3D+0\n"),
        real(matrix![0.0, -1.0, -2.0; 1.0, 0.0, -3.0; 2.0, 3.0, 0.0])
    );
    assert_eq!(matrix("coordinate complex hermitian\n2 2 1\n2 1 3 4\n")[(0, 1)], C64::new(3.0, -4.0));
}

#[test]
fn matrix_market_is_never_taken_for_a_table() {
    let file = "# copied\n%%MatrixMarket matrix coordinate real general\n1 2 1\n1 2 5\n";
    assert_eq!(array(file).to_matrix(), Some(matrix![0.0, 5.0]));
}

#[test]
fn a_refusal_names_the_cause() {
    let banner = "%%MatrixMarket matrix coordinate real general\n";
    let mut cut = sample("real-dense-7.mat");
    cut.truncate(cut.len() - 5);
    let cases: [(Vec<u8>, &str); 14] = [
        (Vec::new(), "empty"),
        (npy("{'descr': '|O', 'fortran_order': False, 'shape': (1,), }", b"\x80\x04"), "pickled"),
        (npy("{'descr': '<f8', 'fortran_order': False, 'shape': (1, 1, 1, 1), }", &[0; 8]), "4 dimensions"),
        (npy("{'descr': '<f8', 'fortran_order': False, 'shape': (99999999, 9999999), }", &[0; 8]), "promises"),
        ([format!("{:124}", "MATLAB 7.3 MAT-file").as_bytes(), b"\0\x02IM"].concat(), "save -v7"),
        (cut, "promises"),
        (format!("{banner}2 2 99999999999\n1 1 1\n").into(), "promises"),
        (format!("{banner}2 2 2\n1 1 1\n2 3 1\n").into(), "line 4, column 3: expected a column from 1 to 2"),
        ("1 1:2\n1 2:x\n".into(), "line 2, column 5: expected a number"),
        ("P5 60000 60000 255\n".into(), "promises"),
        (b"PAR1\x15\x04\0\0\0".into(), "does not end as Parquet"),
        (b"BM\x9a\0\0\0\0\0\0\0\x36\0".into(), "save it as PNG"),
        (b"\0\0\0\x18ftypmp42".into(), "a folder of frames"),
        ((0..=255).collect(), "not recognised"),
    ];
    for (file, cause) in cases {
        let message = refusal(file).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn what_expands_past_the_limit_is_too_large() {
    let zeros = vec![b'0'; LIMITS.max_bytes as usize + 1];
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&zeros).unwrap();
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("a.npy", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(&zeros).unwrap();
    let wide = "%%MatrixMarket matrix coordinate real general\n1 99999999 1\n1 1 1\n";
    for file in [gzip.finish().unwrap(), zip.finish().unwrap().into_inner(), wide.into(), "1 99999999:1".into()] {
        assert!(matches!(refusal(file), Error::TooLarge(_)));
    }
}

#[test]
fn a_format_refuses_what_it_cannot_hold() {
    let cube = array(sample("cube-short.npy"));
    for format in [Format::Csv, Format::Mtx, Format::Png, Format::Parquet] {
        assert_eq!(write(&cube, format, Vec::new()).unwrap_err().field(), Some("format"));
    }
}

#[test]
fn labels_stay_text_in_a_spreadsheet() {
    let table = array(",=SUM(A1),-1\n\"@a,\"\"b\"\"\",1.5,2.5\n");
    assert_eq!(written(&table, Format::Csv), b",'=SUM(A1),-1\n\"'@a,\"\"b\"\"\",1.5,2.5\n");
}
