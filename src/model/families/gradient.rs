//! Feedforward, Elman and Williams-Zipser networks: one for each basin, lead and seed, trained by its gradient.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::fit::gradient::{Method, Outcome, Samples, Trainee, Trainer};
use crate::fit::{Lesson, Role};
use crate::kernels::cell::{Activation, Circuit};
use crate::model::family::{BasinFit, Family, Fitted, Job, LearningCurve, Outputs, Run};
use crate::nets::layered::{Net, Topology, random_weights};
use crate::nets::{Arrays, damaged};
use crate::random;
use crate::series::Step;
use crate::settings::{Keys, count_in};

const WARM_UP_DAYS: f64 = 365.0;
const MOST_NEURONS: usize = 500;
const MOST_WEIGHTS: usize = 20_000;
/// LM and the EKF hold a matrix of weights × weights for each member.
const MOST_SECOND_ORDER_WEIGHTS: usize = 1000;

const ACTIVATIONS: &[(&str, Activation)] =
    &[("tanh", Activation::Tanh), ("sigmoid", Activation::Sigmoid), ("linear", Activation::Linear)];

#[derive(Debug)]
pub(super) struct Gradient {
    topology: Topology,
    pub(super) hidden: Vec<usize>,
    pub(super) activations: [Activation; 2],
    start_range: f32,
    pub(super) trainer: Trainer,
    penalty: f32,
    rate: f32,
    momentum: f32,
}

pub(super) fn read(topology: Topology, network: &mut Keys, fit: &mut Keys) -> Result<Arc<dyn Family>> {
    Ok(Arc::new(Gradient::read(topology, network, fit)?))
}

/// Reads the keys of every method, so that changing `method` alone is enough.
fn read_method(topology: Topology, fit: &mut Keys) -> Result<Method> {
    let (window, batch) = (fit.count("window", 10, 1..=1000)?, fit.count("batch", 4, 1..=100_000)?);
    let variance = fit.number("covariance", 1000.0, 1e-9..=1e9)? as f32;
    let r = 1.0 / fit.number("eta", 1.0, 1e-9..=1e9)? + fit.number("measurement_noise", 200.0, 0.0..=1e9)?;
    let q = fit.number("process_noise", 1e-4, 0.0..=1e3)? as f32;
    let kalman = |window| Method::Kalman { window, variance, r: r as f32, q };
    let methods: &[_] = match topology {
        Topology::Feedforward => &[
            ("lm", Method::LevenbergMarquardt),
            ("backprop", Method::Online { window: 1 }),
            ("cg", Method::ConjugateGradient),
            ("ekf", kalman(1)),
        ],
        _ => &[
            ("ekf", kalman(window)),
            ("bptt", Method::Online { window }),
            ("bptt-batched", Method::Batched { window, batch }),
        ],
    };
    fit.choice("method", methods)
}

impl Gradient {
    pub(super) fn read(topology: Topology, network: &mut Keys, fit: &mut Keys) -> Result<Self> {
        let sizes = format!("a number of neurons up to {MOST_NEURONS}");
        let mut hidden = network.list("hidden", sizes, |size| count_in(size, &(0..=MOST_NEURONS)))?.unwrap_or(vec![4]);
        hidden.retain(|&size| size > 0);
        if hidden.iter().sum::<usize>() > MOST_NEURONS {
            return Err(network.refuse(
                "hidden",
                format!("has over {MOST_NEURONS} neurons in all"),
                "use smaller layers",
            ));
        }
        let method = read_method(topology, fit)?;
        let epochs = fit.count("epochs", if topology == Topology::Feedforward { 300 } else { 20 }, 1..=100_000)?;
        let family = Self {
            topology,
            hidden,
            activations: [network.choice("activation", ACTIVATIONS)?, network.choice("output", ACTIVATIONS)?],
            start_range: network.number("start_range", 0.25, 1e-6..=100.0)? as f32,
            trainer: Trainer { method, epochs, patience: fit.count("patience", 10, 1..=100_000)? },
            penalty: fit.number("penalty", 0.0, 0.0..=1e6)? as f32,
            rate: fit.number("rate", 0.005, 1e-9..=1e9)? as f32,
            momentum: fit.number("momentum", 0.0, 0.0..=0.999)? as f32,
        };
        if matches!(method, Method::Kalman { .. }) && family.penalty > 0.0 {
            return Err(fit.refuse(
                "penalty",
                "does not apply to the EKF",
                "lower fit.covariance to keep the weights small",
            ));
        }
        Ok(family)
    }

    /// The members that learn from one set of samples.
    pub(super) fn trainees<'a>(
        &'a self,
        circuit: &'a Circuit,
        (train, validation): (&'a Samples, Option<&'a Samples>),
        members: usize,
        seed: u64,
    ) -> impl Iterator<Item = Trainee<'a>> {
        (0..members).map(move |member| Trainee {
            circuit,
            start: random_weights(circuit, self.start_range, &mut random::for_member(seed, member)),
            train,
            validation,
            penalty: self.penalty,
            rate: self.rate,
            momentum: self.momentum,
        })
    }

    pub(super) fn circuit(&self, inputs: usize) -> Result<Circuit> {
        let circuit = self.topology.circuit(inputs, &self.hidden, self.activations);
        let most = match self.trainer.method {
            Method::LevenbergMarquardt | Method::Kalman { .. } => MOST_SECOND_ORDER_WEIGHTS,
            _ => MOST_WEIGHTS,
        };
        if circuit.weights() > most {
            return Err(Error::input(
                format!("the network has {} weights, and its fit.method takes at most {most}", circuit.weights()),
                "lower network.hidden, or use fewer inputs",
            ));
        }
        Ok(circuit)
    }

    /// The examples of `role`. A recurrent net also gets its warm-up and the rows between them, without targets.
    fn samples(&self, lesson: &Lesson, role: Role, lead: usize, step: Step) -> Samples {
        let (mut samples, mut next) = (Samples::default(), 0);
        for example in lesson.examples(role, lead) {
            for row in next.max(example.row.saturating_sub(self.warm_up(step)))..example.row {
                samples.push(lesson.inputs.row(row), 0.0, 0.0);
            }
            samples.push(lesson.inputs.row(example.row), example.target, example.weight);
            next = example.row + 1;
        }
        samples
    }

    fn run_one(&self, run: &Run, job: &Job) -> Result<Outputs> {
        let (circuit, leads, members) = (self.circuit(run.inputs.width)?, job.leads.len(), job.members);
        if run.state.is_some_and(|state| state.len() != leads * members * circuit.neurons()) {
            return Err(damaged("state"));
        }
        let net =
            Net::new(job.compute, &circuit, run.weights.get("weights", [leads, members, circuit.weights()])?.to_vec());
        let (outputs, state) = net.predict(job.compute, &run.inputs.values, run.state)?;
        if !state.iter().all(|value| value.is_finite()) {
            return Err(Error::failure("the network's state grew without bound", "use tanh or sigmoid neurons"));
        }
        let mut values = Vec::new();
        for (own, &kept) in outputs.chunks(run.inputs.rows()).zip(run.weights.get("kept", [leads, members])?) {
            values.extend(own[run.skip..].iter().map(|&output| if kept > 0.0 { output } else { f32::NAN }));
        }
        Ok(Outputs { members, values, combined: None, state })
    }
}

impl Family for Gradient {
    fn warm_up(&self, step: Step) -> usize {
        if self.topology == Topology::Feedforward { 0 } else { step.steps_in(WARM_UP_DAYS) }
    }

    fn fit(&self, lessons: &[Lesson], job: &Job) -> Result<Fitted> {
        let circuit = &self.circuit(lessons[0].inputs.width)?;
        if !job.compute.is_fused() && matches!(self.trainer.method, Method::Online { .. } | Method::Kalman { .. }) {
            job.observer.note("without fused kernels, this method can take a minute for each epoch");
        }
        let tasks = lessons.iter().flat_map(|lesson| job.leads.iter().map(move |&lead| (lesson, lead)));
        let sets: Vec<_> = tasks
            .map(|(lesson, lead)| [Role::Train, Role::Validate].map(|role| self.samples(lesson, role, lead, job.step)))
            .collect();
        let trainees = sets
            .iter()
            .flat_map(|[train, validation]| self.trainees(circuit, (train, Some(validation)), job.members, job.seed));
        let outcome = self.trainer.fit(&trainees.collect::<Vec<_>>(), job.compute, &|share| job.advance(share))?;
        let basins = lessons.iter().zip(outcome.chunks(job.leads.len() * job.members));
        let basins = basins.map(|(lesson, outcome)| basin_fit(&lesson.basin, outcome, circuit, job));
        Ok(Fitted { shared: Arrays::default(), basins: basins.collect::<Result<_>>()? })
    }

    fn run(&self, _: &Arrays, runs: &[Run], job: &Job) -> Result<Vec<Outputs>> {
        job.each(runs, |run| self.run_one(run, job))
    }
}

/// Gathers a basin's `[lead, member]`, and reports those that diverged. Their weights are stored as zeros.
fn basin_fit(basin: &str, outcome: &[Outcome], circuit: &Circuit, job: &Job) -> Result<BasinFit> {
    let mut fit = BasinFit::default();
    for (&lead, members) in job.leads.iter().zip(outcome.chunks(job.members)) {
        let lost = (1..).zip(members).filter(|(_, member)| member.weights.is_none());
        let lost: Vec<_> = lost.map(|(number, _)| number.to_string()).collect();
        let place = format!("basin {basin}, {}", if lead == 0 { "simulation".into() } else { format!("lead {lead}") });
        if lost.len() == job.members {
            return Err(Error::failure(
                format!("{place}: every member diverged in training"),
                "lower fit.rate or fit.momentum, or for the EKF raise fit.measurement_noise; or use more --members",
            ));
        } else if !lost.is_empty() {
            let (count, lost) = (job.members, lost.join(", "));
            job.observer.warn(&format!("{place}: of {count} members, these diverged and are left out: {lost}"));
        }
        let kept = members.iter().enumerate().filter(|(_, outcome)| outcome.weights.is_some());
        fit.curves.extend(kept.map(|(member, Outcome { train, validation, .. })| LearningCurve {
            lead,
            member,
            train: train.clone(),
            validation: validation.clone(),
        }));
    }
    let (leads, count) = (job.leads.len(), circuit.weights());
    let weights = outcome.iter().flat_map(|member| member.weights.clone().unwrap_or(vec![0.0; count]));
    let kept = outcome.iter().map(|member| f32::from(member.weights.is_some()));
    fit.facts
        .extend([("weights".into(), count as f64), ("diverged".into(), (outcome.len() - fit.curves.len()) as f64)]);
    fit.weights = Arrays::default().with("weights", [leads, job.members, count], weights.collect()).with(
        "kept",
        [leads, job.members],
        kept.collect(),
    );
    Ok(fit)
}
