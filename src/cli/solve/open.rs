//! A path as one file to read or upload.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::array;

/// The file at `path`; or a copy of it, if it is a pipe or `-` for standard input; or the frames of a folder.
pub(super) fn seekable(path: &Path) -> io::Result<File> {
    let mut copy = match path.is_file() {
        true => return File::open(path),
        false if path != "-" && path.is_dir() => return zip_frames(path),
        false => tempfile::tempfile()?,
    };
    if path == "-" { io::copy(&mut io::stdin(), &mut copy) } else { io::copy(&mut File::open(path)?, &mut copy) }?;
    io::Seek::rewind(&mut copy)?;
    Ok(copy)
}

/// The pictures in `folder` as a zip archive, which is read as a video here and on a server.
fn zip_frames(folder: &Path) -> io::Result<File> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.is_file() && array::is_picture_name(&path.to_string_lossy()));
    if paths.is_empty() {
        return Err(io::Error::other("the folder holds no pictures; name a file, or a folder of a video's frames"));
    }
    let mut zip = zip::ZipWriter::new(tempfile::tempfile()?);
    let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for path in paths {
        zip.start_file(path.file_name().unwrap_or_default().to_string_lossy(), options.large_file(true))?;
        io::copy(&mut File::open(path)?, &mut zip)?;
    }
    let mut file = zip.finish()?;
    io::Seek::rewind(&mut file)?;
    Ok(file)
}
