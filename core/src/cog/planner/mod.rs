//! What the driver asks of a planner.

pub mod lines;
pub mod paged;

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
    /// How far it has scrolled memory.
    fn start_line(&self) -> u8;
    /// Goes on from another planner's `start_line`. `everything` has to follow.
    fn assume_start_line(&mut self, line: u8);
    /// For a planner that can write its memory again bit by bit.
    fn in_slices(&mut self) -> Option<&mut dyn Slices> {
        None
    }
}

pub trait Slices {
    /// How many it takes, so that none holds a frame up for long.
    fn count(&self, costs: Costs) -> u32;
    /// Writes the next as memory should hold it already. Tells whether that was the last.
    fn write_next(&mut self, costs: Costs, update: &mut Update) -> bool;
}
