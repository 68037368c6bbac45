//! What `pursuit solve total_variation` does for a picture: colour, `--kernel` and `--holes`.

use clap::{Arg, ArgAction, ArgMatches, ValueHint};
use serde_json::{Map, Value as Json, json};

use super::files::Files;
use super::flags::blame;
use crate::array::COLOUR;
use crate::cli::pictures::{dense, reals};
use crate::failure::{Code, Failure, Result};
use crate::solver::Array;

pub(super) const KIND: &str = "total_variation";
const CHANNEL_AXIS: &str = "channel_axis";

pub(super) const EXAMPLES: &str = "
  pursuit solve total_variation noisy.jpg --lambda 20 --tolerance 1e-3 -o clean.png
  pursuit solve total_variation blurred.png --kernel blur.png --lambda 0.3 --tolerance 1e-3 -o sharp.png
  pursuit solve total_variation scratched.png --holes scratches.png --lambda 1 --tolerance 1e-3 -o mended.png";

pub(super) fn flags() -> [Arg; 3] {
    let flag = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help).help_heading("Pictures");
    let kernel = "Undo the blur by this kernel, with reflecting edges. One from a picture is scaled to sum to 1";
    let holes = "Fill in y wherever this picture, of the same size, is not black";
    [
        flag("kernel", kernel).value_name("ARRAY").value_hint(ValueHint::FilePath).conflicts_with("A"),
        flag("holes", holes).value_name("PICTURE").value_hint(ValueHint::FilePath),
        flag("grey", "Take a colour picture as grey").alias("gray").action(ArgAction::SetTrue),
    ]
}

pub(super) struct Restore<'a>(pub &'a ArgMatches);

impl Restore<'_> {
    /// An operator or a shape of the user's own was made for the grey picture, unless they speak of channels.
    pub fn takes_colour(&self) -> bool {
        let has = |flag| self.0.try_contains_id(flag).unwrap_or(false);
        !self.0.get_flag("grey") && (has(CHANNEL_AXIS) || !has("A") && !has("shape"))
    }

    pub fn apply(&self, problem: &mut Map<String, Json>, files: &mut Files) -> Result<()> {
        let Some(mut y) = problem.get("y").cloned() else { return Ok(()) };
        if self.takes_colour() {
            y = files.in_colour(y);
        }
        if y["name"] == COLOUR && files.is_picture(&y) {
            problem.entry(CHANNEL_AXIS).or_insert(2.into());
        }
        let channel_axis = problem.get(CHANNEL_AXIS).and_then(Json::as_f64);
        let has_channels_last = channel_axis.is_some_and(|axis| axis == 2.0 || axis == -1.0);
        if let Some(text) = self.0.get_one::<String>("kernel") {
            let blur = blur(text, &y, has_channels_last, files);
            problem.insert("A".into(), blur.map_err(|failure| blame("kernel", failure))?);
        }
        if let Some(text) = self.0.get_one::<String>("holes") {
            y = with_holes(text, &y, has_channels_last, files).map_err(|failure| blame("holes", failure))?;
        }
        problem.insert("y".into(), y);
        Ok(())
    }
}

fn blur(text: &str, y: &Json, has_channels_last: bool, files: &mut Files) -> Result<Json> {
    let (shape, reference) = (files.values(y)?.shape().to_vec(), files.array(text)?);
    let kernel = files.values(&reference)?;
    let values = numbers(&kernel)?;
    let sum = if files.is_picture(&reference) { values.iter().sum() } else { 1.0_f64 };
    if !(sum.is_finite() && sum > 0.0) {
        return Err(refusal("the picture is black or has missing pixels; draw the blur in white on black"));
    }
    // The frames of a video are each blurred alone.
    let is_of_frames = shape.len() == 3 && kernel.shape().len() == 2 && !has_channels_last;
    let kernel_shape = is_of_frames.then_some(1).into_iter().chain(kernel.shape().iter().copied()).collect();
    let kernel = files.add(dense(kernel_shape, values.iter().map(|value| value / sum)), &Json::Null)?;
    Ok(json!({"operator": "convolution", "shape": shape, "kernel": kernel, "mode": "reflect"}))
}

fn with_holes(text: &str, y: &Json, has_channels_last: bool, files: &mut Files) -> Result<Json> {
    let reference = files.array(text)?;
    // In grey, a dark blue would round to black.
    let reference = files.in_colour(reference);
    let (image, marks) = (files.values(y)?, files.values(&reference)?);
    let shape =
        if reference["name"] == COLOUR && files.is_picture(&reference) { &marks.shape()[..2] } else { marks.shape() };
    let (size, levels) = (shape.iter().product(), numbers(&marks)?);
    let holes = Vec::from_iter((0..size).map(|k| levels.iter().skip(k).step_by(size).any(|&level| level != 0.0)));
    // Entries lie by columns: channels repeat the whole pattern, and frames repeat each of its pixels.
    let run = match image.shape() {
        all if all == shape => 1,
        [plane @ .., _] if has_channels_last && plane == shape => 1,
        [frames, plane @ ..] if !has_channels_last && plane == shape => *frames,
        all => return Err(refusal(format!("has shape {shape:?}, and y has {all:?}; give a picture of y's size"))),
    };
    if holes.iter().all(|&is_hole| is_hole) {
        return Err(refusal("has no black pixel, so nothing of y is left; mark the holes in white on black"));
    }
    let values =
        numbers(&image)?.iter().enumerate().map(|(k, &value)| if holes[k / run % size] { f64::NAN } else { value });
    files.add(dense(image.shape().to_vec(), values), y)
}

fn numbers(array: &Array) -> Result<&[f64]> {
    reals(array).ok_or_else(|| refusal("takes only dense arrays of real numbers"))
}

fn refusal(detail: impl Into<String>) -> Failure {
    Failure::new(Code::InvalidRequest, detail.into())
}
