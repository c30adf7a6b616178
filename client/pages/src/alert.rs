//! When an alert is up.

use std::time::Duration;

use crate::file::Alert;
use paneld_core::clock::Moment;

/// A value that is back within its bound by less than this part of it has to stay there a while.
const NEAR: f64 = 0.05;
const A_WHILE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Default)]
pub struct AlertState {
    /// When the value was last out of bounds, while the alert is up.
    last_out: Option<Moment>,
}

impl AlertState {
    /// Tells whether it is up. A value that cannot be read changes nothing.
    pub fn update(&mut self, alert: &Alert, number: Option<f64>, now: Moment) -> bool {
        if let Some(number) = number {
            // How far it is within each bound.
            let room = [
                alert.above.map(|bound| (bound - number, bound)),
                alert.below.map(|bound| (number - bound, bound)),
            ];
            let mut room = room.into_iter().flatten();
            if room.clone().any(|(room, _)| room < 0.0) {
                self.last_out = Some(now);
            }
            let is_well_within = room.all(|(room, bound)| {
                room > (NEAR * bound.abs()).max(if bound == 0.0 { 1.0 } else { 0.0 })
            });
            self.last_out.take_if(|at| is_well_within || now >= *at + A_WHILE);
        }
        self.last_out.is_some()
    }
}
