//! Reads one evdev input device, and passes its events to the panels that name it.
//!
//! While an idle panel waits for a touch, its touchscreen is grabbed (opened for exclusive access),
//! so that the touch that wakes the panel reaches no other program.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use paneld_core::clock::Moment;
use paneld_core::idle::Activity;
use paneld_core::input::device::{Axis, DeviceKind, Effect, Translator};
use paneld_linux::clock;
use paneld_linux::input::{FoundDevice, InputDevice};

use super::Listener;
use crate::panel::{Origin, Panel};

/// The most reads, of up to 64 events each, that are made from one device at a time. The rest of a
/// flood waits until the other devices have had their turn. No event is dropped here.
const MAX_READS_PER_STEP: usize = 32;

/// Whether paneld has exclusive access to an input device (`EVIOCGRAB`).
#[derive(Clone, Copy, PartialEq)]
enum Grab {
    /// paneld has not grabbed the device, so other programs get its events too.
    Released,
    /// paneld has grabbed the device, so no other program gets its events.
    Held,
    /// paneld's attempt to grab the device failed, because another program has grabbed it.
    Refused,
}

/// An open input device. Dropping it sends a release for each of its keys that is still down.
pub struct Device<'a> {
    /// The device's identity and abilities, as they were found when the devices were scanned.
    pub found: FoundDevice,
    /// The panels that name this device, and so receive its events.
    pub listeners: Vec<&'a Listener>,
    /// The type of device, such as a touchscreen or a knob.
    kind: DeviceKind,
    /// The open device node in `/dev/input`.
    file: InputDevice,
    /// The state machine that turns raw evdev events into keys, brightness steps and activity.
    translator: Translator,
    /// Whether paneld has exclusive access to the device.
    grab: Grab,
}

impl Device<'_> {
    /// Opens the device `found`, without grabbing it (taking exclusive access). The caller has to
    /// fill in `listeners`.
    pub fn open(found: &FoundDevice) -> io::Result<Self> {
        let kind = found.abilities.kind();
        let file = InputDevice::open(found)?;
        Ok(Self {
            found: found.clone(),
            listeners: Vec::new(),
            kind,
            file,
            translator: Translator::new(kind),
            grab: Grab::Released,
        })
    }

    /// Returns the time at which `step` has to run even without a new event, for example for a long
    /// press or a repeat. Returns `None` if no timer is running.
    pub fn deadline(&self) -> Option<Moment> {
        self.translator.deadline()
    }

    /// Returns true if the last attempt to grab the device (take exclusive access) found that
    /// another program has grabbed it, and no event has arrived since.
    pub fn is_grabbed_elsewhere(&self) -> bool {
        self.grab == Grab::Refused
    }

    /// Passes the device's pending events to its panels, and then takes or gives up exclusive
    /// access to the device as those panels require. That change is left to a later call while a
    /// finger or key is down, or while another program has exclusive access. Returns an error if
    /// any other access to the device fails, as it does once the device has been removed.
    pub fn step(&mut self) -> io::Result<()> {
        self.read_events()?;
        let wants_grab = self.should_be_grabbed();
        let has_grab = self.grab == Grab::Held;
        // A grab that began or ended during a touch would leave other programs with half of it.
        if self.translator.is_anything_down() || wants_grab == has_grab {
            return Ok(());
        }
        self.grab = match self.file.set_grabbed(wants_grab) {
            Ok(()) if wants_grab => Grab::Held,
            Ok(()) => Grab::Released,
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => Grab::Refused,
            Err(error) => return Err(error),
        };
        if self.grab == Grab::Held {
            self.read_events()?;
            // A finger that is down now may have landed just before the grab, in which case other
            // programs have seen the start of the touch and must see its end.
            if self.translator.is_anything_down() {
                self.file.set_grabbed(false)?;
                self.grab = Grab::Released;
            }
        }
        Ok(())
    }

    /// Returns true if paneld should take exclusive access, because this device is a touchscreen,
    /// and a touch would wake the panel beneath it from being dimmed or dark. If any TFT names the
    /// device, only TFTs are taken to be beneath it.
    fn should_be_grabbed(&self) -> bool {
        if self.kind != DeviceKind::Touchscreen {
            return false;
        }
        let has_tft = self.listeners.iter().any(|listener| listener.config.tft().is_some());
        self.listeners
            .iter()
            .filter(|listener| !has_tft || listener.config.tft().is_some())
            .any(|listener| listener.panel.waits_for_touch())
    }

    /// Reads the pending events without blocking, and applies their effects to the panels. If the
    /// translator is out of date, for example after lost events, the device's state is queried.
    /// Events beyond `MAX_READS_PER_STEP` reads wait for the next call.
    fn read_events(&mut self) -> io::Result<()> {
        let now = clock::now();
        for _ in 0..MAX_READS_PER_STEP {
            let events = self.file.take_events()?;
            if events.is_empty() {
                break;
            }
            // Events arrive only if no other program holds a grab.
            if self.is_grabbed_elsewhere() {
                self.grab = Grab::Released;
            }
            for event in events {
                self.translator.feed(event, now);
            }
        }
        if self.translator.needs_resync() {
            let position = match self.kind {
                DeviceKind::Knob(Axis::Absolute(axis)) => Some(self.file.position(axis)?),
                _ => None,
            };
            self.translator.resync(&self.file.keys_down()?, position);
        }
        self.dispatch_effects(now);
        Ok(())
    }

    /// Applies each of the pending effects (keys, brightness steps and activity) to every panel
    /// that names this device.
    fn dispatch_effects(&mut self, now: Moment) {
        for effect in self.translator.take_effects(now) {
            for listener in &self.listeners {
                apply_effect(effect, &listener.panel);
            }
        }
    }
}

/// Passes a key, a brightness step or mere activity from an input device to `panel`.
fn apply_effect(effect: Effect, panel: &Panel) {
    match effect {
        Effect::Key(meaning, action) => panel.on_key(meaning.name(), action, Origin::Hardware),
        Effect::Brightness(step, action) => panel.on_brightness_key(step, action),
        Effect::Activity => {
            panel.on_activity(Activity::Key);
        }
    }
}

impl Drop for Device<'_> {
    /// Releases all keys that are down, so that none stays held after its device has gone.
    fn drop(&mut self) {
        self.translator.resync(&[], None);
        self.dispatch_effects(clock::now());
    }
}

impl AsFd for Device<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
