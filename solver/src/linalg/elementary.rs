//! The exponential and the logarithm without branches or tables, so that a loop over them vectorises. Each is right
//! to about two units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding this rounds a small number to an integer, which is then in the low bits.
const SHIFT: f64 = (3u64 << 51) as f64;
/// `ln 2` with its low bits cleared, so that a multiple of it is exact, and the rest of it.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

#[inline(always)]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    // The even and the odd terms are two chains, which halves the wait.
    let (square, mut halves) = (x * x, [0.0; 2]);
    for k in (0..N).rev() {
        halves[k % 2] = halves[k % 2] * square + coefficients[k];
    }
    halves[0] + x * halves[1]
}

/// `n` and `exp(r) − 1`, where `x = n·ln 2 + r`.
#[inline(always)]
fn reduced(x: f64) -> (f64, f64) {
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut k) = ([0.5; 12], 1);
        while k < 12 {
            terms[k] = terms[k - 1] / (k + 2) as f64;
            k += 1;
        }
        terms
    };
    let x = x.clamp(-750.0, 750.0);
    let n = (x * LOG2_E + SHIFT) - SHIFT;
    let r = (x - n * LN_2_HIGH) - n * LN_2_LOW;
    (n, r + r * r * polynomial(r, TAYLOR))
}

/// `x·2ⁿ`, in two steps since `2ⁿ` itself may be out of range.
#[inline(always)]
fn raised(x: f64, n: f64) -> f64 {
    let half = (0.5 * n + SHIFT) - SHIFT;
    let [first, second] = [half + (SHIFT + 1023.0), (n - half) + (SHIFT + 1023.0)];
    x * f64::from_bits(first.to_bits() << 52) * f64::from_bits(second.to_bits() << 52)
}

#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (n, excess) = reduced(x);
    raised(1.0 + excess, n)
}

#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    let (n, excess) = reduced(x);
    if n == 0.0 { excess } else { raised(1.0 + excess, n) - 1.0 }
}

/// With `x = 2ⁿ(1 + f)` and `s = f/(2 + f)`, `ln(1 + f) = 2·atanh s = f − s·(f − 2s²/3 − 2s⁴/5 − …)`.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const SERIES: [f64; 10] = {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < 10 {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    const LEAST: u64 = FRAC_1_SQRT_2.to_bits();
    let (normal, bias) = if x < f64::MIN_POSITIVE { (x * (1u64 << 54) as f64, 1077.0) } else { (x, 1023.0) };
    let bits = normal.to_bits().wrapping_add(1f64.to_bits() - LEAST);
    let n = f64::from_bits(SHIFT.to_bits() | bits >> 52) - (SHIFT + bias);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + LEAST) - 1.0;
    let s = f / (2.0 + f);
    let value = n * LN_2_HIGH + (f - (s * (f - s * s * polynomial(s * s, SERIES)) - n * LN_2_LOW));
    let of_others = if x == 0.0 { f64::NEG_INFINITY } else { x + if x < 0.0 { f64::NAN } else { 0.0 } };
    if (x > 0.0) & (x < f64::INFINITY) { value } else { of_others }
}

#[inline(always)]
pub fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = (x - (sum - 1.0)) / sum;
    ln(sum) + if lost.is_nan() { 0.0 } else { lost }
}
