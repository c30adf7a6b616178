//! What the log has to say about a reading, so that nothing fails in silence.

use super::{PLACEHOLDER, Reading};
use crate::file::{Alert, Origin, Pages, Row};

impl Pages {
    /// `None` if this outcome of reading `value` serves all that use it.
    pub fn warning_for(&self, value: usize, outcome: &Result<Reading, String>) -> Option<String> {
        let (name, reading) =
            (&self.values[value].name, outcome.as_ref().unwrap_or(&Reading::Missing));
        let mut alerts =
            self.alerts.iter().filter(|alert| alert.value == value && alert.misses(reading));
        let is_blind = alerts.clone().any(|alert| !alert.holds_if_missing);
        let alert_note = if is_blind { ", and its alert cannot fire" } else { "" };
        match outcome {
            Err(why) => Some(format!("the value {name} shows as {PLACEHOLDER}{alert_note}: {why}")),
            // Any machine but a Pi lacks that, and the built-in alert is for all.
            Ok(Reading::Absent)
                if is_blind && self.values[value].origin != Origin::UnderVoltage =>
            {
                Some(format!("this machine lacks the value {name}{alert_note}"))
            }
            Ok(Reading::Known { text, number: None, .. }) => {
                let is_charted = self.rows().filter_map(Row::charted).any(|own| own == value);
                let chart_note = if is_charted { ", and its bar or graph stays empty" } else { "" };
                (is_charted || alerts.any(Alert::needs_number)).then(|| {
                    let why = Reading::not_number_message(text);
                    format!("the value {name} has no number{alert_note}{chart_note}: {why}")
                })
            }
            Ok(_) => None,
        }
    }
}
