//! Sixteen f32 lanes, whatever the width of the processor's registers.
//!
//! A body generic over [`Simd`] is compiled for each instruction set and chosen by [`dispatch`]. All that it calls
//! in its hot loops must be `#[inline(always)]`, closures included, or it loses those instructions.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use pulp::Arch;
pub(crate) use pulp::{Simd, WithSimd};

pub(crate) const LANES: usize = 16;

/// The best instruction set that the processor has, or a lesser one that `THALWEG_SIMD` names: `avx2` or `plain`.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("THALWEG_SIMD").as_deref() {
    Ok("plain") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

#[inline(always)]
pub(crate) fn dispatch<Body: WithSimd>(body: Body) -> Body::Output {
    ARCH.dispatch(body)
}

pub(crate) fn instruction_set() -> &'static str {
    match *ARCH {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(_) => "NEON",
        _ => "no SIMD",
    }
}

/// How many [`Lanes`] the registers hold at once.
#[inline(always)]
pub(crate) fn capacity<S: Simd>() -> usize {
    // This lets the unit tests try the tiles of AVX-512 on a processor without it.
    #[cfg(test)]
    {
        static WIDE_TILES: LazyLock<bool> = LazyLock::new(|| std::env::var_os("THALWEG_WIDE_TILES").is_some());
        if *WIDE_TILES {
            return 32;
        }
    }
    S::REGISTER_COUNT * S::F32_LANES / LANES
}

/// Sixteen values in memory, on a cache line of their own.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[repr(C, align(64))]
pub(crate) struct Line(pub(crate) [f32; LANES]);

// SAFETY: a `Line` is sixteen f32 and exactly as large as its alignment, so it has no padding and no invalid bits.
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Line {}

impl Line {
    /// An aligned copy of `values`, filled up with zeros.
    pub(crate) fn pack(values: &[f32]) -> Vec<Self> {
        let mut lines = vec![Self::default(); values.len().div_ceil(LANES)];
        bytemuck::cast_slice_mut(&mut lines)[..values.len()].copy_from_slice(values);
        lines
    }
}

/// Sixteen values in registers.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S> {
    simd: S,
    line: Line,
}

/// Applies one of pulp's operations to each register of the operands.
macro_rules! each_register {
    ($operation:ident, $first:expr $(, $other:expr)*) => {{
        let mut result = $first;
        let registers = S::as_mut_simd_f32s(&mut result.line.0).0;
        for index in 0..registers.len() {
            registers[index] = result.simd.$operation(registers[index] $(, S::as_simd_f32s(&$other.line.0).0[index])*);
        }
        result
    }};
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f32) -> Self {
        let mut line = Line([0.0; LANES]);
        for register in S::as_mut_simd_f32s(&mut line.0).0 {
            *register = simd.splat_f32s(value);
        }
        Self { simd, line }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[f32; LANES]) -> Self {
        Self { simd, line: Line(*values) }
    }

    /// Loads up to sixteen values. The other lanes are zero.
    #[inline(always)]
    pub(crate) fn load_partial(simd: S, values: &[f32]) -> Self {
        let mut line = Line([0.0; LANES]);
        for (index, register) in S::as_mut_simd_f32s(&mut line.0).0.iter_mut().enumerate() {
            *register = simd.partial_load_f32s(values.get(index * S::F32_LANES..).unwrap_or_default());
        }
        Self { simd, line }
    }

    #[inline(always)]
    pub(crate) fn line(self) -> Line {
        self.line
    }

    /// `self * factor + term`
    #[inline(always)]
    pub(crate) fn mul_add(self, factor: Self, term: Self) -> Self {
        each_register!(mul_add_e_f32s, self, factor, term)
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        each_register!(min_f32s, self, other)
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        each_register!(max_f32s, self, other)
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f32 {
        let registers = S::as_simd_f32s(&self.line.0).0;
        let mut total = registers[0];
        for &register in &registers[1..] {
            total = self.simd.add_f32s(total, register);
        }
        self.simd.reduce_sum_f32s(total)
    }

    /// The smallest lane.
    #[inline(always)]
    pub(crate) fn least(self) -> f32 {
        let registers = S::as_simd_f32s(&self.line.0).0;
        let mut least = registers[0];
        for &register in &registers[1..] {
            least = self.simd.min_f32s(least, register);
        }
        self.simd.reduce_min_f32s(least)
    }

    /// 2 to the power of each lane, which must lie within ±126.
    #[inline(always)]
    pub(crate) fn exp2(self) -> Self {
        const FRACTION: [f32; 6] = [0.001_326_7, 0.009_675_46, 0.055_507_43, 0.240_221_22, 0.693_146_94, 1.0];
        // Adding this rounds to a whole number, and leaves its biased exponent in the lowest bits.
        let (simd, rounder) = (self.simd, Self::splat(self.simd, 12_582_912.0 + 127.0));
        let mut whole = self + rounder;
        let fraction = self - (whole - rounder);
        for register in S::as_mut_simd_f32s(&mut whole.line.0).0 {
            let bits = simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(*register), simd.splat_u32s(23));
            *register = simd.transmute_f32s_u32s(bits);
        }
        whole * fraction.polynomial(FRACTION)
    }

    /// A ratio of polynomials fitted to tanh, as close as f32 can hold. It does not carry a NaN through.
    #[inline(always)]
    pub(crate) fn tanh(self) -> Self {
        const ABOVE: [f32; 5] = [1.433_303e-8, 2.129_939e-5, 0.003_537_079, 0.134_158_6, 1.0];
        const BELOW: [f32; 5] = [8.171_891e-7, 0.000_335_377_3, 0.026_034_493, 0.467_491_87, 1.0];
        let x = self.max(Self::splat(self.simd, -8.5)).min(Self::splat(self.simd, 8.5));
        let square = x * x;
        x * square.polynomial(ABOVE) / square.polynomial(BELOW)
    }

    /// Horner's rule, with the highest power's coefficient first.
    #[inline(always)]
    pub(crate) fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let mut value = Self::splat(self.simd, coefficients[0]);
        for &coefficient in &coefficients[1..] {
            value = value.mul_add(self, Self::splat(self.simd, coefficient));
        }
        value
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $operation:ident),+) => {$(
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_register!($operation, self, other)
            }
        }
    )+};
}
operators!(Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each_register!(neg_f32s, self)
    }
}

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Check;

    impl WithSimd for Check {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            for start in -750..750 {
                let x: [f32; LANES] = std::array::from_fn(|lane| (start * 16 + lane as i32) as f32 / 1000.0);
                for (x, found) in x.iter().zip(Lanes::load(simd, &x).tanh().line().0) {
                    let exact = f64::from(*x).tanh();
                    assert!((f64::from(found) - exact).abs() <= 4e-7 * exact.abs(), "tanh {x} is not {found}");
                }
            }
            let counting: Vec<f32> = (1..=11).map(|n| n as f32).collect();
            assert_eq!(Lanes::load_partial(simd, &counting).sum(), 66.0);
        }
    }

    #[test]
    fn tanh_and_sums_are_right_at_every_width() {
        dispatch(Check);
        Arch::Scalar.dispatch(Check);
        // The widths of NEON and of AVX-512.
        pulp::Scalar128b.vectorize(Check);
        pulp::Scalar512b.vectorize(Check);
    }
}
