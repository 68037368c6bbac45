//! Whose a job or an array is.

/// Every job and array has an owner, and every lookup names one. The default is the owner of anonymous requests.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Owner(pub String);

impl Owner {
    pub fn name(&self) -> &str {
        &self.0
    }

    /// Stands for the owner where a name of any length would not fit.
    pub fn digest(&self) -> uuid::Uuid {
        uuid::Uuid::from_slice(&blake3::hash(self.0.as_bytes()).as_bytes()[..16]).unwrap_or_default()
    }
}
