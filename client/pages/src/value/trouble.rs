//! What the log has to say about a reading, so that nothing fails in silence.

use super::{PLACEHOLDER, Reading};
use crate::file::{Alert, Origin, Pages, Row};

impl Pages {
    /// `None` if this outcome of reading `value` serves all that use it.
    pub fn trouble_with(&self, value: usize, outcome: &Result<Reading, String>) -> Option<String> {
        let (name, reading) =
            (&self.values[value].name, outcome.as_ref().unwrap_or(&Reading::Missing));
        let mut alerts =
            self.alerts.iter().filter(|alert| alert.value == value && alert.misses(reading));
        let is_blind = alerts.clone().any(|alert| !alert.holds_if_missing);
        let and_its_alert = if is_blind { ", and its alert cannot fire" } else { "" };
        match outcome {
            Err(why) => {
                Some(format!("the value {name} shows as {PLACEHOLDER}{and_its_alert}: {why}"))
            }
            // Any machine but a Pi lacks that, and the built-in alert is for all.
            Ok(Reading::Absent)
                if is_blind && self.values[value].origin != Origin::UnderVoltage =>
            {
                Some(format!("this machine lacks the value {name}{and_its_alert}"))
            }
            Ok(Reading::Known { text, number: None, .. }) => {
                let is_charted = self.rows().filter_map(Row::charted).any(|own| own == value);
                let and_its_chart =
                    if is_charted { ", and its bar or graph stays empty" } else { "" };
                (is_charted || alerts.any(Alert::needs_a_number)).then(|| {
                    let why = Reading::no_number(text);
                    format!("the value {name} has no number{and_its_alert}{and_its_chart}: {why}")
                })
            }
            Ok(_) => None,
        }
    }
}
