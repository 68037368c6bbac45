//! The words of an ARFF line, and the attributes that they declare.

use std::borrow::Cow;

use chrono::{DateTime, NaiveDate, NaiveDateTime};

use crate::array::error::quoted;

/// An error is the cause alone, to which the caller adds the line.
pub(super) type Parsed<T> = Result<T, String>;

pub(super) struct Attribute {
    pub name: String,
    pub kind: Kind,
}

pub(super) enum Kind {
    Numeric,
    /// `first` is the level that a sparse row leaves out.
    Nominal {
        first: String,
    },
    String,
    /// `pattern` is in the notation of `strftime`.
    Date {
        pattern: String,
    },
}

/// What follows `keyword` at the start of `line`.
pub(super) fn after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.trim_start().split_at_checked(keyword.len())?;
    (start.eq_ignore_ascii_case(keyword) && !rest.starts_with(char::is_alphanumeric)).then_some(rest)
}

pub(super) fn is_blank(line: &str) -> bool {
    matches!(line.trim_start().as_bytes(), [] | [b'%' | 0x1a, ..])
}

/// Takes a word from the left of `rest`. A bare one ends at a byte for which `ends` holds, or at a comment.
fn word<'a>(rest: &mut &'a str, ends: impl Fn(u8) -> bool) -> Parsed<Cow<'a, str>> {
    let text = rest.trim_ascii_start();
    let Some(quote) = text.chars().next().filter(|first| matches!(first, '\'' | '"')) else {
        let bytes = text.as_bytes();
        let is_end =
            |&k: &usize| ends(bytes[k]) || (bytes[k] == b'%' && (k == 0 || bytes[k - 1].is_ascii_whitespace()));
        let (word, tail) = text.split_at((0..bytes.len()).find(is_end).unwrap_or(bytes.len()));
        *rest = tail.trim_ascii_start();
        return Ok(word.trim_end().into());
    };
    let (mut word, mut chars) = (String::new(), text[1..].chars());
    while let Some(c) = chars.next() {
        match c {
            '\\' => word.extend(chars.next().map(|escaped| match escaped {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            })),
            _ if c == quote => {
                *rest = chars.as_str().trim_ascii_start();
                return Ok(word.into());
            }
            _ => word.push(c),
        }
    }
    Err("a quote is never closed".into())
}

fn skip(rest: &mut &str, mark: char) -> bool {
    rest.trim_ascii_start().strip_prefix(mark).map(|tail| *rest = tail.trim_ascii_start()).is_some()
}

impl Attribute {
    /// `rest` follows `@attribute`.
    pub fn parse(mut rest: &str) -> Parsed<Self> {
        let name = word(&mut rest, |byte| byte.is_ascii_whitespace() || byte == b'{')?.into_owned();
        if skip(&mut rest, '{') {
            let has_commas = rest.contains(',');
            let first = word(&mut rest, |byte| matches!(byte, b',' | b'}') || (!has_commas && byte == b' '))?.into();
            return Ok(Self { name, kind: Kind::Nominal { first } });
        }
        let kind = word(&mut rest, |byte| byte.is_ascii_whitespace() || byte == b'[')?;
        let kind = match &*kind.to_ascii_lowercase() {
            "numeric" | "real" | "integer" => Kind::Numeric,
            "string" => Kind::String,
            "date" => Kind::Date { pattern: strftime(&word(&mut rest, |_| false)?) },
            "relational" => return Err(format!("{} is relational; flatten it to one row for each case", quoted(name))),
            _ => {
                let mend = "give numeric, string, date or {levels}, and quote a name that has spaces";
                return Err(format!("{} is no type of attribute; {mend}", quoted(&*kind)));
            }
        };
        Ok(Self { name, kind })
    }

    /// What a sparse row means by leaving the attribute out.
    pub fn omitted(&self) -> &str {
        match &self.kind {
            Kind::Numeric => "0",
            Kind::Nominal { first } => first,
            Kind::String => "",
            Kind::Date { .. } => "1970-01-01",
        }
    }

    /// Empty if it is missing. A date that fits its pattern is in ISO form.
    pub fn spell<'a>(&self, cell: &'a str) -> Cow<'a, str> {
        let iso = |pattern| {
            (DateTime::parse_from_str(cell, pattern).map(|time| time.to_rfc3339()))
                .or_else(|_| NaiveDateTime::parse_from_str(cell, pattern).map(|time| format!("{time:?}")))
                .or_else(|_| NaiveDate::parse_from_str(cell, pattern).map(|day| day.to_string()))
        };
        match &self.kind {
            _ if cell == "?" => "".into(),
            Kind::Date { pattern } => iso(pattern).map_or(cell.into(), Cow::Owned),
            _ => cell.into(),
        }
    }
}

/// A pattern of Java's `SimpleDateFormat`. A letter with no counterpart stays, so that no cell fits.
fn strftime(java: &str) -> String {
    let (mut pattern, mut is_literal) = (String::new(), false);
    for run in java.chars().collect::<Vec<_>>().chunk_by(|a, b| a == b) {
        let literal = String::from_iter(run).replace('%', "%%");
        pattern.push_str(match (run[0], run.len()) {
            ('\'', _) => {
                is_literal = !is_literal;
                ""
            }
            _ if is_literal => &literal,
            ('y', 2) => "%y",
            ('y', _) => "%Y",
            ('M', ..3) => "%m",
            ('M', _) => "%B",
            ('d', _) => "%d",
            ('E', _) => "%A",
            ('H', _) => "%H",
            ('h', _) => "%I",
            ('a', _) => "%p",
            ('m', _) => "%M",
            ('s', _) => "%S",
            ('S', 3) => "%3f",
            ('Z' | 'X', _) => "%#z",
            _ => &literal,
        });
    }
    pattern
}

pub(super) struct Row<'a> {
    /// Each with its column, in rising order.
    pub cells: Vec<(usize, Cow<'a, str>)>,
    pub is_sparse: bool,
    pub has_weight: bool,
}

impl<'a> Row<'a> {
    pub fn parse(mut rest: &'a str, width: usize) -> Parsed<Self> {
        let is_sparse = skip(&mut rest, '{');
        let cells = if is_sparse { sparse_cells(&mut rest, width) } else { dense_cells(&mut rest, width) }?;
        while skip(&mut rest, ',') {}
        let has_weight = rest.starts_with('{');
        if !has_weight && !is_blank(rest) {
            return Err(format!("{} follows the last of {width} attributes", quoted(rest)));
        }
        Ok(Self { cells, is_sparse, has_weight })
    }
}

fn dense_cells<'a>(rest: &mut &'a str, width: usize) -> Parsed<Vec<(usize, Cow<'a, str>)>> {
    // Weka parts cells at spaces too, while other writers leave words with spaces bare.
    let is_spaced = width > 1 && rest.bytes().filter(|&byte| byte == b',').count() < width - 1;
    let mut cells = Vec::new();
    for column in 0..width {
        if !(column > 0 && skip(rest, ',')) && is_blank(rest) {
            return Err(format!("the row has {column} values, and there are {width} attributes; a missing one is ?"));
        }
        cells.push((column, word(rest, |byte| matches!(byte, b',' | b'\t') || (is_spaced && byte == b' '))?));
    }
    Ok(cells)
}

fn sparse_cells<'a>(rest: &mut &'a str, width: usize) -> Parsed<Vec<(usize, Cow<'a, str>)>> {
    let mut cells = Vec::new();
    while !skip(rest, '}') {
        if is_blank(rest) {
            return Err("a brace is never closed".into());
        }
        let index = word(rest, |byte| byte.is_ascii_whitespace() || matches!(byte, b',' | b'}'))?;
        let column = index.parse().ok().filter(|&column| column < width);
        let column = column.ok_or_else(|| format!("{} is no index from 0 to {}", quoted(&*index), width - 1))?;
        if rest.starts_with([',', '}']) {
            return Err(format!("index {column} has no value"));
        }
        cells.push((column, word(rest, |byte| matches!(byte, b',' | b'}'))?));
        skip(rest, ',');
    }
    cells.sort_by_key(|cell| cell.0);
    match cells.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(format!("index {} is given twice", pair[0].0)),
        None => Ok(cells),
    }
}
