//! Text, a line at a time.

use std::io::Read;
use std::ops::{Range, RangeInclusive};

use crate::array::error::{Error, Result, quoted};

const FIRST_BUFFER: usize = 1 << 12;
const USUAL_BUFFER: usize = 1 << 18;
const MAX_LINE: usize = 1 << 26;

/// How much of a text lies before some point.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Position {
    pub lines: usize,
    pub offset: u64,
}

/// Splits at `\n`, `\r\n` and `\r`, and drops a byte-order mark.
pub(super) struct Lines<'a> {
    input: &'a mut dyn Read,
    buffer: Vec<u8>,
    /// The part of `buffer` that holds text still to be given out.
    unread: Range<usize>,
    position: Position,
}

impl<'a> Lines<'a> {
    pub fn new(input: &'a mut dyn Read) -> Self {
        Self::numbered_after(0, input)
    }

    /// For a part of a text that has `lines` above it.
    pub fn numbered_after(lines: usize, input: &'a mut dyn Read) -> Self {
        Self { input, buffer: Vec::new(), unread: 0..0, position: Position { lines, offset: 0 } }
    }

    pub fn position(&self) -> Position {
        self.position
    }

    /// Returns the number of bytes added.
    fn refill(&mut self) -> Result<usize> {
        let (kept, capacity) = (self.unread.len(), self.buffer.len());
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
        }
        if self.unread.end == capacity && capacity < USUAL_BUFFER.max(2 * kept) {
            self.buffer.resize(FIRST_BUFFER.max(2 * capacity), 0);
        }
        let added = self.input.read(&mut self.buffer[kept..])?;
        self.unread = 0..kept + added;
        Ok(added)
    }

    /// The number from 1 and the text of the next line.
    pub fn next(&mut self) -> Result<Option<(usize, &[u8])>> {
        let (mut searched, mut is_last) = (0, false);
        let (length, ending) = loop {
            let rest = &self.buffer[self.unread.clone()];
            match memchr::memchr2(b'\n', b'\r', &rest[searched..]).map(|at| searched + at) {
                Some(at) if rest[at..].starts_with(b"\r\n") => break (at, 2),
                Some(at) if at + 1 < rest.len() || is_last => break (at, 1),
                None if is_last && rest.is_empty() => return Ok(None),
                None if is_last => break (rest.len(), 0),
                _ if rest.len() > MAX_LINE => {
                    return Err(Error::TooLarge(format!(
                        "line {} is longer than {MAX_LINE} bytes",
                        self.position.lines + 1
                    )));
                }
                _ => searched = rest.len().saturating_sub(1),
            }
            is_last = self.refill()? == 0;
        };
        let line = &self.buffer[self.unread.start..][..length];
        self.unread.start += length + ending;
        self.position.lines += 1;
        self.position.offset += (length + ending) as u64;
        Ok(Some((self.position.lines, line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line))))
    }
}

/// The words of a line, taken from the left. Errors give the line and the column.
pub(super) struct Words<'a> {
    number: usize,
    line: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Words<'a> {
    pub fn new(number: usize, line: &'a [u8]) -> Self {
        Self { number, line, rest: line.trim_ascii_start() }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// A whole number within `range`, which `what` describes.
    #[inline]
    pub fn whole(&mut self, range: RangeInclusive<usize>, what: &str) -> Result<usize> {
        let (value, digits) = leading_whole(self.rest);
        match digits > 0 && range.contains(&value) && self.advance(digits) {
            true => Ok(value),
            false if *range.end() == usize::MAX => Err(self.expected(what)),
            false => Err(self.expected(&format!("{what} from {} to {}", range.start(), range.end()))),
        }
    }

    /// The index and the colon of `index:value`.
    pub fn key(&mut self) -> Result<u32> {
        let (value, digits) = leading_whole(self.rest);
        match (u32::try_from(value), &self.rest[digits..]) {
            (Ok(key), [b':', rest @ ..]) if digits > 0 => {
                self.rest = rest;
                Ok(key)
            }
            _ => Err(self.expected("index:value")),
        }
    }

    pub fn skip_prefix(&mut self, prefix: &[u8]) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    #[inline]
    pub fn real(&mut self) -> Result<f64> {
        match fast_float2::parse_partial(self.rest) {
            Ok((value, length)) if self.advance(length) => Ok(value),
            _ => self.fortran_real().ok_or_else(|| self.expected("a number")),
        }
    }

    /// Fortran writes `1D+03` for `1E+03`.
    #[cold]
    fn fortran_real(&mut self) -> Option<f64> {
        let word: Vec<_> =
            self.word().iter().map(|&byte| if matches!(byte, b'D' | b'd') { b'e' } else { byte }).collect();
        fast_float2::parse(&word).ok().filter(|_| self.advance(word.len()))
    }

    pub fn end(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    fn word(&self) -> &'a [u8] {
        self.rest.split(u8::is_ascii_whitespace).next().unwrap_or_default()
    }

    /// Moves to the next word, if this one is `length` bytes long.
    #[inline]
    fn advance(&mut self, length: usize) -> bool {
        let is_whole_word = self.rest.get(length).is_none_or(u8::is_ascii_whitespace);
        if is_whole_word {
            self.rest = self.rest[length..].trim_ascii_start();
        }
        is_whole_word
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        let found = if self.rest.is_empty() { "nothing".into() } else { quoted(self.word()) };
        let column = self.line.len() - self.rest.len() + 1;
        Error::unreadable(format!("line {}, column {column}: expected {what}, and found {found}", self.number))
    }
}

/// The value and the length of the digits that `text` starts with, of which it takes no more than fit.
#[inline]
fn leading_whole(text: &[u8]) -> (usize, usize) {
    let digits = text.iter().take(18).take_while(|byte| byte.is_ascii_digit());
    digits.fold((0, 0), |(value, length), byte| (value * 10 + usize::from(byte - b'0'), length + 1))
}
