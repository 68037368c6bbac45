//! `--output`: which arrays of a result go to which files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf, is_separator};

use clap::ValueHint;
use serde_json::Value as Json;

use super::pictures::{self, SIGNAL, Scale, is_picture, is_video};
use super::source::Source;
use super::text::members;
use super::whole_file::{is_device, partial, write_whole};
use super::{model, terminal};
use crate::array::{Format, Range};
use crate::failure::{Failure, Result};
use crate::solver::request::Kind;

#[derive(clap::Args)]
pub(super) struct Outputs {
    /// Where to save an output: FILE, NAME=FILE, FOLDER/ for all, or - for standard output; repeatable
    ///
    /// The extension picks the format. A FILE takes the output that it is named after (dual.csv), or else the main one.
    /// A model is always JSON: model.json, or model=FILE.
    #[arg(short, long, value_name = "FILE", global = true, value_hint = ValueHint::AnyPath)]
    output: Vec<String>,
    /// The format for a folder, standard output or an unknown extension: csv, npy, npz, mat, mtx, json, parquet, png
    /// or tiff
    #[arg(long, value_name = "FORMAT", global = true)]
    format: Option<Format>,
    /// The values that are black and white in a saved picture [default: those of the input, if it was a picture]
    #[arg(long, value_name = "LOW,HIGH", global = true, allow_hyphen_values = true)]
    range: Option<Range>,
}

/// Checked before a solve, so that its answer is not lost to a slip of the hand.
pub(super) struct Destinations {
    all: Vec<Destination>,
    format: Option<Format>,
    /// Those of the kind's outputs.
    names: &'static [&'static str],
    /// From `--range`, for every picture.
    asked_scale: Option<Scale>,
    /// For the outputs that are like the input.
    input_scale: Option<Scale>,
    /// Canonical paths.
    inputs: Vec<PathBuf>,
}

/// Common names for a file of `x`. Such a file takes the main output if the result has none of its name.
const COMMON_NAMES: [&str; 2] = ["coefficients", model::NAME];

enum Destination {
    Folder(PathBuf),
    Stdout(String),
    /// `is_chosen` says whether the user named the output, by `NAME=` or by the file's name.
    File {
        name: String,
        path: PathBuf,
        format: Format,
        may_take_main: bool,
        is_chosen: bool,
    },
}

/// The names that a kind's outputs may have, the main one first.
pub(super) fn names_of(kind: &str) -> &'static [&'static str] {
    Kind::named(kind).map_or(&[], |kind| kind.outputs)
}

impl Outputs {
    pub fn check(&self, kind: &str) -> Result<Destinations> {
        let all = self.output.iter().map(|text| self.read(text, names_of(kind))).collect::<Result<_>>()?;
        Ok(Destinations {
            all,
            format: self.format,
            names: names_of(kind),
            asked_scale: self.range.map(Scale::from),
            input_scale: None,
            inputs: Vec::new(),
        })
    }

    /// Standard output, unless something else is asked for.
    pub fn or_stdout(mut self) -> Self {
        if self.output.is_empty() {
            self.output.push("-".into());
        }
        self
    }

    fn read(&self, text: &str, names: &[&str]) -> Result<Destination> {
        let refuse = |detail: String| Err(Failure::invalid("--output", detail));
        let unwritable = |error: io::Error| Failure::invalid("--output", format!("{text}: {error}"));
        if text.ends_with(is_separator) || Path::new(text).is_dir() {
            fs::create_dir_all(text).map_err(unwritable)?;
            return Ok(Destination::Folder(text.into()));
        }
        let named = text.split_once('=').filter(|(name, _)| is_name(name));
        let extension = Path::new(named.map_or(text, |(_, path)| path)).extension();
        let stated: Option<Format> = extension.and_then(|extension| extension.to_str()?.parse().ok());
        let (name, path) = match named {
            Some((name, _)) if !names.is_empty() && !names.contains(&name) => {
                return refuse(format!("there is no output {name}; choose from {}", names.join(", ")));
            }
            Some((name, path)) => (name, Path::new(path)),
            None => {
                let namesake = names.iter().find(|name| Path::new(text).file_stem().is_some_and(|stem| stem == **name));
                let namesake = namesake.filter(|name| **name != model::NAME || stated == Some(Format::Json));
                (namesake.or(names.first()).copied().unwrap_or("x"), Path::new(text))
            }
        };
        if path == "-" {
            return Ok(Destination::Stdout(name.into()));
        }
        if name == model::NAME && stated.is_some_and(|format| format != Format::Json) {
            return refuse(format!("{text}: a model is JSON; end the file in .json"));
        }
        let Some(format) = (name == model::NAME).then_some(Format::Json).or(stated).or(self.format) else {
            let known = Format::ALL.map(Format::extension).join(", ");
            return refuse(format!("{text} names no format; end it in one of {known}, or give --format"));
        };
        if !is_device(path) {
            let probe = partial(path);
            File::create(&probe).map_err(unwritable)?;
            fs::remove_file(probe)?;
        }
        let may_take_main = named.is_none() && COMMON_NAMES.contains(&name);
        let is_chosen = named.is_some() || path.file_stem().is_some_and(|stem| stem == name);
        Ok(Destination::File { name: name.into(), path: path.into(), format, may_take_main, is_chosen })
    }
}

impl Destinations {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn takes_stdout(&self) -> bool {
        self.all.iter().any(|destination| matches!(destination, Destination::Stdout(_)))
    }

    /// Takes the scale of the input, if that was a picture.
    pub fn follow(&mut self, input_scale: Option<Scale>) {
        self.input_scale = input_scale;
    }

    /// Refuses to save over the file at `input`, or among the frames of the folder there.
    pub fn spare(&mut self, input: &Path) -> Result<()> {
        self.inputs.extend(input.canonicalize());
        let is_input =
            |path: &Path| path.canonicalize().is_ok_and(|path| input.canonicalize().is_ok_and(|i| i == path));
        let is_over_input = |destination: &Destination| match destination {
            Destination::File { path, .. } => is_input(path),
            Destination::Folder(folder) if is_input(folder) => true,
            // A job file may well have that name.
            Destination::Folder(folder) => self.names.contains(&model::NAME) && is_input(&model::locate(folder)),
            Destination::Stdout(_) => false,
        };
        if self.all.iter().any(is_over_input) {
            return Err(Failure::invalid("--output", format!("{} is an input; choose another file", input.display())));
        }
        Ok(())
    }

    /// Saves all that can be saved of `job`, and then reports the first failure.
    pub fn save(&self, job: &Json, source: &Source, is_quiet: bool) -> Result<()> {
        let outputs = &job["result"]["outputs"];
        let scale_of = |name: &str| self.asked_scale.or(self.input_scale.filter(|_| is_picture(name, outputs)));
        let plain = source;
        let source = |name: &str, format: Format, out: &mut dyn Write| match (name, scale_of(name)) {
            (model::NAME, _) => model::write(plain, out),
            (_, Some(scale)) if format.is_picture() => scale.write(&Scale::fetch(name, plain)?, format, out),
            _ => plain(name, format, out),
        };
        let save_file = |name: &str, path: &Path, format: Format| -> Result<()> {
            if format.is_picture() && self.is_input(path) {
                return Err(Failure::invalid("--output", format!("{} is an input, and is kept", path.display())));
            }
            write_whole(path, |file| source(name, format, file)).map_err(|failure| failure.context(path.display()))?;
            if !is_quiet {
                terminal::note(&format!("saved {name} as {}", path.display()));
            }
            Ok(())
        };
        // An output that its format cannot hold may have taken hours, so it is kept in one that holds anything.
        let save_file = |name: &str, path: &Path, format| {
            let spare = path.with_extension("npy");
            save_file(name, path, format).inspect_err(|failure| {
                if failure.field.as_deref() == Some("format") && !spare.exists() {
                    let _ = save_file(name, &spare, Format::Npy);
                }
            })
        };
        let mut outcomes = Vec::new();
        for destination in &self.all {
            match destination {
                Destination::Folder(folder) => {
                    for (name, output) in members(outputs).filter(|(name, _)| is_name(name)) {
                        let path = |format: Format| folder.join(name).with_extension(format.extension());
                        let scale = scale_of(name).filter(|_| is_picture(name, outputs));
                        if let Some(scale) = scale.filter(|_| self.format == Some(Format::Png) && is_video(output)) {
                            outcomes.push(self.save_frames(name, plain, scale, &folder.join(name), is_quiet));
                            continue;
                        }
                        let format = if name == model::NAME { Format::Json } else { self.format_in_folder(output) };
                        outcomes.push(save_file(name, &path(format), format));
                        let picture = scale.filter(|_| self.format.is_none()).map(|scale| scale.format_for(output));
                        let picture = picture.filter(|&format| !self.is_input(&path(format)));
                        outcomes.extend(picture.map(|format| save_file(name, &path(format), format)));
                    }
                }
                Destination::File { path, format, is_chosen: false, .. }
                    if format.is_picture() && is_picture(SIGNAL, outputs) =>
                {
                    outcomes.push(save_file(SIGNAL, path, *format));
                }
                Destination::File { name, path, format, may_take_main: true, .. } if outputs[name].is_null() => {
                    outcomes.push(save_file(self.names.first().unwrap_or(&"x"), path, *format));
                }
                Destination::Stdout(name) | Destination::File { name, .. } if outputs[name].is_null() => {
                    let names = Vec::from_iter(members(outputs).map(|(name, _)| name.as_str())).join(", ");
                    outcomes
                        .push(Err(Failure::invalid("--output", format!("the result has no {name}, only: {names}"))));
                }
                Destination::Stdout(name) => {
                    outcomes.push(source(name, self.format_for(&outputs[name]), &mut terminal::Stdout));
                }
                Destination::File { name, path, format, .. } => outcomes.push(save_file(name, path, *format)),
            }
        }
        outcomes.into_iter().collect()
    }

    /// A video as a folder of numbered pictures.
    fn save_frames(&self, name: &str, source: &Source, scale: Scale, folder: &Path, is_quiet: bool) -> Result<()> {
        let refuse = |detail: &str| Failure::invalid("--output", format!("{} {detail}", folder.display()));
        if self.is_input(folder) {
            return Err(refuse("is an input, and is kept"));
        }
        let video = Scale::fetch(name, source)?;
        let frames = pictures::frames(&video).ok_or_else(|| refuse("cannot hold complex frames; ask for tiff"))?;
        let digits = frames.len().to_string().len().max(4);
        fs::create_dir_all(folder)?;
        for (frame, k) in frames.zip(1..) {
            write_whole(&folder.join(format!("{k:0digits$}.png")), |file| scale.write(&frame, Format::Png, file))?;
        }
        if !is_quiet {
            terminal::note(&format!("saved the frames of {name} in {}", folder.display()));
        }
        Ok(())
    }

    fn is_input(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| self.inputs.contains(&path))
    }

    fn format_for(&self, output: &Json) -> Format {
        self.format.unwrap_or_else(|| natural_format(output))
    }

    /// To ask for the pictures of a picture's job is not to ask for its vectors and volumes as pictures.
    fn format_in_folder(&self, output: &Json) -> Format {
        let (format, is_vector) = (self.format_for(output), output["shape"].get(1).is_none());
        let is_unfit = format.is_picture() && is_vector || format == Format::Png && is_video(output);
        if is_unfit && self.input_scale.is_some() { natural_format(output) } else { format }
    }
}

fn natural_format(output: &Json) -> Format {
    match () {
        () if output["sparse"] == true => Format::Mtx,
        () if output["shape"].get(2).is_some() => Format::Npy,
        () => Format::Csv,
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
