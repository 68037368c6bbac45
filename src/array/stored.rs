//! The layout in which a dataset is kept: the one that the solver wants, so that opening a file is mapping it.
//!
//! | bytes | content |
//! |---|---|
//! | 8 | `PURSUIT\0` |
//! | 4 | the version |
//! | 4 | the length of the header |
//! | | the header: JSON, with a [`MemberHeader`] for each member |
//! | | the sections, each starting at a multiple of 64 bytes |
//!
//! Numbers are little-endian. Entries lie by columns, or in compressed sparse columns.

use std::fs::File;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::ops::Range;
use std::path::Path;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::dataset::{Dataset, Member, TextColumn};
use super::scalar::Scalar;
use super::strings::Strings;
use crate::solver::Array;
use crate::solver::data::{Buffer, C64, Csc, Entries, Facts, Storage};

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!("stored arrays are used in place, which takes a little-endian 64-bit machine");

const MAGIC: &[u8; 8] = b"PURSUIT\0";
const VERSION: u32 = 1;
const PREAMBLE: usize = 16;
const ALIGNMENT: usize = 64;

/// A range of bytes, counted from the first section.
type Section = Range<usize>;

#[derive(Serialize, Deserialize)]
struct MemberHeader {
    name: String,
    shape: Vec<usize>,
    complex: bool,
    facts: Facts,
    values: Section,
    /// The starts of the columns, and the rows.
    sparse: Option<[Section; 2]>,
    /// Here and in `text`, the ends of the strings and their bytes.
    labels: [Option<[Section; 2]>; 2],
    text: Vec<TextHeader>,
}

#[derive(Serialize, Deserialize)]
struct TextHeader {
    column: usize,
    is_numeric: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stray: Option<String>,
    cells: [Section; 2],
}

/// Writes in a few large pieces, so `out` needs no buffer.
pub(crate) fn write(dataset: &Dataset, mut out: impl Write) -> io::Result<()> {
    let (head, sections) = lay_out(dataset);
    pieces(&head, &sections).try_for_each(|piece| out.write_all(piece))
}

/// The hash of what [`write`] writes.
pub(crate) fn digest(dataset: &Dataset) -> blake3::Hash {
    let (head, sections) = lay_out(dataset);
    pieces(&head, &sections).fold(&mut blake3::Hasher::new(), |hasher, piece| hasher.update(piece)).finalize()
}

/// The length of what [`write`] writes.
pub(crate) fn encoded_len(dataset: &Dataset) -> u64 {
    let (head, sections) = lay_out(dataset);
    pieces(&head, &sections).map(|piece| piece.len() as u64).sum()
}

pub(crate) fn from_bytes(bytes: Vec<u8>) -> io::Result<Dataset> {
    if bytes.as_ptr().cast::<u64>().is_aligned() {
        return decode(&bytes.into());
    }
    let words: Buffer<u64> = bytes.chunks_exact(8).map(bytemuck::pod_read_unaligned).collect();
    decode(&cast(words).ok_or_else(damaged)?)
}

/// Maps the file, and reads only its header.
pub(crate) fn open(path: &Path) -> io::Result<Dataset> {
    // SAFETY: a stored file is complete before it has its name, and is never changed after. Removing it leaves the
    // mapping whole.
    let map = unsafe { memmap2::Mmap::map(&File::open(path)?)? };
    decode(&Buffer::new(map))
}

fn pieces<'a>(head: &'a [u8], sections: &'a [&'a [u8]]) -> impl Iterator<Item = &'a [u8]> {
    let padding = |length: usize| &[0; ALIGNMENT][..length.next_multiple_of(ALIGNMENT) - length];
    std::iter::once(head).chain(sections.iter().copied()).flat_map(move |piece| [piece, padding(piece.len())])
}

/// The preamble with the header, and the sections.
fn lay_out(dataset: &Dataset) -> (Vec<u8>, Vec<&[u8]>) {
    let mut layout = Layout::default();
    let members: Vec<_> = dataset.members.iter().map(|member| layout.member(member)).collect();
    let header = serde_json::to_vec(&members).expect("a header is plain data");
    ([&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u32).to_le_bytes(), &header].concat(), layout.sections)
}

#[derive(Default)]
struct Layout<'a> {
    sections: Vec<&'a [u8]>,
    end: usize,
}

impl<'a> Layout<'a> {
    fn member(&mut self, member: &'a Member) -> MemberHeader {
        let (values, sparse) = match member.numbers.entries() {
            Entries::Real(storage) => self.storage(storage),
            Entries::Complex(storage) => self.storage(storage),
            Entries::Text(_) => unreachable!("a member keeps its text apart from its numbers"),
        };
        let labels = member.labels.each_ref().map(|labels| labels.as_ref().map(|labels| self.strings(labels)));
        let text = member.text.iter().map(|text| TextHeader {
            column: text.column,
            is_numeric: text.is_numeric,
            stray: text.stray.clone(),
            cells: self.strings(&text.cells),
        });
        MemberHeader {
            name: member.name.clone(),
            shape: member.numbers.shape().to_vec(),
            complex: member.numbers.is_complex(),
            facts: member.numbers.facts(),
            values,
            sparse,
            labels,
            text: text.collect(),
        }
    }

    fn storage<T: Pod>(&mut self, storage: &'a Storage<T>) -> (Section, Option<[Section; 2]>) {
        let values = self.add(storage.values());
        match storage {
            Storage::Dense(_) => (values, None),
            Storage::Sparse(matrix) => (values, Some([self.add(&matrix.starts), self.add(&matrix.rows)])),
        }
    }

    fn strings(&mut self, strings: &'a Strings) -> [Section; 2] {
        [self.add(&strings.ends), self.add(&strings.bytes)]
    }

    fn add<T: Pod>(&mut self, values: &'a [T]) -> Section {
        let start = self.end.next_multiple_of(ALIGNMENT);
        self.end = start + size_of_val(values);
        self.sections.push(bytemuck::cast_slice(values));
        start..self.end
    }
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "a stored array is damaged")
}

fn decode(file: &Buffer<u8>) -> io::Result<Dataset> {
    let preamble = file.get(..PREAMBLE).filter(|preamble| preamble.starts_with(MAGIC)).ok_or_else(damaged)?;
    let [version, length]: [u32; 2] = bytemuck::pod_read_unaligned(&preamble[MAGIC.len()..]);
    if version != VERSION {
        let detail = format!("a stored array has layout {version}, and this release reads layout {VERSION}");
        return Err(io::Error::new(io::ErrorKind::InvalidData, detail));
    }
    let end = PREAMBLE + length as usize;
    let headers: Vec<MemberHeader> = serde_json::from_slice(file.get(PREAMBLE..end).ok_or_else(damaged)?)?;
    let sections = Sections(file.slice(end.next_multiple_of(ALIGNMENT).min(file.len())..file.len()));
    let members: Option<Vec<_>> = headers.into_iter().map(|header| sections.member(header)).collect();
    Ok(Dataset { members: members.filter(|members| !members.is_empty()).ok_or_else(damaged)?, detected: None })
}

/// Each method gives `None` where the header and the sections disagree.
struct Sections(Buffer<u8>);

impl Sections {
    fn member(&self, header: MemberHeader) -> Option<Member> {
        let numbers = if header.complex { self.array::<C64>(&header) } else { self.array::<f64>(&header) }?;
        let (height, width) = numbers.matrix_shape();
        let labels = |axis: usize| match &header.labels[axis] {
            Some(sections) => self.strings(sections, *header.shape.get(axis)?).map(Some),
            None => Some(None),
        };
        let text = header.text.iter().map(|&TextHeader { column, is_numeric, ref stray, ref cells }| {
            let cells = self.strings(cells, height).filter(|_| column < width)?;
            Some(TextColumn { column, is_numeric, stray: stray.clone(), cells })
        });
        let (labels, text) = ([labels(0)?, labels(1)?], text.collect::<Option<_>>()?);
        Some(Member { name: header.name, numbers, labels, text })
    }

    fn array<T: Scalar>(&self, header: &MemberHeader) -> Option<Array> {
        let values: Buffer<T> = self.get(&header.values)?;
        let storage = match (&header.sparse, &header.shape[..]) {
            (None, [_, ..]) => {
                let size = header.shape.iter().try_fold(1, |size: usize, &length| size.checked_mul(length))?;
                (size == values.len()).then_some(Storage::Dense(values))?
            }
            (Some([starts, rows]), &[_, width]) => {
                let matrix = Csc { starts: self.get(starts)?, rows: self.get(rows)?, values };
                let stored = matrix.values.len();
                (matrix.starts.get(width..) == Some(&[stored]) && matrix.rows.len() == stored)
                    .then_some(Storage::Sparse(matrix))?
            }
            _ => return None,
        };
        Some(T::array(header.shape.clone(), storage).with_facts(header.facts))
    }

    fn strings(&self, [ends, bytes]: &[Section; 2], count: usize) -> Option<Strings> {
        Some(Strings { ends: self.get(ends)?, bytes: self.get(bytes)? }).filter(|strings| strings.len() == count)
    }

    fn get<T: Pod + Send + Sync>(&self, section: &Section) -> Option<Buffer<T>> {
        self.0.get(section.clone())?;
        cast(self.0.slice(section.clone()))
    }
}

/// The same memory as another type, if its length and alignment allow.
fn cast<A: Pod, B: Pod + Send + Sync>(buffer: Buffer<A>) -> Option<Buffer<B>> {
    struct Cast<A, B>(Buffer<A>, PhantomData<B>);
    impl<A: Pod, B: Pod> AsRef<[B]> for Cast<A, B> {
        fn as_ref(&self) -> &[B] {
            bytemuck::cast_slice(&self.0)
        }
    }
    bytemuck::try_cast_slice::<A, B>(&buffer).ok()?;
    Some(Buffer::new(Cast(buffer, PhantomData)))
}
