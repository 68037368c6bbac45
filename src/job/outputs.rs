//! `{"job": id, "output": name}`: an array that another job gives.

use serde_json::{Map, Value as Json};
use uuid::Uuid;

use crate::failure::{Failure, Result};
use crate::solver::request::{Kind, suggest};

/// A reference, found at `path`.
pub(crate) struct OutputOf {
    pub job: Uuid,
    pub output: String,
    pub path: String,
}

/// [`super::Spec::resolve_outputs`], on the fields of a job.
pub(super) fn resolve<'a>(
    fields: impl Iterator<Item = (&'static str, &'a str, &'a mut Json)>,
    earlier: &[Uuid],
    mut array_of: impl FnMut(&OutputOf) -> Result<Option<String>>,
) -> Result<Vec<OutputOf>> {
    let mut rest = Vec::new();
    let mut resolve = |path: &str, object: &mut Map<String, Json>| {
        let reference = read(path, object, earlier)?;
        if let Some(id) = array_of(&reference)? {
            object.retain(|key, _| key != "job" && key != "output");
            object.shift_insert(0, "id".into(), id.into());
        } else {
            object["job"] = reference.job.to_string().into();
            rest.push(reference);
        }
        Ok(())
    };
    for (group, name, json) in fields.filter(|(.., json)| names_an_output(json)) {
        visit(json, &format!("{group}.{name}"), &mut resolve)?;
    }
    Ok(rest)
}

fn is_reference(object: &Map<String, Json>) -> bool {
    object.contains_key("job") && !object.contains_key("id") && !object.contains_key("part")
}

pub(super) fn names_an_output(json: &Json) -> bool {
    match json {
        Json::Object(object) => is_reference(object) || object.values().any(names_an_output),
        Json::Array(items) => items.iter().any(names_an_output),
        _ => false,
    }
}

type Visitor<'a> = dyn FnMut(&str, &mut Map<String, Json>) -> Result<()> + 'a;

fn visit(json: &mut Json, path: &str, visitor: &mut Visitor) -> Result<()> {
    match json {
        Json::Object(object) if is_reference(object) => visitor(path, object),
        Json::Object(object) => {
            object.iter_mut().try_for_each(|(key, item)| visit(item, &format!("{path}.{key}"), visitor))
        }
        Json::Array(items) => (items.iter_mut().enumerate().filter(|(_, item)| names_an_output(item)))
            .try_for_each(|(k, item)| visit(item, &format!("{path}[{k}]"), visitor)),
        _ => Ok(()),
    }
}

fn read(path: &str, object: &Map<String, Json>, earlier: &[Uuid]) -> Result<OutputOf> {
    let job = match &object["job"] {
        Json::String(id) => Uuid::try_parse(id).ok(),
        index => index.as_u64().and_then(|index| earlier.get(usize::try_from(index).ok()?)).copied(),
    };
    let refuse = |key, detail| Failure::invalid(format!("{path}.{key}"), detail);
    let job =
        job.ok_or_else(|| refuse("job", "must be the id of a job or, in a batch, the index of an earlier one"))?;
    let output = object.get("output").and_then(Json::as_str);
    let output = output.ok_or_else(|| refuse("output", "must name one of that job's outputs, such as \"x\""))?;
    Ok(OutputOf { job, output: output.into(), path: path.into() })
}

/// Refuses an output that no job of this kind has.
pub(crate) fn check_output(kind: &str, OutputOf { output, path, .. }: &OutputOf) -> Result<()> {
    match Kind::named(kind).map(|kind| kind.outputs) {
        Some(names) if !names.contains(&output.as_str()) => {
            let detail = format!("{kind} has no output {output:?}; {}", suggest(output, names));
            Err(Failure::invalid(format!("{path}.output"), detail))
        }
        _ => Ok(()),
    }
}
