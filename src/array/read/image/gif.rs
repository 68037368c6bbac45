//! GIF. A frame is what a viewer shows once it has drawn that part over those before it.

use std::num::NonZeroU64;

use gif::{ColorOutput, DecodeOptions, DecodingError, DisposalMethod, Frame, MemoryLimit};

use super::raster::{Model, Raster, append};
use crate::array::error::{Error, Result};
use crate::array::read::binary::blame;
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;

pub(super) fn read(input: &mut Input, budget: &mut Budget) -> Result<Vec<Raster>> {
    let length = input.len();
    let mut options = DecodeOptions::new();
    options.set_color_output(ColorOutput::RGBA);
    options.check_frame_consistency(true);
    options.set_memory_limit(MemoryLimit::Bytes(NonZeroU64::MIN.saturating_add(budget.left())));
    let mut decoder = options.read_info(input)?;
    let (height, width) = (decoder.height().into(), decoder.width().into());
    let canvas = Raster { height, width, channels: 3, model: Model::Palette, ..Raster::default() };
    // A code of 12 bits stands for at most 4096 pixels. The canvas is no frame, so it is only held to the limit.
    let mut canvas = canvas.allocate(length, 4096, &mut budget.clone())?;
    let entry = decoder.global_palette().zip(decoder.bg_color()).and_then(|(all, k)| all.as_chunks().0.get(k));
    let background: [u8; 3] = entry.copied().unwrap_or_default();
    canvas.pixels.as_chunks_mut().0.fill(background);

    let mut frames = Vec::new();
    while let Some(part) = decoder.read_next_frame()? {
        canvas.charge(budget)?;
        let mut frame = canvas.clone();
        paint(&mut frame, part, |[red, green, blue, opacity]| (opacity > 0).then_some([red, green, blue]));
        if part.dispose != DisposalMethod::Previous {
            canvas.pixels.copy_from_slice(&frame.pixels);
        }
        if part.dispose == DisposalMethod::Background {
            paint(&mut canvas, part, |_| Some(background));
        }
        append(&mut frames, frame, "a frame", budget)?;
    }
    Ok(frames)
}

/// Gives each pixel under `part` the `colour` of the one over it, if there is any.
fn paint(canvas: &mut Raster, part: &Frame, colour: impl Fn([u8; 4]) -> Option<[u8; 3]>) {
    let rows = canvas.pixels.as_chunks_mut().0.chunks_mut(canvas.width).skip(part.top.into());
    for (row, over) in rows.zip(part.buffer.as_chunks().0.chunks(usize::from(part.width).max(1))) {
        for (pixel, &over) in row.iter_mut().skip(part.left.into()).zip(over) {
            *pixel = colour(over).unwrap_or(*pixel);
        }
    }
}

impl From<DecodingError> for Error {
    fn from(error: DecodingError) -> Self {
        match error {
            DecodingError::Io(error) => blame(error),
            error => Self::damaged(error),
        }
    }
}
