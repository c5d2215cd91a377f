//! For each block of rows, one launch writes `[J e]` and a second adds its products to the sums.

use burn::backend::TensorMetadata;
use burn_cubecl::CubeBackend;
use burn_cubecl::tensor::CubeTensor;
use cubecl::prelude::*;

use super::Normal;
use crate::kernels::cell::{BLOCK, Circuit, gpu as cell};
use crate::kernels::cube::{dense, empty};

impl Normal for CubeBackend {
    fn normal(weights: CubeTensor, data: CubeTensor, circuit: &Circuit) -> CubeTensor {
        let (weights, data, size) = (dense(weights), dense(data), circuit.weights());
        let ([rows, _, members], table) = (data.shape().dims(), cell::table(circuit, &data));
        let (block, sums) = (empty(&data, [BLOCK, size + 1, members]), empty(&data, [(size + 1).pow(2), members]));
        for first in (0..rows).step_by(BLOCK) {
            let rows = BLOCK.min(rows - first);
            let (count, dim) = cell::grid(rows * members);
            linearise::launch(
                &data.client,
                count,
                dim,
                table.clone().into_tensor_arg(),
                weights.clone().into_tensor_arg(),
                data.clone().into_tensor_arg(),
                block.clone().into_tensor_arg(),
                first as u32,
                rows as u32,
                2 * circuit.line(),
                size,
            );
            let (count, dim) = cell::grid((size + 1).pow(2) * members);
            let (block, sums) = (block.clone().into_tensor_arg(), sums.clone().into_tensor_arg());
            add_products::launch(&data.client, count, dim, block, sums, first as u32, rows as u32);
        }
        sums
    }
}

#[cube(launch)]
fn linearise(
    table: &Tensor<u32>,
    weights: &Tensor<f32>,
    data: &Tensor<f32>,
    block: &mut Tensor<f32>,
    first: u32,
    rows: u32,
    #[comptime] tape: usize,
    #[comptime] size: usize,
) {
    let members = data.shape(2);
    let member = cell::thread() % members;
    let offset = cell::thread() / members;
    if offset >= rows as usize {
        terminate!();
    }
    let row = first as usize + offset;
    let mut signals = Array::<f32>::new(tape);
    let mut pulls = cell::zeros(tape);
    let mut gradient = cell::zeros(size);
    let output = cell::forward(table, weights, data, &mut signals, 0, row, member);
    let root = cell::channel(data, row, cell::inputs(table) + 1, member);
    cell::pull(table, &mut pulls, 0, root);
    cell::backward(table, weights, &signals, &mut pulls, &mut gradient, 1, member);
    for weight in 0..size {
        block[(offset * (size + 1) + weight) * members + member] = gradient[weight];
    }
    let error = cell::channel(data, row, cell::inputs(table), member) - output;
    block[(offset * (size + 1) + size) * members + member] = error * root;
}

#[cube(launch)]
fn add_products(block: &Tensor<f32>, sums: &mut Tensor<f32>, first: u32, rows: u32) {
    let size = block.shape(1);
    let member = cell::thread() % block.shape(2);
    let pair = cell::thread() / block.shape(2);
    // The sums are symmetric, so the upper triangle fills in the lower.
    if pair >= sums.shape(0) || pair / size > pair % size {
        terminate!();
    }
    let mut sum = 0.0f32;
    for row in 0..rows as usize {
        sum += cell::channel(block, row, pair / size, member) * cell::channel(block, row, pair % size, member);
    }
    if first > 0 {
        sum += sums[cell::thread()];
    }
    sums[cell::thread()] = sum;
    sums[(pair % size * size + pair / size) * block.shape(2) + member] = sum;
}
