//! Words the log message for a bad reading, so that no failure is silent.

use super::{PLACEHOLDER, Reading};
use crate::file::{Alert, Origin, Pages, Row};

impl Pages {
    /// Returns a warning to log about this `outcome` of reading the value at index `value`, or
    /// `None` if the outcome suits every row and alert that uses the value.
    pub fn warning_for(&self, value: usize, outcome: &Result<Reading, String>) -> Option<String> {
        let name = &self.values[value].name;
        let reading = outcome.as_ref().unwrap_or(&Reading::Missing);
        let mut alerts =
            self.alerts.iter().filter(|alert| alert.value == value && alert.misses(reading));
        let is_blind = alerts.clone().any(|alert| !alert.holds_if_missing);
        let alert_note = if is_blind { ", and its alert cannot fire" } else { "" };
        match outcome {
            Err(why) => Some(format!("the value {name} shows as {PLACEHOLDER}{alert_note}: {why}")),
            // Only a Pi has `under_voltage`, and the built-in alert on it runs on every machine, so
            // its absence is not worth a warning.
            Ok(Reading::Absent)
                if is_blind && self.values[value].origin != Origin::UnderVoltage =>
            {
                Some(format!("this machine lacks the value {name}{alert_note}"))
            }
            Ok(Reading::Known { text, number: None, .. }) => {
                let is_charted =
                    self.rows().filter_map(Row::charted).any(|charted| charted == value);
                let chart_note = if is_charted { ", and its bar or graph stays empty" } else { "" };
                if !is_charted && !alerts.any(Alert::needs_number) {
                    return None;
                }
                let why = Reading::not_number_message(text);
                Some(format!("the value {name} has no number{alert_note}{chart_note}: {why}"))
            }
            Ok(_) => None,
        }
    }
}
