use burn::backend::Flex;
use rayon::prelude::*;

use super::ReadoutOps;
use crate::kernels::host::{self, Dense, HostTensor};
use crate::kernels::simd::{self, LANES, Lanes, Line, Simd, WithSimd};

/// Rows that are read out together, to hide the latency of the additions.
const ROWS: usize = 4;

impl ReadoutOps for Flex {
    fn readout(rows: HostTensor, weights: HostTensor) -> HostTensor {
        let (rows, weights) = (Dense::new(rows), Dense::new(weights));
        let ([members, steps, features], [_, count, _]) = (rows.dims(), weights.dims());
        let mut outputs = vec![0.0_f32; members * count * steps];
        let operands = rows.values().par_chunks(steps * features).zip(weights.values().par_chunks(count * features));
        // Small calls are not worth handing to another thread.
        operands.zip(outputs.par_chunks_mut(count * steps)).with_min_len(8).for_each(|((rows, weights), outputs)| {
            simd::dispatch(Member { rows, weights, outputs, features });
        });
        host::tensor(outputs, [members, count, steps])
    }
}

struct Member<'a> {
    rows: &'a [f32],
    weights: &'a [f32],
    outputs: &'a mut [f32],
    features: usize,
}

impl WithSimd for Member<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (features, steps) = (self.features, self.rows.len() / self.features);
        let lines = features.div_ceil(LANES);
        let mut weights = vec![Line::default(); self.weights.len() / features * lines];
        for (to, from) in weights.chunks_mut(lines).zip(self.weights.chunks(features)) {
            bytemuck::cast_slice_mut(to)[..features].copy_from_slice(from);
        }
        // A few rows stay in the nearest cache while every output takes its turn.
        let mut step = 0;
        while step < steps {
            let at_once = if steps - step >= ROWS { ROWS } else { 1 };
            let rows = &self.rows[step * features..][..at_once * features];
            match at_once {
                ROWS => read_out::<S, ROWS>(simd, rows, &weights, &mut self.outputs[step..], steps),
                _ => read_out::<S, 1>(simd, rows, &weights, &mut self.outputs[step..], steps),
            }
            step += at_once;
        }
    }
}

/// Each of `N` rows times each output's `weights`. The outputs start `steps` apart.
#[inline(always)]
fn read_out<S: Simd, const N: usize>(simd: S, rows: &[f32], weights: &[Line], outputs: &mut [f32], steps: usize) {
    let features = rows.len() / N;
    let whole = features / LANES;
    let mut lines: [&[[f32; LANES]]; N] = [&[]; N];
    let mut rests = [Lanes::splat(simd, 0.0); N];
    for row in 0..N {
        let (own, rest) = rows[row * features..][..features].as_chunks();
        (lines[row], rests[row]) = (&own[..whole], Lanes::load_partial(simd, rest));
    }
    for (output, weights) in weights.chunks_exact(features.div_ceil(LANES)).enumerate() {
        let mut sums = [Lanes::splat(simd, 0.0); N];
        for (index, weights) in weights[..whole].iter().enumerate() {
            let weights = Lanes::load(simd, &weights.0);
            for (sum, lines) in sums.iter_mut().zip(lines) {
                *sum = Lanes::load(simd, &lines[index]).mul_add(weights, *sum);
            }
        }
        let last = Lanes::load(simd, &weights[weights.len() - 1].0);
        for ((total, sum), rest) in outputs[output * steps..][..N].iter_mut().zip(sums).zip(rests) {
            *total = rest.mul_add(last, sum).sum();
        }
    }
}
