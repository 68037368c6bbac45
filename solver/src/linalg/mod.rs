//! Vector kernels, products and factorisations.

pub mod anderson;
pub mod basis;
pub mod cholesky;
mod compensated;
pub mod definite;
pub mod elementary;
pub mod equilibration;
pub mod krylov;
pub mod matrix;
pub mod parallel;
pub mod partial_svd;
pub mod pseudoinverse;
mod qr;
mod scalar;
mod scratch;
pub mod simd;
pub mod spectral_norm;
pub mod svd;
#[cfg(test)]
mod tests;
pub mod vector;

pub use scalar::Scalar;
pub(crate) use scalar::for_scalar;
pub use scratch::Scratch;
