//! Why a problem was refused, or a solve failed.

/// A refused problem or a failed solve.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request is at fault.
    #[error("{field}: {detail}")]
    #[non_exhaustive]
    Invalid {
        /// The path of the field at fault, such as `problem.y` or `solver.method`.
        field: String,
        /// What is wrong, and how to mend it.
        detail: String,
    },
    /// The arithmetic broke down: a non-finite iterate, or a factorisation that failed.
    #[error("{detail}")]
    #[non_exhaustive]
    Numerical {
        /// What happened, and what may help.
        detail: String,
    },
    /// A product of the caller's own [`LinearOperator`](crate::LinearOperator) failed.
    #[error("{field}: {detail}")]
    #[non_exhaustive]
    Operator {
        /// The path of the operator's field, such as `problem.A`.
        field: String,
        /// The operator's own error, as text.
        detail: String,
    },
}

impl Error {
    #[doc(hidden)]
    pub fn invalid(field: impl Into<String>, detail: impl Into<String>) -> Self {
        Self::Invalid { field: field.into(), detail: detail.into() }
    }
}

pub type Result<T> = std::result::Result<T, Error>;
