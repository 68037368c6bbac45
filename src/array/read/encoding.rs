//! Text of any encoding as UTF-8.

use std::io::{Read, Seek};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::input::Input;
use super::reading::Reading;
use crate::array::error::{Error, Result, quoted};

const BLOCK: usize = 1 << 18;

pub(super) fn to_utf8<'a>(mut input: Input<'a>, reading: &mut Reading) -> Result<Input<'a>> {
    let head = input.head(1024)?;
    let stated = match &reading.options.encoding {
        Some(label) => Some(Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            let detail = format!("{} is no encoding; give one such as utf-8 or windows-1250", quoted(label));
            Error::needs_option("encoding", detail)
        })?),
        None => None,
    };
    let encoding = match Encoding::for_bom(&head).map(|(marked, _)| marked).or(stated).or_else(|| utf16(&head)) {
        Some(encoding) => encoding,
        None if is_binary(&head) => {
            let known = "delimited text, Parquet, .npy, .npz, .mat, Matrix Market, LIBSVM, ARFF, .xlsx, JSON, PNG, JPEG, TIFF, GIF or PGM";
            return Err(Error::needs_option("format", format!("the format is not recognised; send {known}")));
        }
        None => utf8_or_western(&mut input)?,
    };
    reading.detected.encoding = Some(encoding.name().to_lowercase());
    input.rewind()?;
    if encoding == UTF_8 { Ok(input) } else { transcode(input, encoding, reading) }
}

/// Without a byte-order mark, UTF-16 shows in digits and Latin letters as every other byte being zero.
fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head.as_chunks().0;
    let most =
        |is_plain: fn(&[u8; 2]) -> bool| pairs.iter().filter(|pair| is_plain(pair)).count() * 4 > pairs.len() * 3;
    let little = most(|pair| matches!(pair, [b'\t'..=b'~', 0])).then_some(UTF_16LE);
    little.or_else(|| most(|pair| matches!(pair, [0, b'\t'..=b'~'])).then_some(UTF_16BE))
}

fn is_binary(head: &[u8]) -> bool {
    head.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count() * 20 > head.len()
}

/// UTF-8 if the whole file is valid as that. Otherwise Windows-1252, unless the bytes are unlike Western text.
fn utf8_or_western(input: &mut Input) -> Result<&'static Encoding> {
    let (mut buffer, mut kept, mut offset) = (vec![0; BLOCK.min(input.len() as usize + 4)], 0, 0);
    let (mut first_invalid, mut is_unlike_western) = (None, false);
    loop {
        let added = input.read(&mut buffer[kept..])?;
        let (block, is_last) = (&buffer[..kept + added], added == 0);
        // A character that the block may have cut in two waits for the next.
        let cut = block.iter().rev().take(3).position(|&byte| byte >= 0xc0).filter(|_| !is_last);
        let whole = &block[..block.len() - cut.map_or(0, |back| back + 1)];
        if !whole.is_ascii() {
            first_invalid = first_invalid.or(str::from_utf8(whole).err().map(|error| offset + error.valid_up_to()));
            // Western text has no valid UTF-8 by chance, and no long runs of accented letters.
            is_unlike_western |= whole.utf8_chunks().any(|chunk| !chunk.valid().is_ascii())
                || whole.split(u8::is_ascii).any(|run| run.len() > 3);
        }
        offset += whole.len();
        let rest = whole.len()..block.len();
        kept = rest.len();
        buffer.copy_within(rest, 0);
        match first_invalid {
            Some(offset) if is_unlike_western => return Err(undecodable(input, offset, "UTF-8 or Windows-1252")),
            Some(_) if is_last => return Ok(WINDOWS_1252),
            None if is_last => return Ok(UTF_8),
            _ => {}
        }
    }
}

fn transcode(mut input: Input, encoding: &'static Encoding, reading: &Reading) -> Result<Input<'static>> {
    let (mut decoder, mut spill) = (encoding.new_decoder_with_bom_removal(), input.spill(&reading.budget));
    // No byte becomes more than three, so a block always fits.
    let (mut block, mut text, mut offset) = (vec![0; BLOCK], vec![0; 4 * BLOCK], 0);
    loop {
        let length = input.read(&mut block)?;
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(&block[..length], &mut text, length == 0);
        offset += read;
        if result != DecoderResult::InputEmpty {
            return Err(undecodable(&mut input, offset.saturating_sub(1), encoding.name()));
        }
        spill.push(&text[..written])?;
        if length == 0 {
            return spill.finish();
        }
    }
}

fn undecodable(input: &mut Input, offset: usize, tried: &str) -> Error {
    let line = input.rewind().map(|()| {
        let before = std::io::BufReader::new(input.take(offset as u64)).bytes().map_while(|byte| byte.ok());
        before.filter(|&byte| byte == b'\n').count() + 1
    });
    let mend = "save the file as UTF-8, or name its encoding, as in ?encoding=windows-1251";
    line.map_or_else(Error::Io, |line| Error::needs_option("encoding", format!("line {line} is not {tried}; {mend}")))
}
