//! One input device, and the panels that name it.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use paneld_core::clock::Moment;
use paneld_core::idle::Activity;
use paneld_core::input::device::{Axis, DeviceKind, Effect, Translator};
use paneld_linux::clock;
use paneld_linux::input::{FoundDevice, InputDevice};

use super::Listener;
use crate::panel::{Origin, Panel};

/// Of up to 64 events each. The rest of a flood waits until the other devices have had their turn.
const MAX_READS_PER_STEP: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Grab {
    Released,
    Held,
    /// Another program has it.
    Refused,
}

pub struct Device<'a> {
    pub found: FoundDevice,
    pub listeners: Vec<&'a Listener>,
    kind: DeviceKind,
    file: InputDevice,
    translator: Translator,
    grab: Grab,
}

impl Device<'_> {
    pub fn open(found: &FoundDevice) -> io::Result<Self> {
        let (kind, file) = (found.abilities.kind(), InputDevice::open(found)?);
        let translator = Translator::new(kind);
        Ok(Self {
            found: found.clone(),
            listeners: Vec::new(),
            kind,
            file,
            translator,
            grab: Grab::Released,
        })
    }

    pub fn deadline(&self) -> Option<Moment> {
        self.translator.deadline()
    }

    /// Whether the last try to grab it found that another program has.
    pub fn is_hidden(&self) -> bool {
        self.grab == Grab::Refused
    }

    /// Does all that is due. It fails once the device has gone.
    pub fn step(&mut self) -> io::Result<()> {
        self.read()?;
        // A grab that begins or ends within a touch would leave the other programs with half of it.
        let wanted = self.should_be_grabbed();
        if self.translator.is_anything_down() || wanted == (self.grab == Grab::Held) {
            return Ok(());
        }
        self.grab = match self.file.set_grabbed(wanted) {
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => Grab::Refused,
            outcome => outcome.map(|()| if wanted { Grab::Held } else { Grab::Released })?,
        };
        if self.grab == Grab::Held {
            self.read()?;
            // That finger may have come just before the grab.
            if self.translator.is_anything_down() {
                self.file.set_grabbed(false)?;
                self.grab = Grab::Released;
            }
        }
        Ok(())
    }

    /// Whether a touch would wake the panel that it lies over: a TFT, if one names it.
    fn should_be_grabbed(&self) -> bool {
        let has_a_tft = self.listeners.iter().any(|(_, config)| config.tft().is_some());
        let mut below =
            self.listeners.iter().filter(|(_, config)| config.tft().is_some() == has_a_tft);
        self.kind == DeviceKind::Touchscreen && below.any(|(panel, _)| panel.waits_for_touch())
    }

    fn read(&mut self) -> io::Result<()> {
        let now = clock::now();
        for _ in 0..MAX_READS_PER_STEP {
            let events = self.file.take_events()?;
            if events.is_empty() {
                break;
            }
            self.grab = if self.is_hidden() { Grab::Released } else { self.grab };
            events.into_iter().for_each(|event| self.translator.feed(event, now));
        }
        if self.translator.is_behind() {
            let position = match self.kind {
                DeviceKind::Knob(Axis::Absolute(axis)) => Some(self.file.position(axis)?),
                _ => None,
            };
            self.translator.catch_up(&self.file.keys_down()?, position);
        }
        self.pass_on(now);
        Ok(())
    }

    fn pass_on(&mut self, now: Moment) {
        for effect in self.translator.take_effects(now) {
            self.listeners.iter().for_each(|(panel, _)| apply(effect, panel));
        }
    }
}

fn apply(effect: Effect, panel: &Panel) {
    match effect {
        Effect::Key(meaning, action) => panel.key(meaning.name(), action, Origin::Switch),
        Effect::Brightness(step, action) => panel.on_brightness_key(step, action),
        Effect::Use => _ = panel.note_activity(Activity::Key),
    }
}

/// No key stays down when its device has gone.
impl Drop for Device<'_> {
    fn drop(&mut self) {
        self.translator.catch_up(&[], None);
        self.pass_on(clock::now());
    }
}

impl AsFd for Device<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
