//! The user's files, each read or uploaded once, and the words that stand for their arrays.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};
use uuid::Uuid;

use super::open::seekable;
use super::reference::Reference;
use crate::array::{self, COLOUR, Dataset, Description, Format, GREY_NOTE, ReadLimits, ReadOptions, Source};
use crate::cli::pictures::{self, Scale};
use crate::cli::progress::Bar;
use crate::cli::remote::Remote;
use crate::cli::{model, terminal};
use crate::failure::{Code, Failure, Result};
use crate::job::Sources;
use crate::solver::Array;

pub(super) struct Files<'a> {
    /// Where they go; with none, they are read into `sources`.
    remote: Option<&'a Remote>,
    bar: &'a Bar,
    /// The options, and the same as a query string.
    options: (ReadOptions, String),
    loaded: HashMap<PathBuf, Reference>,
    sources: Sources,
    /// By id: the pictures, and the arrays that were made from them.
    pictures: HashMap<String, Arc<Description>>,
    /// Whether a picture's colour will be used, so that its being read as grey is not worth a note.
    pub takes_colour: bool,
    /// Every file that has been read.
    pub paths: Vec<PathBuf>,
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
            pictures: HashMap::new(),
            takes_colour: false,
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

    /// A model as an argument gives it: a folder, a file, JSON, or the id of a job.
    pub fn model(&mut self, text: &str) -> Result<Json> {
        if !Path::new(text).exists() {
            match (Uuid::try_parse(text.trim_end_matches("/model")), self.remote) {
                (Ok(job), Some(_)) => return Ok(json!({"job": job})),
                (Ok(_), None) => return Err(Failure::new(Code::InvalidRequest, "the model is a job; give --server")),
                _ if text.trim_start().starts_with(['[', '{']) => return self.array(text),
                _ => {}
            }
        }
        let path = model::locate(text.as_ref());
        let document = model::read(&path)?;
        self.paths.push(path);
        let Some(remote) = self.remote else { return Ok(document.into()) };
        // The factors of a completion may be more than the JSON of a job has room for.
        let mut file = tempfile::tempfile()?;
        io::Write::write_all(&mut file, &serde_json::to_vec(&[document])?)?;
        io::Seek::rewind(&mut file)?;
        Ok(json!({"id": remote.upload(&file, "format=json")?["id"]}))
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

    fn picture(&self, reference: &Json) -> Option<&Arc<Description>> {
        self.pictures.get(reference["id"].as_str()?)
    }

    pub fn is_picture(&self, reference: &Json) -> bool {
        self.picture(reference).is_some()
    }

    pub fn scale_of_input(&self, problem: &Json) -> Option<Scale> {
        Scale::of(self.pictures.get(pictures::input_of(problem)?)?)
    }

    /// Selects the colour of a picture that has any, unless something else is selected.
    pub fn in_colour(&self, mut reference: Json) -> Json {
        let is_whole = reference.as_object().is_some_and(|keys| keys.len() == 1);
        if is_whole && self.picture(&reference).is_some_and(|picture| !picture.members.is_empty()) {
            reference["name"] = COLOUR.into();
        }
        reference
    }

    /// The entries of an array that [`Self::array`] gave.
    pub fn values(&self, reference: &Json) -> Result<Array> {
        let mut selector = reference.as_object().cloned().unwrap_or_default();
        let (id, job) = (selector.shift_remove("id"), reference["job"].as_str());
        let path = match (id.as_ref().and_then(Json::as_str), job, self.remote) {
            (Some(id), _, None) => {
                let dataset = self.sources.get(id).ok_or_else(|| Failure::new(Code::NotFound, "names no file"))?;
                return Ok(dataset.select(&serde_json::from_value(selector.into())?)?);
            }
            (Some(id), _, Some(_)) if selector.keys().all(|key| key == "name") => {
                let name = serde_urlencoded::to_string([("name", reference["name"].as_str())]);
                format!("/v1/arrays/{id}/data?format=npy&{}", name.map_err(Failure::internal)?)
            }
            (Some(_), ..) => {
                return Err(Failure::new(Code::InvalidRequest, "on a server, takes no selection of columns"));
            }
            (None, Some(job), _) => {
                format!("/v1/jobs/{job}/outputs/{}?format=npy", reference["output"].as_str().unwrap_or("x"))
            }
            (None, None, _) => {
                let text = serde_json::to_vec(reference)?;
                let dataset = array::read(Source::Bytes(&text), &ReadOptions::default(), &ReadLimits::default())?;
                return Ok(dataset.select(&Default::default())?);
            }
        };
        let remote = self.remote.ok_or_else(|| Failure::new(Code::InvalidRequest, "names a job; give --server"))?;
        pictures::through_npy(|file| Ok(io::copy(&mut remote.stream(&path)?, file).map(drop)?))
    }

    /// A reference to an array that was made here. It has the scale of `original`, if that is a picture.
    pub fn add(&mut self, array: Array, original: &Json) -> Result<Json> {
        let id = match self.remote {
            Some(remote) => {
                let mut file = tempfile::tempfile()?;
                array::write(&array, Format::Npy, &mut file)?;
                io::Seek::rewind(&mut file)?;
                remote.upload(&file, "")?["id"].as_str().unwrap_or_default().into()
            }
            None => self.keep(array.into()),
        };
        if let Some(picture) = self.picture(original).cloned() {
            self.pictures.insert(id.clone(), picture);
        }
        Ok(json!({"id": id}))
    }

    fn keep(&mut self, dataset: Dataset) -> String {
        let id = format!("file {}", self.sources.len());
        self.sources.insert(id.clone(), dataset.into());
        id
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
        let is_in_colour = self.takes_colour && !description.members.is_empty();
        let notes = description.detected.iter().flat_map(|detected| &detected.notes);
        for note in notes.filter(|note| !is_in_colour || *note != GREY_NOTE) {
            terminal::note(&format!("{}: {}", path.display(), in_flags(note)));
        }
        let reference = Reference { json: json!({"id": id}), description: description.into() };
        if reference.description.detected.as_ref().is_some_and(|detected| detected.format.is_picture()) {
            self.pictures.insert(id, reference.description.clone());
        }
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
        let description = dataset.describe();
        Ok((self.keep(dataset), description))
    }
}

/// Rewrites the `?decimal=comma` of a reader's advice as `--read decimal=comma`.
pub(super) fn in_flags(advice: &str) -> String {
    let rewrite = |word: &str| match word.strip_prefix('?').filter(|query| query.contains('=')) {
        Some(query) => format!("--read {}", query.replace('&', " --read ").replace("%23", "'#'")),
        None => word.into(),
    };
    Vec::from_iter(advice.split(' ').map(rewrite)).join(" ")
}
