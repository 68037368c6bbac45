//! The bytes of a file. They are read in pieces and never mapped, so that they add nothing to the memory in use.

use std::fs::File;
use std::io::{self, BufWriter, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;

use super::binary::blame;
use super::budget::Budget;
use crate::array::error::Result;

/// What a file expands to stays in memory up to this size.
const SPILL_IN_MEMORY: usize = 1 << 23;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Source<'a> {
    Path(&'a Path),
    /// At its start. Nothing is written beside it.
    File(&'a File),
    Bytes(&'a [u8]),
}

trait Seekable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Seekable for T {}

pub(super) struct Input<'a> {
    bytes: Box<dyn Seekable + 'a>,
    len: u64,
    /// Where what it expands to may be put.
    folder: PathBuf,
}

impl<'a> Input<'a> {
    pub fn open(source: Source<'a>) -> io::Result<Self> {
        let (bytes, len, folder): (Box<dyn Seekable>, _, _) = match source {
            Source::Path(path) => (Box::new(File::open(path)?), path.metadata()?.len(), path.parent()),
            Source::File(file) => (Box::new(file), file.metadata()?.len(), None),
            Source::Bytes(bytes) => (Box::new(Cursor::new(bytes)), bytes.len() as u64, None),
        };
        Ok(Self { bytes, len, folder: folder.map_or_else(std::env::temp_dir, PathBuf::from) })
    }

    /// Room for another form of this input.
    pub fn spill(&self, budget: &Budget) -> Spill {
        Spill::new(self.folder.clone(), budget.clone())
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Up to `count` bytes from the start, where it leaves the input.
    pub fn head(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut head = vec![0; self.len.min(count as u64) as usize];
        self.rewind()?;
        self.read_exact(&mut head)?;
        self.rewind()?;
        Ok(head)
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

impl Seek for Input<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.bytes.seek(position)
    }
}

/// An input in the making: a nameless temporary file, held to the size limit.
pub(super) struct Spill {
    file: BufWriter<SpooledTempFile>,
    len: u64,
    folder: PathBuf,
    budget: Budget,
}

impl Spill {
    fn new(folder: PathBuf, budget: Budget) -> Self {
        Self { file: BufWriter::new(tempfile::spooled_tempfile_in(SPILL_IN_MEMORY, &folder)), len: 0, folder, budget }
    }

    /// An empty one like this.
    pub fn another(&self) -> Self {
        Self::new(self.folder.clone(), self.budget.clone())
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.budget.check_expansion(self.len)?;
        Ok(self.file.write_all(bytes)?)
    }

    /// All that `decoder` gives.
    pub fn copy(mut self, decoder: &mut dyn Read) -> Result<Input<'static>> {
        let mut block = vec![0; 1 << 16];
        loop {
            match decoder.read(&mut block).map_err(blame)? {
                0 => return self.finish(),
                length => self.push(&block[..length])?,
            }
        }
    }

    pub fn finish(self) -> Result<Input<'static>> {
        let mut file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.rewind()?;
        Ok(Input { bytes: Box::new(file), len: self.len, folder: self.folder })
    }
}
