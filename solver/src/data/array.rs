//! The one array type of inputs and outputs.

use std::sync::{Arc, OnceLock};

use super::{Buffer, C64, Csc};

/// An immutable array of one to three dimensions: real, complex or text, dense or sparse. Cloning copies no data.
///
/// Build one with `From` from nalgebra's matrices and vectors, or with [`Array::from_triplets`].
/// NaN marks a missing entry.
#[derive(Debug, Clone)]
pub struct Array {
    shape: Vec<usize>,
    entries: Entries,
    labels: [Option<Labels>; 2],
    facts: Arc<OnceLock<Facts>>,
    stray: Option<Arc<str>>,
    id_names: Option<Arc<[String; 2]>>,
}

/// The names along one axis.
pub type Labels = Arc<[String]>;

#[derive(Debug, Clone)]
pub enum Entries {
    Real(Storage<f64>),
    Complex(Storage<C64>),
    /// Ids and class labels, by columns.
    Text(Buffer<String>),
}

#[derive(Debug, Clone)]
pub enum Storage<T> {
    /// The first index runs fastest, in three dimensions too.
    Dense(Buffer<T>),
    /// Always of two dimensions.
    Sparse(Csc<T>),
}

/// What it takes a pass over the entries to learn. A store keeps it beside the array, so that the pass is made once.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Facts {
    pub has_missing: bool,
    pub has_infinite: bool,
    /// Whether a sparse array stores some entry twice.
    pub has_repeats: bool,
}

impl<T> Storage<T> {
    /// The stored values.
    pub fn values(&self) -> &[T] {
        match self {
            Self::Dense(values) | Self::Sparse(Csc { values, .. }) => values,
        }
    }

    /// Other values in the same places.
    pub fn with_values<U>(&self, values: Buffer<U>) -> Storage<U> {
        match self {
            Self::Dense(_) => Storage::Dense(values),
            Self::Sparse(a) => Storage::Sparse(Csc { starts: a.starts.clone(), rows: a.rows.clone(), values }),
        }
    }
}

impl Array {
    /// `shape` must agree with `entries`.
    #[doc(hidden)]
    pub fn new(shape: Vec<usize>, entries: Entries) -> Self {
        Self { shape, entries, labels: [None, None], facts: Arc::default(), stray: None, id_names: None }
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The names along `axis` (0 for rows, 1 for columns), if it has any.
    pub fn labels(&self, axis: usize) -> Option<&[String]> {
        self.labels.get(axis)?.as_deref()
    }

    /// Whether the entries are complex.
    pub fn is_complex(&self) -> bool {
        matches!(self.entries, Entries::Complex(_))
    }

    /// Whether only some entries are stored.
    pub fn is_sparse(&self) -> bool {
        matches!(self.entries, Entries::Real(Storage::Sparse(_)) | Entries::Complex(Storage::Sparse(_)))
    }

    #[doc(hidden)]
    pub fn entries(&self) -> &Entries {
        &self.entries
    }

    /// The number of entries, stored or not.
    #[doc(hidden)]
    pub fn size(&self) -> usize {
        self.shape.iter().fold(1, |size, &length| size.saturating_mul(length))
    }

    /// The number of stored entries.
    #[doc(hidden)]
    pub fn stored(&self) -> usize {
        match &self.entries {
            Entries::Real(storage) => storage.values().len(),
            Entries::Complex(storage) => storage.values().len(),
            Entries::Text(cells) => cells.len(),
        }
    }

    /// The shape as a matrix: the first axis against all the others.
    #[doc(hidden)]
    pub fn matrix_shape(&self) -> (usize, usize) {
        (self.shape[0], self.shape[1..].iter().product())
    }

    #[doc(hidden)]
    pub fn shared_labels(&self, axis: usize) -> Option<Labels> {
        self.labels[axis].clone()
    }

    /// `labels` has one name for each index of `axis`.
    #[doc(hidden)]
    pub fn with_labels(mut self, axis: usize, labels: Option<Labels>) -> Self {
        self.labels[axis] = labels;
        self
    }

    /// Says where the user's file has the word that made this array text.
    #[doc(hidden)]
    pub fn with_stray(self, place: Option<&str>) -> Self {
        Self { stray: place.map(Arc::from), ..self }
    }

    pub(crate) fn stray(&self) -> Option<&str> {
        self.stray.as_deref()
    }

    /// Names the two columns of a file that held the ids of these triplets.
    #[doc(hidden)]
    pub fn with_id_names(self, names: Option<[String; 2]>) -> Self {
        Self { id_names: names.map(Arc::new), ..self }
    }

    pub(crate) fn id_names(&self) -> Option<&[String; 2]> {
        self.id_names.as_deref()
    }

    /// Supplies the facts that an earlier call of [`Self::facts`] found for the same entries.
    #[doc(hidden)]
    pub fn with_facts(mut self, facts: Facts) -> Self {
        self.facts = Arc::new(facts.into());
        self
    }

    #[doc(hidden)]
    pub fn facts(&self) -> Facts {
        *self.facts.get_or_init(|| {
            let (reals, has_repeats): (&[f64], bool) = match &self.entries {
                Entries::Real(storage) => (storage.values(), matches!(storage, Storage::Sparse(a) if a.has_repeats())),
                Entries::Complex(storage) => {
                    (bytemuck::cast_slice(storage.values()), matches!(storage, Storage::Sparse(a) if a.has_repeats()))
                }
                Entries::Text(_) => (&[], false),
            };
            // A fold has no early exit, so it vectorises.
            let (has_missing, has_infinite) =
                reals.iter().fold((false, false), |(nan, inf), v| (nan | v.is_nan(), inf | v.is_infinite()));
            Facts { has_missing, has_infinite, has_repeats }
        })
    }
}
