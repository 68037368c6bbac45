//! Delimited text as people and their programs write it.

use super::*;

fn numbers() -> Json {
    json!([[1.5, -2.0, 3000.25], [4.0, 5.125, 6.0]])
}

#[test]
fn a_table_with_names_reads_as_its_clean_form() {
    let files = [
        "a,b,c\n1.5,-2,3000.25\n4,5.125,6\n",
        "\u{feff}a, b ,c\r\n1.5, -2, 3000.25\r\n\r\n4, 5.125, 6\r\n,,\r\n",
        "a\tb\tc\t\r1.5\t−2\t3000.25\t\r4\t5.125\t6\t",
        "a::b::c\n1.5::-2::3.00025E+03\n4::5.125::6",
        "  a    b   c\n1.5  -2  3.00025D+03 # first\n4 \t 5.125  6 \n",
        "sep=;\na;b;c\n1,5;-2;3.000,25\n4;5,125;6\n",
        "a;b;c\n1,5;-2;3\u{a0}000,25\n4;5,125;6\n",
        "a b c\n1,5 -2 3000,25\n4 5,125 6\n",
        "\"a\",\"b\",\"c\"\n\"1.5\",\"-2\",\"3,000.25\"\n\"4\",\"5.125\",\"6\"\n",
        "a,b,c\n\"1,5\",-2,\"3000,25\"\n4,\"5,125\",6\n",
        "a,b,c\n1.5,-2,3000.25,\n4,5.125,6,\n",
        "Trial 7, first run\nSamples,2\n\na,b,c\n1.5,-2,3000.25\n4,5.125,6\n",
        "Report,,\n,,\nLeft,,Right\na,b,c\nkg,m,-\n1.5,-2,3000.25\n4,5.125,6\n",
        "Results of the first trial\na b c\n1.5 -2 3000.25\n4 5.125 6\n",
        "# it's \"odd\n% too\na,b,c\n1.5,-2,3000.25\n#9,9,9\n4,5.125,6\n",
        "# made by numpy\n# a,b,c\n1.5,-2,3000.25\n4,5.125,6\n",
        ",,a,b,c\n,0,1.5,-2,3000.25\n,1,4,5.125,6\n",
        ",a,b,c\n0,1.5,-2,3000.25\n1,4,5.125,6\n",
        "Unnamed: 0,a,b,c\n7,1.5,-2,3000.25\n3,4,5.125,6\n",
        "\"\";\"a\";\"b\";\"c\"\n\"1\";1,5;-2;3000,25\n\"2\";4;5,125;6\n",
        "\"a\" \"b\" \"c\"\n\"1\" 1.5 -2 3000.25\n\"2\" 4 5.125 6\n",
        "a\tb\tc\nMazda RX4\t1.5\t-2\t3000.25\nFiat 128\t4\t5.125\t6\n",
        "a b c\n1 1.5 -2 3000.25\n2 4 5.125 6\n",
        ",Unnamed: 0,a,b,c\n0,7,1.5,-2,3000.25\n1,3,４,5.125,6\n",
        "a,b,c\n1,1.5,-2,3000.25\n2,4,5.125,6\n",
    ];
    for file in files {
        let table = array(file);
        assert_eq!(to_json(&table), numbers(), "{file:?}");
        assert_eq!(table.labels(1).unwrap_or_default(), ["a", "b", "c"], "{file:?}");
    }
}

#[test]
fn the_first_row_of_data_is_kept() {
    for (file, expected) in [
        ("1.5,-2,3000.25\n4,5.125,6", numbers()),
        ("My data\n1.5 -2 3000.25\n4 5.125 6", numbers()),
        ("Report,,\n1.5,-2,3000.25\n4,5.125,6", numbers()),
        ("1,2\n3,4", json!([[1.0, 2.0], [3.0, 4.0]])),
        ("0,1,2\n3,4,5", json!([[0.0, 1.0, 2.0], [3.0, 4.0, 5.0]])),
        ("1,2,3", json!([[1.0, 2.0, 3.0]])),
        (",2\n7,4", json!([[null, 2.0], [7.0, 4.0]])),
        ("NA,?\n1,nan\n#N/A,2\n,3", json!([[null, null], [1.0, null], [null, 2.0], [null, 3.0]])),
        ("1,,2\n3,,4", json!([[1.0, null, 2.0], [3.0, null, 4.0]])),
        ("1\n\"\"\n\n2", json!([[1.0], [null], [2.0]])),
        ("TRUE,1\nFalse,2", json!([[1.0, 1.0], [0.0, 2.0]])),
        ("al,1\n\"b,\n\"\"c\"\"\",2", json!([["al", "1"], ["b,\n\"c\"", "2"]])),
        ("Daily totals\ny\n1\n2", json!([[1.0], [2.0]])),
        ("y\n1,5\n2\n-0,25", json!([[1.5], [2.0], [-0.25]])),
        ("y\n1,234.5\n2.5", json!([[1234.5], [2.5]])),
        ("y\noops\n1\n2", json!([["oops"], ["1"], ["2"]])),
        ("id v\nal oops\nbo 2\ncy 3", json!([["al", "oops"], ["bo", "2"], ["cy", "3"]])),
        ("cat\ndog\ncat", json!([["cat"], ["dog"], ["cat"]])),
    ] {
        assert_eq!(to_json(&array(file)), expected, "{file:?}");
    }
}

#[test]
fn names_may_be_numbers() {
    for (file, names) in [
        ("0,1,2\n0.5,1.0,2.0\n", "0 1 2"),
        (",0,1\n0,5,6\n1,7,8\n", "0 1"),
        ("0,1,y\n0.5,1.5,1\n", "0 1 y"),
        ("country,2019,2020\nFR,1,2\nDE,3,4\n", "country 2019 2020"),
        ("fat,850,852.5,854,856,858\n1,2,3,4,5,6\n", "fat 850 852.5 854 856 858"),
    ] {
        assert_eq!(array(file).labels(1).unwrap_or_default().join(" "), names, "{file:?}");
    }
}

#[test]
fn wavelengths_are_names_or_are_asked_about() {
    let spectra = |corner: &str, names: &[f64], height: usize, scale: f64| {
        let mut rng = fastrand::Rng::with_seed(1);
        let line = |label: String, cells: Vec<f64>| {
            let cells: Vec<_> = cells.iter().map(f64::to_string).collect();
            format!("{}{}\n", if corner.is_empty() { "" } else { &label }, cells.join(";"))
        };
        let rows = (0..height).map(|i| line(format!("s{i};"), names.iter().map(|_| scale * rng.f64()).collect()));
        line(format!("{corner};"), names.to_vec()) + &rows.collect::<String>()
    };
    let (short, long) = ([14730.82, 14403.47, 14090.35], Vec::from_iter((0..12).map(|k| f64::from(400 + 2 * k))));
    for file in [spectra("id", &short, 8, 1.0), spectra("", &long, 8, 1.0)] {
        let table = dataset(&file).describe();
        assert!(table.shape[0] == 8 && table.detected.unwrap().notes[0].ends_with("?header=false"), "{file}");
        assert_eq!(read_with(&file, json!({"header": false})).unwrap().describe().shape[0], 9);
    }
    for file in [spectra("", &short, 8, 1.0), spectra("", &long, 1, 1.0), spectra("", &long, 8, 1000.0)] {
        assert_eq!(refusal(&file).field(), Some("header"), "{file}");
    }
    let matrices: [fn(i32, i32) -> f64; 3] =
        [|i, j| f64::from(10 * i + j + 1), |i, j| 0.95_f64.powi((i - j).abs()), |i, j| 1.0 / f64::from(i + j + 1)];
    for entry in matrices {
        let row = |i| Vec::from_iter((0..10).map(|j| entry(i, j).to_string())).join(",") + "\n";
        assert_eq!(array(String::from_iter((0..10).map(row))).shape(), [10, 10]);
    }
}

#[test]
fn complex_numbers_read_as_each_program_prints_them() {
    for file in [" (1e+00-2e-01j)  (0+3j)\n", "1-0.2i,3i", "1 - 0.2i   0 + 3i", "(1+-0.2j);0 + 3im", "1-0,2i;0+3i"] {
        assert_eq!(to_json(&array(file)), json!({"re": [[1.0, 0.0]], "im": [[-0.2, 3.0]]}), "{file:?}");
    }
}

#[test]
fn each_encoding_gives_the_same_names() {
    let text = "größe,€\n1,2\n3,4\n5,6\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let western = b"gr\xf6\xdfe,\x80\n1,2\n".to_vec();
    for file in [western, utf16(text, u16::to_le_bytes), utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)] {
        assert_eq!(array(file).labels(1).unwrap(), ["größe", "€"]);
    }
    let cyrillic = b"1,2\n\xf6\xe5\xed\xe0,3\n";
    let error = refusal(cyrillic);
    assert!(error.field() == Some("encoding") && error.to_string().contains("line 2"), "{error}");
    let table = read_with(cyrillic, json!({"encoding": "windows-1251"})).unwrap();
    assert_eq!(to_json(&select(&table, json!({})).unwrap())[1][0], "цена");
}

#[test]
fn an_ambiguous_file_is_refused_with_the_option_that_settles_it() {
    for (file, option, settled, expected) in [
        ("1,234\n5,678", "separator", json!({"separator": "comma"}), json!([[1.0, 234.0], [5.0, 678.0]])),
        ("1,234\n5,678", "separator", json!({"decimal": ","}), json!([[1.234], [5.678]])),
        ("1,234\n5,678", "separator", json!({"separator": "none", "decimal": "."}), json!([[1234.0], [5678.0]])),
        ("y\n1,5\n2,25", "separator", json!({"decimal": "comma"}), json!([[1.5], [2.25]])),
        ("3,05\n1,5", "separator", json!({"decimal": "comma"}), json!([[3.05], [1.5]])),
        ("a;b\n1,234;5", "decimal", json!({"decimal": "comma"}), json!([[1.234, 5.0]])),
        ("a;b\n1.234;5", "decimal", json!({"decimal": "comma"}), json!([[1234.0, 5.0]])),
        ("a,b\n\"1,234\",5", "decimal", json!({"decimal": "point"}), json!([[1234.0, 5.0]])),
        ("1,oops,3\n4,5,6", "header", json!({"header": true}), json!([[4.0, 5.0, 6.0]])),
        ("0,1,2\n7,5,9", "header", json!({"header": false}), json!([[0.0, 1.0, 2.0], [7.0, 5.0, 9.0]])),
        ("land,1990,2020\nFR,5,6", "header", json!({"header": true}), json!([["FR", "5", "6"]])),
        ("a,b\n7,2,3\n4,5,6", "index", json!({"index": true}), json!([[2.0, 3.0], [5.0, 6.0]])),
        ("a,b,c\n1,2\n3,4", "skip", json!({"skip": 1}), json!([[1.0, 2.0], [3.0, 4.0]])),
        ("a,b\n1,2\nTotal,2", "footer", json!({"footer": 1}), json!([[1.0, 2.0]])),
        (
            "1,\n,\n3,4",
            "keep_empty_rows",
            json!({"keep_empty_rows": true}),
            json!([[1.0, null], [null, null], [3.0, 4.0]]),
        ),
        ("id,v\na,1\n#b,2", "comment", json!({"comment": "none"}), json!([["a", "1"], ["#b", "2"]])),
    ] {
        let error = refusal(file);
        assert!(
            error.field() == Some(option) && error.to_string().contains(&format!("?{option}=")),
            "{file:?}: {error}"
        );
        let table = read_with(file, settled).unwrap();
        assert_eq!(to_json(&select(&table, json!({})).unwrap()), expected, "{file:?}");
    }
}

#[test]
fn an_unlikely_reading_is_noted() {
    for (file, option) in
        [("0\n0.5\n", "?header=true"), ("1,7.5\n2,8\n3,9", "?index=true"), ("7,5\n2,25", "?decimal=comma")]
    {
        let notes = dataset(file).describe().detected.unwrap().notes;
        assert!(notes.len() == 1 && notes[0].ends_with(option), "{notes:?}");
    }
}

#[test]
fn the_whole_file_decides_the_decimal_mark() {
    let file = format!("a;b\n{}2,5;1\n", "1,234;1\n".repeat(1000));
    assert_eq!(to_json(&array(file))[0], json!([1.234, 1.0]));
}

/// Long enough to be read in several blocks, with `last` as its last row.
fn long_table(last: &str) -> String {
    let rows: String = (0..60_000).map(|i| format!("r{i},{i}.5,\"line\r\n{i}\",7\r\n\r\n")).collect();
    format!(",x,note,n\n{rows}{last}")
}

#[test]
fn the_blocks_of_a_long_table_join_up() {
    let table = dataset(long_table("end,1+2j,note,007"));
    let x = select(&table, json!({"columns": ["x"]})).unwrap();
    let (values, notes) = (x.to_complex_matrix().unwrap(), to_json(&select(&table, json!({"columns": [1]})).unwrap()));
    for i in 0..60_000 {
        assert_eq!((values[i].re, &x.labels(0).unwrap()[i]), (i as f64 + 0.5, &format!("r{i}")));
        assert_eq!(notes[i][0], format!("line\n{i}"));
    }
    assert_eq!((values.len(), values[60_000].im), (60_001, 2.0));
}

#[test]
fn a_fault_far_down_has_its_line() {
    assert!(refusal(long_table("a,1,b,2,3")).to_string().starts_with("line 180002 has 5 columns"));
    let notes = dataset(long_table("a,1,b,oops")).describe().detected.unwrap().notes;
    assert!(notes[0].starts_with("line 180002, column 4"), "{notes:?}");
}

#[test]
fn a_broken_table_is_refused_with_its_line() {
    for (file, cause) in [
        ("1,2\n\n3\n", "line 3 has 1 column"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1 has 2 columns"),
        ("a,1\nb,2,3\nc,4,5\n", "line 1 has 2 columns"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "line 4 has 3 columns"),
        ("1 2 3\n4 5\n", "line 2 has 2 columns"),
        ("a,b\n1,\"2\n3,4\n", "line 2, column 2: a quote"),
        ("a,b\n", "no rows"),
        ("# nothing\n\n", "no row"),
    ] {
        let message = refusal(file).to_string();
        assert!(message.contains(cause), "{file:?}: {message}");
    }
}

#[test]
fn the_description_says_what_was_detected() {
    let description = dataset("Report\n\n;dose;y\nr1;1,5;3\n# aside\nr2;2;oops\n").describe();
    let expected = json!({
        "shape": [2, 2], "dtype": "float64", "sparse": false, "has_missing": false, "has_row_labels": true,
        "columns": ["dose", "y"], "text_columns": ["y"],
        "detected": {
            "format": "csv", "encoding": "utf-8", "separator": ";", "decimal": ",", "header": true, "index": true,
            "skipped_lines": 3,
            "notes": [
                "line 1 is passed over as a title: `Report`",
                "line 6, column 3 (`y`): `oops` is no number, so the column is text",
            ],
        },
    });
    assert_eq!(json!(description), expected);
}
