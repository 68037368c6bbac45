//! What makes two requests the same one.

use std::collections::BTreeMap;

use blake3::Hasher;
use serde_json::{Value as Json, json};

use super::request::JobRequest;
use crate::array::{Dataset, stored};
use crate::failure::Result;

impl JobRequest {
    /// White space, the order of keys, the spelling of numbers and the boundaries of a form make no difference.
    /// It needs no stored array, so a request can be recognised after its inputs are deleted.
    pub fn fingerprint(&self, parts: &BTreeMap<String, Dataset>) -> Result<String> {
        let parts = BTreeMap::from_iter(parts.iter().map(|(name, part)| (name, stored::digest(part).to_string())));
        let solver = serde_json::to_value(self.solver.clone().unwrap_or_default())?;
        let mut hasher = Hasher::new();
        absorb(&mut hasher, &json!([self.name, self.priority.unwrap_or_default(), parts, solver]));
        absorb(&mut hasher, &self.problem);
        // Only where there are any, so that a key from release 0.1 still matches.
        if self.tags.is_some() || self.webhook.is_some() {
            absorb(&mut hasher, &json!([self.tags, self.webhook]));
        }
        Ok(hasher.finalize().to_string())
    }
}

/// Each value starts with its type and its length, so no two read alike.
fn absorb(hasher: &mut Hasher, json: &Json) {
    fn head(hasher: &mut Hasher, kind: u8, word: u64) -> &mut Hasher {
        hasher.update(&[kind]).update(&word.to_le_bytes())
    }
    match json {
        Json::Null => _ = head(hasher, b'n', 0),
        Json::Bool(value) => _ = head(hasher, b'b', u64::from(*value)),
        Json::Number(number) => match number.as_u64().filter(|&whole| whole > 1 << f64::MANTISSA_DIGITS) {
            Some(whole) => _ = head(hasher, b'u', whole),
            None => _ = head(hasher, b'f', number.as_f64().unwrap_or(f64::NAN).to_bits()),
        },
        Json::String(text) => _ = head(hasher, b's', text.len() as u64).update(text.as_bytes()),
        Json::Array(items) => {
            head(hasher, b'a', items.len() as u64);
            items.iter().for_each(|item| absorb(hasher, item));
        }
        Json::Object(object) => {
            head(hasher, b'o', object.len() as u64);
            for (key, item) in BTreeMap::from_iter(object) {
                head(hasher, b's', key.len() as u64).update(key.as_bytes());
                absorb(hasher, item);
            }
        }
    }
}
