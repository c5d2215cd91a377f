//! Folders, time steps, joins, and the refusal of bad input.

use std::fmt::Write;

use crate::common::Scratch;

/// Hourly rows from the start of 2020, with the cells that `cells` gives for each.
fn hourly(header: &str, hours: usize, cells: impl Fn(usize) -> String) -> String {
    let row = |hour: usize| format!("2020-01-{:02} {:02}:00,{}\n", hour / 24 + 1, hour % 24, cells(hour));
    format!("time,{header}\n{}", (0..hours).map(row).collect::<String>())
}

fn cleaned(scratch: &Scratch, arguments: &str) -> String {
    scratch.ok(&format!("inspect {arguments} -o clean.csv"));
    scratch.read("clean.csv")
}

#[test]
fn bad_input_is_named_and_loses_nothing() {
    let scratch = Scratch::new();
    scratch.write("out.csv", "earlier");
    let rows = |middle: &str| format!("date,flow\n2020-01-01,1\n2020-01-02,2\n{middle}\n2020-01-04,4\n2020-01-05,5\n");
    for (content, words) in [
        (String::new(), &["empty"][..]),
        ("date,flow\n".into(), &["no rows"]),
        ("flow,precip\n1,2\n3,4\n".into(), &["date column"]),
        ("2020-01-01,1\n2020-01-02,2\n".into(), &["no header"]),
        (rows("2020-01-03,high"), &["line 4", "`flow`", "`high` is not a number"]),
        (rows("2020-01-03,inf"), &["line 4", "not a number"]),
        (rows("2020-01-02,3"), &["line 4", "two different rows", "2020-01-02", "line 3"]),
        (rows("2020-02-30,3"), &["line 4", "`2020-02-30` is not a date"]),
        (rows(",3"), &["line 4", "no date"]),
        (rows("2020-01-03,3,5"), &["line 4", "3 cells"]),
        (rows("2200-01-03,3"), &["line 4", "2200-01-03", "correct the year"]),
        (rows(&"9".repeat(200_000)), &["line 4", "limit of 100000 bytes in a line"]),
        (rows(&",".repeat(2000)), &["line 4", "limit of 1000 columns"]),
        ("date,flow [degC]\n2020-01-01,1\n".into(), &["cannot be in degC"]),
        ("date,flow\n2001-03-04,1\n2002-06-01,2\n2003-01-09,3\n".into(), &["no time series"]),
    ] {
        scratch.write("bad.csv", content);
        scratch.refuses("inspect bad.csv -o out.csv", &[&["bad.csv", "remedy"], words].concat());
    }
    scratch.write("good.csv", rows(""));
    scratch.refuses("inspect good.csv --column precip=rain -o out.csv", &["no column `rain`"]);
    scratch.refuses("inspect good.csv --column basin=site", &["no column `site`"]);
    scratch.refuses("inspect good.csv -o good.csv", &["overwritten"]);
    scratch.refuses("inspect absent.csv", &["absent.csv", "cannot be read"]);
    assert_eq!(scratch.read("out.csv"), "earlier");
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let scratch = Scratch::new();
    std::fs::File::create(scratch.path("huge.csv")).unwrap().set_len(300 << 20).unwrap();
    scratch.refuses("inspect huge.csv", &["limit", "bytes in a file"]);
}

#[test]
fn negative_flow_and_rain_are_reported_and_negative_temperature_is_kept() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "date,flow,precip,temp\n2020-01-01,-2,1,-9.9\n2020-01-03,3,-0.5,-99.9\n");
    assert_eq!(
        cleaned(&scratch, "a.csv"),
        "date,flow,precip,temp\n2020-01-01,,1,-9.9\n2020-01-02,,,\n2020-01-03,3,,\n"
    );
    assert_eq!(scratch.ok("inspect a.csv --quiet").stderr.matches("has negative values").count(), 2);
}

#[test]
fn a_folder_is_many_basins_and_its_other_files_are_passed_over() {
    let scratch = Scratch::new();
    scratch.write("data/007.csv", "date,flow\n2020-01-01,1\n2020-01-02,2\n");
    scratch.write("data/2019.csv", "site,date,flow\n01,2019-12-30,5\n02,2019-12-30,6\n01,2019-12-31,7\n");
    scratch.write("data/2020.csv", "site,date,flow\n01,2020-01-01,9\n");
    scratch.write("data/forecast.csv", "basin,issued,valid,lead,mean\n007,2020-01-02,2020-01-03,1,2\n");
    for other in ["README.txt", ".hidden.csv", "notes.txt", "model.safetensors", "old/007.csv"] {
        scratch.write(&format!("data/{other}"), "Some words.\n");
    }
    let table = "date,flow,basin\n2020-01-01,1,007\n2020-01-02,2,007\n\
                 2019-12-30,5,01\n2019-12-31,7,01\n2020-01-01,9,01\n2019-12-30,6,02\n";
    assert_eq!(cleaned(&scratch, "data"), table);
    assert_eq!(cleaned(&scratch, "data --basins 02"), "date,flow\n2019-12-30,6\n");
    assert_eq!(scratch.json("inspect data/007.csv --basin x")["basins"][0]["id"], "x");
    scratch.refuses("inspect data --area 5", &["--area is for a single basin"]);
    scratch.write("data/2020.csv", "site,date,flow\n01,2019-12-31,8\n");
    scratch.refuses("inspect data", &["2019.csv", "2020.csv", "2019-12-31"]);
}

#[test]
fn longer_steps_sum_rain_and_average_flow_where_enough_is_known() {
    let scratch = Scratch::new();
    // The second day lacks one hour, and the third has only six.
    let cells = |hour| if hour == 30 { ",,,".into() } else { format!("2,0.5,{hour},{hour}") };
    scratch.write("a.csv", hourly("flow [mm],precip [mm/h],tmax,swe", 54, cells));
    let days = "date,flow [mm/h],precip [mm],tmax,swe\n2020-01-01,2,12,23,23\n2020-01-02,2,,47,47\n2020-01-03,,,,\n";
    assert_eq!(cleaned(&scratch, "a.csv --step day"), days);
    scratch.refuses("inspect a.csv --step 15min", &["cannot be made"]);

    let mut text = "date,flow [mm],precip [mm]\n".to_owned();
    (1..=29).for_each(|day| writeln!(text, "2020-02-{day:02},{day},2").unwrap());
    scratch.write("b.csv", text);
    assert_eq!(cleaned(&scratch, "b.csv --step month"), "date,flow [mm/day],precip [mm]\n2020-02-01,15,58\n");
}

#[test]
fn uneven_readings_count_for_as_long_as_they_stand() {
    let scratch = Scratch::new();
    let rows =
        ["00:00,1", "00:15,1", "00:30,1", "00:45,1", "01:00,2", "01:15,2", "01:30,2", "01:45,8", "01:50,8", "01:55,2"];
    scratch.write("a.csv", format!("time,flow\n2020-01-01 {}\n", rows.join("\n2020-01-01 ")));
    scratch.refuses("inspect a.csv", &["line 10", "between the steps", "--step"]);
    assert_eq!(cleaned(&scratch, "a.csv --step hour"), "date,flow\n2020-01-01T00:00,1\n2020-01-01T01:00,3\n");
}

#[test]
fn uneven_readings_are_gathered_by_the_rules_for_even_ones() {
    let scratch = Scratch::new();
    let even = hourly("flow [mm],tmax,tmin,swe", 48, |hour| format!("1,{0},{0},{0}", hour % 24));
    // Hours 3 to 9 of the first day are logged in halves.
    let uneven = (3..10).fold(even.clone(), |text, hour| {
        let half = |minute| format!("2020-01-01 0{hour}:{minute},0.5,{hour},{hour},{hour}\n");
        text.replace(&half("00").replace("0.5", "1"), &(half("00") + &half("30")))
    });
    for text in [even, uneven] {
        scratch.write("a.csv", text);
        let table = cleaned(&scratch, "a.csv --step day --unit mm/day");
        assert_eq!(table, "date,flow [mm/day],tmax,tmin,swe\n2020-01-01,24,23,0,23\n2020-01-02,24,23,0,23\n");
    }

    let thirds = (1..=12).flat_map(|month| [1, 11, 21].map(|day| format!("2021-{month:02}-{day:02},10,10\n")));
    scratch.write("a.csv", format!("date,flow [mm],precip [mm]\n{}", thirds.collect::<String>()));
    let table = cleaned(&scratch, "a.csv --step month");
    assert_eq!(table.lines().filter(|row| row.ends_with(",30,30")).count(), 12, "{table}");
}

#[test]
fn a_chosen_basin_keeps_its_files_of_other_names() {
    let scratch = Scratch::new();
    for (name, row) in [("A", "A,2020-01-01,1"), ("later", "A,2020-01-02,2"), ("B", "B,2020-01-01,3")] {
        scratch.write(&format!("all/{name}.csv"), format!("basin,date,flow\n{row}\n"));
    }
    assert_eq!(cleaned(&scratch, "all --basins A"), "date,flow\n2020-01-01,1\n2020-01-02,2\n");
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = Scratch::new();
    scratch.write("all/two.csv", "basin,date,flow\nA,2020-01-01,1\nB,2020-01-01,2\n");
    scratch.write("rain.csv", "date,RS\n2020-01-01,1\n");
    scratch.write("ids.txt", "A\n");
    scratch.write("my.toml", include_str!("../../models/esn.toml"));
    scratch.write("both.toml", "version = 1\n[network]\nkind = 'committee'\nrecipes = ['linear', 'my.toml']\n");
    for (command, input) in [
        ("train all --model both.toml -o", "my.toml"),
        ("compare all --models both.toml --report", "my.toml"),
        ("inspect all --basin A --area 5 -o", "all/two.csv"),
        ("inspect all --basin A --with rain.csv --column precip=RS -o", "all/two.csv"),
        ("inspect all --basins ids.txt -o", "ids.txt"),
        ("compare all --models linear,my.toml --report", "my.toml"),
        ("tune all --model my.toml -o best.toml --report", "my.toml"),
    ] {
        scratch.refuses(&format!("{command} {input}"), &[input, "would be overwritten"]);
    }
}

#[test]
fn a_cleaned_table_gives_no_column_a_role_that_it_lost() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "date,discharge,Q2\n2020-01-01,1,7\n2020-01-02,2,5\n");
    let table = cleaned(&scratch, "a.csv --column flow=Q2");
    assert_eq!(table, "date,flow,discharge_other\n2020-01-01,7,1\n2020-01-02,5,2\n");
    scratch.write("a.csv", &table);
    assert_eq!(cleaned(&scratch, "a.csv"), table);
}

#[test]
fn a_column_is_not_taken_for_what_it_only_looks_like() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "date,flow,gage (ft)\n2020-01-01,12.340,4.1\n2020-01-02,987,4.2\n2020-01-03,NA,4.1\n");
    assert_eq!(
        cleaned(&scratch, "a.csv"),
        "date,flow,gage\n2020-01-01,12.34,4.1\n2020-01-02,987,4.2\n2020-01-03,,4.1\n"
    );
    for (table, flags) in [("id,area\na,12.340\nb,980\n", ""), ("id;area\na;12.340\nb;980\n", "--decimal point")] {
        scratch.write("areas.csv", table);
        assert_eq!(
            scratch.json(&format!("inspect a.csv --attributes areas.csv {flags}"))["basins"][0]["area_km2"],
            12.34
        );
    }
    scratch.write("long.csv", "date,variable,value\n2020-01-01,precip,T\n2020-01-01,flow,0\n2020-01-02,flow,T\n");
    scratch.refuses("inspect long.csv", &["line 4", "`T` is not a number"]);
}

#[test]
fn daylight_changes_lose_and_double_no_step() {
    let scratch = Scratch::new();
    let hours = |clocks: [&str; 4]| {
        (1..).zip(clocks).fold("time,flow\n".to_owned(), |text, (flow, clock)| format!("{text}{clock},{flow}\n"))
    };
    scratch.write(
        "spring.csv",
        hours(["2020-03-29T00:00+01:00", "2020-03-29T01:00+01:00", "2020-03-29T03:00+02:00", "2020-03-29T04:00+02:00"]),
    );
    assert!(
        cleaned(&scratch, "spring.csv")
            .ends_with("T01:00+01:00,2\n2020-03-29T02:00+01:00,3\n2020-03-29T03:00+01:00,4\n")
    );
    scratch
        .write("autumn.csv", hours(["25.10.2020 01:00", "25.10.2020 02:00", "25.10.2020 02:00", "25.10.2020 03:00"]));
    scratch.refuses("inspect autumn.csv", &["line 4", "daylight", "--zone"]);
    let read = cleaned(&scratch, "autumn.csv --zone CET-1CEST,M3.5.0,M10.5.0/3");
    assert!(read.ends_with("T01:00+01:00,2\n2020-10-25T02:00+01:00,3\n2020-10-25T03:00+01:00,4\n"), "{read}");
}

#[test]
fn a_join_spans_both_files_and_never_looks_ahead() {
    let scratch = Scratch::new();
    scratch.write("gauge.csv", "date,flow,temp\n2020-01-02,1,5\n2020-01-03,2,6\n");
    scratch.write("weather.csv", "date,rain,T\n2020-01-01,24,-1\n2020-01-02,48,-2\n");
    let joined = "date,flow,precip,temp\n2020-01-01,,24,\n2020-01-02,1,48,5\n2020-01-03,2,,6\n";
    assert_eq!(cleaned(&scratch, "gauge.csv --with weather.csv"), joined);
    assert!(cleaned(&scratch, "gauge.csv --with weather.csv --column temp=T").contains("2020-01-02,1,48,-2"));

    scratch.write("hours.csv", hourly("flow", 48, |_| "3".into()));
    let joined = cleaned(&scratch, "hours.csv --with weather.csv");
    assert!(joined.contains("2020-01-01T23:00,3,,\n2020-01-02T00:00,3,1,-1\n"), "{joined}");
    assert!(cleaned(&scratch, "hours.csv --step day --with weather.csv").contains("\n2020-01-01,3,24,-1\n"));
    scratch.write("old.csv", "date,rain\n1990-01-01,1\n1990-01-02,1\n");
    scratch.refuses("inspect gauge.csv --with old.csv", &["old.csv", "shares no date"]);
}

#[test]
fn inspect_points_out_suspect_values_and_the_next_step() {
    let scratch = Scratch::new();
    let mut text = "date,flow [mm],precip [mm],remark\n".to_owned();
    for (row, day) in jiff::civil::date(2020, 1, 1).series(jiff::Span::new().days(1)).take(400).enumerate() {
        let flow = if row == 100 {
            900
        } else if row < 20 {
            4
        } else {
            2 + row % 2
        };
        writeln!(text, "{day},{flow},1,ok").unwrap();
    }
    scratch.write("a.csv", text);
    let shown = scratch.ok("inspect a.csv").stdout;
    for words in ["flat lines", "the first on 2020-04-10", "more runoff than rain", "remark", "thalweg train a.csv"] {
        assert!(shown.contains(words), "no `{words}` in\n{shown}");
    }
}

#[test]
fn units_do_not_change_the_skill() {
    let scratch = Scratch::new();
    let source = include_str!("../../data/nooksack.csv");
    let (mut metric, mut customary) =
        ("date,flow [m3/s],precip [mm],temp [degC]\n".to_owned(), "date,Q (cfs),P (in),T (°F)\n".to_owned());
    for (date, values) in source.lines().skip(1).take(2500).filter_map(|line| line.split_once(',')) {
        let values: Vec<f64> = values.split(',').map(|value| value.parse().unwrap_or(f64::NAN)).collect();
        let [cfs, mm, celsius] = values[..] else { panic!("{date}") };
        writeln!(metric, "{date},{},{mm},{celsius}", cfs * 0.3048_f64.powi(3)).unwrap();
        writeln!(customary, "{date},{cfs},{},{}", mm / 25.4, celsius * 1.8 + 32.0).unwrap();
    }
    for (folder, text) in [("metric", metric), ("customary", customary)] {
        scratch.write(&format!("{folder}/river.csv"), text);
        scratch.ok(&format!("train {folder} --area 1530 --members 1 --leads 1 -o {folder}.model"));
    }
    let nse =
        |model, data| scratch.json(&format!("evaluate {model}.model {data}"))["scores"][0]["nse"].as_f64().unwrap();
    let expected = nse("metric", "metric");
    assert!(expected > 0.5);
    for found in [nse("customary", "customary"), nse("metric", "customary"), nse("customary", "metric")] {
        assert!((found - expected).abs() < 0.001, "{found} and {expected}");
    }
}
