//! Colour, orientation and frames, in and out.

use std::io::{Cursor, Write};

use fastrand::Rng;

use super::*;
use crate::array::scalar::Scalar;
use crate::solver::data::C64;

fn colour(file: impl AsRef<[u8]>) -> Array {
    select(&dataset(file), json!({"name": "colour"})).unwrap()
}

fn in_range(array: &Array, format: Format, range: &str) -> Vec<u8> {
    let mut file = Vec::new();
    write_in_range(array, format, Some(range.parse().unwrap()), &mut file).unwrap();
    file
}

fn zipped(files: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_colour_picture_is_grey_until_its_colour_is_selected() {
    let rgb = [0, 1].map(|i| [0, 1, 2].map(|j| [0, 1, 2].map(|k| f64::from(10 * (9 * i + 3 * j + k)))));
    for (name, file) in samples("colour-") {
        assert_eq!(to_json(&colour(&file)), json!(rgb), "{name}");
        assert_eq!(to_json(&array(&file)), json!([[8.0, 38.0, 68.0], [98.0, 128.0, 158.0]]), "{name}");
        let description = dataset(&file).describe();
        assert_eq!((description.shape, description.members.len()), (vec![2, 3], 1), "{name}");
        assert_eq!(description.detected.unwrap().range, Some([0.0, 255.0]), "{name}");
    }
    for name in ["grey-plain.png", "grey-palette.png", "grey-plain.gif"] {
        assert_eq!(select(&dataset(sample(name)), json!({"name": "colour"})).unwrap_err().field(), Some("name"));
    }
}

#[test]
fn a_jpeg_is_upright_and_true_however_its_scans_lie() {
    for (name, file) in samples("ramps-") {
        let pixels: Vec<Vec<[f64; 3]>> = serde_json::from_value(to_json(&colour(file))).unwrap();
        assert_eq!((pixels.len(), pixels[0].len()), (24, 40), "{name}");
        for (row, i) in pixels.iter().zip(0..) {
            for (pixel, j) in row.iter().zip(0..) {
                let expected = [10 * i, 6 * j, 240 - 6 * j].map(f64::from);
                assert!(pixel.iter().zip(expected).all(|(a, b)| (a - b).abs() < 12.0), "{name} {i} {j}: {pixel:?}");
            }
        }
    }
}

#[test]
fn a_frame_of_a_gif_is_drawn_over_those_before() {
    let frame =
        |dot| [0, 1, 2].map(|i| [0, 1, 2, 3].map(|j| f64::from(if 4 * i + j == dot { 200 } else { 4 * i + j })));
    assert_eq!(to_json(&array(sample("dot.gif"))), json!([0, 5, 6].map(frame)));
}

#[test]
fn a_tiff_has_the_range_of_its_depth_or_else_of_its_values() {
    assert_eq!(to_json(&array(sample("bilevel.tif"))), json!([[0.0, 0.0, 255.0], [255.0, 255.0, 255.0]]));
    for (name, bits, range) in
        [("grey-big-endian.tif", Some(16), [0.0, 65535.0]), ("real-single.tif", None, [-4.0, 8.0])]
    {
        let detected = dataset(sample(name)).describe().detected.unwrap();
        assert_eq!((detected.bits, detected.range), (bits, Some(range)));
    }
}

#[test]
fn frames_that_do_not_make_one_video_are_refused() {
    let first = ("a/1.pgm", "P2 1 1 255 7");
    for (second, cause) in [
        (("a/2.pgm", "P2 2 1 255 7 8"), "`2.pgm` is 1 × 2"),
        (("a/2.pgm", "P2 1 1 999 7"), "at 16 bits"),
        (("a/2.png", "1,2"), "`2.png`: the file is no picture"),
        (("b/1.pgm", first.1), "send one folder"),
        (("a/2.csv", "1,2"), "several files"),
    ] {
        let message = refusal(zipped(&[first, second])).to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn every_frame_counts_against_the_limit_and_colour_gives_way() {
    let within = |file: &[u8], max_bytes| read(Source::Bytes(file), &ReadOptions::default(), &ReadLimits { max_bytes });
    let frame = format!("P5 100 100 255\n{}", "a".repeat(10_000));
    let mut gif = gif::Encoder::new(Vec::new(), 100, 100, &[0; 6]).unwrap();
    (0..2).for_each(|_| gif.write_frame(&gif::Frame::from_indexed_pixels(1, 1, [1], None)).unwrap());
    let tiff = written(&f64::dense(vec![2, 100, 100], vec![0.0; 20_000]), Format::Tiff);
    for file in [zipped(&[("1.pgm", &frame), ("2.pgm", &frame)]), gif.into_inner().unwrap(), tiff] {
        assert_eq!(within(&file, 170_000).unwrap().describe().shape, [2, 100, 100]);
        assert!(matches!(within(&file, 150_000), Err(Error::TooLarge(_))));
    }
    let grey = within(&sample("colour-opaque.png"), 100).unwrap().describe();
    assert!(
        grey.members.is_empty() && grey.detected.unwrap().notes.iter().any(|note| note.contains("`colour` is left"))
    );
}

#[test]
fn a_range_is_mapped_to_black_and_white_and_clips() {
    let row = f64::dense(vec![1, 5], vec![-7.0, 0.2, 1.0, 300.4, f64::NAN]);
    for format in [Format::Png, Format::Tiff] {
        let levels = |range| to_json(&array(in_range(&row, format, range)));
        assert_eq!(levels("0,1"), json!([[0.0, 51.0, 255.0, 255.0, 0.0]]));
        assert_eq!(levels("0,255"), json!([[0.0, 0.0, 1.0, 255.0, 0.0]]));
        assert_eq!(levels("0, 65535"), json!([[0.0, 0.0, 1.0, 300.0, 0.0]]));
        let complex = C64::dense(vec![1, 2], vec![C64::new(3.0, -4.0), C64::new(0.0, 9.0)]);
        assert_eq!(to_json(&array(written(&complex, format))), json!([[5.0, 9.0]]));
    }
    for range in ["", "1", "1,1", "2,1", "0,inf", "nan,1", "0,1,2"] {
        assert!(range.parse::<Range>().is_err(), "{range}");
    }
}

#[test]
fn pictures_and_videos_read_back_the_same() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..200 {
        let mut shape = vec![rng.usize(2..6), rng.usize(1..6)];
        shape.extend(rng.bool().then(|| rng.usize(1..5)));
        let (depth, is_colour) = (rng.u8(..3), shape.get(2) == Some(&3));
        let level = |_| match depth {
            0 => f64::from(rng.u8(..)),
            1 => f64::from(rng.u16(..)),
            _ => f64::from(rng.f32() - 0.5),
        };
        let original = f64::dense(shape.clone(), (0..shape.iter().product::<usize>()).map(level).collect());
        let png = (depth < 2 && (is_colour || shape.len() == 2)).then_some(Format::Png);
        for format in png.into_iter().chain([Format::Tiff]) {
            let file = written(&original, format);
            let again = if is_colour { colour(file) } else { array(file) };
            assert_eq!(to_json(&again), to_json(&original), "{format:?}");
        }
    }
}
