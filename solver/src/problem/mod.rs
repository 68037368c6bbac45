//! A typed problem to a file: its options, its choice of method and its outputs.

mod absorbed;
pub mod basis_pursuit;
pub mod classification;
pub mod columns;
pub mod completion;
pub mod composite;
pub mod conic;
pub mod constrained;
pub mod cross_validation;
pub mod generalised;
pub mod grid;
mod held_out_entries;
pub mod lasso;
pub mod lasso_in_blocks;
pub mod lasso_path;
pub mod least_squares;
pub mod low_rank;
pub mod measure;
pub mod pca;
pub mod predictions;
pub mod prepared;
pub mod saved;
pub mod sensing;
pub mod sparse_approximation;
pub mod terms;
pub mod total_variation;
pub mod whole_matrix;
