//! Methods on a matrix held as factors. FISTA and Frank–Wolfe are the vector kinds' own, on another kind of point.

mod als;
mod continuation;
mod splitting;
mod vertices;

pub use als::Als;
pub use splitting::Factors;
pub use vertices::RankOneVertices;
