//! The solver's threads, in a process that may be one of many, or a fork.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use pursuit_solver::embedding;
use pyo3::Python;

/// The last process that was prepared, or 0.
static PREPARED: AtomicU32 = AtomicU32::new(0);

/// Comes before any work that may use threads. The GIL keeps a second caller out until it is done.
pub fn prepare(_: Python<'_>) {
    let own = std::process::id();
    match PREPARED.swap(own, Relaxed) {
        last if last == own => {}
        0 => limit_as_openmp(),
        _ => {
            limit_as_openmp();
            embedding::after_fork();
        }
    }
}

/// joblib and Dask share out the cores among their workers through OpenMP's variable. rayon's own comes first.
fn limit_as_openmp() {
    if std::env::var_os("RAYON_NUM_THREADS").is_none()
        && let Ok(counts) = std::env::var("OMP_NUM_THREADS")
        && let Some(Ok(outermost @ 1..)) = counts.split(',').next().map(|count| count.trim().parse())
    {
        embedding::limit_threads(outermost);
    }
}
