use burn_cubecl::CubeBackend;
use burn_cubecl::tensor::CubeTensor;
use cubecl::prelude::*;

use super::ReadoutOps;
use crate::kernels::cube;

/// The steps of a workgroup, one to an invocation.
const STEPS: usize = 64;
/// The features that it stages in shared memory at a time.
const SPAN: usize = 32;
/// The outputs that an invocation sums in registers.
const OUTPUTS: usize = 4;

/// A step's features lie side by side, so the rows are fetched across and summed along. The spare column of the stage
/// keeps neighbouring steps in different banks.
#[cube(launch)]
fn readout_kernel(rows: &Tensor<f32>, weights: &Tensor<f32>, outputs: &mut Tensor<f32>) {
    let (steps, features, count) = (rows.shape(1), rows.shape(2), weights.shape(1));
    let (stretches, bundles) = (steps.div_ceil(STEPS), count.div_ceil(OUTPUTS));
    let (member, unit) = (CUBE_POS / (stretches * bundles), UNIT_POS_X as usize);
    if member >= rows.shape(0) {
        terminate!();
    }
    let (first_step, first_output) = (CUBE_POS / bundles % stretches * STEPS, CUBE_POS % bundles * OUTPUTS);
    let mut stage = Shared::<[f32]>::new_slice(STEPS * (SPAN + 1));
    let mut sums = Array::<f32>::new(OUTPUTS);
    #[unroll]
    for output in 0..OUTPUTS {
        sums[output] = 0.0f32;
    }
    for start in range_stepped(0usize, features, SPAN) {
        for cell in range_stepped(unit, STEPS * SPAN, STEPS) {
            let row = member * steps + min(first_step + cell / SPAN, steps - 1);
            stage[cell + cell / SPAN] = rows[row * features + min(start + cell % SPAN, features - 1)];
        }
        sync_cube();
        for feature in 0..min(SPAN, features - start) {
            let value = stage[unit * (SPAN + 1) + feature];
            #[unroll]
            for output in 0..OUTPUTS {
                let readout = member * count + min(first_output + output, count - 1);
                sums[output] += value * weights[readout * features + start + feature];
            }
        }
        sync_cube();
    }
    #[unroll]
    for output in 0..OUTPUTS {
        if first_output + output < count && first_step + unit < steps {
            outputs[(member * count + first_output + output) * steps + first_step + unit] = sums[output];
        }
    }
}

impl ReadoutOps for CubeBackend {
    fn readout(rows: CubeTensor, weights: CubeTensor) -> CubeTensor {
        let ([members, steps, _], [_, count, _]) = (rows.meta.shape().dims(), weights.meta.shape().dims());
        let outputs = cube::empty(&rows, [members, count, steps]);
        readout_kernel::launch(
            &outputs.client,
            cube::workgroups(members * steps.div_ceil(STEPS) * count.div_ceil(OUTPUTS)),
            CubeDim::new_1d(STEPS as u32),
            cube::dense(rows).into_tensor_arg(),
            cube::dense(weights).into_tensor_arg(),
            outputs.clone().into_tensor_arg(),
        );
        outputs
    }
}
