//! A subcommand for each kind in the solver's catalogue, with a flag for each of its fields.

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches, Subcommand, ValueHint};
use serde_json::Value as Json;

use super::flags::{long, number};
use super::given::{CATEGORICAL, Given, SELECTORS, file_fields, takes_target};
use super::restore;
use crate::cli::model;
use crate::cli::text::members;
use crate::solver::request::{Field, Form, KINDS, Kind, MethodInfo};

const ARRAYS: &str = "An ARRAY is a FILE, FILE:NAMES for a member or some columns of it, :NAMES for those of the first \
                      FILE,\na list such as 1,2,3, or JSON.";

/// What follows `pursuit solve`.
pub(super) enum Problem {
    Kind(Given),
    /// A word that is no kind.
    File(String),
}

impl Subcommand for Problem {
    fn augment_subcommands(solve: Command) -> Command {
        let solve =
            solve.allow_external_subcommands(true).external_subcommand_value_parser(clap::value_parser!(String));
        solve.subcommands(KINDS.iter().map(|kind| command(kind)))
    }

    fn augment_subcommands_for_update(solve: Command) -> Command {
        Self::augment_subcommands(solve)
    }

    fn has_subcommand(_: &str) -> bool {
        true
    }
}

impl FromArgMatches for Problem {
    fn from_arg_matches(solve: &ArgMatches) -> Result<Self, clap::Error> {
        let missing = || clap::Error::raw(ErrorKind::MissingSubcommand, "name a kind or a job file");
        let (name, matches) = solve.subcommand().ok_or_else(missing)?;
        Ok(match Kind::named(name) {
            Some(kind) => Self::Kind(Given { kind, matches: matches.clone() }),
            None => Self::File(name.into()),
        })
    }

    fn update_from_arg_matches(&mut self, solve: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(solve).map(|problem| *self = problem)
    }
}

fn command(kind: &Kind) -> Command {
    let methods = [PossibleValue::new("auto").help("The fastest for the data")].into_iter();
    let methods = PossibleValuesParser::new(methods.chain(kind.methods.iter().map(method)));
    let mut command = Command::new(kind.name)
        .aliases(kind.name.contains('_').then(|| long(kind.name)))
        .about(kind.about.trim_end_matches('.'))
        .before_help(kind.formula)
        .after_help(format!("{ARRAYS}\n\nOutputs: {}\n\n{}", kind.outputs.join(", "), examples(kind)))
        .arg(Arg::new("method").long("method").value_name("METHOD").help("The algorithm").value_parser(methods))
        .next_help_heading("Problem");

    let names = Vec::from_iter(file_fields(kind).map(|field| field.name));
    if let Some(first) = names.first() {
        let help = match names.len() {
            1 => format!("The file of {first}; - is standard input"),
            _ => {
                format!("The files of {}, in order, or one that holds them all; - is standard input", names.join(", "))
            }
        };
        let files = Arg::new("files").value_name("FILE").action(ArgAction::Append).value_hint(ValueHint::FilePath);
        command = command.arg(files.help(help));
        let column_flag = |name, help| Arg::new(name).long(name).value_name("NAMES").help(help).requires("files");
        if takes_target(kind) {
            let help = format!("The columns of FILE that are y; the others are {first}");
            command = command.arg(column_flag("target", help).conflicts_with("y"));
        }
        command = command.args(SELECTORS.map(|(name, help)| column_flag(name, help.into()).group("selector")));
    }
    command
        .args(kind.all_fields().map(flag))
        .args((kind.name == restore::KIND).then(restore::flags).into_iter().flatten())
}

fn method(method: &MethodInfo) -> PossibleValue {
    let options = method.options.iter().map(|option| format!(" --option {}=…: {}", option.name, option.about));
    PossibleValue::new(method.name).help(method.about.to_owned() + &String::from_iter(options))
}

fn flag(field: &Field) -> Arg {
    let flag = Arg::new(field.name).long(long(field.name)).help(field.about.trim_end_matches('.'));
    let flag = flag.aliases(field.name.contains('_').then_some(field.name));
    match field.form {
        _ if field.name == CATEGORICAL => flag.value_name("NAMES"),
        _ if field.name == model::NAME => flag.value_name("MODEL").value_hint(ValueHint::AnyPath),
        Form::Array | Form::Operator => {
            flag.value_name("ARRAY").allow_hyphen_values(true).value_hint(ValueHint::FilePath)
        }
        Form::Structure => flag.value_name("JSON|ARRAY").allow_negative_numbers(true).value_hint(ValueHint::FilePath),
        Form::Number => flag.value_name("NUMBER").value_parser(number).allow_negative_numbers(true),
        Form::Integer => flag.value_name("COUNT").value_parser(number).allow_negative_numbers(true),
        Form::Choice => flag.value_name("NAME").value_parser(PossibleValuesParser::new(field.choices)),
        Form::Boolean => flag
            .value_name("BOOL")
            .value_parser(clap::value_parser!(bool))
            .hide_possible_values(true)
            .num_args(0..=1)
            .require_equals(true)
            .default_missing_value("true"),
    }
}

/// The catalogue's example as a command that runs, and again with files in place of its required arrays.
fn examples(kind: &Kind) -> String {
    let example: Json = serde_json::from_str(kind.example).unwrap_or_default();
    let flag = |(name, value): (&String, &Json)| match value {
        Json::Bool(true) => format!(" --{}", long(name)),
        Json::Bool(false) => format!(" --{}=false", long(name)),
        Json::String(json) if json.starts_with('{') => format!(" --{} '{json}'", long(name)),
        Json::String(word) => format!(" --{} {word}", long(name)),
        Json::Array(_) | Json::Object(_) => format!(" --{} '{value}'", long(name)),
        _ => format!(" --{} {value}", long(name)),
    };
    let fields = || members(&example).filter(|(name, _)| *name != "kind");
    let rest = fields().filter(|(name, _)| file_fields(kind).all(|field| field.name != *name));
    let rest = format!("{} -o results/", String::from_iter(rest.map(flag)));
    let files = String::from_iter(file_fields(kind).map(|field| format!(" {}.npy", field.name)));

    let mut lines = vec![String::from_iter(fields().map(flag))];
    lines.extend((!files.is_empty()).then(|| format!("{files}{rest}")));
    lines.extend(takes_target(kind).then(|| format!(" data.csv --target y{rest}")));
    let lines = String::from_iter(lines.iter().map(|line| format!("\n  pursuit solve {}{line}", kind.name)));
    format!("Examples:{lines}{}", if kind.name == restore::KIND { restore::EXAMPLES } else { "" })
}
