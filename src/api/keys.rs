//! API keys, and the owner that a request speaks for. No message here holds any part of a key.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use axum::http::{HeaderMap, header};
use tokio::sync::watch;

use crate::failure::{Code, Failure, Result};
use crate::owner::Owner;

/// The keys in force, and the file that they come from.
#[derive(Clone)]
pub(crate) struct Keys {
    path: PathBuf,
    current: watch::Sender<Hashes>,
}

impl Keys {
    pub(super) fn read(path: PathBuf) -> Result<Self> {
        Ok(Self { current: watch::Sender::new(Hashes::read(&path)?), path })
    }

    /// Reads the file again. A bad one changes nothing.
    pub fn reload(&self) {
        match Hashes::read(&self.path) {
            Ok(hashes) => {
                let keys = hashes.0.len();
                self.current.send_replace(hashes);
                tracing::info!(keys, "reloaded the keys");
            }
            Err(failure) => tracing::error!(%failure, file = %self.path.display(), "kept the old keys"),
        }
    }

    pub(super) fn first_owner(&self) -> Option<Owner> {
        self.current.borrow().0.first().map(|(owner, _)| owner.clone())
    }

    /// The owner that a request speaks for.
    pub(super) fn owner(&self, headers: &HeaderMap) -> Result<Owner> {
        let key = presented(headers).ok_or_else(|| unauthorized("send your API key as `Authorization: Bearer KEY`"))?;
        let owner = self.current.borrow().owner(key).cloned();
        owner.ok_or_else(|| unauthorized("the server does not know this API key"))
    }

    /// If the request has a key that is in force, resolves when that no longer speaks for the same owner.
    pub(super) fn revocation(&self, headers: &HeaderMap) -> Option<impl Future<Output = ()> + use<>> {
        let (key, mut current) = (presented(headers)?, self.current.subscribe());
        let owner = current.borrow().owner(key)?.clone();
        Some(async move { drop(current.wait_for(|hashes| hashes.owner(key) != Some(&owner)).await) })
    }
}

/// The keys themselves are not kept.
struct Hashes(Vec<(Owner, blake3::Hash)>);

impl Hashes {
    /// Reads lines of `owner key`. An owner may have several keys.
    fn read(path: &Path) -> Result<Self> {
        let (mut keys, mut seen) = (Vec::new(), HashSet::new());
        let text = std::fs::read_to_string(path)?;
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let refuse = |fault| Err(Failure::new(Code::InvalidRequest, format!("line {number} {fault}")));
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                [] => {}
                [first, ..] if first.starts_with('#') => {}
                [_, key] if !key.bytes().all(|byte| byte.is_ascii_graphic()) => {
                    return refuse("has a key that is not printable ASCII");
                }
                [_, key] if !seen.insert(key) => return refuse("repeats a key"),
                [owner, key] => keys.push((Owner(owner.into()), blake3::hash(key.as_bytes()))),
                _ => return refuse("must be an owner and a key, with a space between them"),
            }
        }
        if keys.is_empty() {
            return Err(Failure::new(Code::InvalidRequest, "the file holds no key; write lines of `owner key`"));
        }
        Ok(Self(keys))
    }

    /// Compares with every key, and `blake3::Hash` compares in constant time.
    fn owner(&self, hash: blake3::Hash) -> Option<&Owner> {
        self.0.iter().fold(None, |found, (owner, known)| if *known == hash { Some(owner) } else { found })
    }
}

/// The hash of the request's key.
fn presented(headers: &HeaderMap) -> Option<blake3::Hash> {
    let (scheme, key) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| blake3::hash(key.trim().as_bytes()))
}

pub(super) fn unauthorized(detail: &str) -> Failure {
    Failure::new(Code::Unauthorized, detail).at("Authorization")
}
