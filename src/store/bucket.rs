//! Files in S3, or in a service that speaks its protocol. Every call blocks.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use bytes::Bytes;
use futures_util::TryStreamExt;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::buffered::BufWriter;
use object_store::path::Path;
use object_store::{ClientConfigKey, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::io::AsyncWriteExt;
use tokio::runtime::Handle;
use tokio::time::{sleep, timeout};

use super::shared::{MARK, unavailable};
use crate::failure::{Failure, Result};

/// A larger file is sent in parts of this size, a few at a time.
const PART_BYTES: usize = 16 << 20;
const PARTS_AT_ONCE: usize = 4;
/// A download that is cut off goes on from where it was.
const REQUEST_TIME: &str = "10min";
const RETRIES: usize = 5;
/// A reading connection that is silent for this long is given up, and another tried.
const READ_TIME: &str = "6s";
/// An idle connection is let go of before a firewall would forget it.
const IDLE_TIME: &str = "5s";
/// A store that says nothing for this long, on any connection, is out of reach.
const SILENCE: Duration = Duration::from_secs(15);
/// A large write is rightly silent for long, so the store is asked this often whether it is there.
const PROBE: Duration = Duration::from_secs(5);
/// After a silence, calls fail at once for this long, so that those that were in line do not each wait in turn.
const RESPITE: Duration = Duration::from_secs(2);

pub(crate) struct Bucket {
    reader: Arc<dyn ObjectStore>,
    /// It has no time-out on reading, which would count the time that a body takes to send.
    writer: Arc<dyn ObjectStore>,
    fell_silent: Mutex<Option<Instant>>,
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
        let by_default = |builder: AmazonS3Builder, key: Key, value| {
            let variable = format!("AWS_{}", key.as_ref().trim_start_matches("aws_").to_uppercase());
            if std::env::var_os(variable).is_none() { builder.with_config(key, value) } else { builder }
        };
        builder = by_default(builder, Key::Client(ClientConfigKey::Timeout), REQUEST_TIME);
        builder = by_default(builder, Key::Client(ClientConfigKey::PoolIdleTimeout), IDLE_TIME);
        // Files are removed one at a time in any case, and some stores have no other way.
        builder = by_default(builder, Key::DisableBulkDelete, "true");
        builder = builder.with_retry(RetryConfig {
            max_retries: RETRIES,
            retry_timeout: Duration::from_secs(3600),
            ..Default::default()
        });
        crate::http::choose_ciphers();
        let reader = by_default(builder.clone(), Key::Client(ClientConfigKey::ReadTimeout), READ_TIME);
        Ok(Self {
            reader: Arc::new(reader.build().map_err(Failure::internal)?),
            writer: Arc::new(builder.build().map_err(Failure::internal)?),
            fell_silent: Mutex::default(),
            prefix: Path::parse(prefix).map_err(Failure::internal)?,
            runtime: Handle::current(),
        })
    }

    pub(super) fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let parts = BufWriter::with_capacity(self.writer.clone(), self.path(name), PART_BYTES);
        let mut upload = Upload { parts: parts.with_max_concurrency(PARTS_AT_ONCE), bucket: self };
        if let Err(error) = fill(&mut upload) {
            let _ = self.brief(upload.parts.abort());
            return Err(unavailable(error));
        }
        self.lengthy(upload.parts.shutdown())?.map_err(unavailable)
    }

    pub(super) fn read(&self, name: &str, out: &mut impl Write) -> Result<bool> {
        let mut pieces = match self.brief(self.reader.get(&self.path(name)))? {
            Err(object_store::Error::NotFound { .. }) => return Ok(false),
            reply => reply.map_err(unavailable)?.into_stream(),
        };
        while let Some(piece) = self.brief(pieces.try_next())?.map_err(unavailable)? {
            out.write_all(&piece)?;
        }
        Ok(true)
    }

    pub(super) fn remove(&self, name: &str) -> Result<()> {
        match self.brief(self.reader.delete(&self.path(name)))? {
            Err(object_store::Error::NotFound { .. }) => Ok(()),
            outcome => outcome.map_err(unavailable),
        }
    }

    /// Leaves out whatever is under a longer prefix, which may be another installation's.
    pub(super) fn list(&self) -> Result<Vec<(String, SystemTime)>> {
        let listing = self.lengthy(self.reader.list_with_delimiter(Some(&self.prefix)))?;
        let objects = listing.map_err(unavailable)?.objects.into_iter();
        Ok(objects
            .filter_map(|object| Some((object.location.filename()?.into(), object.last_modified.into())))
            .collect())
    }

    fn path(&self, name: &str) -> Path {
        self.prefix.clone().join(name)
    }

    /// Waits for something that takes one answer.
    fn brief<T>(&self, work: impl Future<Output = T>) -> Result<T> {
        self.wait(work, async { sleep(SILENCE).await })
    }

    /// Waits for as long as the store answers other requests.
    fn lengthy<T>(&self, work: impl Future<Output = T>) -> Result<T> {
        self.wait(work, async {
            sleep(PROBE).await;
            while timeout(SILENCE, self.reader.head(&self.path(MARK))).await.is_ok() {
                sleep(PROBE).await;
            }
        })
    }

    fn wait<T>(&self, work: impl Future<Output = T>, silence: impl Future<Output = ()>) -> Result<T> {
        let fell_silent = || self.fell_silent.lock().unwrap_or_else(PoisonError::into_inner);
        if fell_silent().is_none_or(|then| then.elapsed() > RESPITE) {
            let race = async {
                tokio::select! {
                    biased;
                    outcome = work => Some(outcome),
                    () = silence => None,
                }
            };
            match self.runtime.block_on(race) {
                Some(outcome) => return Ok(outcome),
                None => *fell_silent() = Some(Instant::now()),
            }
        }
        Err(unavailable(format!("the bucket has not answered for {SILENCE:?}")))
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
    bucket: &'a Bucket,
}

impl Write for Upload<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let some = &bytes[..bytes.len().min(PART_BYTES)];
        self.bucket.lengthy(self.parts.put(Bytes::copy_from_slice(some))).map_err(io::Error::other)??;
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
