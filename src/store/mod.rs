//! The array store. An array's id is a hash of its owner and its content; its row holds the content itself, or names
//! a file.
//!
//! Storing takes two steps. [`Store::stage`] encodes the array and syncs its file, and [`insert`] then makes it exist,
//! inside the transaction that needs it. No row ever names a file that is not whole.

mod bucket;
mod cache;
mod files;
mod loose;
mod pairing;
mod place;
mod provenance;
mod rows;
mod shared;
mod transfer;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tempfile::NamedTempFile;
use tokio::sync::Mutex;
use tokio::task::spawn_blocking;

use cache::Cache;
use files::Files;
pub(crate) use pairing::{give_up_pairing, is_shared, share_pairing};
pub(crate) use place::Place;
use rows::{Content, NAMED_FILES, not_found};
pub(crate) use rows::{Removed, Staged, StoredArray, insert, remove_unused};

use crate::array::{Dataset, stored};
use crate::db::{Batch, Database, Statement, Timestamp, sql};
use crate::failure::{Code, Failure, Result};
use crate::machine;
use crate::owner::Owner;

/// An array up to this size lives in its row, where it costs no sync of its own.
const ROW_BYTES: u64 = 256 << 10;
/// The small arrays that stay open, on the heap: enough for the inputs and outputs of a few large batches.
const OPEN_ROWS: usize = 16 << 10;
const OPEN_ROW_BYTES: u64 = 64 << 20;
/// The files that stay mapped, whose pages the kernel can reclaim in any case.
const OPEN_FILES: usize = 256;
const OPEN_FILE_BYTES: u64 = 2 << 30;
/// What another node has staged cannot be seen from here, so it is given this long to get its row.
const SHARED_GRACE: Duration = Duration::from_secs(24 * 3600);
/// Temporary files may be those of another process with the same data folder.
const TEMPORARY_GRACE: Duration = Duration::from_secs(3600);

#[derive(Clone)]
pub(crate) struct Store {
    db: Database,
    files: Arc<Files>,
    /// Of the arrays in rows, and of those in files: many small ones must not push out one that is costly to fetch.
    small: Arc<Cache>,
    large: Arc<Cache>,
    /// An array's id picks one, so that jobs that start together fetch their matrix once.
    fetching: Arc<[Mutex<()>; 64]>,
}

impl Store {
    /// A store with its files in `folder`.
    pub async fn open(db: Database, folder: &Path) -> Result<Self> {
        if is_shared(&db).await? {
            return Err(Failure::internal("its arrays are kept elsewhere; give the same --arrays as before"));
        }
        let files = Files::open(db.clone(), folder, None)?;
        provenance::check(&db, machine::file_identity(folder)?).await?;
        Ok(Self::new(db, files, OPEN_FILE_BYTES))
    }

    /// A store with its files in `place`, and up to `cache_bytes` of copies in `folder`.
    pub async fn join(db: Database, folder: &Path, place: Place, cache_bytes: u64) -> Result<Self> {
        let place = Arc::new(place);
        let mark = pairing::pair(&db, place.clone()).await?;
        provenance::check(&db, String::new()).await?;
        let files = Files::open(db.clone(), folder, Some((place, mark)))?;
        Ok(Self::new(db, files, cache_bytes))
    }

    fn new(db: Database, files: Files, cache_bytes: u64) -> Self {
        let [small, large] = [Cache::new(OPEN_ROWS, OPEN_ROW_BYTES), Cache::new(OPEN_FILES, cache_bytes)].map(Arc::new);
        Self { db, files: files.into(), small, large, fetching: Arc::new(std::array::from_fn(|_| Mutex::default())) }
    }

    /// Somewhere to spool a request's body, removed when dropped.
    pub fn temporary_file(&self) -> Result<NamedTempFile> {
        Ok(self.files.temporary()?)
    }

    /// Blocks on the disk if the array is large.
    pub fn stage(&self, owner: &Owner, dataset: &Arc<Dataset>) -> Result<Staged> {
        let bytes = stored::encoded_len(dataset);
        let (id, content) = if bytes <= ROW_BYTES {
            let (id, mut data) = (id_of(owner, dataset), Vec::with_capacity(bytes as usize));
            stored::write(dataset, &mut data)?;
            self.small.put(owner, &id, dataset.clone(), bytes);
            (id, Content::Row(data.into()))
        } else {
            let (file, id) = self.files.create(|file| stored::write(dataset, file), || id_of(owner, dataset))?;
            (id, Content::File(file))
        };
        let description = serde_json::to_string(&dataset.describe())?;
        Ok(Staged { id, owner: owner.clone(), description, bytes, content })
    }

    /// As [`Self::stage`], with the large ones side by side, so that their syncs overlap.
    pub fn stage_all(&self, owner: &Owner, datasets: &[Arc<Dataset>]) -> Result<Vec<Staged>> {
        std::thread::scope(|scope| {
            let spawn_if_large = |dataset| {
                (!Self::fits_a_row(Arc::as_ref(dataset))).then(|| scope.spawn(move || self.stage(owner, dataset)))
            };
            let threads: Vec<_> = datasets.iter().map(spawn_if_large).collect();
            let finish = |(dataset, thread): (_, Option<_>)| match thread {
                Some(thread) => files::join(thread),
                None => self.stage(owner, dataset),
            };
            datasets.iter().zip(threads).map(finish).collect()
        })
    }

    /// Keeps an upload until it is deleted, and says whether it is new.
    pub async fn keep(&self, upload: Staged) -> Result<(StoredArray, bool)> {
        self.db.write_promptly(rows::Keep(upload)).await
    }

    pub async fn describe(&self, owner: &Owner, id: &str) -> Result<StoredArray> {
        let row = self.db.read_one(rows::select(owner).then_bind(" AND id = ", id)).await?;
        rows::read(&row.ok_or_else(|| not_found(id))?)
    }

    /// The owner's uploads, newest first, from just after the given time and id.
    pub async fn list(&self, owner: &Owner, after: Option<(Timestamp, &str)>, limit: u64) -> Result<Vec<StoredArray>> {
        let mut query = rows::select(owner).then(" AND uploaded = 1");
        if let Some((created_at, id)) = after {
            query = query.then(" AND (created_at, id) <").then_rows([[created_at.into(), id.into()]]);
        }
        let query = query.then_bind(" ORDER BY created_at DESC, id DESC LIMIT ", limit);
        self.db.read(query).await?.iter().map(rows::read).collect()
    }

    /// A small array that is open already.
    pub fn at_hand(&self, owner: &Owner, id: &str) -> Option<Arc<Dataset>> {
        self.small.get(owner, id)
    }

    /// Whether staging it needs no file, and so does not block.
    pub fn fits_a_row(dataset: &Dataset) -> bool {
        stored::encoded_len(dataset) <= ROW_BYTES
    }

    /// The array's content, mapped and not copied if it is large.
    pub async fn load(&self, owner: &Owner, id: &str) -> Result<Arc<Dataset>> {
        if let Some(dataset) = self.small.get(owner, id).or_else(|| self.large.get(owner, id)) {
            return Ok(dataset);
        }
        let query =
            sql("SELECT bytes, file, data FROM arrays WHERE owner = $1 AND id = $2").bind(owner.name()).bind(id);
        let row = self.db.read_one(query).await?.ok_or_else(|| not_found(id))?;
        let (bytes, reading) = (row.get::<i64>("bytes")?.unsigned_abs(), format!("reading array {id}"));
        let Some(name) = row.get::<Option<String>>("file")? else {
            let dataset = stored::from_bytes(row.get("data")?);
            let dataset = Arc::new(dataset.map_err(|error| Failure::internal(error).context(reading))?);
            self.small.put(owner, id, dataset.clone(), bytes);
            return Ok(dataset);
        };
        let _turn = self.fetching[id.bytes().map(usize::from).sum::<usize>() % self.fetching.len()].lock().await;
        if let Some(dataset) = self.large.get(owner, id) {
            return Ok(dataset);
        }
        let (files, copies) = (self.files.clone(), self.large.clone());
        let fetch = move || {
            copies.make_room(bytes);
            match files.load(&name) {
                // The disk may have less room than the cache was allowed.
                Err(failure) if failure.code == Code::StorageFull => {
                    copies.make_room(u64::MAX);
                    files.load(&name)
                }
                outcome => outcome,
            }
        };
        let dataset = spawn_blocking(fetch).await?;
        let dataset = Arc::new(dataset.map_err(|failure| failure.context(reading))?);
        self.large.put(owner, id, dataset.clone(), bytes);
        Ok(dataset)
    }

    /// As [`Self::load`], but never from a copy of an array that another node has deleted.
    pub async fn load_current(&self, owner: &Owner, id: &str) -> Result<Arc<Dataset>> {
        if self.db.is_shared() {
            self.describe(owner, id).await?;
        }
        self.load(owner, id).await
    }

    pub async fn delete(&self, owner: &Owner, id: &str) -> Result<()> {
        self.remove_by(rows::Delete { owner: owner.clone(), id: id.into() }).await
    }

    /// Commits a write that removes rows, and then removes their files, whether or not the caller still waits.
    pub async fn remove_by(&self, write: impl Batch<Output = Vec<Removed>>) -> Result<()> {
        let (commit, store) = (self.db.write_promptly(write), self.clone());
        let remove = async move {
            let removed = commit.await?;
            let forget = move || {
                for Removed { id, .. } in &removed {
                    store.small.remove(id);
                    store.large.remove(id);
                }
                store.files.remove(removed.into_iter().filter_map(|array| array.file).collect());
            };
            Ok(spawn_blocking(forget).await?)
        };
        tokio::spawn(remove).await?
    }

    /// Removes the loose files that a crash or an outage left. One that is being written is given `grace`.
    pub async fn sweep(&self, grace: Duration) -> Result<()> {
        let files = self.files.clone();
        let age = if files.is_shared() { TEMPORARY_GRACE } else { grace };
        spawn_blocking(move || files.clear_temporaries(age)).await??;
        let grace = if self.db.is_shared() { grace.max(SHARED_GRACE) } else { grace };
        loop {
            let names = self.db.write(loose::GiveUp { grace, staged: self.files.staged.clone() }).await?;
            let (files, is_last) = (self.files.clone(), names.len() < loose::PAGE);
            if !spawn_blocking(move || files.remove(names)).await? || is_last {
                return Ok(());
            }
        }
    }

    /// Takes the inherited files for this database's own, and counts them.
    pub async fn adopt(&self) -> Result<usize> {
        self.db.write(provenance::Adopt).await
    }

    /// Copies every file that a row of `source` names, under the same name, and counts them.
    pub async fn import_files(&self, source: &Self) -> Result<usize> {
        transfer::copy_files(&source.db, &source.files, &self.files.place).await
    }

    /// Whether the place of the files answers within `limit`.
    pub async fn answers(&self, limit: Duration) -> bool {
        let files = self.files.clone();
        matches!(tokio::time::timeout(limit, spawn_blocking(move || files.check_mark())).await, Ok(Ok(Ok(()))))
    }
}

/// As [`NAMED_FILES`], if they are in the data folder.
pub(crate) fn own_files() -> Statement {
    sql(NAMED_FILES).then(" AND NOT EXISTS (").then(pairing::SHARED).then(")")
}

/// The owner is hashed in, so that an id says nothing of what others have uploaded.
fn id_of(owner: &Owner, dataset: &Dataset) -> String {
    let mut hasher = blake3::Hasher::new();
    hasher.update(stored::digest(dataset).as_bytes()).update(owner.name().as_bytes());
    hasher.finalize().to_hex()[..32].into()
}
