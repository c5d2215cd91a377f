//! The LSTM in CubeCL: a workgroup runs a sequence, and each of its units some of the cells.
//!
//! The tape is `[sequence, step, KEPT, cell]`. Time is cut into launches, which carry on from the tape.

use burn::backend::TensorMetadata;
use burn::backend::ops::FloatTensorOps;
use burn::tensor::Shape;
use burn_cubecl::CubeBackend;
use burn_cubecl::tensor::CubeTensor;
use cubecl::prelude::*;

use super::{KEPT, Pass, Passes, Sequence};
use crate::kernels::cube::{ITERATIONS, dense, empty, workgroups};

const UNITS: usize = 256;
/// The rows of one part of the weights' gradient. Parts are summed side by side, which fills the device and keeps
/// rounding small. With no fewer rows than a net has terms, they take less room than the tape.
const PART: usize = 1024;
/// The terms whose gradients share each load of `dz`.
const TERMS: usize = 4;

#[cube]
fn sigmoid(x: f32) -> f32 {
    1.0 / (1.0 + (-clamp(x, -30.0, 30.0)).exp())
}

/// Some drivers' own tanh overflows to NaN.
#[cube]
fn squash(x: f32) -> f32 {
    clamp(x, -10.0, 10.0).tanh()
}

/// Term `term` of `[x, 1, h]` at `row`, which counts steps through all sequences.
#[cube]
fn seen(inputs: &Tensor<f32>, hidden: &Tensor<f32>, row: usize, term: usize) -> f32 {
    let width = inputs.shape(2);
    let step = row % inputs.shape(1);
    let mut value = 0.0f32;
    if term < width {
        value = inputs[row * width + term];
    } else if term == width {
        value = 1.0;
    } else if step > 0 {
        value = hidden[(row - 1) * hidden.shape(2) + term - width - 1];
    }
    value
}

#[cube(launch)]
fn forward_steps(
    inputs: &Tensor<f32>,
    weights: &Tensor<f32>,
    hidden: &mut Tensor<f32>,
    tape: &mut Tensor<f32>,
    first: u32,
    end: u32,
    #[comptime] cells: usize,
) {
    let sequence = CUBE_POS;
    if sequence >= inputs.shape(0) {
        terminate!();
    }
    let width = inputs.shape(2);
    let mut h = Shared::<[f32]>::new_slice(cells);
    for step in first..end {
        let row = sequence * inputs.shape(1) + step as usize;
        // A unit reads only what it wrote itself; the others' cells reach it through shared memory.
        for cell in range_stepped(UNIT_POS as usize, cells, CUBE_DIM as usize) {
            h[cell] = 0.0;
            if step > 0 {
                h[cell] = hidden[(row - 1) * cells + cell];
            }
        }
        sync_cube();
        for cell in range_stepped(UNIT_POS as usize, cells, CUBE_DIM as usize) {
            let mut i = 0.0f32;
            let mut f = 0.0f32;
            let mut g = 0.0f32;
            let mut o = 0.0f32;
            for term in 0..width + 1 + cells {
                let mut value = 1.0f32;
                if term < width {
                    value = inputs[row * width + term];
                } else if term > width {
                    value = h[term - width - 1];
                }
                let weight = term * 4 * cells + cell;
                i += value * weights[weight];
                f += value * weights[weight + cells];
                g += value * weights[weight + 2 * cells];
                o += value * weights[weight + 3 * cells];
            }
            i = sigmoid(i);
            f = sigmoid(f);
            g = squash(g);
            o = sigmoid(o);
            let kept = row * KEPT * cells + cell;
            let mut c = i * g;
            if step > 0 {
                c += f * tape[kept - cells];
            }
            tape[kept] = i;
            tape[kept + cells] = f;
            tape[kept + 2 * cells] = g;
            tape[kept + 3 * cells] = o;
            tape[kept + 4 * cells] = c;
            hidden[row * cells + cell] = o * squash(c);
        }
        sync_cube();
    }
}

/// Fills `dz` `[sequence, step, 4·cell]` from step `end - 1` back to `first`. `dc` `[sequence, cell]` carries over.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "each is a binding or a scalar of the launch")]
fn backward_steps(
    transposed: &Tensor<f32>,
    tape: &Tensor<f32>,
    gradient: &Tensor<f32>,
    dz: &mut Tensor<f32>,
    dc: &mut Tensor<f32>,
    first: u32,
    end: u32,
    #[comptime] cells: usize,
) {
    let sequence = CUBE_POS;
    if sequence >= gradient.shape(0) {
        terminate!();
    }
    let steps = gradient.shape(1);
    let mut later = Shared::<[f32]>::new_slice(4 * cells);
    for done in 0..end - first {
        let step = (end - 1 - done) as usize;
        let row = sequence * steps + step;
        if step + 1 < steps {
            for cell in range_stepped(UNIT_POS as usize, cells, CUBE_DIM as usize) {
                #[unroll]
                for gate in 0..4usize {
                    later[gate * cells + cell] = dz[((row + 1) * 4 + gate) * cells + cell];
                }
            }
        }
        sync_cube();
        for cell in range_stepped(UNIT_POS as usize, cells, CUBE_DIM as usize) {
            let mut by_h = gradient[row * cells + cell];
            let mut by_c = 0.0f32;
            if step + 1 < steps {
                by_c = dc[sequence * cells + cell];
                for gate in 0..4 * cells {
                    by_h += later[gate] * transposed[gate * cells + cell];
                }
            }
            let kept = row * KEPT * cells + cell;
            let i = tape[kept];
            let f = tape[kept + cells];
            let g = tape[kept + 2 * cells];
            let o = tape[kept + 3 * cells];
            let squashed = squash(tape[kept + 4 * cells]);
            let mut c_before = 0.0f32;
            if step > 0 {
                c_before = tape[kept - cells];
            }
            by_c += by_h * o * (1.0 - squashed * squashed);
            dc[sequence * cells + cell] = by_c * f;
            let gates = row * 4 * cells + cell;
            dz[gates] = by_c * g * i * (1.0 - i);
            dz[gates + cells] = by_c * c_before * f * (1.0 - f);
            dz[gates + 2 * cells] = by_c * i * (1.0 - g * g);
            dz[gates + 3 * cells] = by_h * squashed * o * (1.0 - o);
        }
        sync_cube();
    }
}

/// Fills `parts` `[part, term, 4·cell]` with `[x, 1, h]ᵀ·dz` over the rows of each part.
#[cube(launch)]
fn weight_gradient(inputs: &Tensor<f32>, hidden: &Tensor<f32>, dz: &Tensor<f32>, parts: &mut Tensor<f32>) {
    let (terms, gates) = (parts.shape(1), parts.shape(2));
    let (unit, bundles) = (CUBE_POS * CUBE_DIM as usize + UNIT_POS as usize, terms.div_ceil(TERMS));
    let (part, first, gate) = (unit / gates / bundles, unit / gates % bundles * TERMS, unit % gates);
    if part >= parts.shape(0) {
        terminate!();
    }
    let mut sums = Array::<f32>::new(TERMS);
    #[unroll]
    for term in 0..TERMS {
        sums[term] = 0.0f32;
    }
    for row in part * PART..min((part + 1) * PART, inputs.shape(0) * inputs.shape(1)) {
        let change = dz[row * gates + gate];
        #[unroll]
        for term in 0..TERMS {
            sums[term] += seen(inputs, hidden, row, min(first + term, terms - 1)) * change;
        }
    }
    #[unroll]
    for term in 0..TERMS {
        if first + term < terms {
            parts[(part * terms + first + term) * gates + gate] = sums[term];
        }
    }
}

/// Cuts `0..length` into launches, where each item takes `iterations` turns of a unit's loops.
fn launches(length: usize, iterations: usize) -> impl DoubleEndedIterator<Item = (u32, u32)> {
    let most = (ITERATIONS / iterations).max(1);
    (0..length).step_by(most).map(move |first| (first as u32, length.min(first + most) as u32))
}

/// The units of a sequence's workgroup, and their loop turns in a step whose sums have `terms` terms.
fn workgroup(cells: usize, terms: usize) -> (CubeDim, usize) {
    (CubeDim::new_1d(cells.min(UNITS) as u32), cells.div_ceil(UNITS) * (terms + 8))
}

fn argument(tensor: &CubeTensor) -> TensorArg {
    tensor.clone().into_tensor_arg()
}

impl Sequence for CubeBackend {
    fn lstm(inputs: CubeTensor, weights: CubeTensor) -> CubeTensor {
        Self::forward(inputs, weights).hidden
    }
}

impl Passes for CubeBackend {
    fn forward(inputs: CubeTensor, weights: CubeTensor) -> Pass<CubeTensor> {
        let (inputs, weights) = (dense(inputs), dense(weights));
        let ([sequences, steps, _], [terms, gates]) = (inputs.shape().dims(), weights.shape().dims());
        let cells = gates / 4;
        let hidden = empty(&inputs, [sequences, steps, cells]);
        let tape = empty(&inputs, [sequences, steps, KEPT, cells]);
        let (units, iterations) = workgroup(cells, terms);
        for (first, end) in launches(steps, iterations) {
            let [x, w, h, tape] = [&inputs, &weights, &hidden, &tape].map(argument);
            forward_steps::launch(&inputs.client, workgroups(sequences), units, x, w, h, tape, first, end, cells);
        }
        Pass { inputs, weights, hidden, tape }
    }

    fn backward(Pass { inputs, weights, hidden, tape }: Pass<CubeTensor>, gradient: CubeTensor) -> CubeTensor {
        let ([sequences, steps, cells], [terms, gates]) = (hidden.shape().dims(), weights.shape().dims());
        let (client, gradient) = (&inputs.client, dense(gradient));
        // Neighbouring units then read neighbouring weights.
        let recurrent = Self::float_slice(weights, &[(terms - cells..terms).into(), (0..gates).into()]);
        let transposed = dense(Self::float_transpose(recurrent));
        let (dz, dc) = (empty(&inputs, [sequences, steps, gates]), empty(&inputs, [sequences, cells]));
        let (units, iterations) = workgroup(cells, gates);
        for (first, end) in launches(steps, iterations).rev() {
            let [w, tape, dh, dz, dc] = [&transposed, &tape, &gradient, &dz, &dc].map(argument);
            backward_steps::launch(client, workgroups(sequences), units, w, tape, dh, dz, dc, first, end, cells);
        }
        let count = (sequences * steps).div_ceil(PART);
        let parts = empty(&inputs, [count, terms, gates]);
        let [x, h, dz, sums] = [&inputs, &hidden, &dz, &parts].map(argument);
        let groups = workgroups((count * terms.div_ceil(TERMS) * gates).div_ceil(UNITS));
        weight_gradient::launch(client, groups, CubeDim::new_1d(UNITS as u32), x, h, dz, sums);
        Self::float_reshape(Self::float_sum_dim(parts, 0), Shape::new([terms, gates]))
    }
}
