//! From a job's JSON to the solver's types: references become arrays, and inline arrays become references.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use serde_json::{Map, Value as Json, json};
use uuid::Uuid;

use super::bounds;
use super::outputs::{self, OutputOf, names_an_output};
use super::request::{JobRequest, SolverRequest};
use crate::array::{Dataset, Selector};
use crate::failure::{Failure, Result};
use crate::solver::request::{Form, Kind, Plan, suggest};
use crate::solver::{self, Array, Problem, Settings, Value};

/// A list this short stays inline where it is a detail (an operator's shape, one group) and not a field's whole array.
const INLINE_ENTRIES: usize = 256;

/// The datasets that a job may refer to, by id.
pub(crate) type Sources = HashMap<String, Arc<Dataset>>;

/// The `problem` and `solver` objects of a job.
#[derive(Debug, Clone)]
pub(crate) struct Spec {
    pub problem: Json,
    pub solver: SolverRequest,
    /// A problem that can be solved in less memory than usual then is, if it would come near this.
    pub memory_budget: Option<u64>,
}

impl JobRequest {
    /// The part of the request that the solver reads.
    pub fn take_spec(&mut self) -> Spec {
        Spec::new(self.problem.take(), self.solver.take().unwrap_or_default())
    }
}

impl Spec {
    /// Spells out the short forms of a prediction's `model`: a job for its output, and a document for its text.
    pub fn new(mut problem: Json, solver: SolverRequest) -> Self {
        if let Some(model) = problem.get_mut("model").filter(|model| model.is_object()) {
            if model.get("format").is_some() {
                *model = json!([model.to_string()]);
            } else if model.get("job").is_some() && model.get("output").is_none() {
                model["output"] = "model".into();
            }
        }
        Self { problem, solver, memory_budget: None }
    }

    /// From the JSON that the queue has stored.
    pub fn from_stored(problem: &str, solver: &str) -> Result<Self> {
        Ok(Self { problem: serde_json::from_str(problem)?, solver: serde_json::from_str(solver)?, memory_budget: None })
    }

    pub fn kind(&self) -> &str {
        self.problem.get("kind").and_then(Json::as_str).unwrap_or_default()
    }

    /// Whether it is only a few plain values, and so is checked in less time than a trip to another thread takes.
    pub fn is_slight(&self) -> bool {
        fn fits(json: &Json, room: &mut usize) -> bool {
            match json {
                Json::Object(_) => false,
                Json::Array(items) => items.iter().all(|item| fits(item, room)),
                // A long text could make an array that needs a file.
                Json::String(text) if text.len() > INLINE_ENTRIES => false,
                _ => room.checked_sub(1).map(|left| *room = left).is_some(),
            }
        }
        let fields = self.problem.as_object().into_iter().flat_map(Map::values);
        let mut room = INLINE_ENTRIES;
        fields.chain(&self.solver.start).chain(self.solver.options.values()).all(|json| fits(json, &mut room))
    }

    /// Shows `array_of` each reference to another job's output, and puts the id of any array that it gives in its place.
    /// Gives the rest. A job may also be named by its index in `earlier`.
    pub fn resolve_outputs(
        &mut self,
        earlier: &[Uuid],
        array_of: impl FnMut(&OutputOf) -> Result<Option<String>>,
    ) -> Result<Vec<OutputOf>> {
        outputs::resolve(self.fields_mut(), earlier, array_of)
    }

    /// Each field that may hold an array, after the path of its object and its name.
    fn fields_mut(&mut self) -> impl Iterator<Item = (&'static str, &str, &mut Json)> {
        let problem = self.problem.as_object_mut().into_iter().flatten().map(|(name, json)| ("problem", &**name, json));
        let options = self.solver.options.iter_mut().map(|(name, json)| ("solver.options", &**name, json));
        problem.chain(self.solver.start.iter_mut().map(|json| ("solver", "start", json))).chain(options)
    }

    /// The id of every array referred to.
    pub fn array_ids(&self) -> BTreeSet<String> {
        fn collect(json: &Json, ids: &mut BTreeSet<String>) {
            match (json, json.get("id")) {
                (_, Some(id)) => ids.extend(id.as_str().map(String::from)),
                (Json::Array(items), _) => items.iter().for_each(|item| collect(item, ids)),
                (Json::Object(object), _) => object.values().for_each(|item| collect(item, ids)),
                _ => {}
            }
        }
        let mut ids = BTreeSet::new();
        let roots = [&self.problem].into_iter().chain(&self.solver.start).chain(self.solver.options.values());
        roots.for_each(|json| collect(json, &mut ids));
        ids
    }

    /// Rewrites each `{"part": name}` as `{"id": …}`, given the ids of the parts by name.
    pub fn replace_parts(&mut self, parts: &BTreeMap<String, String>) {
        fn replace(json: &mut Json, parts: &BTreeMap<String, String>) {
            match json {
                Json::Array(items) => items.iter_mut().for_each(|item| replace(item, parts)),
                Json::Object(object) => match object.get("part").and_then(|name| parts.get(name.as_str()?)) {
                    Some(id) if !object.contains_key("id") => {
                        object.shift_remove("part");
                        object.shift_insert(0, "id".into(), id.as_str().into());
                    }
                    _ => object.values_mut().for_each(|item| replace(item, parts)),
                },
                _ => {}
            }
        }
        let roots =
            [&mut self.problem].into_iter().chain(&mut self.solver.start).chain(self.solver.options.values_mut());
        roots.for_each(|json| replace(json, parts));
    }

    /// Checks everything that can be checked without solving.
    pub fn plan(&self, sources: &Sources) -> Result<Plan> {
        let (problem, settings) = self.read(sources)?;
        Ok(Problem::from_value(problem)?.plan(&settings)?)
    }

    /// As [`Self::plan`], with no axis longer than `max_dimension`.
    pub fn plan_within(&self, sources: &Sources, max_dimension: u64) -> Result<Plan> {
        let (problem, settings) = self.read_within(sources, max_dimension)?;
        Ok(Problem::from_value(problem)?.plan(&settings)?)
    }

    /// As [`Self::plan_within`]; then hands the inline arrays to `store`, and puts the ids that it returns in their place.
    pub fn plan_and_store(&mut self, sources: &Sources, max_dimension: u64, store: &mut Store) -> Result<Plan> {
        let (problem, settings) = self.read_within(sources, max_dimension)?;
        let plan = Problem::from_value(problem.clone())?.plan(&settings)?;
        self.store_inline(&problem, &settings, store).map(|()| plan)
    }

    /// As [`Self::plan_and_store`], for a job that waits for the outputs of others. It makes only the checks that no
    /// array can change the outcome of.
    pub fn check_and_store(&mut self, sources: &Sources, max_dimension: u64, store: &mut Store) -> Result<()> {
        let mut known = self.clone();
        known.fields_mut().filter(|(.., json)| names_an_output(json)).for_each(|(.., json)| *json = json!([1]));
        let (problem, settings) = known.read_within(sources, max_dimension)?;
        if let Err(failure) = Problem::from_value(problem.clone())?.plan(&settings).map_err(Failure::from)
            && failure.field.as_deref().is_some_and(|field| self.is_wrong_in_any_case(field))
        {
            return Err(failure);
        }
        let methods =
            Kind::named(self.kind()).into_iter().flat_map(|kind| kind.methods.iter()).map(|method| method.name);
        let (method, methods) = (self.solver.method.as_str(), Vec::from_iter(["auto"].into_iter().chain(methods)));
        if !methods.contains(&method) {
            let detail = format!("{} has no method {method:?}; {}", self.kind(), suggest(method, &methods));
            return Err(Failure::invalid("solver.method", detail));
        }
        self.store_inline(&problem, &settings, store)
    }

    /// Whether a fault in the field at `path` is one of the kind, of a limit, or of a field that is unknown or missing.
    fn is_wrong_in_any_case(&self, path: &str) -> bool {
        match (path.strip_prefix("problem."), Kind::named(self.kind())) {
            (Some(name), Some(kind)) => match kind.all_fields().find(|field| field.name == name) {
                Some(field) => field.required && self.problem[name].is_null(),
                None => self.problem.get(name).is_some(),
            },
            (Some(_), None) => true,
            (None, _) => matches!(path, "solver.tolerance" | "solver.max_iterations" | "solver.time_limit_seconds"),
        }
    }

    /// `problem` and `settings` are what this was read as.
    fn store_inline(&mut self, problem: &Value, settings: &Settings, store: &mut Store) -> Result<()> {
        let kind = Kind::named(self.kind());
        let fields = kind.into_iter().flat_map(|kind| kind.all_fields());
        for field in fields.filter(|field| matches!(field.form, Form::Array | Form::Operator) || field.name == "model")
        {
            if let (Some(json), Value::Object(values)) = (self.problem.get_mut(field.name), problem)
                && let Some(Value::Array(array)) = values.get(field.name)
            {
                store_array(json, array, store)?;
            }
        }
        store_long_arrays(&mut self.problem, problem, store)?;
        if let (Some(json), Some(array)) = (&mut self.solver.start, &settings.start) {
            store_array(json, array, store)?;
        }
        Ok(())
    }

    fn read_within(&self, sources: &Sources, max_dimension: u64) -> Result<(Value, Settings)> {
        bounds::check_stated_shapes(&self.problem, "problem", max_dimension)?;
        let (problem, settings) = self.read(sources)?;
        bounds::check_shapes(&problem, "problem", max_dimension).map(|()| (problem, settings))
    }

    fn read(&self, sources: &Sources) -> Result<(Value, Settings)> {
        let takes_table = Kind::named(self.kind()).is_some_and(Kind::takes_table);
        let read = |json, path: &str| {
            Value::from_json(json, path, &mut |path, object| {
                resolve(sources, path, object, takes_table && path == "problem.A")
            })
        };
        let SolverRequest { method, tolerance, max_iterations, time_limit_seconds, start, options } = &self.solver;
        let problem = read(&self.problem, "problem")?;
        let start = start.as_ref().map(|json| read(json, "solver.start")?.as_array("solver.start").cloned());
        let options =
            options.iter().map(|(key, json)| Ok((key.clone(), read(json, &format!("solver.options.{key}"))?)));
        let mut settings = Settings::default();
        settings.method.clone_from(method);
        settings.tolerance = *tolerance;
        settings.max_iterations = *max_iterations;
        settings.time_limit_seconds = *time_limit_seconds;
        settings.memory_budget = self.memory_budget;
        settings.start = start.transpose()?;
        settings.options = options.collect::<Result<_, Failure>>()?;
        Ok((problem, settings))
    }
}

/// Keeps an array, and returns its id.
type Store<'a> = dyn FnMut(&Array) -> Result<String> + 'a;

fn store_array(json: &mut Json, array: &Array, store: &mut Store) -> Result<()> {
    if json.get("id").is_none() && !names_an_output(json) {
        *json = json!({"id": store(array)?});
    }
    Ok(())
}

/// `value` is what `json` was read as.
fn store_long_arrays(json: &mut Json, value: &Value, store: &mut Store) -> Result<()> {
    match (json, value) {
        (json, Value::Array(array)) if array.stored() > INLINE_ENTRIES => store_array(json, array, store),
        (Json::Array(items), Value::List(values)) => {
            items.iter_mut().zip(values).try_for_each(|(item, value)| store_long_arrays(item, value, store))
        }
        (Json::Object(items), Value::Object(values)) => items
            .iter_mut()
            .try_for_each(|(key, item)| values.get(key).map_or(Ok(()), |value| store_long_arrays(item, value, store))),
        _ => Ok(()),
    }
}

/// The array or the table that a reference at `path` selects.
fn resolve(
    sources: &Sources,
    path: &str,
    reference: &Map<String, Json>,
    may_be_table: bool,
) -> Result<Value, solver::Error> {
    let refuse = |key: &str, detail: String| solver::Error::invalid(format!("{path}.{key}"), detail);
    let mut selector = reference.clone();
    let id = match (selector.remove("id"), selector.remove("part")) {
        (Some(Json::String(id)), None) => id,
        (Some(_), None) => return Err(refuse("id", "must be a string: the id of an upload or an output".into())),
        (Some(_), Some(_)) => return Err(refuse("part", "give either id or part, not both".into())),
        (None, name) => {
            let name = name.unwrap_or_default();
            return Err(refuse(
                "part",
                format!("the request has no file part named {name}; send one in multipart form"),
            ));
        }
    };
    let dataset = sources.get(&id).ok_or_else(|| refuse("id", format!("there is no array {id:?}; upload it first")))?;
    let selector: Selector = serde_path_to_error::deserialize(Json::Object(selector))
        .map_err(|error| refuse(&error.path().to_string(), error.inner().to_string()))?;
    let table = if may_be_table { dataset.table(&selector).transpose() } else { None };
    table.map_or_else(|| dataset.select(&selector).map(Value::Array), |table| table.map(Value::Table)).map_err(
        |error| match error.field() {
            Some(selector) => refuse(selector, error.to_string()),
            None => solver::Error::invalid(path, error.to_string()),
        },
    )
}
