//! The user's files, each read or uploaded once, and the words that stand for their arrays.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};
use uuid::Uuid;

use crate::array::{self, CURL_ADVICE, Description, ReadLimits, ReadOptions, Source};
use crate::cli::progress::Bar;
use crate::cli::remote::Remote;
use crate::cli::terminal;
use crate::failure::{Code, Failure, Result};
use crate::job::Sources;

pub(super) struct Files<'a> {
    /// Where they go; with none, they are read into `sources`.
    remote: Option<&'a Remote>,
    bar: &'a Bar,
    /// The options, and the same as a query string.
    options: (ReadOptions, String),
    loaded: HashMap<PathBuf, Reference>,
    sources: Sources,
    /// Every file that has been read.
    pub paths: Vec<PathBuf>,
}

/// A file, or a part of one.
#[derive(Clone)]
pub(super) struct Reference {
    /// `id`, and any selectors.
    pub json: Json,
    description: Arc<Description>,
}

impl<'a> Files<'a> {
    pub fn new(remote: Option<&'a Remote>, options: &[(String, String)], bar: &'a Bar) -> Result<Self> {
        let query = serde_urlencoded::to_string(options).map_err(Failure::internal)?;
        let options = serde_urlencoded::from_str(&query).map_err(|e| Failure::invalid("--read", e.to_string()))?;
        Ok(Self {
            remote,
            bar,
            options: (options, query),
            loaded: HashMap::new(),
            sources: Sources::new(),
            paths: Vec::new(),
        })
    }

    pub fn into_sources(self) -> Sources {
        self.sources
    }

    /// An array as a flag gives it: JSON, `1,2,3`, `FILE`, `FILE:NAMES` or `JOB/OUTPUT`.
    pub fn array(&mut self, text: &str) -> Result<Json> {
        let output = text.split_once('/').filter(|(job, _)| Uuid::try_parse(job).is_ok() && !Path::new(job).exists());
        match (output, self.remote) {
            (Some((job, output)), Some(_)) => return Ok(json!({"job": job, "output": output})),
            (Some(_), None) => return Err(Failure::new(Code::InvalidRequest, "names a job's output; give --server")),
            (None, _) => {}
        }
        let json = match serde_json::from_str::<Vec<f64>>(&format!("[{text}]")) {
            _ if Path::new(text).is_file() => return Ok(self.load(text.as_ref())?.json),
            Ok(_) => format!("[{text}]"),
            Err(_) if text.trim_start().starts_with(['[', '{']) => text.into(),
            Err(_) => return Ok(self.open(text)?.json),
        };
        let invalid = |error| Failure::new(Code::MalformedRequest, format!("is not valid JSON: {error}"));
        let mut json = serde_json::from_str(&json).map_err(invalid)?;
        self.resolve(&mut json, Path::new(""), &[])?;
        Ok(json)
    }

    /// `FILE`, or `FILE:NAMES`.
    pub fn open(&mut self, text: &str) -> Result<Reference> {
        match text.match_indices(':').map(|(at, _)| text.split_at(at)).find(|(path, _)| Path::new(path).is_file()) {
            Some((path, names)) if !Path::new(text).exists() => Ok(self.load(path.as_ref())?.pick(&names[1..])),
            _ => self.load(text.as_ref()),
        }
    }

    /// Loads each `{"file": path}` within `json`, from `folder`, and each `{"part": name}`, and puts in their ids.
    pub fn resolve(&mut self, json: &mut Json, folder: &Path, parts: &[(String, String)]) -> Result<()> {
        let object = match json {
            Json::Array(items) => return items.iter_mut().try_for_each(|item| self.resolve(item, folder, parts)),
            Json::Object(object) => object,
            _ => return Ok(()),
        };
        let path = match (object.shift_remove("file"), object.shift_remove("part")) {
            (None, None) => return object.values_mut().try_for_each(|item| self.resolve(item, folder, parts)),
            (Some(Json::String(path)), None) => folder.join(path),
            (None, Some(Json::String(name))) => match parts.iter().find(|(part, _)| *part == name) {
                Some((_, path)) => path.into(),
                None => return Err(Failure::invalid("--part", format!("the job needs a file; give {name}=FILE"))),
            },
            _ => return Err(Failure::new(Code::InvalidRequest, "give one of \"file\" and \"part\", as a string")),
        };
        object.insert("id".into(), self.load(&path)?.json["id"].take());
        Ok(())
    }

    fn load(&mut self, path: &Path) -> Result<Reference> {
        if let Some(reference) = self.loaded.get(path) {
            return Ok(reference.clone());
        }
        let (id, description) = self.read(path).map_err(|mut failure| {
            // The option at fault is named in the detail.
            failure.field.take_if(|_| failure.code == Code::InvalidArray);
            failure.context(path.display())
        })?;
        for note in description.detected.iter().flat_map(|detected| &detected.notes) {
            terminal::note(&format!("{}: {}", path.display(), in_flags(note)));
        }
        let reference = Reference { json: json!({"id": id}), description: description.into() };
        self.loaded.insert(path.into(), reference.clone());
        self.paths.push(path.into());
        Ok(reference)
    }

    fn read(&mut self, path: &Path) -> Result<(String, Description)> {
        let file = seekable(path).map_err(|error| Failure::new(Code::InvalidArray, error.to_string()))?;
        if let Some(remote) = self.remote {
            self.bar.say(&format!("uploading {}", path.display()));
            let reply = remote.upload(&file, &self.options.1)?;
            return Ok((reply["id"].as_str().unwrap_or_default().into(), serde_json::from_value(reply)?));
        }
        self.bar.say(&format!("reading {}", path.display()));
        let dataset = array::read(Source::File(&file), &self.options.0, &ReadLimits::default())?;
        let (id, description) = (format!("file {}", self.sources.len()), dataset.describe());
        self.sources.insert(id.clone(), dataset.into());
        Ok((id, description))
    }
}

/// Rewrites the `?decimal=comma` of a reader's advice as `--read decimal=comma`, and drops what is about curl.
pub(super) fn in_flags(advice: &str) -> String {
    let rewrite = |word: &str| match word.strip_prefix('?').filter(|query| query.contains('=')) {
        Some(query) => format!("--read {}", query.replace('&', " --read ").replace("%23", "'#'")),
        None => word.into(),
    };
    Vec::from_iter(advice.replace(CURL_ADVICE, "").split(' ').map(rewrite)).join(" ")
}

/// The file at `path`; or a copy of it, if it is a pipe or `-` for standard input.
fn seekable(path: &Path) -> io::Result<File> {
    let mut copy = match path.is_file() {
        true => return File::open(path),
        false => tempfile::tempfile()?,
    };
    if path == "-" { io::copy(&mut io::stdin(), &mut copy) } else { io::copy(&mut File::open(path)?, &mut copy) }?;
    io::Seek::rewind(&mut copy)?;
    Ok(copy)
}

impl Reference {
    /// Whether the file holds several arrays, and none is chosen yet.
    pub fn is_archive(&self) -> bool {
        self.description.members.len() > 1 && self.json.get("name").is_none()
    }

    pub fn has_member(&self, name: &str) -> bool {
        self.description.members.iter().any(|member| member.name == name)
    }

    /// A member of an archive, or else some columns.
    pub fn pick(&self, names: &str) -> Self {
        let mut picked = self.clone();
        match self.is_archive() || self.has_member(names) && self.json.get("name").is_none() {
            true => picked.json["name"] = names.into(),
            false => picked.json["columns"] = self.columns(names).into(),
        }
        picked
    }

    /// The names of the columns, if the file gives any.
    fn column_names(&self) -> &[String] {
        let member = self.description.members.iter().find(|member| self.json["name"] == member.name);
        member.map_or(&self.description.columns, |member| &member.columns).as_deref().unwrap_or_default()
    }

    /// Whether two columns, each a name or an index, are one.
    pub fn is_same_column(&self, a: &Json, b: &Json) -> bool {
        let index = |column: &Json| match column.as_u64() {
            Some(index) => Some(index as usize),
            None => self.column_names().iter().position(|name| column == name),
        };
        a == b || index(a).is_some_and(|a| Some(a) == index(b))
    }

    /// Names between commas. A number is an index, unless a column has it for its name.
    pub fn columns(&self, names: &str) -> Vec<Json> {
        let is_known = |name: &str| self.column_names().iter().any(|known| known == name);
        let column =
            |name: &str| name.parse::<usize>().ok().filter(|_| !is_known(name)).map_or(name.into(), Json::from);
        if is_known(names) { vec![names.into()] } else { names.split(',').map(str::trim).map(column).collect() }
    }
}
