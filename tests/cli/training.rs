//! `train`, `compare` and `tune`: what is learnt, from what, and what is refused.

use crate::common::Scratch;
use crate::rivers::{Day, assert_close, csv, river, scores};

const SMALL: &str = "--members 2 --set neurons=40";
const PERIODS: &str = "--train 2001..2003 --validate 2004..2004";

fn with_river(days: &[Day]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("river.csv", csv(days));
    scratch
}

#[test]
fn the_demo_beats_persistence_and_leaves_a_model_that_forecasts() {
    let scratch = Scratch::new();
    let nse = scores(&scratch.json("demo -o out"), "nse");
    assert!((0..3).all(|lead| nse[lead] > nse[lead + 3] + 0.1), "{nse:?}");
    scratch.ok("forecast out/nooksack.model out/nooksack.csv --issue 2021-11-14 --threshold 20000 -o again.csv");
    assert_eq!(scratch.read("again.csv"), scratch.read("out/forecast.csv"));
}

#[test]
fn persistence_scores_as_its_closed_form() {
    let days = river(1, 2192);
    let found = with_river(&days).json(&format!("compare river.csv --models persistence {PERIODS} --test 2005..2005"));
    let flows: Vec<f64> = days.iter().map(|day| day.flow).collect();
    let mean = flows[1827..].iter().sum::<f64>() / 365.0;
    let squares = |error: &dyn Fn(usize) -> f64| (1827..2192).map(|day| error(day).powi(2)).sum::<f64>();
    let nse =
        [1, 2, 3].map(|lead| 1.0 - squares(&|day| flows[day] - flows[day - lead]) / squares(&|day| flows[day] - mean));
    assert_close(&scores(&found, "nse"), &nse, 1e-6);
    assert_close(&scores(&found, "n"), &[365.0; 3], 0.0);
}

#[test]
fn a_setting_leaves_the_baseline_alone_and_a_spoilt_baseline_is_pointed_out() {
    let scratch = with_river(&river(1, 2200));
    let compare = |flags: &str| {
        scores(&scratch.json(&format!("compare river.csv --models persistence,linear --leads 1 {flags}")), "nse")
    };
    let (plain, set) = (compare(""), compare("--set columns=[\"precip\",\"temp\"] --set inputs.scaling=unit"));
    assert!(set[0] == plain[0] && set[1] < plain[1] - 0.1, "{plain:?} {set:?}");
    for (flags, is_spoilt) in [("", false), ("--set target.transform=sqrt", true)] {
        let outcome = scratch.ok(&format!("train river.csv --model persistence {flags} -o model"));
        assert_eq!(outcome.stderr.contains("no persistence of flow"), is_spoilt, "{}", outcome.stderr);
    }
}

#[test]
fn a_basin_that_is_too_short_for_the_job_costs_the_others_nothing() {
    let (scratch, days) = (Scratch::new(), river(1, 5200));
    scratch.write("all/a.csv", csv(&days));
    scratch.write("all/b.csv", csv(&days[4000..]));
    let events = "--set target.events=[\"2001-01-01..2009-12-31\"]";
    for recipe in [format!("linear {events}"), "ptf --set columns=[\"flow\"]".into()] {
        let basins = &scratch.json(&format!("train all --leads 1 --model {recipe} -o model"))["basins"];
        assert!(basins.as_array().unwrap().len() == 1 && basins[0]["id"] == "a", "{recipe}: {basins}");
    }
    scratch.ok(&format!("train all {SMALL} -o model"));
    scratch.write("all/b.csv", csv(&days[4900..]));
    let output = scratch.json("forecast model all --weather history --volume 04..07");
    for part in ["forecasts", "volumes"] {
        assert!(output[part].as_array().unwrap().len() == 1 && output[part][0]["basin"] == "a", "{output}");
    }
}

#[test]
fn linear_recovers_a_linear_river_across_gaps_in_its_flow() {
    let mut days = river(2, 1500);
    (1..days.len()).for_each(|day| days[day].flow = 0.5 + 0.7 * days[day - 1].flow + 0.2 * days[day - 1].precip);
    days[300].flow = f64::NAN;
    let outcome = with_river(&days).ok("compare river.csv --models linear --leads 1 --set penalty=0 --json");
    assert!(scores(&serde_json::from_str(&outcome.stdout).unwrap(), "nse")[0] > 0.9999);
    assert!(
        outcome.stderr.contains("flow 1 bridged") && outcome.stderr.contains("trained on 2000-01-01..2002-06-18"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn the_same_seed_gives_the_same_bytes_on_any_threads_and_in_any_company() {
    let scratch = Scratch::new();
    (0..6).for_each(|basin| scratch.write(&format!("all/{basin}.csv"), csv(&river(basin, 900 + 130 * basin as usize))));
    for (name, flags) in [("one", "--threads 1"), ("two", "--threads 2"), ("other", "--seed 1")] {
        scratch.ok(&format!("train all --members 2 {flags} -o {name}.model"));
        scratch.ok(&format!("evaluate {name}.model all -o {name}.csv {}", flags.replace("--seed 1", "")));
    }
    assert!(
        scratch.bytes("one.model") == scratch.bytes("two.model") && scratch.read("one.csv") == scratch.read("two.csv")
    );
    assert!(scratch.read("one.csv") != scratch.read("other.csv"));
    for basin in [2, 5] {
        scratch.ok(&format!("train all/{basin}.csv --members 2 -o alone.model"));
        scratch.ok(&format!("evaluate alone.model all/{basin}.csv -o alone.csv"));
        assert!(
            scratch.read("one.csv").contains(scratch.read("alone.csv").split_once('\n').unwrap().1),
            "basin {basin}"
        );
    }
}

#[test]
fn nothing_after_the_validation_period_reaches_the_model() {
    let mut days = river(3, 2400);
    let scratch = with_river(&days);
    days[1827..].iter_mut().for_each(|day| (day.flow, day.precip) = (50.0 * day.flow, f64::NAN));
    scratch.write("altered/river.csv", csv(&days[..2000]));
    for flags in [SMALL, "--model committee --members 2", "--mode simulate --members 2"] {
        scratch.ok(&format!("train river.csv {PERIODS} {flags} -o a.model"));
        scratch.ok(&format!("train altered/river.csv {PERIODS} {flags} -o b.model"));
        assert!(scratch.bytes("a.model") == scratch.bytes("b.model"), "{flags}");
    }
}

#[test]
fn a_constant_input_and_a_river_that_dries_train_without_nan() {
    let mut days = river(4, 2000);
    days.iter_mut().for_each(|day| (day.temp, day.flow) = (10.0, if day.date.month() > 6 { 0.0 } else { day.flow }));
    let scratch = with_river(&days);
    for recipe in ["store-esn", "store-esn --mode simulate", "esn", "linear --set penalty=0"] {
        scratch.ok(&format!("train river.csv --members 2 --model {recipe} -o a.model"));
        assert!(scores(&scratch.json("evaluate a.model river.csv -o a.csv"), "crps").iter().all(|&crps| crps > 0.0));
        assert!(!scratch.read("a.csv").contains("NaN") && !scratch.read("a.csv").contains(",-"), "{recipe}");
    }
}

#[test]
fn the_default_says_what_it_does_without() {
    let scratch = Scratch::new();
    let first = |count| {
        csv(&river(5, 1500))
            .lines()
            .map(|line| line.split(',').take(count).collect::<Vec<_>>().join(",") + "\n")
            .collect::<String>()
    };
    scratch.write("rain.csv", first(3));
    scratch.write("flow.csv", first(2));
    assert!(scratch.ok(&format!("train rain.csv {SMALL} -o a.model")).stderr.contains("no pet, temp"));
    assert!(scratch.ok(&format!("train flow.csv {SMALL} -o a.model")).stderr.contains("no precip"));
    scratch.ok("forecast a.model flow.csv");
    scratch.refuses("forecast a.model flow.csv --weather history", &["no simulation"]);
    scratch.refuses("train flow.csv --mode simulate -o b.model", &["`precip` is missing"]);
}

#[test]
fn a_committee_does_no_worse_in_validation_than_its_best_part() {
    let scratch = with_river(&river(6, 2000));
    scratch.write("recipes/mine.toml", "[network]\nkind = 'committee'\nrecipes = ['persistence', 'part.toml']");
    scratch.write("recipes/part.toml", scratch.ok("models linear").stdout);
    let train =
        |recipe: &str| scratch.json(&format!("train river.csv --model {recipe} -o a.model"))["basins"][0].clone();
    let [persistence, linear, both] = ["persistence", "linear", "recipes/mine.toml"].map(train);
    for lead in 0..3 {
        let nse = |basin: &serde_json::Value| basin["validation_nse"][lead].as_f64().unwrap();
        assert!(nse(&both) >= nse(&persistence).max(nse(&linear)) - 1e-6);
        assert_close(
            &[[0, 1].iter().map(|&part| both["parts"][part]["shares"][lead].as_f64().unwrap()).sum()],
            &[1.0],
            1e-9,
        );
    }
    std::fs::remove_dir_all(scratch.path("recipes")).unwrap();
    scratch.ok("forecast a.model river.csv --weather history");
}

#[test]
fn each_trial_of_tune_scores_as_if_trained_alone_and_the_best_is_written() {
    let scratch = with_river(&river(7, 2000));
    let common = "river.csv --members 2 --leads 1";
    let tuning =
        scratch.json(&format!("tune {common} --model esn --vary neurons=10,40 --vary radius=0.2,0.7 -o best.toml"));
    let trained = |flags: &str| {
        scratch.json(&format!("train {common} {flags} -o a.model"))["basins"][0]["validation_nse"][0].as_f64().unwrap()
    };
    let found: Vec<f64> =
        tuning["trials"].as_array().unwrap().iter().map(|trial| trial["validation_nse"].as_f64().unwrap()).collect();
    let alone = [(10, 0.2), (10, 0.7), (40, 0.2), (40, 0.7)]
        .map(|(size, radius)| trained(&format!("--model esn --set neurons={size} --set radius={radius}")));
    assert_close(&found, &alone, 1e-6);
    assert_close(&[trained("--model best.toml")], &[found.iter().copied().fold(f64::MIN, f64::max)], 1e-6);
    let random =
        scratch.json(&format!("tune {common} --model linear --vary penalty=0.1..1000.0 --trials 5 -o best.toml"));
    assert_eq!(random["trials"].as_array().unwrap().len(), 5);
}

#[test]
fn bad_input_is_refused_by_name_and_spoils_no_earlier_output() {
    let days = river(8, 1200);
    let (scratch, good) = (with_river(&days), csv(&days));
    scratch.ok(&format!("train river.csv {SMALL} -o good.model"));
    let model = scratch.bytes("good.model");
    let mut flipped = model.clone();
    flipped[model.len() - 99] ^= 1;
    scratch.write("short.model", &model[..model.len() - 10]);
    scratch.write("flipped.model", flipped);
    scratch.write("empty.csv", "");
    scratch.write("dry.csv", good.replace("precip [mm]", "wind"));
    scratch.write("text.csv", good.replace("2000-03-01,", "2000-03-01,abc"));
    scratch.write("twice.csv", good.replace("2000-03-01,", "2000-03-01,99,0,0\n2000-03-01,"));
    scratch.write(
        "fahrenheit.csv",
        csv(&days.iter().map(|&day| Day { temp: day.temp * 1.8 + 32.0, ..day }).collect::<Vec<_>>())
            .replace(" [degC]", ""),
    );
    scratch.write("other.csv", &good);
    scratch.write("typo.toml", "[inputs]\ncolumns = ['flow']\n[network]\nnuerons = 3\n");
    scratch.write("out", "earlier");
    for (arguments, words) in [
        ("train empty.csv -o", &["empty.csv", "empty"][..]),
        ("train dry.csv --model esn -o", &["dry.csv", "`precip` is missing"]),
        ("train text.csv -o", &["text.csv", "line 62", "abc"]),
        ("train twice.csv -o", &["twice.csv", "2000-03-01"]),
        ("train fahrenheit.csv -o", &["temp", "not plausible in degC"]),
        ("train river.csv --train 1980..1990 -o", &["1980-01-01..1990-12-31", "outside the record"]),
        ("train river.csv --set radius=-1 -o", &["network.radius"]),
        ("train river.csv --set columns=lag(flow) -o", &["inputs.columns", "lag(x, steps)"]),
        ("train river.csv --model typo.toml -o", &["typo.toml, line 4", "network.nuerons"]),
        ("train river.csv --model persistence --mode simulate -o", &["cannot simulate"]),
        ("train river.csv --leads 0 -o", &["--leads"]),
        ("compare river.csv --models esn --train 2000..2001 --test 2001..2002 --report", &["overlap"]),
        ("evaluate good.model river.csv --period 2030..2031 -o", &["outside the record"]),
        ("evaluate short.model river.csv -o", &["short.model", "truncated"]),
        ("evaluate flipped.model river.csv -o", &["damaged"]),
        ("evaluate river.csv river.csv -o", &["no thalweg model"]),
        ("evaluate good.model river.csv --step month -o", &["time step is month"]),
        ("forecast good.model other.csv -o", &["other is unknown", "--basin", "--donor"]),
        ("simulate good.model river.csv -o", &["trained to forecast"]),
        ("tune river.csv --vary radios=1,2 -o", &["radios"]),
    ] {
        scratch.refuses(&format!("{arguments} out"), words);
        assert_eq!(scratch.read("out"), "earlier", "{arguments}");
    }
    scratch.refuses("evaluate good.model river.csv -o good.model", &["would be overwritten"]);
}
