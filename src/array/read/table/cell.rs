//! What one cell says.

use crate::array::scalar::to_text;
use crate::solver::data::table::is_missing_number;

/// The decimal mark. The other of the two may group thousands.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(in crate::array::read) enum Mark {
    #[default]
    Point,
    Comma,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Value {
    Missing,
    Real(f64),
    Complex(f64, f64),
}

/// What a cell is under either mark.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Blank,
    Missing,
    Number,
    Text,
}

/// A float holds every whole number of this many digits.
const EXACT_DIGITS: usize = 15;
/// Marks that only ever group thousands.
const GROUPERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// A real number under either mark.
pub(super) fn real(cell: &[u8]) -> Option<f64> {
    match Mark::Point.parse(cell).or_else(|| Mark::Comma.parse(cell)) {
        Some(Value::Real(value)) if !value.is_nan() => Some(value),
        _ => None,
    }
}

pub(super) fn kind(cell: &[u8]) -> Kind {
    match Mark::Point.parse(cell).or_else(|| Mark::Comma.parse(cell)) {
        _ if cell.is_empty() => Kind::Blank,
        Some(Value::Missing) => Kind::Missing,
        Some(Value::Real(value)) if value.is_nan() => Kind::Missing,
        Some(_) => Kind::Number,
        None => Kind::Text,
    }
}

/// A real number as a program prints it, or NaN for a missing one. `None` for text.
pub(in crate::array::read) fn plain_number(cell: &str) -> Option<f64> {
    Mark::Point.parse_plain(cell.as_bytes()).or_else(|| is_missing_number(cell).then_some(f64::NAN))
}

/// The value of a cell that holds only digits after an optional minus, and few enough of them to be exact.
#[inline(always)]
pub(super) fn whole(cell: &[u8]) -> Option<f64> {
    let digits = unsigned(cell);
    if !(1..=EXACT_DIGITS).contains(&digits.len()) {
        return None;
    }
    let (mut value, mut is_whole) = (0, true);
    for byte in digits {
        is_whole &= byte.is_ascii_digit();
        value = 10 * value + i64::from(byte & 0xf);
    }
    is_whole.then_some(if digits.len() < cell.len() { -(value as f64) } else { value as f64 })
}

#[inline(always)]
fn unsigned(cell: &[u8]) -> &[u8] {
    &cell[usize::from(cell.first() == Some(&b'-'))..]
}

/// Whether a whole number has leading zeros.
#[inline(always)]
pub(super) fn is_padded(cell: &[u8]) -> bool {
    matches!(unsigned(cell), [b'0', _, ..])
}

/// Whether a float would lose something of the cell as an id: leading zeros, or digits.
pub(super) fn is_spelt_id(cell: &[u8]) -> bool {
    (is_padded(cell) || unsigned(cell).len() > EXACT_DIGITS) && unsigned(cell).iter().all(u8::is_ascii_digit)
}

impl Mark {
    pub fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    /// `value` with this mark, and never so that the mark could be taken to group thousands.
    pub fn spell(self, value: f64) -> String {
        let text = to_text(value).replace('.', &self.symbol().to_string());
        if self.other().parse(text.as_bytes()).is_some() && text.contains(self.symbol()) { text + "0" } else { text }
    }

    /// `None` for text.
    #[inline]
    pub(super) fn parse(self, cell: &[u8]) -> Option<Value> {
        self.parse_plain(cell).map(Value::Real).or_else(|| self.parse_unusual(cell))
    }

    /// A real number as a program prints it.
    #[inline]
    pub(super) fn parse_plain(self, cell: &[u8]) -> Option<f64> {
        // The sign is set without a branch, which the processor would guess wrongly half the time.
        let digits = unsigned(cell);
        let is_negative = digits.len() < cell.len();
        if is_negative & matches!(digits.first(), Some(b'-' | b'+')) {
            return None;
        }
        let magnitude: f64 = match self {
            Self::Point => fast_float2::parse(digits).ok(),
            Self::Comma => with_decimal_comma(digits),
        }?;
        Some(f64::from_bits(magnitude.to_bits() ^ (u64::from(is_negative) << 63)))
    }

    #[inline(never)]
    fn parse_unusual(self, cell: &[u8]) -> Option<Value> {
        let cell = str::from_utf8(cell).ok()?.trim();
        match cell {
            _ if is_missing_number(cell) => Some(Value::Missing),
            _ if cell.eq_ignore_ascii_case("true") => Some(Value::Real(1.0)),
            _ if cell.eq_ignore_ascii_case("false") => Some(Value::Real(0.0)),
            // Most text is told from a number by its first letter.
            _ if cell.starts_with(|c: char| c.is_alphabetic() && !matches!(c, 'i' | 'I' | 'n' | 'N')) => None,
            _ if cell.ends_with(['i', 'j', 'm', ')']) => self.complex(cell),
            _ => self.real(cell).map(Value::Real),
        }
    }

    /// Allows grouped thousands, the typographic minus, full-width digits, and Fortran's `1D+03`.
    fn real(self, text: &str) -> Option<f64> {
        let to_ascii = |c| match c {
            '−' => '-',
            '！'..='～' => char::from((c as u32 - 0xfee0) as u8),
            _ => c,
        };
        let text = text.chars().map(to_ascii).collect::<String>().replace("D+", "e+").replace("D-", "e-");
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
        let (integer, fraction) = unsigned.split_at(unsigned.find(self.symbol()).unwrap_or(unsigned.len()));
        let mut groups = integer.split(|c| c == self.other().symbol() || GROUPERS.contains(&c));
        let first = groups.next()?;
        let mut plain = format!("{}{first}", &text[..text.len() - unsigned.len()]);
        for group in groups {
            let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
            if group.len() != 3 || !(1..=3).contains(&first.len()) || first.starts_with('0') || !is_digits(group) {
                return None;
            }
            plain.push_str(group);
        }
        plain.push_str(fraction);
        self.parse_plain(plain.as_bytes())
    }

    /// `(1+2j)` of numpy, `1 + 2i` of MATLAB and R, `1 + 2im` of Julia, or an imaginary part alone.
    fn complex(self, text: &str) -> Option<Value> {
        let text = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')).unwrap_or(text).trim();
        let text = text.strip_suffix(['i', 'j']).or_else(|| text.strip_suffix("im"))?;
        // numpy has written `1+-2j`.
        let text = text.replace("+-", "-");
        let is_sign = |&(at, _): &(usize, _)| at > 0 && !text[..at].ends_with(['e', 'E']);
        let Some((at, sign)) = text.rmatch_indices(['+', '-']).find(is_sign) else {
            return Some(Value::Complex(0.0, self.real(&text)?));
        };
        let (re, im) = (self.real(text[..at].trim())?, self.real(text[at + 1..].trim())?);
        Some(Value::Complex(re, if sign == "-" { -im } else { im }))
    }
}

fn with_decimal_comma(cell: &[u8]) -> Option<f64> {
    let mut buffer = [0; 96];
    let swapped = buffer.get_mut(..cell.len()).filter(|_| !cell.ends_with(b","))?;
    for (to, &byte) in swapped.iter_mut().zip(cell) {
        *to = match byte {
            b',' => b'.',
            b'.' => b',',
            other => other,
        };
    }
    fast_float2::parse(swapped).ok()
}
