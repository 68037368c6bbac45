//! Run-time choice of instruction set, so that one portable binary uses AVX2 or AVX-512 where it finds them.

/// Multiply-add: fused where the processor can, since the software fallback of `mul_add` is very slow.
#[derive(Clone, Copy)]
pub struct Fma(bool);

impl Fma {
    #[inline(always)]
    pub fn double(self, a: f64, b: f64, c: f64) -> f64 {
        if self.0 { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    pub fn single(self, a: f32, b: f32, c: f32) -> f32 {
        if self.0 { a.mul_add(b, c) } else { a * b + c }
    }
}

/// Use through [`vectorised!`], which makes sure that `work` is inlined.
#[inline(always)]
pub fn dispatch<R>(work: impl FnOnce(Fma) -> R) -> R {
    struct Kernel<F>(F);
    impl<R, F: FnOnce(Fma) -> R> pulp::WithSimd for Kernel<F> {
        type Output = R;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> R {
            (self.0)(Fma(size_of::<S::f64s>() > size_of::<f64>()))
        }
    }
    pulp::Arch::new().dispatch(Kernel(work))
}

/// Compiles `body` once for each instruction set and runs the best. Only what is inlined into it gains.
macro_rules! vectorised {
    (|$fma:pat_param| $body:expr) => {
        $crate::linalg::simd::dispatch(
            #[inline(always)]
            |$fma| $body,
        )
    };
}
pub(crate) use vectorised;

/// Combines independent accumulators pairwise. `N` is a power of two.
#[inline(always)]
pub fn reduce<T: Copy, const N: usize>(lanes: [T; N], combine: impl Fn(T, T) -> T) -> T {
    // The barrier makes the compiler fill whole registers in the loop before it, whatever suits the reduction.
    // A store that straddles cache lines could not be forwarded to the loads that follow.
    #[repr(align(64))]
    struct Aligned<A>(A);
    let Aligned(mut lanes) = std::hint::black_box(Aligned(lanes));
    let mut halve = |width: usize| {
        for k in 0..if width < N { width } else { 0 } {
            lanes[k] = combine(lanes[k], lanes[k + width]);
        }
    };
    halve(32);
    halve(16);
    halve(8);
    halve(4);
    halve(2);
    halve(1);
    lanes[0]
}

/// Asks for the cache lines of `value` ahead of their use.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch reads nothing, and SSE is part of every x86-64 processor.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast::<i8>().wrapping_add(offset)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

/// The larger of two numbers as one instruction; `f64::max` pays for its treatment of NaN.
#[inline(always)]
pub fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}
