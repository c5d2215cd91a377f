//! One network for many basins: attributes, ungauged basins, fine-tuning and long runs.

use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::common::{Scratch, binary};
use crate::rivers;

pub const PERIODS: &str = "--train 2001..2004 --validate 2005..2005";
/// Networks that are small enough to train in a moment.
pub const LSTM: &str = "--model lstm --members 2 --set cells=12 --set history=30 --set scored=60 --set epochs=4 \
                        --set batch=20 --set rate=0.03";
pub const ESN: &str = "--model regional-esn --members 2 --set neurons=64 --set density=0.2";

/// Seven years of a reservoir that passes on `share` of the rain, with its discharge from `area` km².
fn record(seed: u64, share: f64, area: f64) -> String {
    let (mut random, mut store) = (ChaCha8Rng::seed_from_u64(seed), 10.0);
    let mut text = "date,flow [m3/s],precip [mm],temp [degC]\n".to_owned();
    for day in jiff::civil::date(2000, 1, 1).series(jiff::Span::new().days(1)).take(2557) {
        let rain = if random.random_bool(0.3) { 30.0 * random.random::<f64>().powi(2) } else { 0.0 };
        store = 0.75 * store + share * rain;
        writeln!(text, "{day},{:.5},{rain:.3},{:.1}", store / 3.0 * area / 86.4, random.random_range(8.0..16.0))
            .unwrap();
    }
    text
}

/// Basins `b0` to `b5` in `gauged`, and `new.csv`. Their flow as a depth follows from the attribute `share`.
pub fn region() -> Scratch {
    let scratch = Scratch::new();
    let mut table = "id,area,share,flat,q_mean\n".to_owned();
    for (index, share) in [0.2, 0.9, 0.5, 0.7, 0.3, 0.6, 0.4].into_iter().enumerate() {
        let (id, area) = (if index < 6 { format!("b{index}") } else { "new".into() }, [20.0, 900.0, 150.0][index % 3]);
        let folder = if index < 6 { "gauged/" } else { "" };
        scratch.write(&format!("{folder}{id}.csv"), record(index as u64, share, area));
        writeln!(table, "{id},{area},{share},1,{}", 3.0 * share).unwrap();
    }
    scratch.write("table.csv", table);
    scratch
}

pub fn train(recipe: &str, rest: &str) -> String {
    format!("train gauged --attributes table.csv {PERIODS} {recipe} {rest}")
}

/// The means that `simulate` or `evaluate` with these arguments writes.
pub fn means(scratch: &Scratch, arguments: &str) -> Vec<f64> {
    scratch.ok(&format!("{arguments} -o means.csv"));
    scratch.read("means.csv").lines().skip(1).map(|line| line.split(',').nth(4).unwrap().parse().unwrap()).collect()
}

#[track_caller]
pub fn assert_agree(found: &[f64], expected: &[f64], share: f64) {
    let largest = expected.iter().copied().fold(0.0, f64::max);
    assert!(found.len() == expected.len() && largest > 0.0);
    let worst = found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    assert!(worst <= share * largest, "they differ by {worst}, where the largest is {largest}");
}

#[test]
fn an_ungauged_basin_is_simulated_from_its_attributes_and_never_from_its_flow() {
    let scratch = region();
    let weather = |line: &str| {
        let fields: Vec<_> = line.split(',').collect();
        format!("{},{},{}\n", fields[0], fields[2], fields[3])
    };
    scratch.write("dry/new.csv", scratch.read("new.csv").lines().map(weather).collect::<String>());
    for recipe in [LSTM, ESN] {
        let notes = scratch.ok(&train(recipe, "--mode simulate -o model")).stderr;
        assert!(notes.contains("described by area, share\n") && notes.contains("left out: flat\n"), "{notes}");
        let on = |file: &str| format!("model {file} --attributes table.csv --period 2006..2006");
        let scores = scratch.json(&format!("evaluate {}", on("new.csv")));
        assert!(
            rivers::scores(&scores, "nse")[0] > 0.85 && rivers::scores(&scores, "coverage_90")[0] > 0.85,
            "{recipe}: {scores}"
        );
        let depths = means(&scratch, &format!("simulate {}", on("dry/new.csv")));
        assert!(scratch.read("means.csv").trim_end().ends_with("mm/day"));
        let as_discharge: Vec<_> = depths.iter().map(|depth| depth * 20.0 / 86.4).collect();
        assert_agree(&means(&scratch, &format!("simulate {}", on("new.csv"))), &as_discharge, 1e-4);
        let warnings = scratch.ok("simulate model dry/new.csv --quiet -o means.csv").stderr;
        assert!(warnings.contains("not trained here") && warnings.contains("mean: area, share"), "{warnings}");
    }
    scratch.refuses(&train(ESN, "--set attributes=q_mean -o model"), &["`q_mean`", "computed from flow"]);
}

#[test]
fn discharge_without_an_area_trains_but_serves_no_other_basin() {
    let scratch = region();
    let notes = scratch.ok(&format!("train gauged {PERIODS} {ESN} --mode simulate -o model")).stderr;
    assert!(notes.contains("by their identity") && notes.contains("keeps its own scale"), "{notes}");
    assert!(rivers::scores(&scratch.json("evaluate model gauged"), "nse").iter().all(|&nse| nse > 0.9));
    scratch.refuses("simulate model new.csv", &["unknown to the model"]);
    scratch.refuses("train new.csv --from model -o tuned", &["only the basins that it was trained on"]);
}

#[test]
fn a_fold_is_scored_by_a_model_that_never_saw_it() {
    let scratch = region();
    let compare = format!("compare gauged --attributes table.csv {PERIODS} --test 2006..2006 --mode simulate");
    let folds = scratch.json(&format!("{compare} --folds 3 {}", ESN.replace("--model", "--models")));
    scratch.ok(&train(ESN, "--mode simulate --basins b0,b2,b3,b5 -o model"));
    let by_hand = scratch.json("evaluate model gauged --attributes table.csv --basins b1,b4 --period 2006..2006");
    let all = rivers::scores(&folds, "nse");
    assert_eq!((all.len(), vec![all[1], all[4]]), (6, rivers::scores(&by_hand, "nse")));
    scratch.refuses(&format!("{compare} --folds 3 --models lstm,esn"), &["esn is fitted basin by basin"]);
    scratch.refuses(&format!("{compare} --folds 7 --models lstm"), &["6 basins", "7 folds"]);
}

#[test]
fn fine_tuning_on_a_short_record_corrects_what_the_attributes_get_wrong() {
    let scratch = region();
    scratch.write("new.csv", record(9, 0.75, 20.0));
    for recipe in [LSTM, ESN] {
        scratch.ok(&train(recipe, "--mode simulate -o model"));
        let short = "--train 2004-07..2005-06 --validate 2005-07..2005-12";
        scratch.ok(&format!("train new.csv --attributes table.csv --from model {short} -o tuned"));
        let nse = |model| {
            rivers::scores(
                &scratch.json(&format!("evaluate {model} new.csv --attributes table.csv --period 2006..2006")),
                "nse",
            )[0]
        };
        let (before, after) = (nse("model"), nse("tuned"));
        assert!(before < 0.6 && after > 0.9, "{recipe}: from {before} to {after}");
    }
    scratch.refuses("train new.csv --area 20 --from model --set radius=0.9 -o tuned", &["only keys of [fit]"]);
}

#[test]
fn what_the_first_model_saw_is_in_sample_after_fine_tuning() {
    let scratch = region();
    scratch.ok(&train(ESN, "--mode simulate -o model"));
    let data = "gauged/b1.csv --attributes table.csv";
    scratch.ok(&format!("train {data} --from model --train 2001..2001 --validate 2002..2002 -o tuned"));
    for (year, is_seen) in [(2003, true), (2005, true), (2006, false)] {
        let scores = scratch.json(&format!("evaluate tuned {data} --period {year}..{year}"));
        assert_eq!(scores["scores"][0]["in_sample"], is_seen, "{year}");
    }
}

#[test]
fn each_trial_of_tune_has_its_own_attributes() {
    let scratch = region();
    for values in ["auto,none", "none,auto"] {
        let flags = format!("--mode simulate --vary attributes={values} -o best.toml");
        scratch.ok(&train(ESN, &flags).replace("train gauged", "tune gauged"));
        assert!(scratch.read("best.toml").contains("attributes = \"auto\""), "{values}");
    }
}

#[test]
fn an_lstm_forecasts_alike_from_a_saved_state_and_in_a_hindcast() {
    let scratch = region();
    scratch.ok(&train(LSTM, "--leads 2 -o model"));
    for data in ["gauged/b1.csv", "new.csv --attributes table.csv"] {
        let forecast = |rest: &str| means(&scratch, &format!("forecast model {data} {rest}"));
        let hindcast = means(&scratch, &format!("evaluate model {data} --period 2006-06-02..2006-06-02"));
        let whole = forecast("--issue 2006-06-01");
        assert_agree(&whole[..1], &hindcast[..1], 1e-5);
        forecast("--issue 2006-03-10 --save-state state");
        assert_agree(&forecast("--issue 2006-06-01 --resume state"), &whole, 1e-5);
        assert_ne!(forecast("--issue 2006-06-01 --weather history"), whole);
    }
}

#[test]
fn an_lstm_member_depends_neither_on_threads_nor_on_the_other_members() {
    let scratch = region();
    let first_member = |recipe: &str, threads: usize| {
        scratch.ok(&train(recipe, &format!("--mode simulate --set epochs=1 --threads {threads} -o model")));
        scratch.json("evaluate model gauged/b0.csv")["scores"][0]["member_nse"][0].as_f64().unwrap()
    };
    let (among_two, bytes) = (first_member(LSTM, 1), scratch.bytes("model"));
    first_member(LSTM, 3);
    assert!(scratch.bytes("model") == bytes);
    assert_eq!(first_member(&LSTM.replace("--members 2", "--members 1"), 2), among_two);
}

/// The exit code and standard error of `command`, run with these arguments.
pub fn outcome(mut command: Command, scratch: &Scratch, arguments: &str) -> (Option<i32>, String) {
    let output = command.args(arguments.split_whitespace()).current_dir(scratch.path("")).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Runs thalweg until it has reported `line` so many `times`, then sends it `signal`. Returns the rest that it said.
fn stop(scratch: &Scratch, arguments: &str, (line, times): (&str, usize), signal: &str) -> String {
    let mut command = Command::new(binary());
    command.current_dir(scratch.path("")).args(arguments.split_whitespace());
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    said.by_ref().filter(|said| said.contains(line)).nth(times - 1).unwrap();
    assert!(Command::new("sh").args(["-c", &format!("kill -s {signal} {}", child.id())]).status().unwrap().success());
    let rest = said.collect();
    assert!(!child.wait().unwrap().success(), "the run ended before the signal came");
    rest
}

#[test]
#[cfg(unix)]
fn a_run_that_is_stopped_and_resumed_gives_the_same_model() {
    let scratch = region();
    let run = |rest: &str| train(LSTM, &format!("--leads 1 --set epochs=10 --threads 1 {rest}"));
    scratch.ok(&run("-o whole"));

    let said = stop(&scratch, &run("-o model"), ("epoch 2 of", 1), "INT");
    assert!(said.contains("interrupted after") && said.contains("--resume"), "{said}");
    scratch.refuses(&run("--seed 1 --resume -o model"), &["model.checkpoint", "other data or settings"]);
    // By now the forecast is fitted, and its simulator is on the way.
    stop(&scratch, &run("--resume -o model"), ("epoch 2 of", 1), "KILL");
    assert!(!scratch.path("model").exists());

    let saved = scratch.bytes("model.checkpoint");
    scratch.write("model.checkpoint", &saved[..saved.len() - 9]);
    scratch.refuses(&run("--resume -o model"), &["model.checkpoint", "damaged"]);
    scratch.write("model.checkpoint", saved);
    assert_eq!(scratch.ok(&run("--resume -o model")).stderr.matches("resuming after").count(), 2);
    assert!(scratch.bytes("model") == scratch.bytes("whole") && !scratch.path("model.checkpoint").exists());
}

/// Trains both recipes with each of `engines`, on tensors of at most `bytes`, and compares with the plain CPU.
fn agree_with_the_cpu(engines: &[&str], bytes: &str) {
    let scratch = region();
    for recipe in [ESN, &format!("{LSTM} --set epochs=2 --set fit.updates=3")] {
        let simulate = "simulate model gauged new.csv --attributes table.csv --period 2006..2006";
        scratch.ok(&train(recipe, "--mode simulate --backend cpu -o model"));
        let expected = means(&scratch, &format!("{simulate} --backend cpu"));
        for engine in engines {
            let mut command = Command::new(binary());
            command.env("THALWEG_TENSOR_BYTES", bytes);
            let (code, said) =
                outcome(command, &scratch, &train(recipe, &format!("--mode simulate {engine} -o model")));
            assert_eq!(code, Some(0), "{said}");
            assert_agree(&means(&scratch, &format!("{simulate} {engine}")), &expected, 0.005);
        }
    }
}

/// The series, a batch of windows and the Gram matrices of the basins each take several tensors of this size.
const SMALL_TENSORS: &str = "200000";

#[test]
fn small_tensors_and_the_reference_kernels_give_the_same_model() {
    agree_with_the_cpu(&["--backend cpu", "--backend cpu --kernels reference"], SMALL_TENSORS);
}

#[test]
#[ignore = "needs Vulkan"]
fn wgpu_gives_the_same_model_whatever_a_binding_holds() {
    agree_with_the_cpu(&["--backend wgpu"], "134217728");
    agree_with_the_cpu(&["--backend wgpu"], SMALL_TENSORS);
}
