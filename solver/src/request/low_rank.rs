//! The fields that choose among the four forms of low-rank recovery.

use crate::error::Result;
use crate::fields::{Fields, Form as Type, Range};
use crate::linalg::Scalar;
use crate::problem::low_rank::{Form, MOST_DENSE, Recovery, Way};
use crate::request::Field;
use crate::{Settings, fields};

pub const FIELDS: &[Field] = &[
    Field::optional(
        "lambda",
        Type::Number,
        "Minimises ½‖residual‖² + λ‖X‖*. Give one of lambda, lambda_ratio, epsilon, tau and rank.",
    ),
    Field::optional("lambda_ratio", Type::Number, "λ as a share of lambda_max, the least λ at which X is 0."),
    Field::optional("epsilon", Type::Number, "Minimises ‖X‖* with ‖residual‖ ≤ ε."),
    Field::optional("tau", Type::Number, "Minimises ½‖residual‖² with ‖X‖* ≤ τ."),
    Field::optional(
        "rank",
        Type::Integer,
        "Minimises ½‖residual‖² with at most this rank; with λ too, the factors get that ridge. Not convex: there is no certificate.",
    ),
];

impl<T: Scalar> Recovery<T> {
    /// `exact_by_default` makes `epsilon = 0` the form where none is given. `for_lambda` is the default method there.
    pub fn read(
        fields: &Fields,
        settings: &Settings,
        (m, n): (usize, usize),
        exact_by_default: bool,
        for_lambda: Way,
    ) -> Result<Self> {
        let rank = fields.integer("rank", 1, m.min(n))?;
        let most_rank = rank.filter(|_| ["lambda", "lambda_ratio", "folds"].iter().any(|name| fields.has(name)));
        let mut names = vec!["lambda", "lambda_ratio", "epsilon", "tau"];
        names.extend(most_rank.is_none().then_some("rank").into_iter().chain(fields.has("folds").then_some("folds")));
        let number = |name, range| fields.require(name, |fields, name| fields.number(name, range));
        let form = match fields.one_of(&names) {
            Err(_) if exact_by_default && !names.iter().any(|name| fields.has(name)) => Form::Epsilon(0.0),
            Ok("lambda") => Form::Lambda(number(
                "lambda",
                Range(|value| value > 0.0, "above 0; for an exact fit, give epsilon: 0"),
            )?),
            Ok("lambda_ratio") => Form::Ratio(number("lambda_ratio", Range::POSITIVE)?),
            // The folds will choose the value.
            Ok("folds") => Form::Ratio(1.0),
            Ok("epsilon") => Form::Epsilon(number("epsilon", Range::NONNEGATIVE)?),
            Ok("tau") => Form::Tau(number("tau", Range::NONNEGATIVE)?),
            other => Form::Rank(fields.require(other?, |fields, name| fields.integer(name, 1, m.min(n)))?),
        };
        let is_dense = matches!(form, Form::Epsilon(_));
        if is_dense && m.saturating_mul(n) > MOST_DENSE {
            return Err(fields.error(
                "epsilon",
                format!("holds the whole matrix, and {m} × {n} is over {MOST_DENSE} entries; give lambda, tau or rank"),
            ));
        }
        let start = fields::start(
            settings,
            T::COMPLEX,
            |start| matches!(*start.shape(), [rows, columns] if (rows, columns) == (m, n) || rows == m + n),
            || format!("X, of {m} × {n}, or factors with X = PQᴴ as P above Q, in {} rows", m + n),
        )?;
        Self::new(settings, (m, n), (form, most_rank), for_lambda, start)
    }
}
