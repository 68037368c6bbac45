//! The size limit, charged before memory is taken.

use crate::array::error::{Error, Result};

#[derive(Debug, Clone, Copy)]
pub(crate) struct ReadLimits {
    /// The most that the arrays of one file may take in memory, and that a compressed file may expand to.
    pub max_bytes: u64,
}

impl Default for ReadLimits {
    fn default() -> Self {
        Self { max_bytes: 8 << 30 }
    }
}

/// The longest axis of a sparse matrix, whose rows are numbered in 32 bits and whose shape a file need only state.
const MAX_SPARSE_AXIS: usize = 1 << 27;

#[derive(Clone)]
pub(super) struct Budget {
    limit: u64,
    left: u64,
}

impl Budget {
    pub fn new(limits: &ReadLimits) -> Self {
        Self { limit: limits.max_bytes, left: limits.max_bytes }
    }

    /// Refuses a file that expands to `bytes`, if that is past the limit.
    pub fn check_expansion(&self, bytes: u64) -> Result<()> {
        if bytes > self.limit {
            return Err(Error::TooLarge(format!("the file expands past the limit of {} bytes", self.limit)));
        }
        Ok(())
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    /// Charges for `count` values of type `T`.
    pub fn charge<T>(&mut self, count: usize) -> Result<()> {
        let bytes = (count as u64).saturating_mul(size_of::<T>() as u64);
        self.left = self.left.checked_sub(bytes).ok_or_else(|| {
            let needed = bytes.saturating_add(self.limit - self.left);
            Error::TooLarge(format!("the file's arrays need {needed} bytes or more, and the limit is {}", self.limit))
        })?;
        Ok(())
    }

    pub fn zeros<T: Clone + Default>(&mut self, count: usize) -> Result<Vec<T>> {
        self.charge::<T>(count)?;
        Ok(vec![T::default(); count])
    }

    /// Charges for a sparse matrix of `stored` entries.
    pub fn charge_sparse<T>(&mut self, [m, n]: [usize; 2], stored: usize) -> Result<()> {
        if m.max(n) > MAX_SPARSE_AXIS {
            let detail = format!("the matrix is {m} × {n}, and an axis may hold at most {MAX_SPARSE_AXIS} entries");
            return Err(Error::TooLarge(detail));
        }
        self.charge::<usize>(n)?;
        self.charge::<u32>(stored)?;
        self.charge::<T>(stored)
    }
}
