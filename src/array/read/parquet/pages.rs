//! The pages of a column chunk. They are expanded and checked here, because the decoder would believe their stated
//! sizes and counts, and knows no limit.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::data_type::ByteArray;
use parquet::errors::Result as Decoded;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::footer::varint;
use crate::array::error::{Error, Result};
use crate::array::read::binary::fill;
use crate::array::read::budget::Budget;
use crate::array::read::input::Input;

pub(super) struct Pages(VecDeque<Page>);

impl Pages {
    /// What they expand to is charged to `budget`.
    pub fn read(input: &mut Input, chunk: &ColumnChunkMetaData, rows: usize, budget: &mut Budget) -> Result<Self> {
        // Some writers give an offset of 0 for a dictionary that is not there.
        let start = chunk.dictionary_page_offset().filter(|&offset| offset > 0).unwrap_or(chunk.data_page_offset());
        let (start, length) = (start as u64, chunk.compressed_size() as u64);
        if start.saturating_add(length) > input.len() {
            return Err(Error::damaged("a column lies outside the file"));
        }
        let mut bytes = vec![0; length as usize];
        input.seek(SeekFrom::Start(start))?;
        fill(input, &mut bytes)?;
        let as_stored = ColumnChunkMetaData::builder(chunk.column_descr_ptr()).set_total_compressed_size(length as i64);
        let mut pages = VecDeque::new();
        for page in SerializedPageReader::new(Arc::new(Bytes::from(bytes)), &as_stored.build()?, rows, None)? {
            let mut page = page?;
            let (buf, levels) = match &mut page {
                Page::DataPageV2 { buf, is_compressed: false, .. } => (buf, usize::MAX),
                Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                    (buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)
                }
                Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
            };
            if levels < buf.len() && chunk.compression() != Compression::UNCOMPRESSED {
                let mut expanded = buf[..levels].to_vec();
                expand(chunk, &buf[levels..], &mut expanded, budget)?;
                *buf = expanded.into();
            }
            budget.charge::<u8>(size_of::<Page>() + buf.len())?;
            if page.is_dictionary_page() {
                budget.clone().charge::<ByteArray>(page.num_values() as usize)?;
            }
            check_counts(&page, rows, chunk.column_descr().max_def_level() > 0)
                .ok_or_else(|| Error::damaged("a page promises more values than it holds"))?;
            pages.push_back(page);
        }
        Ok(Self(pages))
    }
}

/// Appends to `out`. A stream is cut off just past what `budget` has left, so that the charge for it fails.
fn expand(chunk: &ColumnChunkMetaData, mut packed: &[u8], out: &mut Vec<u8>, budget: &Budget) -> Result<()> {
    let stream = |decoder: &mut dyn Read, out: &mut Vec<u8>| {
        let most = budget.left().saturating_add(1).saturating_sub(out.len() as u64);
        decoder.take(most).read_to_end(out).map(drop).map_err(Error::damaged)
    };
    let block = |most: usize, out: &mut Vec<u8>, decode: &dyn Fn(&mut [u8]) -> io::Result<usize>| {
        let mut room = budget.clone().zeros(most)?;
        let length = decode(&mut room).map_err(Error::damaged)?;
        out.extend_from_slice(&room[..length]);
        budget.clone().charge::<u8>(out.len())
    };
    let lz4 = |packed: &[u8], most: usize, out: &mut Vec<u8>| {
        const MAX_RATIO: usize = 255;
        let decode = |room: &mut [u8]| lz4_flex::block::decompress_into(packed, room).map_err(io::Error::other);
        block(most.min(packed.len().saturating_mul(MAX_RATIO)), out, &decode)
    };
    match chunk.compression() {
        Compression::SNAPPY => {
            let length = snap::raw::decompress_len(packed).map_err(Error::damaged)?;
            block(length, out, &|room| Ok(snap::raw::Decoder::new().decompress(packed, room)?))
        }
        Compression::GZIP(_) => stream(&mut flate2::bufread::MultiGzDecoder::new(packed), out),
        Compression::BROTLI(_) => stream(&mut brotli_decompressor::Decompressor::new(packed, 1 << 14), out),
        Compression::ZSTD(_) => {
            while !packed.is_empty() && out.len() as u64 <= budget.left() {
                stream(&mut ruzstd::decoding::StreamingDecoder::new(&mut packed).map_err(Error::damaged)?, out)?;
            }
            Ok(())
        }
        Compression::LZ4 if let Some(blocks) = hadoop_blocks(packed) => {
            blocks.into_iter().try_for_each(|(length, packed)| lz4(packed, length, out))
        }
        Compression::LZ4 | Compression::LZ4_RAW => lz4(packed, chunk.uncompressed_size() as usize, out),
        other => Err(Error::unreadable(format!("the file is compressed with {other}; save it with snappy or zstd"))),
    }
}

/// Hadoop puts both lengths before each block of LZ4, and other writers put nothing.
fn hadoop_blocks(mut packed: &[u8]) -> Option<Vec<(usize, &[u8])>> {
    let mut blocks = Vec::new();
    while !packed.is_empty() {
        let mut length = || Some(u32::from_be_bytes(packed.split_off(..4)?.try_into().ok()?) as usize);
        let (expanded, stored) = (length()?, length().filter(|&stored| stored > 0)?);
        blocks.push((expanded, packed.split_off(..stored)?));
    }
    Some(blocks)
}

/// `None` if the decoder would make room for more values than there can be.
fn check_counts(page: &Page, rows: usize, has_levels: bool) -> Option<()> {
    let (count, buf) = (page.num_values() as usize, &page.buffer()[..]);
    let runs = match page.encoding() {
        _ if page.is_dictionary_page() => return (count <= 8 * buf.len()).then_some(()),
        _ if count > rows => return None,
        Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
        Encoding::DELTA_BYTE_ARRAY => 2,
        _ => return Some(()),
    };
    let levels = match page {
        Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
            *def_levels_byte_len as usize + *rep_levels_byte_len as usize
        }
        _ if !has_levels => 0,
        Page::DataPage { def_level_encoding: Encoding::RLE, .. } => {
            4 + u32::from_le_bytes(*buf.first_chunk()?) as usize
        }
        _ => return None,
    };
    let mut rest = buf.get(levels..)?;
    (0..runs).try_for_each(|_| skip_lengths(&mut rest, count))
}

/// Moves past a run of delta-coded lengths, if there are at most `most`.
fn skip_lengths(rest: &mut &[u8], most: usize) -> Option<()> {
    let (block, miniblocks, count, _first) = (varint(rest)?, varint(rest)?, varint(rest)?, varint(rest)?);
    let miniblock = block.checked_div(miniblocks).filter(|&length| length > 0 && count <= most)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        varint(rest)?;
        for &bits in rest.split_off(..miniblocks)?.iter().take(left.div_ceil(miniblock)) {
            rest.split_off(..miniblock.checked_mul(bits.into())? / 8)?;
        }
        left = left.saturating_sub(miniblock * miniblocks);
    }
    Some(())
}

impl Iterator for Pages {
    type Item = Decoded<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.pop_front().map(Ok)
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Decoded<Option<Page>> {
        Ok(self.0.pop_front())
    }

    fn peek_next_page(&mut self) -> Decoded<Option<PageMetadata>> {
        Ok(self.0.front().map(|page| PageMetadata {
            num_rows: None,
            num_levels: Some(page.num_values() as usize),
            is_dict: page.is_dictionary_page(),
        }))
    }

    fn skip_next_page(&mut self) -> Decoded<()> {
        self.get_next_page().map(drop)
    }
}
