//! Methods at work: the driver, the stopping tests, and series of problems.

mod batch;
mod certified;
mod deferred;
pub mod driver;
mod factored;
pub mod fallback;
mod feasibility;
mod infeasibility;
mod own_certificate;
mod path;
mod stationary;

pub use batch::{Batch, Total, WINDOW};
pub use certified::Certified;
pub use driver::{Driver, Limits, Plan};
pub use factored::Factored;
pub use feasibility::Feasible;
pub use infeasibility::WithRays;
pub use own_certificate::CertifiedBy;
pub use path::{Knots, Path, PathRun, Points, SATURATED, Saturation};
pub use stationary::Stationary;
