//! The format of a file, from its first bytes.

use super::input::Input;
use super::{archive, arff, geo, image, libsvm, mat, mtx, npy, parquet, sdpa};
use crate::array::detected::FileFormat;
use crate::array::error::{Error, Result};

const HEAD: usize = 1 << 14;

/// Formats that users have and that are not read: the signature, the name and the way out.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"\x89HDF\r\n", "HDF5", "save the array as .npy, or in MATLAB with save -v7"),
    (b"# Created by Octave", "in Octave's own format", "save it with save -v7"),
    (b"Octave-1-", "in Octave's own format", "save it with save -v7"),
    (b"\xd0\xcf\x11\xe0", "an .xls workbook, or has a password", "save it as a plain .xlsx"),
    (b"PARE\x15", "encrypted Parquet", "save it without encryption"),
    (b"ARROW1\0", "Feather", "save it as Parquet or CSV"),
    (b"\x80\x02", "a pickle, which is never loaded", "save it with numpy.save or to_csv"),
    (b"\x80\x03", "a pickle, which is never loaded", "save it with numpy.save or to_csv"),
    (b"\x80\x04", "a pickle, which is never loaded", "save it with numpy.save or to_csv"),
    (b"\x80\x05", "a pickle, which is never loaded", "save it with numpy.save or to_csv"),
    (b"X\n\0\0\0", "in R's own format", "save it with write.csv or Matrix::writeMM"),
    (b"RDX2\n", "in R's own format", "save it with write.csv or Matrix::writeMM"),
    (b"RDX3\n", "in R's own format", "save it with write.csv or Matrix::writeMM"),
    (b"BZh91AY", "compressed with bzip2", "unpack it, or use gzip"),
    (b"\xfd7zXZ\0", "compressed with xz", "unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it, or use gzip"),
    (b"\xff\xfe\0\0", "text in UTF-32", "save it as UTF-8"),
    (b"%PDF-", "a PDF document", "save the table as CSV"),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the data with git lfs pull"),
];

/// `None` for what may be text.
pub(super) fn binary(input: &mut Input) -> Result<Option<FileFormat>> {
    let head = input.head(HEAD)?;
    if let Some((_, name, mend)) = FOREIGN.iter().find(|(signature, ..)| head.starts_with(signature)) {
        return Err(Error::unreadable(format!("the file is {name}; {mend}")));
    }
    Ok(Some(match &head[..] {
        head if head.starts_with(npy::MAGIC) => FileFormat::Npy,
        head if head.starts_with(archive::ZIP_MAGIC) && archive::is_workbook(input)? => FileFormat::Xlsx,
        head if head.starts_with(archive::ZIP_MAGIC) && archive::has_frames(input)? => FileFormat::Frames,
        head if head.starts_with(archive::ZIP_MAGIC) => FileFormat::Npz,
        head if parquet::has_header(head) => FileFormat::Parquet,
        [0x89, b'P', b'N', b'G', ..] => FileFormat::Png,
        [0xff, 0xd8, 0xff, ..] => FileFormat::Jpeg,
        [b'I', b'I', b'*' | b'+', 0, ..] | [b'M', b'M', 0, b'*' | b'+', ..] => FileFormat::Tiff,
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => FileFormat::Gif,
        head if image::has_pgm_header(head) => FileFormat::Pgm,
        head if mat::has_header(head) => FileFormat::Mat,
        head if head.get(257..262) == Some(b"ustar") && head.contains(&0) => {
            return Err(Error::unreadable("the file is a tar archive; unpack it, and send one file"));
        }
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] | [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => {
            return Err(Error::unreadable("the file is a BMP or WebP picture; save it as PNG"));
        }
        [0, 0, _, _, b'f', b't', b'y', b'p', ..] | [b'R', b'I', b'F', b'F', _, _, _, _, b'A', b'V', b'I', b' ', ..] => {
            let mend = "save a picture as PNG, and a video as a folder of frames, a GIF or a TIFF stack";
            return Err(Error::unreadable(format!("the file is MP4, MOV, AVI or HEIC; {mend}")));
        }
        _ => return Ok(None),
    }))
}

/// `input` is UTF-8.
pub(super) fn text(input: &mut Input) -> Result<FileFormat> {
    let head = input.head(HEAD)?;
    let start = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&head).trim_ascii_start();
    let starts_with = |tag: &[u8]| start.get(..tag.len()).is_some_and(|start| start.eq_ignore_ascii_case(tag));
    if [&b"<!doctype"[..], b"<html", b"<?xml"].into_iter().any(starts_with) {
        return Err(Error::unreadable("the file is a web page or XML; save the data itself, as CSV or .xlsx"));
    }
    let second = start.get(1..).and_then(|rest| rest.trim_ascii_start().first());
    Ok(match (start.first(), second) {
        (Some(b'['), Some(b'[' | b']' | b'{' | b'"' | b'-' | b'0'..=b'9')) | (Some(b'{'), Some(b'"' | b'}')) => {
            FileFormat::Json
        }
        _ if starts_with(b"[null") => FileFormat::Json,
        _ if mtx::has_banner(start) => FileFormat::Mtx,
        _ if arff::has_header(input)? => FileFormat::Arff,
        _ if geo::has_header(start) => FileFormat::Geo,
        _ if libsvm::has_pairs(start) => FileFormat::Libsvm,
        _ if sdpa::has_header(start) => FileFormat::Sdpa,
        _ => FileFormat::Csv,
    })
}
