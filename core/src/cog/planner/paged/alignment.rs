//! Tracks what recent frames would have cost with the picture one to seven lines further down in
//! memory.
//!
//! A line of text that straddles two pages costs twice the bytes for as long as it stays there.
//! Moving the start line would align it, but means resending the picture, which never pays off
//! within one frame. The savings are therefore added up over many frames. Costs are in bytes.

/// The bytes that recent frames would have saved at each alignment, which is the picture's vertical
/// position within the eight-row memory pages. The index is the number of lines by which the
/// picture would move down in memory, and a negative saving is a loss.
#[derive(Default)]
pub struct Alignment([i32; 8]);

/// A move of the picture within memory, after which its changes would straddle fewer of the
/// eight-row pages, so that recent frames would have taken fewer bytes to send.
#[derive(Clone, Copy)]
pub struct Realignment {
    /// The number of lines to add to the start line (the scroll position), from 1 to 7.
    pub lines: u8,
    /// The number of bytes that recent frames would have saved after this move.
    pub saved: u32,
}

impl Alignment {
    /// Adds one frame to the savings. `costs[n]` is the bytes that the frame would have cost `n`
    /// lines further down, and `full_frame` is the bytes for resending the whole picture. Each
    /// total is clamped between a loss of a quarter of `full_frame` and a saving of twice
    /// `full_frame`.
    pub fn record(&mut self, costs: [u32; 8], full_frame: u32) {
        // The savings are bounded, so that old frames cannot outweigh a new picture for long. Some
        // loss is remembered, so that an object which merely moves across the pages does not look
        // like a gain.
        let min_saving = -(full_frame as i32) / 4;
        let max_saving = 2 * full_frame as i32;
        for (saved, cost) in self.0.iter_mut().zip(costs) {
            *saved = (*saved + costs[0] as i32 - cost as i32).clamp(min_saving, max_saving);
        }
    }

    /// Returns the move that would have saved the most bytes on recent frames, or `None` if it
    /// would have saved nothing or less than `min_saving` bytes.
    pub fn best(&self, min_saving: u32) -> Option<Realignment> {
        let (lines, saved) = (0..).zip(self.0).max_by_key(|(_, saved)| *saved)?;
        let saved = u32::try_from(saved).ok()?;
        if saved < min_saving.max(1) {
            return None;
        }
        Some(Realignment { lines, saved })
    }
}
