//! A zip archive of pictures, as a video.

use super::raster::Raster;
use super::{append, decode};
use crate::array::error::{Error, Result, quoted};
use crate::array::read::input::Input;
use crate::array::read::options::FileFormat::{Gif, Jpeg, Pgm, Png, Tiff};
use crate::array::read::{Reading, archive, recognise};

const EXTENSIONS: [&str; 9] = ["png", "jpg", "jpeg", "tif", "tiff", "gif", "pgm", "ppm", "pnm"];

/// Whether a file of this name, which is not hidden, is taken for a frame.
pub(crate) fn is_picture_name(path: &str) -> bool {
    let name = folder_and_name(path).1;
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    !name.starts_with('.') && EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether the files of an archive are pictures, but for the odd note or `Thumbs.db`.
pub(in crate::array::read) fn are_frames(files: &[(usize, String)]) -> bool {
    let pictures = files.iter().filter(|(_, name)| is_picture_name(name)).count();
    pictures > 1 && 2 * pictures >= files.len() && !files.iter().any(|(_, name)| name.ends_with(".npy"))
}

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Raster>> {
    let spill = input.spill(&reading.budget);
    let mut archive = archive::open(input, &reading.budget)?;
    let (mut pictures, others): (Vec<_>, _) =
        archive::files(&archive).into_iter().partition(|(_, name)| is_picture_name(name));
    others.iter().for_each(|(_, name)| reading.leave_out(name, "it is not named as a picture"));
    pictures.sort_by_cached_key(|(_, name)| (natural_order(name), name.clone()));

    let mut frames = Vec::new();
    for (k, path) in &pictures {
        let ((folder, name), first) = (folder_and_name(path), folder_and_name(&pictures[0].1).0);
        if folder != first {
            let detail = format!("the pictures are in {} and in {}; send one folder", quoted(first), quoted(folder));
            return Err(Error::unreadable(detail));
        }
        let mut file = spill.another().copy(&mut archive.by_index(*k)?)?;
        let decoded = match recognise::binary(&mut file) {
            Ok(Some(format @ (Png | Jpeg | Pgm | Tiff | Gif))) => decode(format, &mut file, reading),
            Ok(_) => Err(Error::unreadable("the file is no picture")),
            Err(error) => Err(error),
        };
        let decoded = decoded.map_err(|error| match error {
            Error::Unreadable { detail, .. } => Error::unreadable(format!("{}: {detail}", quoted(name))),
            error => error,
        });
        for frame in decoded? {
            append(&mut frames, frame, &quoted(name), &mut reading.budget)?;
        }
    }
    Ok(frames)
}

fn folder_and_name(path: &str) -> (&str, &str) {
    path.rsplit_once(['/', '\\']).unwrap_or(("", path))
}

/// A key by which `2.png` comes before `10.png`: each run of digits is led by its length.
fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits = Vec::from_iter(run.iter().copied().skip_while(|&digit| digit == b'0'));
            (digits.len(), digits)
        }
        false => (usize::MAX, run.to_ascii_lowercase()),
    };
    runs.map(key).collect()
}
