//! `--output`: which arrays of a result go to which files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf, is_separator};

use clap::ValueHint;
use serde_json::Value as Json;

use super::report::members;
use super::terminal;
use crate::array::Format;
use crate::failure::{Failure, Result};
use crate::solver::request::Kind;

#[derive(clap::Args)]
pub(super) struct Outputs {
    /// Where to save an output: FILE, NAME=FILE, FOLDER/ for all, or - for standard output; repeatable
    ///
    /// The extension picks the format. A FILE takes the output that it is named after (dual.csv), or else the main one.
    #[arg(short, long, value_name = "FILE", global = true, value_hint = ValueHint::AnyPath)]
    output: Vec<String>,
    /// The format for a folder, standard output or an unknown extension: csv, npy, npz, mat, mtx, json or png
    #[arg(long, value_name = "FORMAT", global = true)]
    format: Option<Format>,
}

/// Writes the output of the given name.
pub(super) type Source<'a> = dyn Fn(&str, Format, &mut dyn Write) -> Result<()> + 'a;

/// Checked before a solve, so that its answer is not lost to a slip of the hand.
pub(super) struct Destinations {
    all: Vec<Destination>,
    format: Option<Format>,
}

enum Destination {
    Folder(PathBuf),
    Stdout(String),
    File(String, PathBuf, Format),
}

/// The names that a kind's outputs may have, the main one first.
pub(super) fn names_of(kind: &str) -> &'static [&'static str] {
    Kind::named(kind).map_or(&[], |kind| kind.outputs)
}

impl Outputs {
    pub fn check(&self, kind: &str) -> Result<Destinations> {
        let all = self.output.iter().map(|text| self.read(text, names_of(kind))).collect::<Result<_>>()?;
        Ok(Destinations { all, format: self.format })
    }

    fn read(&self, text: &str, names: &[&str]) -> Result<Destination> {
        let refuse = |detail: String| Err(Failure::invalid("--output", detail));
        let unwritable = |error: io::Error| Failure::invalid("--output", format!("{text}: {error}"));
        if text.ends_with(is_separator) || Path::new(text).is_dir() {
            fs::create_dir_all(text).map_err(unwritable)?;
            return Ok(Destination::Folder(text.into()));
        }
        let (name, path) = match text.split_once('=').filter(|(name, _)| is_name(name)) {
            Some((name, _)) if !names.is_empty() && !names.contains(&name) => {
                return refuse(format!("there is no output {name}; choose from {}", names.join(", ")));
            }
            Some((name, path)) => (name, Path::new(path)),
            None => {
                let namesake = names.iter().find(|name| Path::new(text).file_stem().is_some_and(|stem| stem == **name));
                (namesake.or(names.first()).copied().unwrap_or("x"), Path::new(text))
            }
        };
        if path == "-" {
            return Ok(Destination::Stdout(name.into()));
        }
        let Some(format) = path.extension().and_then(|extension| extension.to_str()?.parse().ok()).or(self.format)
        else {
            let known = Format::ALL.map(Format::extension).join(", ");
            return refuse(format!("{text} names no format; end it in one of {known}, or give --format"));
        };
        if !is_device(path) {
            let probe = partial(path);
            File::create(&probe).map_err(unwritable)?;
            fs::remove_file(probe)?;
        }
        Ok(Destination::File(name.into(), path.into(), format))
    }
}

impl Destinations {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn takes_stdout(&self) -> bool {
        self.all.iter().any(|destination| matches!(destination, Destination::Stdout(_)))
    }

    /// Refuses to save over the file at `input`.
    pub fn spare(&self, input: &Path) -> Result<()> {
        let is_input =
            |path: &Path| path.canonicalize().is_ok_and(|path| input.canonicalize().is_ok_and(|i| i == path));
        if self.all.iter().any(|destination| matches!(destination, Destination::File(_, path, _) if is_input(path))) {
            return Err(Failure::invalid("--output", format!("{} is an input; choose another file", input.display())));
        }
        Ok(())
    }

    /// Saves all that can be saved of `job`, and then reports the first failure.
    pub fn save(&self, job: &Json, source: &Source, is_quiet: bool) -> Result<()> {
        let outputs = &job["result"]["outputs"];
        let save_file = |name: &str, path: &Path, format| -> Result<()> {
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
                        let format = self.format_for(output);
                        outcomes.push(save_file(name, &folder.join(name).with_extension(format.extension()), format));
                    }
                }
                Destination::Stdout(name) | Destination::File(name, ..) if outputs[name].is_null() => {
                    let names = Vec::from_iter(members(outputs).map(|(name, _)| name.as_str())).join(", ");
                    outcomes
                        .push(Err(Failure::invalid("--output", format!("the result has no {name}, only: {names}"))));
                }
                Destination::Stdout(name) => {
                    outcomes.push(source(name, self.format_for(&outputs[name]), &mut terminal::Stdout));
                }
                Destination::File(name, path, format) => outcomes.push(save_file(name, path, *format)),
            }
        }
        outcomes.into_iter().collect()
    }

    fn format_for(&self, output: &Json) -> Format {
        self.format.unwrap_or(match () {
            () if output["sparse"] == true => Format::Mtx,
            () if output["shape"].get(2).is_some() => Format::Npy,
            () => Format::Csv,
        })
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Such as `/dev/null`, or a named pipe.
fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

fn partial(path: &Path) -> PathBuf {
    path.with_added_extension(format!("{}.partial", std::process::id()))
}

/// Leaves the file whole, or as it was.
fn write_whole(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    if is_device(path) || path.is_symlink() {
        return write(&mut File::create(path)?);
    }
    let partial = partial(path);
    let outcome = write(&mut File::create(&partial)?).and_then(|()| Ok(fs::rename(&partial, path)?));
    outcome.inspect_err(|_| drop(fs::remove_file(&partial)))
}
