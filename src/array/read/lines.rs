//! Text, a line at a time.

use std::io::Read;

use crate::array::error::{Error, Result};

const BLOCK: u64 = 1 << 18;
const MAX_LINE: usize = 1 << 28;

/// Splits at `\n`, `\r\n` and `\r`, and drops a byte-order mark.
pub(super) struct Lines<'a> {
    input: &'a mut dyn Read,
    buffer: Vec<u8>,
    start: usize,
    number: usize,
}

impl<'a> Lines<'a> {
    pub fn new(input: &'a mut dyn Read) -> Self {
        Self { input, buffer: Vec::new(), start: 0, number: 0 }
    }

    /// The number from 1 and the text of the next line.
    pub fn next(&mut self) -> Result<Option<(usize, &[u8])>> {
        let (mut searched, mut is_last) = (0, false);
        let (length, ending) = loop {
            let rest = &self.buffer[self.start..];
            match memchr::memchr2(b'\n', b'\r', &rest[searched..]).map(|at| searched + at) {
                Some(at) if rest[at..].starts_with(b"\r\n") => break (at, 2),
                Some(at) if at + 1 < rest.len() || is_last => break (at, 1),
                None if is_last && rest.is_empty() => return Ok(None),
                None if is_last => break (rest.len(), 0),
                _ if rest.len() > MAX_LINE => {
                    return Err(Error::TooLarge(format!("line {} is longer than {MAX_LINE} bytes", self.number + 1)));
                }
                _ => searched = rest.len().saturating_sub(1),
            }
            self.buffer.drain(..self.start);
            self.start = 0;
            is_last = self.input.take(BLOCK).read_to_end(&mut self.buffer)? == 0;
        };
        let line = &self.buffer[self.start..][..length];
        self.start += length + ending;
        self.number += 1;
        Ok(Some((self.number, line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line))))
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

    #[expect(dead_code)]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// A whole number within `range`, which `what` describes.
    #[inline]
    pub fn whole(&mut self, range: std::ops::RangeInclusive<usize>, what: &str) -> Result<usize> {
        let (value, digits) = leading_whole(self.rest);
        match digits > 0 && range.contains(&value) && self.advance(digits) {
            true => Ok(value),
            false if *range.end() == usize::MAX => Err(self.expected(what)),
            false => Err(self.expected(&format!("{what} from {} to {}", range.start(), range.end()))),
        }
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
    pub fn expected(&self, what: &str) -> Error {
        let found = if self.rest.is_empty() { "nothing".into() } else { crate::array::error::quoted(self.word()) };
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
