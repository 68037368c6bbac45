//! Methods at work: the driver, the stopping tests, and series of problems.

mod batch;
mod certified;
mod deferred;
pub mod driver;
mod factored;
mod feasibility;
mod own_certificate;
mod path;
mod residuals;
mod stationary;

pub use batch::{Batch, Total, WINDOW};
pub use certified::Certified;
pub use driver::{Driver, Limits, Plan};
pub use factored::Factored;
pub use feasibility::Feasible;
pub use own_certificate::CertifiedBy;
pub use path::{Knots, Path, PathRun};
pub use residuals::WithResiduals;
pub use stationary::Stationary;
