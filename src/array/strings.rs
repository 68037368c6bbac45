//! Many short strings in two buffers, so that a mapped file can hold them.

use crate::solver::data::Buffer;

#[derive(Debug, Clone)]
pub(super) struct Strings {
    /// Where each string ends in `bytes`.
    pub ends: Buffer<usize>,
    pub bytes: Buffer<u8>,
}

impl Strings {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The empty string stands in for one that a damaged file has lost.
    pub fn get(&self, k: usize) -> &str {
        let start = k.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.bytes.get(start..self.ends[k]).and_then(|bytes| str::from_utf8(bytes).ok()).unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|k| self.get(k))
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct StringsBuilder {
    ends: Vec<usize>,
    text: String,
}

impl StringsBuilder {
    pub fn append(&mut self, other: Self) {
        self.ends.extend(other.ends.iter().map(|end| self.text.len() + end));
        self.text.push_str(&other.text);
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    pub fn finish(self) -> Strings {
        Strings { ends: self.ends.into(), bytes: self.text.into_bytes().into() }
    }
}

impl<S: AsRef<str>> FromIterator<S> for Strings {
    fn from_iter<I: IntoIterator<Item = S>>(strings: I) -> Self {
        let mut builder = StringsBuilder::default();
        strings.into_iter().for_each(|text| builder.push(text.as_ref()));
        builder.finish()
    }
}
