//! The mathematics: problems in, certified answers out. Nothing here knows of HTTP, SQL or files.
//!
//! ```
//! use pursuit_solver::nalgebra::{DMatrix, DVector};
//! use pursuit_solver::{Problem, Settings, Status};
//!
//! let lasso = Problem::new("lasso")
//!     .with("A", DMatrix::from_row_slice(3, 2, &[1.0, 0.0, 0.0, 1.0, 1.0, 1.0]))
//!     .with("y", vec![1.0, 2.0, 3.0])
//!     .with("lambda", 0.3);
//! let solution = lasso.solve(&Settings::default())?;
//!
//! assert_eq!(solution.status, Status::Converged);
//! assert!(solution.relative_gap.is_some_and(|gap| gap <= 1e-6));
//! let x = solution.output("x").and_then(|x| x.to_vector()).expect("a real vector");
//! assert!((x - DVector::from_vec(vec![0.9, 1.9])).norm() < 1e-2);
//! # Ok::<(), pursuit_solver::Error>(())
//! ```

// For the Python engine alone: not part of the stable interface.
#[doc(hidden)]
pub mod blocks;
pub mod builder;
mod certificate;
mod control;
// For the service alone: not part of the stable interface.
#[doc(hidden)]
#[allow(missing_docs)]
pub mod data;
// For the Python engine alone: not part of the stable interface.
#[doc(hidden)]
pub mod embedding {
    pub use crate::linalg::parallel::{after_fork, for_each, limit_threads, threads};
    pub use crate::stop::watched;
}
mod error;
#[allow(missing_docs)]
mod fields;
mod function;
mod linalg;
mod method;
mod operator;
mod prepare;
mod problem;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod request;
mod run;
mod settings;
mod solution;
mod stop;

#[doc(no_inline)]
pub use builder::BasisPursuit;
#[doc(no_inline)]
pub use builder::Lasso;
#[doc(no_inline)]
pub use builder::LassoPath;
#[doc(no_inline)]
pub use builder::LeastSquares;
#[doc(no_inline)]
pub use builder::MatrixCompletion;
#[doc(no_inline)]
pub use builder::RobustPca;
#[doc(no_inline)]
pub use builder::TotalVariation;
pub use control::{Control, Progress};
pub use data::{Array, CustomOperator, LinearOperator, Number, ProductError, Value};
pub use error::Error;
/// The version of nalgebra whose types this crate takes and returns.
pub use nalgebra;
pub use request::Problem;
pub use settings::Settings;
pub use solution::{Solution, Status};
