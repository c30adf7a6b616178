//! What keys, knobs and input devices do to a panel.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use paneld_core::brightness;
use paneld_core::idle::Activity;
use paneld_core::input::keys::{Action, Meaning, PRESENCE};
use paneld_core::{Fault, lock};
use paneld_linux::clock;

use super::Panel;
use super::key_events::{KeyEvent, KeyEvents, Origin};

/// What being idle has done to the light.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Dimming {
    pub is_dark: bool,
    /// It is less than the user's brightness.
    pub is_dimmed: bool,
}

#[derive(Default)]
pub struct Inputs {
    events: KeyEvents,
    dimming: Dimming,
    /// An eventfd, which is written when `is_dimmed` changes.
    dimming_eventfd: Option<Arc<OwnedFd>>,
    /// The last press of one woke the panel, and so does nothing else while it is held.
    brightness_key_only_wakes: bool,
    line_fault: Option<Fault>,
    device_fault: Option<Fault>,
    /// What its input devices can send.
    device_keys: Vec<Meaning>,
}

impl Panel {
    /// Wakes an idle panel, if `wake_on` has this kind of activity. Tells whether it has.
    pub fn note_activity(&self, activity: Activity) -> bool {
        // Nobody should work a menu in the dark.
        let counts = self.config().wakes_on(activity)
            || activity == Activity::Key && self.scene().has_a_menu();
        if counts {
            // No client hears of this, so a stroke over a touchscreen wakes no other thread.
            lock(&self.wishes).wakes += 1;
            self.wake();
        }
        counts
    }

    /// Notes a key as activity, and tells what that has woken the panel from.
    fn wake_by_key(&self) -> Dimming {
        let before = lock(&self.inputs).dimming;
        if !self.note_activity(Activity::Key) {
            return Dimming::default();
        }
        // The next press counts, though a slow bus may still be lighting the glass.
        self.report_dimming(Dimming::default());
        before
    }

    /// Passes on what a key has done.
    pub fn key(&self, key: &str, action: Action, origin: Origin) {
        let woken =
            if action == Action::Release { Dimming::default() } else { self.wake_by_key() };
        if key == PRESENCE && origin == Origin::Switch {
            self.wish(|wishes| wishes.is_presence_held = action != Action::Release);
        }
        let (is_on, scene) = (self.wishes().power, self.scene_now());
        let is_a_menu_open = scene.has_a_menu();
        // In a menu, even a panel that was only dimmed is woken without choosing anything.
        let is_for_nobody = !is_on || is_a_menu_open && woken.is_dimmed;
        let layers = if is_for_nobody { Vec::new() } else { scene.layers_for_keys() };
        drop(scene);
        let event = KeyEvent { key: key.into(), action, origin, layers, is_a_menu_open };
        lock(&self.inputs).events.add(event, woken.is_dark);
        self.notify_watchers();
    }

    /// Presses a key and lets it go, as if the panel had it.
    pub fn press(&self, key: &str, is_long: bool, origin: Origin) {
        let actions = [Some(Action::Press), is_long.then_some(Action::Long), Some(Action::Release)];
        actions.into_iter().flatten().for_each(|action| self.key(key, action, origin));
    }

    pub fn on_brightness_key(&self, step: i32, action: Action) {
        let wakes = self.wake_by_key().is_dark;
        if action == Action::Press {
            lock(&self.inputs).brightness_key_only_wakes = wakes;
        }
        if !lock(&self.inputs).brightness_key_only_wakes && self.config().has_backlight() {
            self.wish(|wishes| {
                let stepped = brightness::stepped(wishes.light.target(), step);
                wishes.light = wishes.light.towards(stepped, clock::now(), Duration::ZERO);
            });
        }
    }

    pub fn key_events_since(&self, seen: &mut u64) -> Vec<KeyEvent> {
        lock(&self.inputs).events.since(seen)
    }

    /// Of its keys, its knob and the input devices that are there now, in the order of the alphabet.
    pub fn key_names(&self) -> Vec<String> {
        let config = self.config();
        let mut meanings = lock(&self.inputs).device_keys.clone();
        meanings.extend(config.knob.iter().flat_map(|_| Meaning::OF_A_KNOB));
        let own = config.keys.iter().map(|key| key.name.clone());
        let mut names: Vec<String> =
            own.chain(meanings.iter().map(|key| key.name().into())).collect();
        names.sort();
        names.dedup();
        names
    }

    pub fn report_device_keys(&self, keys: Vec<Meaning>) {
        lock(&self.inputs).device_keys = keys;
    }

    /// The panel's thread makes it part of the status.
    pub fn input_fault(&self) -> Option<Fault> {
        let inputs = lock(&self.inputs);
        inputs.line_fault.clone().or(inputs.device_fault.clone())
    }

    pub fn report_line_fault(&self, fault: Option<&Fault>) {
        if std::mem::replace(&mut lock(&self.inputs).line_fault, fault.cloned()).as_ref() != fault {
            self.wake();
        }
    }

    pub fn report_device_fault(&self, fault: Option<&Fault>) {
        if std::mem::replace(&mut lock(&self.inputs).device_fault, fault.cloned()).as_ref() != fault
        {
            self.wake();
        }
    }

    /// Whether a touch would raise its light.
    pub fn waits_for_touch(&self) -> bool {
        self.config().wakes_on(Activity::Key) && lock(&self.inputs).dimming.is_dimmed
    }

    pub fn set_dimming_eventfd(&self, eventfd: Option<Arc<OwnedFd>>) {
        lock(&self.inputs).dimming_eventfd = eventfd;
    }

    pub fn report_dimming(&self, dimming: Dimming) {
        let mut inputs = lock(&self.inputs);
        let before = std::mem::replace(&mut inputs.dimming, dimming);
        if before.is_dimmed != dimming.is_dimmed {
            inputs.dimming_eventfd.as_deref().inspect(|eventfd| super::signal(eventfd));
        }
    }
}
