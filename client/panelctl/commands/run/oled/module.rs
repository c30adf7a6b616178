//! The module that the program finds, and the time that a real bus would take.

use std::time::{Duration, Instant};

use paneld_config::{Profile, find_profile, module_for};
use paneld_core::cog::decoder::EmulatedOled;
use paneld_core::cog::module;
use paneld_core::picture::Picture;
use paneld_linux::clock;

use crate::shared::failure::{Failure, Outcome};
use crate::shared::output::warn;

/// Nine clocks at 400 kHz.
const BYTE_TIME: Duration = Duration::from_nanos(22_500);
/// Answering a call takes a while too, so many short messages would else take a whole core.
const LEAST_MESSAGE_TIME: Duration = Duration::from_micros(200);
/// Less than the first is not worth a sleep, and more than the second is never owed.
const SHORTEST_WAIT: Duration = Duration::from_millis(2);
const LONGEST_WAIT: Duration = Duration::from_millis(250);

pub struct Module {
    pub chip: EmulatedOled,
    pub address: u16,
    model: &'static str,
    /// When the bus would be done with the last message, once there has been one.
    pub busy_until: Option<Instant>,
    /// The program may still be waiting for the answer to that message.
    is_answering: bool,
    /// The numbers of the buses on which it has been drawn.
    buses: Vec<u32>,
    has_named_a_model: bool,
}

fn oled_of(profile: &Profile) -> Option<module::Module> {
    module_for(profile.model)
        .filter(|module| module.emits_light() && !module.controller.i2c_addresses.is_empty())
}

/// The bare modules, by their models.
fn oleds() -> impl Iterator<Item = (&'static str, module::Module)> {
    let bare = Profile::in_order().into_iter().filter(|profile| !profile.is_hat());
    bare.filter_map(|profile| Some((profile.model, oled_of(profile)?)))
}

impl Module {
    pub fn new(model: &str, address: u16) -> Outcome<Self> {
        let profile = find_profile(model).map_err(|why| Failure::Usage(format!("--as: {why}")))?;
        let chip =
            oled_of(profile).and_then(|module| EmulatedOled::new(&module)).ok_or_else(|| {
                let models: Vec<_> = oleds().map(|(model, _)| model).collect();
                Failure::Usage(format!(
                    "--as: the {} is no OLED on I2C; name the one that the program was written for: {}",
                    profile.model,
                    models.join(", ")
                ))
            })?;
        Ok(Self {
            chip,
            address,
            model: profile.model,
            busy_until: None,
            is_answering: false,
            buses: Vec::new(),
            has_named_a_model: false,
        })
    }

    pub fn write(&mut self, bus: u32, bytes: &[u8]) {
        if self.chip.message(bytes, clock::now()) && !self.buses.contains(&bus) {
            self.buses.push(bus);
            if let [first, second] = self.buses[..] {
                warn(format!(
                    "the program draws on /dev/i2c-{first} and on /dev/i2c-{second}, but both lead to \
                     one module here, so the pictures overwrite each other; draw each in a \
                     `panelctl run` of its own"
                ));
            }
        }
        self.take_time(bytes.len());
    }

    pub fn take_picture(&mut self, is_last: bool) -> Option<Picture> {
        if let Some(until) = self.busy_until.filter(|_| self.is_answering) {
            // The time for which the program is held up here is no pause of its own.
            let left = until.saturating_duration_since(Instant::now());
            self.chip.pause_from(clock::now() + left);
            self.is_answering = !left.is_zero();
        }
        let picture = self.chip.take_picture(clock::now(), is_last);
        if picture.is_some() || is_last {
            self.mention_another_model();
        }
        picture
    }

    /// Says so, once, if the program seems to be written for another.
    pub fn mention_another_model(&mut self) {
        let (expected, own) = (&self.chip.expected, self.chip.module());
        if expected.may_be(own) || std::mem::replace(&mut self.has_named_a_model, true) {
            return;
        }
        let others = oleds().filter(|(_, other)| expected.suggests(other));
        let nearest = others
            .min_by_key(|(_, other)| (other.size.height != own.size.height, other.size.width));
        if let Some((model, _)) = nearest {
            warn(format!(
                "the program's instructions suggest the {model} rather than the {}; if its picture \
                 is blank, cut or shifted, use --as {model}",
                self.model
            ));
        } else if expected.is_cut_on(own) {
            warn(format!(
                "the program is written for other rows or columns than the {} has, or any model, so \
                 its picture may be cut or shifted",
                self.model
            ));
        }
    }

    pub fn read(&mut self, bytes: &mut [u8]) {
        bytes.fill(self.chip.status());
        self.take_time(bytes.len());
    }

    fn take_time(&mut self, bytes: usize) {
        let (now, time) = (Instant::now(), LEAST_MESSAGE_TIME.max(BYTE_TIME * (bytes as u32 + 1)));
        self.is_answering = true;
        self.busy_until = Some(
            (self.busy_until.map_or(now, |until| until.max(now)) + time).min(now + LONGEST_WAIT),
        );
    }

    /// Until when the program has to wait, if it is ahead of the bus.
    pub fn holds_up_until(&self) -> Option<Instant> {
        self.busy_until.filter(|until| *until > Instant::now() + SHORTEST_WAIT)
    }
}
