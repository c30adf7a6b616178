//! Tests how Linux input devices are classified, and how their events are translated.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::input::device::Effect::{Activity, Brightness, Key};
use paneld_core::input::device::codes::*;
use paneld_core::input::device::{
    Axis, AxisPosition, Capabilities, DeviceKind, Effect, Event, Translator,
};
use paneld_core::input::keys::Action::{Long, Press, Release, Repeat};
use paneld_core::input::keys::Meaning::{self, *};
use paneld_core::user_text::matches_glob;

/// A knob whose only axis is `REL_X`.
const KNOB: DeviceKind = DeviceKind::Knob(Axis::Relative(0));
/// The event that ends a packet (a group of simultaneous input events), as `(type, code, value)`.
const END: (u16, u16, i32) = (EV_SYN, SYN_REPORT, 0);

/// Returns the state machine that turns a device's input events into keys and other effects, for a
/// device that has just been opened with no key down.
fn opened(kind: DeviceKind) -> Translator {
    let mut translator = Translator::new(kind);
    translator.resync(&[], None);
    translator
}

/// Feeds `events`, each `(type, code, value)`, and then a `SYN_REPORT`, all at time zero. Returns
/// what they do to the panel, such as key presses.
fn send(translator: &mut Translator, events: &[(u16, u16, i32)]) -> Vec<Effect> {
    for &(kind, code, value) in events.iter().chain([&END]) {
        translator.feed(Event { kind, code, value }, Moment::ZERO);
    }
    translator.take_effects(Moment::ZERO)
}

/// Returns the keys that `effects` press, in order.
fn pressed(effects: Vec<Effect>) -> Vec<Meaning> {
    let press = |effect| if let Key(meaning, Press) = effect { Some(meaning) } else { None };
    effects.into_iter().filter_map(press).collect()
}

#[test]
fn devices_are_classified_by_their_capabilities() {
    let kind = |keys: &[u16], relative: &[u16], absolute: &[u16], properties: &[u16]| {
        let [keys, relative_axes, absolute_axes, properties] =
            [keys, relative, absolute, properties].map(Vec::from);
        Capabilities { keys, relative_axes, absolute_axes, properties }.kind()
    };
    let all: Vec<u16> = (1..128).collect();
    // The keys 1, 2, A to F and Enter.
    let hexadecimal = [2, 3, 30, 48, 46, 32, 18, 33, 28];
    assert_eq!(kind(&all, &[8], &[], &[]), DeviceKind::Keyboard);
    assert_eq!(kind(&[&all[..], &[BTN_TOUCH]].concat(), &[], &[0, 1], &[1]), DeviceKind::Keyboard);
    assert_eq!(kind(&hexadecimal, &[], &[], &[]), DeviceKind::Other);
    assert_eq!(kind(&[BTN_TOUCH], &[], &[0, 1, 24], &[]), DeviceKind::Touchscreen);
    assert_eq!(kind(&[BTN_TOUCH, BTN_TOOL_FINGER], &[], &[0, 1], &[1]), DeviceKind::Touchscreen);
    assert_eq!(kind(&[BTN_TOUCH, BTN_TOOL_FINGER], &[], &[0, 1], &[0]), DeviceKind::Other);
    assert_eq!(kind(&[BTN_LEFT], &[], &[0, 1], &[]), DeviceKind::Touchscreen);
    assert_eq!(kind(&[BTN_TOUCH], &[], &[0, 1], &[0]), DeviceKind::Other);
    assert_eq!(kind(&[], &[0], &[], &[]), KNOB);
    assert_eq!(kind(&[256], &[8, 11], &[], &[]), DeviceKind::Knob(Axis::Relative(8)));
    assert_eq!(kind(&[], &[], &[0], &[]), DeviceKind::Knob(Axis::Absolute(0)));
    assert_eq!(kind(&[272], &[0, 1, 8], &[], &[]), DeviceKind::Other);
}

#[test]
fn only_navigation_keys_are_passed_on_and_never_from_a_keyboard() {
    for (kind, expected) in [
        (
            DeviceKind::Other,
            vec![
                (1, Back),
                (28, Select),
                (96, Select),
                (103, Up),
                (105, Left),
                (106, Right),
                (108, Down),
                (158, Back),
                (174, Back),
                (352, Select),
                (353, Select),
            ],
        ),
        (DeviceKind::Keyboard, vec![]),
    ] {
        let mut translator = opened(kind);
        let mut passed_on = Vec::new();
        let mut steps = Vec::new();
        for code in 1..768 {
            let down = send(&mut translator, &[(EV_MSC, MSC_SCAN, 7), (EV_KEY, code, 1)]);
            let up = send(&mut translator, &[(EV_MSC, MSC_SCAN, 7), (EV_KEY, code, 0)]);
            match (&down[..], &up[..]) {
                ([Activity], []) => {}
                ([Brightness(step, Press), Activity], []) => steps.push((code, *step)),
                ([Key(key, Press), Activity], [Key(same, Release)]) if key == same => {
                    passed_on.push((code, *key));
                }
                other => panic!("{code}: {other:?}"),
            }
        }
        assert_eq!(passed_on, expected);
        assert_eq!(steps, [(KEY_BRIGHTNESSDOWN, -10), (KEY_BRIGHTNESSUP, 10)]);
    }
}

#[test]
fn a_held_key_is_timed_like_a_switch_and_a_stuck_one_keeps_nothing_awake() {
    let mut translator = opened(DeviceKind::Other);
    send(&mut translator, &[(EV_KEY, KEY_UP, 1), (EV_KEY, 2, 1)]);
    assert_eq!(send(&mut translator, &[(EV_KEY, KEY_UP, 2), (EV_KEY, 2, 2)]), []);
    let mut effects = Vec::new();
    while let Some(due) = translator.deadline() {
        assert!(due.since_origin() < Duration::from_secs(21));
        for effect in translator.take_effects(due) {
            effects.push((due.since_origin().as_millis(), effect));
        }
    }
    assert_eq!(effects[..2], [(800, Key(Up, Long)), (950, Key(Up, Repeat))]);
}

#[test]
fn a_device_with_one_axis_acts_as_a_knob() {
    let mut relative = opened(KNOB);
    assert_eq!(
        send(&mut relative, &[(EV_REL, 0, 1)]),
        [Key(Clockwise, Press), Key(Clockwise, Release), Activity]
    );
    assert_eq!(
        pressed(send(&mut relative, &[(EV_REL, 0, -2), (EV_REL, 11, 240)])),
        [Counterclockwise; 2]
    );
    assert_eq!(pressed(send(&mut relative, &[(EV_REL, 0, i32::MIN)])).len(), 100);
    assert_eq!(send(&mut opened(DeviceKind::Other), &[(EV_REL, 0, 1)]), [Activity]);

    let mut absolute = Translator::new(DeviceKind::Knob(Axis::Absolute(0)));
    absolute.resync(&[], Some(AxisPosition { value: 21, min: 0, max: 24 }));
    let turns =
        [23, 0, 1, 0, 23, 22].map(|value| pressed(send(&mut absolute, &[(EV_ABS, 0, value)])));
    assert_eq!(turns.concat(), [[Clockwise; 4].as_slice(), &[Counterclockwise; 3]].concat());
}

#[test]
fn touching_counts_as_activity_but_lifting_the_finger_does_not() {
    let mut screen = opened(DeviceKind::Touchscreen);
    assert_eq!(send(&mut screen, &[(EV_ABS, 57, 9), (EV_KEY, BTN_TOUCH, 1)]), [Activity]);
    assert_eq!((screen.is_anything_down(), screen.deadline()), (true, None));
    assert_eq!(send(&mut screen, &[(EV_ABS, 0, 100)]), [Activity]);
    assert_eq!(send(&mut screen, &[(EV_ABS, 57, -1), (EV_KEY, BTN_TOUCH, 0)]), []);
    assert!(!screen.is_anything_down());
    // Neither a timestamp (`MSC_TIMESTAMP`) nor a keyboard's LED (`EV_LED`) is activity.
    assert_eq!(send(&mut screen, &[(EV_MSC, 5, 1000), (0x11, 0, 1)]), []);
}

#[test]
fn after_dropped_events_no_key_stays_down_and_no_press_is_invented() {
    let mut translator = opened(DeviceKind::Other);
    send(&mut translator, &[(EV_KEY, KEY_UP, 1)]);
    assert_eq!(send(&mut translator, &[(EV_SYN, SYN_DROPPED, 0), (EV_KEY, KEY_ENTER, 1)]), []);
    assert!(translator.needs_resync());
    translator.resync(&[KEY_ENTER], None);
    assert_eq!(send(&mut translator, &[]), [Key(Up, Release)]);
    assert_eq!((translator.needs_resync(), translator.deadline()), (false, None));
    assert_eq!(send(&mut translator, &[(EV_KEY, KEY_ENTER, 0)]), []);
    assert_eq!(pressed(send(&mut translator, &[(EV_KEY, KEY_ENTER, 1)])), [Select]);
}

#[test]
fn a_star_in_a_device_name_pattern_matches_any_text() {
    let name = "10-0038 generic ft5x06 (79)";
    for pattern in [name, "*", "**", "*ft5x06*", "10*(79)", "*gen*ft*79*", "*(79)*"] {
        assert!(matches_glob(name, pattern), "{pattern}");
    }
    for pattern in
        ["ft5x06", "ft5x06*", "*ft5x06", "*ft*gen*", "*FT5X06*", "*79*79*", "10-0038*38 generic*"]
    {
        assert!(!matches_glob(name, pattern), "{pattern}");
    }
    assert!(!matches_glob("aba", "ab*ba"));
}
