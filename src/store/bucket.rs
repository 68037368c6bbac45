//! Files in S3, or in a service that speaks its protocol. Every call blocks.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::io::AsyncWriteExt;
use tokio::runtime::Handle;

use super::place::unavailable;
use crate::failure::{Failure, Result};

/// A larger file is sent in parts of this size, a few at a time.
const PART_BYTES: usize = 16 << 20;
const PARTS_AT_ONCE: usize = 4;
/// A download that is cut off goes on from where it was.
const REQUEST_TIME: &str = "10min";
const RETRIES: usize = 5;

pub(crate) struct Bucket {
    store: Arc<dyn ObjectStore>,
    prefix: Path,
    runtime: Handle,
}

impl Bucket {
    /// From `bucket/prefix` and the `AWS_` variables.
    pub(super) fn open(location: &str) -> Result<Self> {
        let (bucket, prefix) = location.split_once('/').unwrap_or((location, ""));
        if bucket.is_empty() {
            return Err(Failure::internal("names no bucket; write s3://bucket/prefix"));
        }
        let mut builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
        if !names_credentials(&builder) {
            return Err(Failure::internal("no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"));
        }
        let endpoint = [Key::S3Endpoint, Key::Endpoint].iter().find_map(|key| builder.get_config_value(key));
        if endpoint.is_some_and(|url| url.starts_with("http://")) {
            builder = builder.with_allow_http(true);
        }
        if std::env::var_os("AWS_TIMEOUT").is_none() {
            builder = builder.with_config(Key::Client(ClientConfigKey::Timeout), REQUEST_TIME);
        }
        crate::http::choose_ciphers();
        let retry =
            RetryConfig { max_retries: RETRIES, retry_timeout: Duration::from_secs(3600), ..Default::default() };
        let store = Arc::new(builder.with_retry(retry).build().map_err(Failure::internal)?);
        Ok(Self { store, prefix: Path::parse(prefix).map_err(Failure::internal)?, runtime: Handle::current() })
    }

    pub(super) fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let parts = BufWriter::with_capacity(self.store.clone(), self.path(name), PART_BYTES);
        let mut upload = Upload { parts: parts.with_max_concurrency(PARTS_AT_ONCE), runtime: &self.runtime };
        if let Err(error) = fill(&mut upload) {
            let _ = self.runtime.block_on(upload.parts.abort());
            return Err(unavailable(error));
        }
        self.runtime.block_on(upload.parts.shutdown()).map_err(unavailable)
    }

    pub(super) fn read(&self, name: &str, out: &mut impl Write) -> Result<bool> {
        let mut pieces = match self.runtime.block_on(self.store.get(&self.path(name))) {
            Err(object_store::Error::NotFound { .. }) => return Ok(false),
            reply => reply.map_err(unavailable)?.into_stream(),
        };
        while let Some(piece) = self.runtime.block_on(pieces.try_next()).map_err(unavailable)? {
            out.write_all(&piece)?;
        }
        Ok(true)
    }

    pub(super) fn remove(&self, name: &str) -> Result<()> {
        self.runtime.block_on(self.store.delete(&self.path(name))).map_err(unavailable)
    }

    /// Leaves out whatever is under a longer prefix, which may be another installation's.
    pub(super) fn list(&self) -> Result<Vec<(String, SystemTime)>> {
        let listing = self.runtime.block_on(self.store.list_with_delimiter(Some(&self.prefix)));
        let objects = listing.map_err(unavailable)?.objects.into_iter();
        Ok(objects
            .filter_map(|object| Some((object.location.filename()?.into(), object.last_modified.into())))
            .collect())
    }

    fn path(&self, name: &str) -> Path {
        self.prefix.clone().join(name)
    }
}

/// With none of these the client would ask the instance's metadata service, which it may do only when told to.
fn names_credentials(builder: &AmazonS3Builder) -> bool {
    let sources: [&[Key]; 5] = [
        &[Key::AccessKeyId, Key::SecretAccessKey],
        &[Key::WebIdentityTokenFile, Key::RoleArn],
        &[Key::ContainerCredentialsRelativeUri],
        &[Key::ContainerCredentialsFullUri, Key::ContainerAuthorizationTokenFile],
        &[Key::MetadataEndpoint],
    ];
    let is_set = |key| builder.get_config_value(key).is_some_and(|value| !value.is_empty());
    sources.iter().any(|keys| keys.iter().all(is_set))
}

struct Upload<'a> {
    parts: BufWriter,
    runtime: &'a Handle,
}

impl Write for Upload<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let some = &bytes[..bytes.len().min(PART_BYTES)];
        self.runtime.block_on(self.parts.put(Bytes::copy_from_slice(some)))?;
        Ok(some.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only settings are looked at: no client is built.
    #[test]
    fn credentials_must_be_named_whole() {
        let names = |keys: &[Key]| {
            names_credentials(&keys.iter().fold(AmazonS3Builder::new(), |builder, key| builder.with_config(*key, "x")))
        };
        assert!(names(&[Key::AccessKeyId, Key::SecretAccessKey]) && names(&[Key::WebIdentityTokenFile, Key::RoleArn]));
        assert!(!names(&[]) && !names(&[Key::Endpoint, Key::Region]));
        assert!(!names(&[Key::RoleArn]) && !names(&[Key::ContainerCredentialsFullUri]));
    }
}
