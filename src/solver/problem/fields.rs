//! Reading fields.
pub(crate) struct Fields;
