//! Times each kernel and each family of models on each backend, and checks that they agree.

mod families;
mod kernels;
mod machine;

use std::time::Instant;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::kernels::{Adapter, Backend, Compute, Kernels, traffic};
use crate::observer::Observer;
pub(crate) use machine::Machine;

/// A job is repeated for about this many seconds, and its best time counts.
const REPEAT_FOR: f64 = 0.3;

/// Runs a job whose data are on the device. Bringing back its result makes it wait for the device.
type Runner<'a> = Box<dyn Fn() -> Result<Vec<f32>> + 'a>;
type Preparer = Box<dyn Fn(&Compute) -> Result<Runner>>;

struct Workload {
    name: &'static str,
    /// How much one run does.
    work: Work,
    /// How far results may differ between backends, as a share of the largest.
    tolerance: f32,
    prepare: Preparer,
}

#[derive(Clone, Copy)]
enum Work {
    Flops(usize),
    /// Steps times members.
    Steps(usize),
    /// Those, and the operations that each takes.
    CountedSteps {
        steps: usize,
        flops_each: usize,
    },
}

/// One workload on one backend.
#[derive(Debug, Serialize)]
pub(crate) struct Measurement {
    pub(crate) name: &'static str,
    pub(crate) backend: String,
    pub(crate) kernels: String,
    /// Whether the adapter is software, whose times say nothing about a GPU.
    pub(crate) software: bool,
    pub(crate) seconds: f64,
    /// What the first run took more: on wgpu, compiling the shaders.
    pub(crate) compile_seconds: f64,
    pub(crate) gflops: Option<f64>,
    /// Of the CPU's rate in a large matrix product.
    pub(crate) share_of_gemm: Option<f64>,
    pub(crate) member_steps_a_second: Option<f64>,
    /// Of the whole process, where the system tells it.
    pub(crate) peak_megabytes: Option<f64>,
    /// These three are counted on wgpu. The launches are those of the fused kernels.
    pub(crate) launches: Option<u64>,
    pub(crate) uploads: Option<u64>,
    pub(crate) downloads: Option<u64>,
    /// The largest difference from the first backend's result, as a share of its largest value.
    pub(crate) difference: f32,
    pub(crate) agrees: bool,
}

/// The ways to run on `backends`, or on all that there are.
pub(crate) fn engines(backends: &[Backend]) -> Result<Vec<Compute>> {
    let mut available = vec![Backend::Cpu, Backend::Ndarray];
    available.extend((backends.is_empty() && !Adapter::all().is_empty()).then_some(Backend::Wgpu));
    let mut engines = Vec::new();
    for &backend in if backends.is_empty() { &available } else { backends } {
        let fused = Compute::new(backend, Kernels::Fused)?;
        let reference = (fused.backend() == Backend::Cpu).then(|| Compute::new(Backend::Cpu, Kernels::Reference));
        engines.extend([fused].into_iter().chain(reference.transpose()?));
    }
    Ok(engines)
}

/// Runs the workloads named in `only`, or all, with `scale` times their usual members.
pub(crate) fn run(
    engines: &[Compute],
    only: &[String],
    scale: usize,
    machine: &Machine,
    observer: &dyn Observer,
) -> Result<Vec<Measurement>> {
    let mut workloads = kernels::all(scale);
    workloads.extend(families::all(scale));
    if let Some(unknown) = only.iter().find(|name| workloads.iter().all(|workload| workload.name != *name)) {
        let names: Vec<_> = workloads.iter().map(|workload| workload.name).collect();
        return Err(Error::input(format!("there is no benchmark `{unknown}`"), format!("use {}", names.join(", "))));
    }
    workloads.retain(|workload| only.is_empty() || only.iter().any(|name| name == workload.name));
    observer.begin("measuring", (workloads.len() * engines.len()) as u64);
    let mut measurements = Vec::new();
    for workload in &workloads {
        let mut standard = None;
        for compute in engines {
            measurements
                .push(workload.measure(compute, &mut standard, machine).map_err(|error| error.about(workload.name))?);
            observer.advance(1);
        }
    }
    Ok(measurements)
}

impl Workload {
    fn measure(&self, compute: &Compute, standard: &mut Option<Vec<f32>>, machine: &Machine) -> Result<Measurement> {
        let is_wgpu = compute.backend() == Backend::Wgpu;
        machine::forget_peak_memory();
        let runner = (self.prepare)(compute)?;
        let counters = [&traffic::LAUNCHES, &traffic::UPLOADS, &traffic::DOWNLOADS];
        counters.iter().for_each(|counter| _ = counter.take());
        let (first, result) = timed(&runner)?;
        let [launches, uploads, downloads] = counters.map(|counter| is_wgpu.then(|| counter.take()));
        let mut seconds = first;
        for _ in 0..((REPEAT_FOR / first) as usize).clamp(is_wgpu.into(), 200) {
            seconds = seconds.min(timed(&runner)?.0);
        }
        let difference = difference(&result, standard.get_or_insert_with(|| result.clone()));
        let (flops, steps) = match self.work {
            Work::Flops(flops) => (Some(flops), None),
            Work::Steps(steps) => (None, Some(steps)),
            Work::CountedSteps { steps, flops_each } => (Some(steps * flops_each), Some(steps)),
        };
        let gflops = flops.map(|flops| flops as f64 / seconds / 1e9);
        Ok(Measurement {
            name: self.name,
            backend: compute.backend().to_string(),
            kernels: if compute.is_fused() { Kernels::Fused } else { Kernels::Reference }.to_string(),
            software: compute.adapter().is_some_and(Adapter::is_software),
            seconds,
            compile_seconds: first - seconds,
            gflops,
            share_of_gemm: gflops.filter(|_| !is_wgpu).map(|rate| rate / machine.gemm_gflops),
            member_steps_a_second: steps.map(|steps| steps as f64 / seconds),
            peak_megabytes: machine::peak_megabytes(),
            launches,
            uploads,
            downloads,
            difference,
            agrees: difference <= self.tolerance,
        })
    }
}

fn timed<T>(run: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    run().map(|result| (start.elapsed().as_secs_f64(), result))
}

/// NaN where a value is, or where the lengths differ.
fn difference(found: &[f32], standard: &[f32]) -> f32 {
    let largest =
        |values: &mut dyn Iterator<Item = f32>| values.map(f32::abs).max_by(f32::total_cmp).unwrap_or(f32::NAN);
    let gap = largest(&mut found.iter().zip(standard).map(|(found, standard)| found - standard));
    if found.len() == standard.len() { gap / largest(&mut standard.iter().copied()) } else { f32::NAN }
}

#[cfg(test)]
mod tests {
    use super::difference;

    #[test]
    fn a_missing_or_undefined_value_never_passes_for_agreement() {
        assert_eq!(difference(&[1.0, -3.0], &[1.0, -4.0]), 0.25);
        assert!(difference(&[f32::NAN, 1.0], &[1.0, 1.0]).is_nan() && difference(&[1.0], &[1.0, 1.0]).is_nan());
    }
}
