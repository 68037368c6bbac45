//! Methods on a matrix held as factors. FISTA and Frank–Wolfe are the vector kinds' own, on another kind of point.

mod als;
mod continuation;
mod model;
mod relaxation;
mod rows;
mod splitting;
mod vertices;

pub use als::Als;
pub use model::{FactoredMethod, LowRankModel, Point};
pub use splitting::Factors;
pub use vertices::RankOneVertices;
