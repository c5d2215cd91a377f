//! What a forecast starts from: a basin's record up to the issue time, and nothing after it.

use super::state::{Bookmark, Position};
use super::{Forecasting, SavedState};
use crate::error::{Error, Result};
use crate::features::{is_held, longest_bridge};
use crate::model::{Case, Mode, Model, RECENT_ERRORS, describe_gaps, flow_span};
use crate::observer::Remarks;
use crate::series::{Basin, Series, Time, Variable};

pub(super) struct Origin<'a> {
    /// Its record ends at the issue time.
    pub(super) case: Case<'a>,
    /// Where the networks stand before `head`.
    pub(super) position: Position,
    /// The rows that only bring the networks up to date. There may be none.
    pub(super) head: Basin,
    /// The last rows, which the next forecast may still revise.
    pub(super) tail: Basin,
    /// The tail, and any weather that came after the last flow.
    to_save: Basin,
}

impl<'a> Origin<'a> {
    pub(super) fn new(
        model: &'a Model,
        mut case: Case<'a>,
        forecasting: &Forecasting,
        resumed: Option<&SavedState>,
        notes: &mut Remarks,
        doubts: &mut Remarks,
    ) -> Result<Self> {
        let id = &case.record.id.clone();
        let bookmark = resumed.map(|state| state.bookmark(id, &case.trained.site.id)).transpose()?;
        let (whole, first) = match bookmark {
            Some(bookmark) => bookmark.joined(&case.record, notes, doubts)?,
            None => (case.record, 0),
        };
        let end = issue_row(&whole, forecasting.issue, bookmark.map(|bookmark| bookmark.issued))? + 1;
        if forecasting.issue.is_none() && end < whole.axis.len() {
            let issued = whole.axis.label(end - 1);
            notes.add(id, format!("issued on {issued}, the last step with a flow; later rows need --issue"));
        }
        let (start, next) = (whole.axis.time(end - 1), whole.axis.time(end));
        if let Some(issue) = forecasting.issue.filter(|&issue| issue > start && issue.plus_seconds(86_400) < next) {
            let step = whole.axis.period_of(end - 1..end);
            doubts
                .add(id, format!("the issue time {issue} falls within the step {step}, and all of that step is used"));
        }
        let anchor = end.saturating_sub(longest_bridge(whole.axis.step()) + RECENT_ERRORS + 1).max(first).min(end - 1);
        case.record = whole.slice(0..end);
        let origin = Self {
            case,
            position: bookmark.map(|bookmark| bookmark.before.clone()).unwrap_or_default(),
            head: whole.slice(first..anchor),
            tail: whole.slice(anchor..end),
            to_save: whole.slice(anchor..if forecasting.issue.is_none() { whole.axis.len() } else { end }),
        };
        origin.review(model, notes, doubts)?;
        Ok(origin)
    }

    /// Refuses inputs that are too old, and says what else the user should know.
    fn review(&self, model: &Model, notes: &mut Remarks, doubts: &mut Remarks) -> Result<()> {
        let (case, site, record) = (&self.case, &self.case.trained.site, &self.case.record);
        let (axis, end, limit) = (record.axis, record.axis.len(), longest_bridge(record.axis.step()));
        let mut warnings = Vec::new();
        for (variable, series) in case.inputs(Mode::Forecast) {
            let last = series.values.iter().rposition(|value| !value.is_nan());
            let Some(last) = last.filter(|last| end - 1 - last <= limit) else {
                let since = last.map_or("at all".into(), |last| format!("after {}", axis.label(last)));
                return Err(record.blame(Error::input(
                    format!(
                        "there is no {variable} {since}: a forecast on {} needs some within {limit} steps",
                        axis.label(end - 1)
                    ),
                    "give newer data, or an earlier --issue",
                )));
            };
            let remedy = match variable {
                Variable::Flow => "that flow is held, and the intervals are wider",
                Variable::Precip => "the month's mean stands in, so a storm since then is missed",
                _ if is_held(variable, axis.step()) => "that value is held",
                _ => "the month's mean stands in",
            };
            warnings
                .extend((last + 1 < end).then(|| format!("the last {variable} is of {}: {remedy}", axis.label(last))));
        }
        let history = model.main.history(site, record);
        if self.position.main.is_none() && end <= history {
            warnings.push(format!(
                "only {end} steps lead up to the issue time, but the model needs {} to warm up",
                history + 1
            ));
        }
        if case.has_seen(end) {
            warnings.push("the model was trained or validated on these dates, so this forecast is in-sample".into());
        }
        warnings.extend(model.main.focus_warnings((end..end + model.terms.leads.len()).map(|row| axis.time(row))));
        warnings.extend(case.novelties(Mode::Forecast, end - self.tail.axis.len()..end));
        warnings.into_iter().chain(case.transfer_warning()).for_each(|warning| doubts.add(&record.id, warning));
        let lately = end.saturating_sub(history.max(self.tail.axis.len()))..end;
        if let Some(gaps) = describe_gaps(case.inputs(Mode::Forecast), axis, &[lately]) {
            notes.add(&record.id, format!("before the issue time, {gaps}"));
        }
        Ok(())
    }

    /// What to save, given where the networks stand before the tail.
    pub(super) fn bookmark(&self, before: Position) -> Bookmark {
        let present = |series: &Series| series.values.iter().map(|&value| (!value.is_nan()).then_some(value)).collect();
        Bookmark {
            issued: self.tail.axis.last(),
            site: self.case.trained.site.id.clone(),
            start: self.to_save.axis.start(),
            rows: self.to_save.series.iter().map(|(variable, series)| (variable.clone(), present(series))).collect(),
            before,
        }
    }
}

/// It may lie a little past the record's end, but not before the time at which a state was `saved`.
fn issue_row(record: &Basin, issue: Option<Time>, saved: Option<Time>) -> Result<usize> {
    let (axis, earliest) = (record.axis, saved.map_or(0, |saved| record.axis.offset_of(saved).max(0)));
    let refuse = |cause: String, remedy: &str| record.blame(Error::input(cause, remedy));
    let Some(issue) = issue else {
        return Ok((flow_span(record)?.end - 1).max(earliest as usize).min(axis.len() - 1));
    };
    match (axis.offset_of(issue), saved) {
        (row, Some(saved)) if row < earliest => Err(refuse(
            format!("the state was saved on {saved}, after the issue time {issue}"),
            "give the whole record without --resume",
        )),
        (row, _) if row < 0 || row >= (axis.len() + longest_bridge(axis.step())) as i64 => Err(refuse(
            format!("the issue time {issue} is outside the record, which covers {}", axis.period_of(0..axis.len())),
            "choose an --issue within it",
        )),
        (row, _) => Ok(row as usize),
    }
}
