//! The methods through which keys, knobs and input devices act on a panel: waking it, changing its
//! brightness, and queueing key events for clients.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use paneld_core::brightness;
use paneld_core::idle::Activity;
use paneld_core::input::keys::{Action, Meaning, PRESENCE};
use paneld_core::{Fault, lock};
use paneld_linux::clock;

use super::key_events::{KeyEvent, KeyEvents, Origin};
use super::{Panel, signal_eventfd};

/// The effect that being idle has on a panel's light. Both fields are false for an awake panel.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Dimming {
    /// True if the panel is idle with an idle brightness of 0.
    pub is_dark: bool,
    /// True if being idle has made the light dimmer than the user's brightness, or switched it off.
    pub is_dimmed: bool,
}

/// The input state of one panel, which the input threads share with the rest of the daemon.
#[derive(Default)]
pub struct Inputs {
    /// The recent key events, which are waiting to be sent to clients. The oldest are dropped when
    /// the buffer is full.
    events: KeyEvents,
    /// The effect that being idle currently has on the light.
    dimming: Dimming,
    /// An eventfd that is signalled when `dimming.is_dimmed` changes, so that the thread of the
    /// input devices can take or give up exclusive access to a touchscreen. It is `None` without
    /// that thread.
    dimming_eventfd: Option<Arc<OwnedFd>>,
    /// True if the last press of a brightness key woke the panel from dark. That key then does not
    /// change the brightness while it is held.
    brightness_key_only_wakes: bool,
    /// The current fault of the keys and the knob on GPIO lines, if any.
    line_fault: Option<Fault>,
    /// The current fault of the input devices, if any.
    device_fault: Option<Fault>,
    /// The keys that the panel's open input devices can send.
    device_keys: Vec<Meaning>,
}

impl Panel {
    /// Wakes the panel and restarts its idle timeout, if `activity` counts for this panel. Returns
    /// true if it counts, whether or not the panel was idle.
    ///
    /// Activity counts if the panel's `wake_on` lists it. A key also counts while a menu is open,
    /// so that nobody has to use a menu in the dark.
    pub fn on_activity(&self, activity: Activity) -> bool {
        let counts = self.config().wakes_on(activity)
            || (activity == Activity::Key && self.scene().has_menu());
        if counts {
            // Clients are not notified, so that a stroke over a touchscreen wakes no other thread.
            lock(&self.wishes).wakes += 1;
            self.wake();
        }
        counts
    }

    /// Records a key as activity, and returns the dimming from which that woke the panel. The
    /// result is all false if the panel was awake, or if keys do not wake it.
    fn wake_by_key(&self) -> Dimming {
        let previous = lock(&self.inputs).dimming;
        let counts = self.on_activity(Activity::Key);
        if !counts {
            return Dimming::default();
        }
        // Mark the panel as awake now, so that the next press acts normally even if a slow bus is
        // still lighting the glass.
        self.report_dimming(Dimming::default());
        previous
    }

    /// Handles one `action` of the key named `key`: wakes the panel if keys wake it and the action
    /// is not a release, tracks whether the key named `presence` (which keeps the panel awake) is
    /// held on real hardware, and queues a key event for clients.
    ///
    /// A press that wakes a dark panel is not queued, and neither are its repeats and its release.
    pub fn on_key(&self, key: &str, action: Action, origin: Origin) {
        let woken_from =
            if action == Action::Release { Dimming::default() } else { self.wake_by_key() };
        if key == PRESENCE && origin == Origin::Hardware {
            self.update_wishes(|wishes| wishes.is_presence_held = action != Action::Release);
        }
        let is_on = self.wishes().power;
        let scene = self.scene_now();
        let is_menu_open = scene.has_menu();
        // In a menu, a key that wakes the panel chooses nothing, even if the panel was only dimmed.
        let is_for_no_layer = !is_on || (is_menu_open && woken_from.is_dimmed);
        let layers = if is_for_no_layer { Vec::new() } else { scene.layers_for_keys() };
        drop(scene);
        let event = KeyEvent { key: key.into(), action, origin, layers, is_menu_open };
        lock(&self.inputs).events.add(event, woken_from.is_dark);
        self.notify_watchers();
    }

    /// Handles a complete keystroke of the key named `key`, as if the panel had such a key: a
    /// press, then a long press if `is_long` is true, and then a release.
    pub fn press_and_release(&self, key: &str, is_long: bool, origin: Origin) {
        self.on_key(key, Action::Press, origin);
        if is_long {
            self.on_key(key, Action::Long, origin);
        }
        self.on_key(key, Action::Release, origin);
    }

    /// Handles an input device's brightness key: wakes the panel if keys wake it, and changes its
    /// brightness by `step` levels (negative for dimmer) without a fade, if it has a backlight.
    ///
    /// A press that wakes a dark panel does not change the brightness, and neither do its repeats.
    pub fn on_brightness_key(&self, step: i32, action: Action) {
        let woken_from = self.wake_by_key();
        if action == Action::Press {
            lock(&self.inputs).brightness_key_only_wakes = woken_from.is_dark;
        }
        let only_wakes = lock(&self.inputs).brightness_key_only_wakes;
        if !only_wakes && self.config().has_backlight() {
            self.update_wishes(|wishes| {
                let stepped = brightness::stepped(wishes.light.target(), step);
                wishes.light = wishes.light.towards(stepped, clock::now(), Duration::ZERO);
            });
        }
    }

    /// Returns the key events that are newer than `seen`, oldest first, and advances `seen`. `seen`
    /// is the number of this panel's events that the caller has had, and starts at 0. Only the
    /// latest 512 events are buffered, so a caller that falls further behind silently misses the
    /// older ones.
    pub fn key_events_since(&self, seen: &mut u64) -> Vec<KeyEvent> {
        lock(&self.inputs).events.since(seen)
    }

    /// Returns the names of all keys that the panel's GPIO keys, its knob and its currently open
    /// input devices can send, sorted and without duplicates.
    pub fn key_names(&self) -> Vec<String> {
        let config = self.config();
        let mut meanings = lock(&self.inputs).device_keys.clone();
        if config.knob.is_some() {
            meanings.extend(Meaning::KNOB_TURNS);
        }
        let mut names: Vec<String> = config.keys.iter().map(|key| key.name.clone()).collect();
        names.extend(meanings.iter().map(|meaning| String::from(meaning.name())));
        names.sort();
        names.dedup();
        names
    }

    /// Stores the keys that the panel's open input devices can send, for `key_names` to list.
    pub fn report_device_keys(&self, keys: Vec<Meaning>) {
        lock(&self.inputs).device_keys = keys;
    }

    /// Returns the fault of the panel's GPIO keys and knob, or else that of its input devices, or
    /// `None` if neither has one. The panel's thread includes it in the status.
    pub fn input_fault(&self) -> Option<Fault> {
        let inputs = lock(&self.inputs);
        inputs.line_fault.clone().or(inputs.device_fault.clone())
    }

    /// Sets the fault of the panel's GPIO keys and knob, or clears it for `None`. A change wakes
    /// the panel's thread, which publishes it.
    pub fn report_line_fault(&self, fault: Option<&Fault>) {
        let previous = std::mem::replace(&mut lock(&self.inputs).line_fault, fault.cloned());
        if previous.as_ref() != fault {
            self.wake();
        }
    }

    /// Sets the fault of the panel's input devices, or clears it for `None`. A change wakes the
    /// panel's thread, which publishes it.
    pub fn report_device_fault(&self, fault: Option<&Fault>) {
        let previous = std::mem::replace(&mut lock(&self.inputs).device_fault, fault.cloned());
        if previous.as_ref() != fault {
            self.wake();
        }
    }

    /// Returns true if a touch would brighten the panel: being idle has dimmed it, and keys wake
    /// it.
    pub fn waits_for_touch(&self) -> bool {
        self.config().wakes_on(Activity::Key) && lock(&self.inputs).dimming.is_dimmed
    }

    /// Sets the eventfd that is signalled whenever being idle starts or stops dimming the panel.
    /// `None` stops these notifications.
    pub fn set_dimming_eventfd(&self, eventfd: Option<Arc<OwnedFd>>) {
        lock(&self.inputs).dimming_eventfd = eventfd;
    }

    /// Stores the effect that being idle has on the light, and signals the dimming eventfd if
    /// `is_dimmed` has changed.
    pub fn report_dimming(&self, dimming: Dimming) {
        let mut inputs = lock(&self.inputs);
        let previous = std::mem::replace(&mut inputs.dimming, dimming);
        if previous.is_dimmed != dimming.is_dimmed
            && let Some(eventfd) = &inputs.dimming_eventfd
        {
            signal_eventfd(eventfd);
        }
    }
}
