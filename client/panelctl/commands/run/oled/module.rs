//! The emulated OLED module that a program finds on its I2C bus under `panelctl run --as`.
//!
//! It also works out how long a real bus would be busy, so that the program can be slowed to match.

use std::time::{Duration, Instant};

use paneld_config::{Profile, find_profile, module_for};
use paneld_core::cog::decoder::EmulatedOled;
use paneld_core::cog::module;
use paneld_core::picture::Picture;
use paneld_linux::clock;

use crate::shared::failure::{Failure, Outcome};
use crate::shared::output::warn;

/// The time that one byte takes on the emulated bus: nine clocks at 400 kHz.
const BYTE_TIME: Duration = Duration::from_nanos(22_500);
/// The minimum time for which an I2C message keeps the emulated bus busy, however short it is.
/// Answering a system call takes time too, so without this a stream of short messages would use a
/// whole processor core.
const MIN_MESSAGE_TIME: Duration = Duration::from_micros(200);
/// The minimum time for which the program is blocked to match the speed of a real bus. A shorter
/// wait is put off until more has built up, because so short a sleep is not worth its cost.
const MIN_WAIT: Duration = Duration::from_millis(2);
/// The maximum time for which the program is blocked to match the speed of a real bus. Any transfer
/// time beyond this is discarded.
const MAX_WAIT: Duration = Duration::from_millis(250);

/// An emulated OLED at one I2C address, which appears on every bus that the program opens.
pub struct Module {
    /// The emulated controller and display, which decode the program's I2C messages into pictures.
    pub chip: EmulatedOled,
    /// The I2C address at which the module answers.
    pub address: u16,
    /// The name of the model that is emulated.
    model: &'static str,
    /// The time at which a real bus would finish the last message, or `None` before the first.
    pub busy_until: Option<Instant>,
    /// Whether the program may still be blocked, waiting for the reply to its last message.
    is_reply_pending: bool,
    /// The number N of each `/dev/i2c-N` through which the program has written to the display
    /// memory.
    buses: Vec<u32>,
    /// True once the program's controller commands have been found not to fit the emulated model.
    /// This limits the warning to one.
    has_found_mismatch: bool,
}

/// Returns the module that `profile` describes, or `None` unless it is an OLED that has I2C.
fn i2c_oled(profile: &Profile) -> Option<module::Module> {
    module_for(profile.model)
        .filter(|module| module.emits_light() && !module.controller.i2c_addresses.is_empty())
}

/// Returns the name and module of each built-in OLED that has I2C, except for the HATs (Raspberry
/// Pi add-on boards).
fn i2c_oleds() -> impl Iterator<Item = (&'static str, module::Module)> {
    let bare = Profile::in_order().into_iter().filter(|profile| !profile.is_hat());
    bare.filter_map(|profile| Some((profile.model, i2c_oled(profile)?)))
}

impl Module {
    /// Returns an emulation of the built-in `model` at the I2C `address`. Fails with a usage error
    /// if the model is unknown, or is not an OLED that has I2C.
    pub fn new(model: &str, address: u16) -> Outcome<Self> {
        let profile = find_profile(model).map_err(|why| Failure::Usage(format!("--as: {why}")))?;
        let Some(chip) = i2c_oled(profile).and_then(|module| EmulatedOled::new(&module)) else {
            let models: Vec<_> = i2c_oleds().map(|(model, _)| model).collect();
            return Err(Failure::Usage(format!(
                "--as: the {} is no OLED on I2C; name the one that the program was written for: {}",
                profile.model,
                models.join(", ")
            )));
        };
        Ok(Self {
            chip,
            address,
            model: profile.model,
            busy_until: None,
            is_reply_pending: false,
            buses: Vec::new(),
            has_found_mismatch: false,
        })
    }

    /// Passes a message that the program writes on I2C bus number `bus` to the emulated controller,
    /// and extends `busy_until` by its transfer time. Prints a warning when the program first draws
    /// on a second bus.
    pub fn write(&mut self, bus: u32, bytes: &[u8]) {
        let has_drawn = self.chip.on_message(bytes, clock::now());
        if has_drawn && !self.buses.contains(&bus) {
            self.buses.push(bus);
            if let [first, second] = self.buses[..] {
                warn(format!(
                    "the program draws on /dev/i2c-{first} and on /dev/i2c-{second}, but both lead to \
                     one module here, so the pictures overwrite each other; draw each in a \
                     `panelctl run` of its own"
                ));
            }
        }
        self.charge_bus_time(bytes.len());
    }

    /// Returns the picture on the emulated OLED, if there is a new one. Changes are normally held
    /// back until a frame seems complete; with `is_last`, they are returned at once. Prints a
    /// warning, at most once, if the program under `panelctl run --as` seems to be written for
    /// another model of OLED than the emulated one.
    pub fn take_picture(&mut self, is_last: bool) -> Option<Picture> {
        if self.is_reply_pending
            && let Some(until) = self.busy_until
        {
            // The time for which the program is blocked here must not count as a pause of its own.
            let remaining = until.saturating_duration_since(Instant::now());
            self.chip.pause_from(clock::now() + remaining);
            self.is_reply_pending = !remaining.is_zero();
        }
        let picture = self.chip.take_picture(clock::now(), is_last);
        if picture.is_some() || is_last {
            self.warn_if_other_model();
        }
        picture
    }

    /// Prints a warning, at most once, if the program seems to be written for another model.
    pub fn warn_if_other_model(&mut self) {
        let expected = &self.chip.expected;
        let emulated = self.chip.module();
        if self.has_found_mismatch || !expected.rules_out(emulated) {
            return;
        }
        self.has_found_mismatch = true;
        // Prefer a model of the same height, and then the narrowest.
        let candidates = i2c_oleds().filter(|(_, other)| expected.suggests(other));
        let nearest = candidates
            .min_by_key(|(_, other)| (other.size.height != emulated.size.height, other.size.width));
        if let Some((model, _)) = nearest {
            warn(format!(
                "the program's instructions suggest the {model} rather than the {}; if its picture \
                 is blank, cut or shifted, use --as {model}",
                self.model
            ));
        } else if expected.is_cut_on(emulated) {
            warn(format!(
                "the program is written for other rows or columns than the {} has, or any model, so \
                 its picture may be cut or shifted",
                self.model
            ));
        }
    }

    /// Answers an I2C read by filling `bytes` with the controller's status byte, and extends
    /// `busy_until` by its transfer time.
    pub fn read(&mut self, bytes: &mut [u8]) {
        bytes.fill(self.chip.status());
        self.charge_bus_time(bytes.len());
    }

    /// Extends `busy_until` by the time of a message with `length` bytes after its address byte,
    /// but to no more than `MAX_WAIT` from now.
    fn charge_bus_time(&mut self, length: usize) {
        let now = Instant::now();
        let message_time = MIN_MESSAGE_TIME.max(BYTE_TIME * (length as u32 + 1));
        let start = self.busy_until.map_or(now, |until| until.max(now));
        self.busy_until = Some((start + message_time).min(now + MAX_WAIT));
        self.is_reply_pending = true;
    }

    /// Returns the time until which to block the program, because a real bus would still be
    /// carrying its messages. Returns `None` unless that is more than `MIN_WAIT` from now.
    pub fn blocked_until(&self) -> Option<Instant> {
        self.busy_until.filter(|until| *until > Instant::now() + MIN_WAIT)
    }
}
