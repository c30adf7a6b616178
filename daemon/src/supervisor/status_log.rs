//! Logs the changes of a panel's status: power state, faults and missed timing limits.

use std::time::Duration;

use paneld_core::Fault;
use paneld_core::clock::Moment;

use crate::panel::{Panel, State};

/// The minimum time between two log messages for the same fault, if it keeps clearing and
/// returning.
const FAULT_REPEAT_INTERVAL: Duration = Duration::from_secs(600);

/// The record of what has been logged about one panel, so that only changes are logged.
///
/// The supervisor logs on behalf of the panels' threads, because writing to the log can block.
#[derive(Default)]
pub struct StatusLog {
    /// The power state that was last logged (`On` or `Off`), or `None` before the first.
    logged_state: Option<State>,
    /// The fault that was last logged, and the time at which it was logged, or `None` before the
    /// first.
    logged_fault: Option<(Fault, Moment)>,
    /// True if the panel has had a fault ever since `logged_fault` was logged.
    is_fault_active: bool,
    /// The number of times that a TFT's power sequence had exceeded a time limit, at the last
    /// `update`.
    misses: u32,
}

impl StatusLog {
    /// Logs what has changed in the panel's status since the last call: a fault that has appeared
    /// or cleared, a switch to on or off, or a time limit that a TFT's power sequence has exceeded.
    /// Of several exceeded limits, only the last is logged. The last logged fault is not logged
    /// again if it returns within `FAULT_REPEAT_INTERVAL`.
    pub fn update(&mut self, panel: &Panel, now: Moment) {
        let name = panel.name();
        let status = panel.status();
        if let Some(fault) = status.fault {
            self.log_fault(fault, status.state, now);
        } else {
            if self.is_fault_active && !status.has_ended {
                tracing::info!("{name}: the fault has cleared");
            }
            self.is_fault_active = false;
        }

        let is_settled = matches!(status.state, State::On | State::Off);
        if is_settled && self.logged_state != Some(status.state) {
            self.logged_state = Some(status.state);
            tracing::info!("{name}: {}", status.state.name());
        }

        if self.misses != status.measurements.misses {
            self.misses = status.measurements.misses;
            tracing::warn!(
                "{name}: {}; the machine stalled, so see that paneld may use real-time priority",
                status.measurements.describe_last_miss()
            );
        }
    }

    /// Logs `fault`, unless it equals the last logged fault and that one is still active or was
    /// logged within `FAULT_REPEAT_INTERVAL`. The message is a warning if the panel's `state` is
    /// off or stopping, and otherwise an error.
    fn log_fault(&mut self, fault: Fault, state: State, now: Moment) {
        if let Some((logged, logged_at)) = &self.logged_fault
            && *logged == fault
            && (self.is_fault_active || now < *logged_at + FAULT_REPEAT_INTERVAL)
        {
            return;
        }
        match state {
            State::Off | State::Stopping => tracing::warn!("{fault}"),
            _ => tracing::error!("{fault}"),
        }
        self.logged_fault = Some((fault, now));
        self.is_fault_active = true;
    }
}
