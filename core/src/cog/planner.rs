//! What the driver asks of a planner.

use std::time::Duration;

use super::transport::Costs;
use super::update::Update;
use crate::picture::Picture;

/// Memory that is rewritten under a new start line for longer than this is seen to be.
pub const UNSEEN: Duration = Duration::from_millis(25);

/// Remembers what a controller's memory holds, and finds the cheapest way from there to a new picture.
/// A picture is of the module's size, and in its levels.
pub trait Planner {
    /// Writes all that the glass shows, assuming nothing.
    fn everything(&mut self, picture: &Picture, costs: Costs, update: &mut Update);
    /// Writes what differs, which may be nothing.
    fn changes(&mut self, picture: &Picture, costs: Costs, update: &mut Update);
}
