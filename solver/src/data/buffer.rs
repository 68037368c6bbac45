//! A shared, read-only slice.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

/// A slice of memory that something else owns: a vector, or a mapped file. Cloning and slicing copy nothing.
#[derive(Clone)]
pub struct Buffer<T> {
    owner: Arc<dyn AsRef<[T]> + Send + Sync>,
    range: Range<usize>,
}

impl<T> Buffer<T> {
    pub fn new(owner: impl AsRef<[T]> + Send + Sync + 'static) -> Self {
        Self { range: 0..owner.as_ref().len(), owner: Arc::new(owner) }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len());
        Self { owner: self.owner.clone(), range: self.range.start + range.start..self.range.start + range.end }
    }
}

impl<T: Sync + 'static> Buffer<T> {
    /// Calls `task` with `values` as a buffer. If a clone of it outlives the call, which is a bug, the process aborts.
    pub(crate) fn lend<R>(values: &[T], task: impl FnOnce(Self) -> R) -> R {
        #[expect(clippy::redundant_allocation, reason = "the Arc counts the clones")]
        struct Loan<T: 'static>(Arc<&'static [T]>);
        impl<T> Drop for Loan<T> {
            fn drop(&mut self) {
                if Arc::get_mut(&mut self.0).is_none() {
                    // A panic could be caught, and the clone read after its memory has gone.
                    std::process::abort();
                }
            }
        }

        // SAFETY: the slice is reached only through clones of this `Arc`, and `Loan` lets this function neither return
        // nor unwind while there is one.
        let loan = Loan(Arc::new(unsafe { &*std::ptr::from_ref(values) }));
        task(Self { owner: loan.0.clone(), range: 0..values.len() })
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &(*self.owner).as_ref()[self.range.clone()]
    }
}

impl<T: Send + Sync + 'static> From<Vec<T>> for Buffer<T> {
    fn from(values: Vec<T>) -> Self {
        Self::new(values)
    }
}

impl<T: Send + Sync + 'static> FromIterator<T> for Buffer<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::new(Vec::from_iter(values))
    }
}

impl<T> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{} entries]", self.range.len())
    }
}
