//! Each kernel alone, at the sizes that the built-in recipes give it.

use burn::tensor::Tensor;

use super::{Runner, Work, Workload};
use crate::error::Result;
use crate::kernels::cell::{Activation, Circuit};
use crate::kernels::gram::{self, Products};
use crate::kernels::sweep::Learner;
use crate::kernels::{Compute, cholesky, lstm, normal, patterns, readout, unroll, values_of};
use crate::nets::layered::Topology;
use crate::nets::{Blueprint, Reservoir, Wiring};
use crate::random::{self, noise};

/// Those of `esn`.
const FEATURES: usize = 205;
const STEPS: usize = 128;
const SERIES: usize = 4;
/// Added to each Gram matrix, so that making room for it does not count for much.
const BLOCKS: usize = 8;
/// Those of `elman-bptt`: its weights, the ones among them that pass an error back, and its window.
const WEIGHTS: usize = 41;
const LINKS: usize = 20;
const WINDOW: usize = 10;

pub(super) fn all(scale: usize) -> Vec<Workload> {
    let (seeds, members, queries) = (4 * scale, 64 * scale, 1024 * scale);
    let systems = seeds * SERIES;
    let workload = |name, work, size, prepare: fn(&Compute, usize) -> Result<Runner>| Workload {
        name,
        work,
        tolerance: 2e-3,
        prepare: Box::new(move |compute| prepare(compute, size)),
    };
    let steps = |rows: usize, flops_each| Work::CountedSteps { steps: members * rows, flops_each };
    let slope = WINDOW * (4 * WEIGHTS + 2 * LINKS);
    vec![
        workload("scan", Work::Flops(2 * systems * STEPS * 200 * 45), seeds, scan),
        workload("gram", Work::Flops(systems * BLOCKS * STEPS * (FEATURES + 1).pow(2)), seeds, gram),
        workload("cholesky", Work::Flops(systems * FEATURES.pow(3) / 3), systems, cholesky),
        workload("readout", Work::Flops(2 * systems * STEPS * FEATURES * 12), systems, readout),
        workload("unroll", steps(1024, 2 * WEIGHTS), members, unroll),
        workload("normal", Work::Flops(members * 512 * 32 * 32), members, normal),
        workload("bptt-sweep", steps(STEPS, slope), members, |compute, members| sweep(compute, members, false)),
        workload("ekf-sweep", steps(STEPS, slope + 3 * WEIGHTS.pow(2)), members, |compute, members| {
            sweep(compute, members, true)
        }),
        workload("weighted-mean", Work::Flops(3 * queries * 4096 * 7), queries, |compute, queries| {
            memory(compute, queries, true)
        }),
        workload("nearest", Work::Flops(3 * queries * 4096 * 7), queries, |compute, queries| {
            memory(compute, queries, false)
        }),
        workload("lstm-sequence", Work::Flops(2 * 16 * scale * STEPS * 256 * (2 * 97 + 64)), 16 * scale, lstm),
    ]
}

/// Uniform in ±`size`.
fn uniform<const D: usize>(compute: &Compute, seed: u64, shape: [usize; D], size: f32) -> Tensor<D> {
    compute.tensor(noise(seed, shape.iter().product()).iter().map(|value| size * value).collect(), shape)
}

fn scan(compute: &Compute, seeds: usize) -> Result<Runner<'_>> {
    let blueprint = Blueprint { layers: 1, width: 200, density: 0.2, radius: 0.6, input_scale: 0.1, bias_scale: 0.1 };
    let wirings =
        (0..seeds).map(|seed| blueprint.draw(4, &mut random::for_member(0, seed))).collect::<Result<Vec<_>>>()?;
    let (layout, inputs) = (blueprint.layout(4), uniform(compute, 1, [SERIES, STEPS, 4], 1.0));
    let reservoir =
        Reservoir::new(compute, layout, &Wiring::join(&wirings), &vec![1.0; seeds * layout.memory()], 0..seeds);
    Ok(Box::new(move || values_of(reservoir.forward(compute, inputs.clone(), &mut None).narrow(2, STEPS - 1, 1))))
}

fn gram(compute: &Compute, seeds: usize) -> Result<Runner<'_>> {
    let rows = uniform(compute, 1, [seeds, SERIES, STEPS, FEATURES], 1.0);
    let examples = (uniform(compute, 2, [SERIES, 1, STEPS], 1.0), uniform(compute, 3, [SERIES, 1, STEPS], 0.5) + 1.0);
    Ok(Box::new(move || {
        let sides = compute.in_batches(seeds, if compute.prefers_small_batches() { 1 } else { seeds }, |batch| {
            let (rows, shape) = (
                rows.clone().narrow(0, batch.start, batch.len()),
                [batch.len(), SERIES, 1, FEATURES + 1, FEATURES + 1],
            );
            let add = |sums, _| gram::accumulate(compute, sums, rows.clone(), examples.clone(), Products::F32);
            let sums = (0..BLOCKS).fold(Tensor::zeros(shape, (compute.device(), compute.widest_float())), add);
            values_of(sums.narrow(4, FEATURES, 1))
        })?;
        Ok(sides.concat())
    }))
}

fn cholesky(compute: &Compute, count: usize) -> Result<Runner<'_>> {
    // The shift outweighs the noise, which makes the systems positive definite.
    let systems = uniform(compute, 1, [count, FEATURES + 1, FEATURES + 1], 1.0).cast(compute.widest_float());
    let shifts = compute.tensor(vec![30.0; count], [count]);
    Ok(Box::new(move || values_of(cholesky::solve(compute, systems.clone(), shifts.clone(), 0).0)))
}

fn readout(compute: &Compute, members: usize) -> Result<Runner<'_>> {
    let (rows, weights) =
        (uniform(compute, 1, [members, STEPS, FEATURES], 1.0), uniform(compute, 2, [members, 12, FEATURES], 1.0));
    Ok(Box::new(move || values_of(readout::readout(compute, rows.clone(), weights.clone()))))
}

/// A net, its weights, and rows of inputs, targets and their weights.
fn small_net(
    compute: &Compute,
    topology: Topology,
    [inputs, hidden]: [usize; 2],
    members: usize,
    rows: usize,
) -> (Circuit, Tensor<2>, Tensor<3>) {
    let circuit = topology.circuit(inputs, &[hidden], [Activation::Tanh; 2]);
    let weights = uniform(compute, 1, [members, circuit.weights()], 0.25);
    let channels =
        vec![uniform(compute, 2, [rows, inputs + 1, members], 0.9), uniform(compute, 3, [rows, 1, members], 0.0) + 1.0];
    (circuit, weights, Tensor::cat(channels, 1))
}

fn unroll(compute: &Compute, members: usize) -> Result<Runner<'_>> {
    let (circuit, weights, data) = small_net(compute, Topology::Elman, [4, 4], members, 1024);
    let state = uniform(compute, 4, [circuit.neurons(), members], 0.0);
    Ok(Box::new(move || {
        values_of(unroll::unroll(compute, &circuit, weights.clone(), data.clone(), state.clone(), WINDOW).1)
    }))
}

fn normal(compute: &Compute, members: usize) -> Result<Runner<'_>> {
    let (circuit, weights, data) = small_net(compute, Topology::Feedforward, [8, 3], members, 512);
    Ok(Box::new(move || values_of(normal::normal_equations(compute, &circuit, weights.clone(), data.clone()))))
}

fn sweep(compute: &Compute, members: usize, kalman: bool) -> Result<Runner<'_>> {
    let (circuit, weights, data) = small_net(compute, Topology::Elman, [4, 4], members, STEPS);
    Ok(Box::new(move || {
        let mut learner = match kalman {
            true => Learner::kalman(compute, &circuit, members, [10.0, 200.0, 1e-4]),
            false => Learner::descent(compute, &circuit, &vec![[0.005, 0.0, 0.0]; members]),
        };
        values_of(learner.sweep(compute, &circuit, weights.clone(), data.clone(), WINDOW))
    }))
}

fn memory(compute: &Compute, queries: usize, weighted: bool) -> Result<Runner<'_>> {
    let (stored, targets) = (uniform(compute, 1, [7, 4096], 1.0), uniform(compute, 2, [4096], 1.0));
    let (queries, sharpness) = (uniform(compute, 3, [queries, 7], 1.0), compute.tensor(vec![20.0], [1]));
    Ok(Box::new(move || match weighted {
        true => values_of(patterns::weighted_mean(
            compute,
            stored.clone(),
            targets.clone(),
            queries.clone(),
            sharpness.clone(),
        )),
        false => values_of(patterns::nearest(compute, stored.clone(), queries.clone(), 3).float()),
    }))
}

/// Forward and backward, with 32 inputs and 64 cells.
fn lstm(compute: &Compute, sequences: usize) -> Result<Runner<'_>> {
    let (inputs, weights) = (uniform(compute, 1, [sequences, STEPS, 32], 1.0), uniform(compute, 2, [97, 256], 0.1));
    let at_once = lstm::batch_size(compute, STEPS, 32, 64).min(sequences.div_ceil(rayon::current_num_threads()).max(8));
    Ok(Box::new(move || {
        let gradients = compute.in_batches(sequences, at_once, |batch| {
            let (inputs, weights) =
                (inputs.clone().narrow(0, batch.start, batch.len()), weights.clone().autodiff().require_grad());
            let gradients = lstm::hidden_states(compute, inputs.autodiff(), weights.clone()).sum().backward();
            Ok(weights.grad(&gradients))
        })?;
        gradients.into_iter().flatten().reduce(|sum, part| sum + part).map_or(Ok(Vec::new()), values_of)
    }))
}
