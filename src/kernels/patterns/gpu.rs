//! An invocation is a query. Each launch takes a tile of patterns, and leaves what it gathered for the next.
//!
//! The kernels take the queries as `[input, query]`, so that neighbouring invocations read neighbouring values.

use burn::backend::TensorMetadata;
use burn::backend::ops::FloatTensorOps;
use burn::tensor::DType;
use burn_cubecl::CubeBackend;
use burn_cubecl::ops::numeric::empty_device_contiguous_dtype;
use burn_cubecl::tensor::CubeTensor;
use cubecl::prelude::*;

use super::PatternOps;
use crate::kernels::cube::{ITERATIONS, dense, empty, workgroups};

const WORKGROUP: usize = 64;
/// Beyond any squared distance.
const FAR: f32 = 1e38;

#[cube]
fn squared_distance(patterns: &Tensor<f32>, queries: &Tensor<f32>, pattern: usize, query: usize) -> f32 {
    let inputs = patterns.shape(0);
    let mut sum = 0.0f32;
    for input in 0..inputs {
        let difference = patterns[input * patterns.shape(1) + pattern] - queries[input * queries.shape(1) + query];
        sum += difference * difference;
    }
    sum
}

/// `carried` is `[query, 1 + sharpness]`: the smallest squared distance so far, then the sums of the weights relative
/// to that pattern's. `means` is `[query, sharpness]`.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "a kernel's bindings")]
fn means_kernel(
    patterns: &Tensor<f32>,
    targets: &Tensor<f32>,
    queries: &Tensor<f32>,
    sharpness: &Tensor<f32>,
    carried: &mut Tensor<f32>,
    means: &mut Tensor<f32>,
    first: u32,
    end: u32,
    #[comptime] widths: usize,
) {
    let query = ABSOLUTE_POS;
    if query >= queries.shape(1) {
        terminate!();
    }
    let at = query * (widths + 1);
    let mut least = f32::new(FAR);
    let mut totals = Array::<f32>::new(widths);
    let mut weighted = Array::<f32>::new(widths);
    for width in 0..widths {
        totals[width] = 0.0;
        weighted[width] = 0.0;
        if first > 0 {
            least = carried[at];
            totals[width] = carried[at + 1 + width];
            weighted[width] = totals[width] * means[query * widths + width];
        }
    }
    for pattern in first as usize..end as usize {
        let square = squared_distance(patterns, queries, pattern, query);
        let gain = least - square;
        for width in 0..widths {
            let factor = (-gain.abs() * sharpness[width]).max(-40.0f32).exp();
            if gain > 0.0 {
                totals[width] = totals[width] * factor + 1.0;
                weighted[width] = weighted[width] * factor + targets[pattern];
            } else {
                totals[width] += factor;
                weighted[width] += factor * targets[pattern];
            }
        }
        least = least.min(square);
    }
    carried[at] = least;
    for width in 0..widths {
        carried[at + 1 + width] = totals[width];
        means[query * widths + width] = weighted[width] / totals[width];
    }
}

/// `squares` and `numbers` are `[query, rank]`, nearest first.
#[cube(launch)]
fn nearest_kernel(
    patterns: &Tensor<f32>,
    queries: &Tensor<f32>,
    squares: &mut Tensor<f32>,
    numbers: &mut Tensor<i32>,
    first: u32,
    end: u32,
) {
    let query = ABSOLUTE_POS;
    if query >= queries.shape(1) {
        terminate!();
    }
    let count = squares.shape(1);
    let at = query * count;
    if first == 0 {
        for rank in 0..count {
            squares[at + rank] = f32::new(FAR);
            numbers[at + rank] = 0;
        }
    }
    let mut furthest = squares[at + count - 1];
    for pattern in first as usize..end as usize {
        let square = squared_distance(patterns, queries, pattern, query);
        if square < furthest {
            let mut place = at + count - 1;
            while place > at {
                if squares[place - 1] <= square {
                    break;
                }
                squares[place] = squares[place - 1];
                numbers[place] = numbers[place - 1];
                place -= 1;
            }
            squares[place] = square;
            numbers[place] = pattern as i32;
            furthest = squares[at + count - 1];
        }
    }
}

/// The first and the end of each tile, where a pattern takes a loop over its inputs and `further` iterations.
fn tiles(patterns: &CubeTensor, further: usize) -> impl Iterator<Item = (u32, u32)> + use<> {
    let [inputs, count] = patterns.shape().dims();
    let tile = (ITERATIONS / (inputs + further + 4)).max(1);
    (0..count).step_by(tile).map(move |first| (first as u32, count.min(first + tile) as u32))
}

impl PatternOps for CubeBackend {
    fn weighted_mean(
        patterns: CubeTensor,
        targets: CubeTensor,
        queries: CubeTensor,
        sharpness: CubeTensor,
    ) -> CubeTensor {
        let [patterns, targets, queries, sharpness] =
            [patterns, targets, Self::float_transpose(queries), sharpness].map(dense);
        let ([_, rows], [widths]) = (queries.shape().dims(), sharpness.shape().dims());
        let (carried, means) = (empty(&queries, [rows, 1 + widths]), empty(&queries, [rows, widths]));
        for (first, end) in tiles(&patterns, widths) {
            means_kernel::launch(
                &queries.client,
                workgroups(rows.div_ceil(WORKGROUP)),
                CubeDim::new_1d(WORKGROUP as u32),
                patterns.clone().into_tensor_arg(),
                targets.clone().into_tensor_arg(),
                queries.clone().into_tensor_arg(),
                sharpness.clone().into_tensor_arg(),
                carried.clone().into_tensor_arg(),
                means.clone().into_tensor_arg(),
                first,
                end,
                widths,
            );
        }
        means
    }

    fn nearest(patterns: CubeTensor, queries: CubeTensor, count: usize) -> CubeTensor {
        let (patterns, queries) = (dense(patterns), dense(Self::float_transpose(queries)));
        let [_, rows] = queries.shape().dims();
        let squares = empty(&queries, [rows, count]);
        let numbers =
            empty_device_contiguous_dtype(queries.client.clone(), queries.device.clone(), squares.shape(), DType::I32);
        for (first, end) in tiles(&patterns, count) {
            nearest_kernel::launch(
                &queries.client,
                workgroups(rows.div_ceil(WORKGROUP)),
                CubeDim::new_1d(WORKGROUP as u32),
                patterns.clone().into_tensor_arg(),
                queries.clone().into_tensor_arg(),
                squares.clone().into_tensor_arg(),
                numbers.clone().into_tensor_arg(),
                first,
                end,
            );
        }
        numbers
    }
}
