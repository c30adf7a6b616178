//! The interface between the driver and the planners, which work out what to send for a picture.

pub mod lines;
pub mod paged;

use std::time::Duration;

use super::transport::Costs;
use super::update::Update;
use crate::picture::Picture;

/// The longest that rewriting memory for a new start line (scroll position) can take without being
/// noticed. While the rewrite lasts, part of the picture is shown in the wrong place, so the
/// planners are more reluctant to move the start line if it would take longer.
pub const MAX_INVISIBLE_REWRITE: Duration = Duration::from_millis(25);

/// Keeps a copy of a controller's memory, and finds the cheapest update that shows a new picture.
///
/// Every picture must have the module's size and use only its levels. A planner assumes that each
/// update which it produces reaches the controller.
pub trait Planner {
    /// Appends to `update` the start line (scroll position) and all the memory that the glass shows
    /// of `picture`, assuming nothing about what the controller holds.
    fn plan_full_update(&mut self, picture: &Picture, costs: Costs, update: &mut Update);

    /// Appends to `update` only what is needed to get from the previous picture to `picture`, which
    /// may be nothing. Scrolls by moving the start line if that is allowed and takes less bus time.
    fn plan_changes(&mut self, picture: &Picture, costs: Costs, update: &mut Update);

    /// Returns the current start line, which is the number of lines by which the planner has
    /// scrolled memory.
    fn start_line(&self) -> u8;

    /// Adopts the start line (scroll position) at which another planner left the controller,
    /// without sending anything. The next update must come from [`Planner::plan_full_update`].
    fn assume_start_line(&mut self, line: u8);

    /// Returns the interface for resending memory one slice (part) at a time, or `None` if this
    /// planner can only resend all of it at once.
    fn as_slices(&mut self) -> Option<&mut dyn Slices> {
        None
    }
}

/// A planner that can split a repair (a resend of all visible memory) into parts called slices,
/// between which frames can be sent.
pub trait Slices {
    /// Returns the number of slices in a whole repair. A slower bus needs more, so that no slice
    /// delays a frame for long.
    fn count(&self, costs: Costs) -> u32;

    /// Appends to `update` the next slice, which rewrites part of memory with what it should
    /// already hold.
    fn write_next(&mut self, costs: Costs, update: &mut Update) -> RepairProgress;
}

/// The state of a repair (a resend of all visible memory) after one of its slices (parts) has been
/// written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RepairProgress {
    /// More slices have to follow.
    Unfinished,
    /// The slice was the last one. The next slice begins a new repair.
    Finished,
}
