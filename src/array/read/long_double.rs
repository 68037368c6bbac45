//! numpy's `longdouble`, whose 16 bytes are 80 bits and padding on x86, and a quadruple float on aarch64.
//!
//! The file does not say which, and the padding may hold anything. So the whole array decides: read the wrong way,
//! its numbers are malformed or lie far outside the range of a double.

use std::io::Read;

use super::binary::fill;
use super::budget::Budget;
use crate::array::error::{Error, Result};

const BIAS: i32 = 16383;
const MAX_EXPONENT: i32 = 0x7fff;

pub(super) fn read(input: &mut dyn Read, count: usize, is_big_endian: bool, mut budget: Budget) -> Result<Vec<f64>> {
    let mut words = budget.zeros::<u128>(count)?;
    fill(input, bytemuck::cast_slice_mut(&mut words))?;
    words.iter_mut().for_each(|word| *word = if is_big_endian { u128::from_be(*word) } else { u128::from_le(*word) });
    let decode = layout(&words).ok_or_else(|| {
        Error::unreadable("the file does not show how its long doubles are laid out; save the array as float64")
    })?;
    Ok(words.into_iter().map(|word| decode(word).value()).collect())
}

fn layout(words: &[u128]) -> Option<fn(u128) -> Float> {
    let plausible = |decode: fn(u128) -> Float| words.iter().filter(|&&word| decode(word).fits_a_double()).count();
    let (as_extended, as_quadruple) = (plausible(extended), plausible(quadruple));
    let mut telling = words.iter().map(|word| word << 48).filter(|&bits| bits != 0);
    let first = telling.next();
    let is_varied = telling.any(|bits| Some(bits) != first);
    let is_extended = words.iter().all(|&word| extended(word).is_well_formed())
        && 2 * as_extended > words.len()
        && (as_extended > as_quadruple || (as_extended == as_quadruple && is_varied));
    // The pairs of doubles of PowerPC would pass for quadruples that are all vanishingly small.
    let is_quadruple = as_quadruple == words.len()
        && (as_quadruple > as_extended || first.is_none())
        && (first.is_none() || words.iter().any(|&word| quadruple(word).exponent > BIAS - 500));
    if is_extended { Some(extended) } else { is_quadruple.then_some(quadruple) }
}

struct Float {
    is_negative: bool,
    exponent: i32,
    /// With its whole part in the highest bit.
    significand: u128,
}

fn extended(bits: u128) -> Float {
    Float { is_negative: (bits >> 79) & 1 == 1, exponent: (bits >> 64) as i32 & MAX_EXPONENT, significand: bits << 64 }
}

fn quadruple(bits: u128) -> Float {
    let exponent = (bits >> 112) as i32 & MAX_EXPONENT;
    Float {
        is_negative: bits >> 127 == 1,
        exponent,
        significand: (u128::from(exponent != 0) << 127) | (bits << 16 >> 1),
    }
}

impl Float {
    fn is_well_formed(&self) -> bool {
        if self.exponent == 0 { self.significand == 0 } else { self.significand >> 127 == 1 }
    }

    fn fits_a_double(&self) -> bool {
        self.is_well_formed()
            && (matches!(self.exponent, 0 | MAX_EXPONENT) || (-1074..=1023).contains(&(self.exponent - BIAS)))
    }

    fn value(&self) -> f64 {
        let magnitude = match self.exponent {
            MAX_EXPONENT if self.significand << 1 == 0 => f64::INFINITY,
            MAX_EXPONENT => f64::NAN,
            exponent => {
                // In two factors, neither of which underflows before the result does.
                let power = exponent - BIAS - 127;
                self.significand as f64 * 2f64.powi(power / 2) * 2f64.powi(power - power / 2)
            }
        };
        if self.is_negative { -magnitude } else { magnitude }
    }
}
