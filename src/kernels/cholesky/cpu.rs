use burn::backend::Flex;
use rayon::prelude::*;

use super::CholeskyOps;
use crate::kernels::host::{self, Dense, HostTensor};
use crate::kernels::simd::{self, Simd, WithSimd};

/// Rows are cut into runs of this length, and as many rows are reduced together, to share the loads of those above.
const RUN: usize = 8;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Run([f64; RUN]);

impl CholeskyOps for Flex {
    fn cholesky_solve(systems: HostTensor, shifts: HostTensor, unshifted: usize) -> (HostTensor, HostTensor) {
        let (systems, shifts) = (Dense::new(systems), Dense::new(shifts));
        let [count, size, _] = systems.dims();
        let (mut solutions, mut pivots) = (vec![0.0_f32; count * (size - 1)], vec![0.0_f32; count]);
        let given = systems.values().par_chunks(size * size).zip(shifts.values::<f32>());
        given.zip(solutions.par_chunks_mut(size - 1).zip(&mut pivots)).with_min_len(8).for_each_init(
            Vec::new,
            |upper, ((system, &shift), (x, pivot))| {
                *pivot = simd::dispatch(System { system, shift: shift.into(), unshifted, upper, x }) as f32;
            },
        );
        (host::tensor(solutions, [count, size - 1]), host::tensor(pivots, [count]))
    }
}

struct System<'a> {
    system: &'a [f64],
    shift: f64,
    unshifted: usize,
    /// Room for the factor, `[column / RUN, row]`.
    upper: &'a mut Vec<Run>,
    x: &'a mut [f32],
}

impl WithSimd for System<'_> {
    /// The smallest pivot.
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (n, size) = (self.x.len(), self.x.len() + 1);
        let height = size.next_multiple_of(RUN);
        self.upper.clear();
        self.upper.resize(height * height / RUN, Run::default());
        let upper = &mut self.upper[..];
        for (row, values) in self.system.chunks(size).take(n).enumerate() {
            for (run, values) in values.chunks(RUN).enumerate().skip(row / RUN) {
                upper[run * height + row].0[..values.len()].copy_from_slice(values);
            }
            if row >= self.unshifted {
                upper[row / RUN * height + row].0[row % RUN] += self.shift;
            }
        }
        let smallest = factorise(simd, upper, n, height);
        let mut x: Vec<f64> = upper[n / RUN * height..][..n].iter().map(|run| run.0[n % RUN]).collect();
        for j in (0..n).rev() {
            let column = &upper[j / RUN * height..][..=j];
            let solved = x[j] / column[j].0[j % RUN];
            x[..j].iter_mut().zip(column).for_each(|(x, run)| *x -= run.0[j % RUN] * solved);
            self.x[j] = solved as f32;
        }
        smallest
    }
}

/// Turns the first `n` rows into those of U, and returns the smallest pivot.
#[inline(always)]
fn factorise<S: Simd>(simd: S, upper: &mut [Run], n: usize, height: usize) -> f64 {
    let mut smallest = f64::INFINITY;
    for top in (0..n).step_by(RUN) {
        let (own, later) = upper[top / RUN * height..].split_at_mut(height);
        let rows = RUN.min(n - top);
        let mut diagonal = reduced(simd, own, own, top);
        let mut scales = [1.0; RUN];
        for row in 0..rows {
            let pivot = diagonal[row].0[row];
            smallest = if pivot.is_nan() { -1.0 } else { smallest.min(pivot) };
            scales[row] = if pivot > 0.0 { 1.0 / pivot.sqrt() } else { 1.0 };
            let factors = Run(diagonal[row].0.map(|value| value * scales[row]));
            eliminate(simd, &mut diagonal, row, scales[row], &factors);
        }
        own[top..top + RUN].copy_from_slice(&diagonal);
        for column in later.chunks_mut(height) {
            let mut block = reduced(simd, own, column, top);
            // Only the last rows are fewer than a run, and no column comes after theirs.
            for row in 0..RUN {
                eliminate(simd, &mut block, row, scales[row], &diagonal[row]);
            }
            column[top..top + RUN].copy_from_slice(&block);
        }
    }
    smallest
}

/// The rows of `column` from `top`, less what the finished rows above them account for.
#[inline(always)]
fn reduced<S: Simd>(simd: S, own: &[Run], column: &[Run], top: usize) -> [Run; RUN] {
    match simd::capacity::<S>() > RUN {
        true => reduced_by::<S, RUN>(simd, own, column, top),
        false => reduced_by::<S, { RUN / 2 }>(simd, own, column, top),
    }
}

/// As [`reduced`], with as many `ROWS` at once as the registers hold.
#[inline(always)]
fn reduced_by<S: Simd, const ROWS: usize>(simd: S, own: &[Run], column: &[Run], top: usize) -> [Run; RUN] {
    let mut block = [Run::default(); RUN];
    for (part, finished) in block.as_chunks_mut::<ROWS>().0.iter_mut().enumerate() {
        let mut runs: [Run; ROWS] = std::array::from_fn(|row| column[top + part * ROWS + row]);
        for (factors, above) in own[..top].iter().zip(column) {
            for (row, run) in runs.iter_mut().enumerate() {
                subtract(simd, run, factors.0[part * ROWS + row], above);
            }
        }
        *finished = runs;
    }
    block
}

/// Finishes `row` of a block, and takes it out of the rows below.
#[inline(always)]
fn eliminate<S: Simd>(simd: S, block: &mut [Run; RUN], row: usize, scale: f64, factors: &Run) {
    let finished = Run(block[row].0.map(|value| value * scale));
    block[row] = finished;
    for (below, &factor) in block[row + 1..].iter_mut().zip(&factors.0[row + 1..]) {
        subtract(simd, below, factor, &finished);
    }
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, from: &mut Run, factor: f64, run: &Run) {
    let factor = simd.splat_f64s(factor);
    for (from, &run) in S::as_mut_simd_f64s(&mut from.0).0.iter_mut().zip(S::as_simd_f64s(&run.0).0) {
        *from = simd.negate_mul_add_e_f64s(factor, run, *from);
    }
}
