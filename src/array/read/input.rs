//! The bytes of a file. They are read in pieces and never mapped, so that they add nothing to the memory in use.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Source<'a> {
    Path(&'a Path),
    Bytes(&'a [u8]),
}

trait Seekable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Seekable for T {}

pub(super) struct Input<'a> {
    bytes: Box<dyn Seekable + 'a>,
    len: u64,
}

impl<'a> Input<'a> {
    pub fn open(source: Source<'a>) -> io::Result<Self> {
        Ok(match source {
            Source::Path(path) => Self { bytes: Box::new(File::open(path)?), len: path.metadata()?.len() },
            Source::Bytes(bytes) => Self { bytes: Box::new(Cursor::new(bytes)), len: bytes.len() as u64 },
        })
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
