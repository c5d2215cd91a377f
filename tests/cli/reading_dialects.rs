//! One record, saved in many ways, must come out as the same cleaned table.

use jiff::civil::{Date, date};

use crate::common::Scratch;

const HEADER: &str = "date,flow [m3/s],precip [mm],temp [degC]";

/// Seventy days across a new year. Flow is above 1,000 on some and missing on one.
fn rows() -> impl DoubleEndedIterator<Item = (Date, [String; 3])> {
    (0..70).map(|day| {
        let flow = if day == 9 { String::new() } else { (900.5 + f64::from(day * 37 % 400)).to_string() };
        let values = [flow, (f64::from(day % 7) * 1.25).to_string(), (f64::from(day % 11) - 4.5).to_string()];
        (date(1999, 12, 1) + jiff::Span::new().days(day), values)
    })
}

fn table(header: &str, row: impl Fn(Date, [String; 3]) -> String) -> String {
    rows().fold(format!("{header}\n"), |text, (day, values)| text + &row(day, values) + "\n")
}

fn dated(header: &str, pattern: &str) -> String {
    table(header, |day, values| format!("{},{}", day.strftime(pattern), values.join(",")))
}

fn clean() -> String {
    dated(HEADER, "%F")
}

#[track_caller]
fn assert_same(forms: impl IntoIterator<Item = impl AsRef<[u8]>>) {
    let scratch = Scratch::new();
    for form in forms {
        scratch.write("in.txt", &form);
        let outcome = scratch.run("inspect in.txt -o out.csv");
        let start: String = String::from_utf8_lossy(form.as_ref()).chars().take(200).collect();
        assert_eq!(outcome.code, Some(0), "{start}\n{}", outcome.stderr);
        assert_eq!(scratch.read("out.csv"), clean(), "{start}");
    }
}

#[test]
fn delimiters_and_numbers() {
    let thousands = |value: &str, mark: &str| match value.split_once('.') {
        Some((whole, _)) if whole.len() == 4 => format!("{}{mark}{}", &value[..1], &value[1..]),
        _ => value.to_owned(),
    };
    let continental = |mark: &'static str| {
        let write = move |value: String| thousands(&value, "#").replace('.', ",").replace('#', mark);
        table(&HEADER.replace(',', ";"), move |day, values| format!("{day};{}", values.map(write).join(";")))
    };
    let quoted = |write: &dyn Fn(String) -> String| {
        table(HEADER, |day, values| format!("\"{day}\",\"{}\"", values.map(write).join("\",\"")))
    };
    let with_gap = |word: &str| clean().replace(",,", &format!(",{word},"));
    assert_same([";", "\t", "|", " , "].map(|delimiter| clean().replace(',', delimiter)));
    assert_same(["", ".", " ", "\u{a0}", "'"].map(continental));
    assert_same([quoted(&|value| thousands(&value, ",")), quoted(&|value| value.replace('.', ","))]);
    assert_same([with_gap("NA").replace(',', "   "), clean().replace(",-", ",−"), clean().replace('\n', ",\n")]);
    assert_same(
        ["NA", "nan", "#N/A", "-", "-99", "-999.0", "-9999", "-999999", "Ice", "Eqp", "***", "-1", "1e20"]
            .map(with_gap),
    );
}

#[test]
fn a_failed_formula_in_the_first_column_does_not_make_its_row_a_comment() {
    let flow_first = |error: &str| {
        table("flow [m3/s],date,precip [mm],temp [degC]", |day, [flow, precip, temp]| {
            format!("{},{day},{precip},{temp}", if flow.is_empty() { error } else { &flow })
        })
    };
    assert_same(["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NV"].map(flow_first));
}

#[test]
fn encodings_and_line_ends() {
    let text = dated("Date,Débit (m³/s),Pluie (mm),Température (°C)", "%F");
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    assert_same([&text, &marked, &text.replace('\n', "\r\n"), &text.replace('\n', "\r"), text.trim_end()]);
    assert_same(
        [&text, &marked].into_iter().flat_map(|text| [utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]),
    );
    assert_same([encoding_rs::WINDOWS_1252.encode(&text).0]);
}

#[test]
fn headers_titles_and_notes() {
    let reversed =
        rows().rev().fold(format!("{HEADER}\n"), |text, (day, values)| format!("{text}{day},{}\n", values.join(",")));
    assert_same([
        dated("DATE,Q (M3/S),PRCP (MM),TAVG (C)", "%F"),
        dated("Time,discharge_cms,Ptot_mm,Mean air temperature [°C]", "%F"),
        dated("Date,Streamflow,Rain,Temp\n,m3/s,mm,degC", "%F"),
        dated(&format!("# a comment\n# {HEADER}"), "%F"),
        dated("date,\"flow\n[m3/s]\",precip [mm],temp [degC]", "%F"),
        format!(
            "A river, at a bridge\nFrom,1999-12-01\nTo,2000-02-08\nPlace,51.5,-3.2\n\n{}",
            dated(&format!("{HEADER}\n,,,"), "%F")
        ),
        clean() + "\nMean,1100.2,3.7,0.4\n1) Provisional data\n",
        clean() + &clean(),
        table(&format!("remark,{HEADER}"), |day, values| format!("fine,{day},{}", values.join(","))),
        table(&format!("site,{HEADER}"), |day, values| format!("007,{day},{}", values.join(","))),
        reversed,
    ]);
}

#[test]
fn dates() {
    let patterns =
        ["%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y%m%d09", "%d%m%Y"];
    assert_same(patterns.map(|pattern| dated(HEADER, pattern)));
    let worded =
        ["%d-%b-%y", "%-d %B %Y", "\"%a, %b %-d, %Y\"", "%d%b%Y", "%F 24:00:00", "%FT09:00Z", "%-m/%-d/%Y 12:00 AM"];
    assert_same([dated(HEADER, "%F 00:00:00")]);
    assert_same(worded.map(|pattern| dated(HEADER, pattern)));
    let split = [
        ("Year,Month,Day", "%Y,%-m,%-d"),
        ("dd,mon,yy", "%d,%b,%y"),
        ("year,doy", "%Y,%-j"),
        ("date,time", "%F,09:00"),
    ];
    assert_same(split.map(|(names, pattern)| dated(&HEADER.replace("date", names), pattern)));
    // Spreadsheets number 1 January 2000 as 36526.
    let serial = |day: Date| 36_526 + (day - date(2000, 1, 1)).get_days();
    assert_same([table(HEADER, |day, values| format!("{},{}", serial(day), values.join(",")))]);
}

#[test]
fn what_cannot_be_told_is_asked() {
    let scratch = Scratch::new();
    let first = |arguments: &str, key: &str| scratch.json(arguments)["basins"][0].pointer(key).unwrap().clone();
    scratch.write("days.csv", "date,flow\n01/02/2020,1\n02/02/2020,2\n03/02/2020,3\n");
    scratch.refuses("inspect days.csv", &["line 2", "ambiguous", "2020-02-01", "2020-01-02", "--date-format"]);
    assert_eq!(first("inspect days.csv --date-format %d/%m/%Y", "/end"), "2020-02-03");
    assert_eq!(first("inspect days.csv --date-format mdy", "/step"), "month");

    scratch.write("marks.csv", "date;flow\n2020-01-01;1,234\n2020-01-02;1,236\n");
    scratch.refuses("inspect marks.csv", &["line 2", "1,234", "--decimal"]);
    assert_eq!(first("inspect marks.csv --decimal point", "/variables/flow/mean"), 1235.0);

    scratch.write("two.csv", "date,Qls,Qmmd\n2020-01-01,1000,1.001\n2020-01-02,3000,2.999\n");
    assert!(scratch.ok("inspect two.csv").stderr.contains("`Qmmd` is taken as flow"));
    assert!((first("inspect two.csv", "/area_km2").as_f64().unwrap() - 86.4).abs() < 1e-9);
    scratch.write("two.csv", "date,flow,discharge\n2020-01-01,1000,1.1\n2020-01-02,3000,2.9\n");
    scratch.refuses("inspect two.csv", &["`flow` and `discharge`", "disagree", "--column"]);
    assert_eq!(first("inspect two.csv --column flow=discharge[cms] --unit l/s", "/variables/flow/mean"), 2000.0);
    scratch.refuses("inspect two.csv --column flow=flow --unit l/s", &["no unit is stated"]);
}

#[test]
fn months_and_two_digit_years_are_told_from_the_whole_column() {
    let scratch = Scratch::new();
    for pattern in ["01/%m/%y", "%m/01/%Y", "%Y-%m", "%b %Y", "%Y%m", "%Y-%m-15"] {
        let months = (1915..1990).flat_map(|year| (1..=12).map(move |month| date(year, month, 1)));
        scratch.write(
            "a.csv",
            months.fold("date,flow\n".to_owned(), |text, day| format!("{text}{},1\n", day.strftime(pattern))),
        );
        let basin = &scratch.json("inspect a.csv")["basins"][0];
        assert_eq!(
            [&basin["start"], &basin["end"], &basin["step"]],
            ["1915-01-01", "1989-12-01", "month"],
            "{pattern}"
        );
    }
}
