//! Logs what is wrong, but not again and again.

use std::collections::HashMap;
use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_linux::clock;

use crate::shared::output::warn;

/// A reason may differ each time, by a figure in it.
const MOST_OF_ONE_THING: usize = 5;
/// Trouble that comes back after so long without any is news.
const FORGET_AFTER: Duration = Duration::from_secs(3600);

/// For each thing: when it last gave trouble, and what has been said.
#[derive(Default)]
pub struct Complaints(HashMap<String, (Moment, Vec<String>)>);

impl Complaints {
    pub fn say(&mut self, thing: &str, complaint: String) {
        let (now, (last, said)) = (clock::now(), self.0.entry(thing.into()).or_default());
        if now > std::mem::replace(last, now) + FORGET_AFTER {
            said.clear();
        }
        if said.len() < MOST_OF_ONE_THING && !said.contains(&complaint) {
            warn(&complaint);
            said.push(complaint);
        }
    }
}
