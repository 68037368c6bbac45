//! The scale of a picture.

use std::str::FromStr;

/// The values that become black and white.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Range {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Range {
    pub(super) const SHALLOW: Self = Self { low: 0.0, high: 255.0 };
    pub(super) const DEEP: Self = Self { low: 0.0, high: 65535.0 };

    pub fn new(low: f64, high: f64) -> Option<Self> {
        (low.is_finite() && high.is_finite() && low < high).then_some(Self { low, high })
    }

    /// Whether the picture has 16 bits, and not 8.
    pub(super) fn is_deep(self) -> bool {
        self == Self::DEEP
    }

    pub(super) fn level(self, value: f64) -> u16 {
        let white = if self.is_deep() { Self::DEEP.high } else { Self::SHALLOW.high };
        // Halving first keeps the range finite.
        let share = (value / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0);
        (white * share.clamp(0.0, 1.0)).round() as u16
    }
}

impl FromStr for Range {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let range =
            text.split_once(',').and_then(|(low, high)| Self::new(low.trim().parse().ok()?, high.trim().parse().ok()?));
        range.ok_or("must be two numbers with the lower first, such as 0,255")
    }
}
