//! Logs what becomes of a panel.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::clock::Moment;

use crate::panel::{Panel, State};

/// A fault that comes and goes is logged no more often than this.
const REPEAT_AFTER: Duration = Duration::from_secs(600);

/// The panels' threads do not log their states themselves, since writing to a log can block.
#[derive(Default)]
pub struct StatusLog {
    state: Option<State>,
    /// The last fault that was logged, and when.
    fault: Option<(Fault, Moment)>,
    fault_lasts: bool,
    misses: u32,
}

impl StatusLog {
    pub fn update(&mut self, panel: &Panel, now: Moment) {
        let (name, status) = (panel.name(), panel.status());
        match status.fault {
            Some(fault) => {
                let known = |(last, at): &(Fault, Moment)| {
                    *last == fault && (self.fault_lasts || now < *at + REPEAT_AFTER)
                };
                if !self.fault.as_ref().is_some_and(known) {
                    match status.state {
                        State::Off | State::Stopping => tracing::warn!("{fault}"),
                        _ => tracing::error!("{fault}"),
                    }
                    (self.fault, self.fault_lasts) = (Some((fault, now)), true);
                }
            }
            None if std::mem::take(&mut self.fault_lasts) && !status.ended => {
                tracing::info!("{name}: the fault has cleared");
            }
            None => {}
        }
        if matches!(status.state, State::On | State::Off)
            && self.state.replace(status.state) != self.state
        {
            tracing::info!("{name}: {}", status.state.name());
        }
        let misses = status.measurements.misses;
        if std::mem::replace(&mut self.misses, misses) != misses {
            tracing::warn!(
                "{name}: {}; the machine stalled, so see that paneld may use real-time priority",
                status.measurements.describe_last_miss()
            );
        }
    }
}
