//! Keeps account of what the picture would have cost one to seven lines further down in memory.
//!
//! A line of text that straddles two pages costs twice the bytes for as long as it stays there, and
//! no single frame pays for the resend that would end it. Costs are counted in bytes.

/// Savings, by how many lines the start line would move.
#[derive(Default)]
pub struct Alignment([i32; 8]);

impl Alignment {
    /// Notes what a frame would have cost at each alignment, the present one first.
    pub fn note(&mut self, costs: [u32; 8], full_frame: u32) {
        // Bounded, so that the past cannot outweigh a new picture for long. Some debt is kept, lest
        // what merely wanders across the pages look like a gain.
        let (least, most) = (-(full_frame as i32) / 4, 2 * full_frame as i32);
        for (saved, cost) in self.0.iter_mut().zip(costs) {
            *saved = (*saved + costs[0] as i32 - cost as i32).clamp(least, most);
        }
    }

    /// The best move and what it would have saved, if that is at least `worth`.
    pub fn best(&self, worth: u32) -> Option<(u8, u32)> {
        let (lines, saved) = (0..).zip(self.0).max_by_key(|(_, saved)| *saved)?;
        u32::try_from(saved).ok().filter(|saved| *saved >= worth.max(1)).map(|saved| (lines, saved))
    }
}
