//! The algorithms. Each holds its state and takes a step.

pub mod admm;
pub mod amp;
pub mod augmented_lagrangian;
mod balance;
pub mod bundle;
pub mod cd;
pub mod chambolle_pock;
pub mod consensus_admm;
mod context;
pub mod douglas_rachford;
pub mod dual_ascent;
pub mod dynamic_programming;
pub mod frank_wolfe;
pub mod greedy;
pub mod homotopy;
mod interface;
pub mod interior_point;
pub mod irls;
pub mod least_squares;
pub mod linearized_admm;
pub mod low_rank;
pub mod mirror;
pub mod needs;
pub mod pareto;
pub mod pca_admm;
pub mod proximal_gradient;
pub mod proximal_point;
mod restarting;
mod simplex_qp;
mod spec;
pub mod subgradient;
pub mod uzawa;
pub mod variation_admm;
pub mod variation_dual;

pub use context::Context;
pub use interface::{Member, Method, PathMethod, Run, StallTest, Step};
pub use needs::Terms;
pub use restarting::Restarting;
pub use spec::{Algorithm, Memory, MethodInfo, Named, SPLITTING_STEPS, Setup, Spec, Start, choose, start};

use crate::linalg::Scalar;

/// Every method for `g(x) + loss(y − Ax)`. A kind offers those whose needs it can meet.
pub fn all<T: Scalar>() -> Vec<Spec<T>> {
    vec![
        cd::spec(),
        pareto::spec(),
        amp::spec(),
        homotopy::spec(),
        proximal_gradient::ista(),
        proximal_gradient::fista(),
        mirror::spec(),
        frank_wolfe::spec(),
        admm::spec(),
        linearized_admm::spec(),
        consensus_admm::spec(),
        douglas_rachford::spec(),
        chambolle_pock::spec(),
        augmented_lagrangian::spec(),
        augmented_lagrangian::continuation(),
        irls::spec(),
        proximal_point::spec(),
        subgradient::spec(),
        bundle::spec(),
        least_squares::heavy_ball(),
        interior_point::spec(),
    ]
}

/// The methods that serve at least one of `forms`.
pub fn offered(forms: &[Terms<f64>]) -> Vec<MethodInfo> {
    all().iter().filter(|spec| forms.iter().any(|terms| spec.serves(terms))).map(|spec| spec.info).collect()
}
