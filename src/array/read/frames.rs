//! A zip archive of pictures, as a video.

use super::frame_names::{folder_and_name, is_picture_name, natural_order};
use super::image::{self, Raster};
use super::input::Input;
use super::reading::{Reading, contained};
use super::{archive, recognise};
use crate::array::dataset::Member;
use crate::array::error::{Error, Result, quoted};

pub(super) fn read(input: &mut Input, reading: &mut Reading) -> Result<Vec<Member>> {
    image::members(&contained(|| decode(input, reading))?, reading)
}

fn decode(input: &mut Input, reading: &mut Reading) -> Result<Vec<Raster>> {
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
        let decoded = recognise::binary(&mut file)
            .and_then(|format| image::decode(format.unwrap_or_default(), &mut file, reading));
        for frame in decoded.map_err(|error| error.within(&quoted(name)))? {
            image::append(&mut frames, frame, &quoted(name), &mut reading.budget)?;
        }
    }
    Ok(frames)
}
