//! Tests of a TFT that becomes idle, and of a TFT of which paneld switches only the backlight.

use std::time::Duration;

use paneld_config::PanelConfig;
use paneld_core::clock::Moment;
use paneld_core::idle::Activity;
use paneld_core::input::keys::{Action, PRESENCE};

use super::world::World;
use super::{BACKLIGHT_ONLY, POWERED, config_with, new_panel, new_runner, step_for};
use crate::panel::{Origin, Panel, State};
use crate::storage::ResumeState;
use crate::tft::{Next, Runner};

/// An hour, in milliseconds.
const HOUR: u64 = 3_600_000;
/// The signals that are high on a lit panel.
const ALL: [&str; 5] = ["vdd", "lvds", "vled", "pwm", "led_enable"];
/// The signals that are high on a panel that is powered, but whose backlight is switched off.
const DARK: [&str; 4] = ["vdd", "lvds", "vled", "pwm"];

/// A test fixture: a TFT on a fake board, whose thread the test steps by hand.
struct Running<'a> {
    /// The fake board, with the virtual clock and the record of the signals' edges.
    world: &'a World,
    config: &'a PanelConfig,
    /// The state that the panel's thread shares with the rest of the daemon, including its
    /// requests.
    panel: &'a Panel,
    /// The state of the panel's thread.
    runner: Runner<'a, World>,
}

/// Runs `test` on a TFT with all three backlight signals, and then asserts that no rule of the
/// datasheet was violated. `power` has the TOML lines that set `vdd` and `lvds`, and `extra_keys`
/// any others. The wall clock starts at 22:00.
fn with_tft(power: &str, extra_keys: &str, test: impl FnOnce(Running<'_>)) {
    let config = &config_with([true, true, true, false, false], &format!("{power}\n{extra_keys}"));
    let world = &World::new(config, Some(Moment::ZERO));
    let panel = &new_panel(config);
    world.0.borrow_mut().clock_at_zero = Duration::from_millis(22 * HOUR);
    test(Running { world, config, panel, runner: new_runner(world, panel, config) });
    assert_eq!(world.0.borrow().checker.violations, Vec::<String>::new());
}

impl Running<'_> {
    /// Runs the panel for `ms` milliseconds, and returns the signals that are then high, in
    /// power-up order.
    fn high_after(&mut self, ms: u64) -> Vec<&'static str> {
        step_for(self.world, ms, || self.runner.step());
        ALL.into_iter().filter(|signal| self.world.0.borrow().checker.is_high(signal)).collect()
    }

    /// Returns the number of edges that the daemon has made so far.
    fn edges(&self) -> u32 {
        self.world.0.borrow().checker.edges
    }

    /// Switches the connector's video signal on or off.
    fn set_video(&self, is_present: bool) {
        self.world.0.borrow_mut().no_video = !is_present;
    }
}

#[test]
fn only_the_backlight_goes_idle_and_its_time_counts_from_when_it_is_lit() {
    with_tft(POWERED, "idle_seconds = 0.5", |mut run| {
        assert_eq!(run.high_after(1700), ALL);
        let edges = run.edges();
        assert_eq!((run.high_after(100), run.runner.step()), (DARK.into(), Next::Settled));
        let status = run.panel.status();
        assert_eq!(
            (status.state, status.is_idle, run.panel.waits_for_touch()),
            (State::On, true, true)
        );
        run.panel.press_and_release("first", false, Origin::Hardware);
        run.panel.press_and_release("second", false, Origin::Hardware);
        assert_eq!((run.high_after(1), run.edges()), (ALL.into(), edges + 2));
        assert!(!run.panel.status().is_idle && !run.panel.waits_for_touch());
        assert!(
            run.panel.key_events_since(&mut 0).iter().map(|event| &event.key).eq(["second"; 2])
        );
    });
}

#[test]
fn with_night_alone_the_panel_is_lit_by_day_and_dark_by_night() {
    with_tft(POWERED, "night = '23:00-07:00'", |mut run| {
        assert_eq!((run.high_after(HOUR - 10), run.high_after(20)), (ALL.into(), DARK.into()));
        run.panel.on_activity(Activity::Key);
        assert_eq!((run.high_after(29_000), run.high_after(1010)), (ALL.into(), DARK.into()));
        assert_eq!(
            (run.high_after(8 * HOUR - 31_000), run.high_after(1000)),
            (DARK.into(), ALL.into())
        );
    });
}

#[test]
fn at_night_the_panel_starts_dark_and_a_request_lights_it_for_the_whole_idle_time() {
    with_tft(POWERED, "night = '21:00-07:00'\nidle_seconds = 0.5", |mut run| {
        assert_eq!((run.high_after(5000), run.edges()), (DARK.into(), 4));
        for (power, ms) in [(false, 200), (true, 1500)] {
            run.panel.update_wishes(|wishes| {
                wishes.power = power;
                wishes.requests += 1;
            });
            assert_eq!(run.high_after(ms).len(), if power { 5 } else { 0 });
        }
        assert_eq!(run.high_after(500), DARK);
    });
}

#[test]
fn only_presence_keeps_the_panel_awake_while_it_is_held() {
    for (key, origin, holds) in [
        (PRESENCE, Origin::Hardware, true),
        ("up", Origin::Hardware, false),
        (PRESENCE, Origin::Client(Some(0)), false),
    ] {
        with_tft(POWERED, "idle_seconds = 60\nnight = '23:00-07:00'", |mut run| {
            assert_eq!(run.high_after(100_000), DARK);
            run.panel.on_key(key, Action::Press, origin);
            assert_eq!(run.high_after(2 * HOUR) == ALL, holds);
            run.panel.on_key(key, Action::Release, origin);
            assert_eq!((run.high_after(59_000) == ALL, run.high_after(2000)), (holds, DARK.into()));
        });
    }
}

#[test]
fn a_touch_is_waited_for_only_if_it_would_raise_the_light() {
    for (extra_keys, waits) in [
        ("idle_brightness = 20", true),
        ("idle_brightness = 20\nbrightness = 20", false),
        ("wake_on = []", false),
        ("power_on = false", false),
    ] {
        with_tft(POWERED, &format!("idle_seconds = 5\n{extra_keys}"), |mut run| {
            run.high_after(10_000);
            assert_eq!(run.panel.waits_for_touch(), waits, "{extra_keys}");
        });
    }
    with_tft(POWERED, "idle_seconds = 5\nvideo = 'DPI-1'", |mut run| {
        assert_eq!((run.high_after(10_000), run.panel.waits_for_touch()), (DARK.into(), true));
        run.set_video(false);
        assert_eq!((run.high_after(10_000), run.panel.waits_for_touch()), (vec![], false));
        run.set_video(true);
        assert_eq!((run.high_after(5000), run.high_after(1000)), (ALL.into(), DARK.into()));
    });
}

#[test]
fn after_a_crash_the_panel_is_as_idle_or_awake_as_it_was() {
    for (extra_keys, is_woken) in [("idle_seconds = 5", false), ("night = '21:00-07:00'", true)] {
        with_tft(POWERED, extra_keys, |mut run| {
            run.high_after(10_000);
            if is_woken {
                run.panel.on_activity(Activity::Key);
            }
            let high = run.high_after(100);
            let edges = run.edges();
            assert_eq!(high == ALL, is_woken);
            let Running { world, config, .. } = run;
            let panel = &new_panel(config);
            ResumeState::capture(run.panel).apply(panel);
            drop(run);
            let mut next =
                Running { world, config, panel, runner: new_runner(world, panel, config) };
            assert_eq!((next.high_after(3000), next.edges()), (high, edges));
        });
    }
}

#[test]
fn the_backlight_alone_comes_t3_after_each_return_of_the_video() {
    with_tft(BACKLIGHT_ONLY, "video = 'HDMI-A-1'\nt8_ms = 2000", |mut run| {
        for absent in [5000, 300] {
            run.set_video(false);
            assert_eq!(run.high_after(150), [""; 0]);
            run.high_after(absent);
            run.set_video(true);
            assert_eq!(run.high_after(2000), [""; 0]);
            assert_eq!(run.high_after(if absent > 2000 { 250 } else { 2000 }), ALL[2..]);
        }
        let measured = run.panel.status().measurements;
        assert!(
            measured.millis_by_name().map(|(name, _)| name).eq(["T4", "T5", "T6", "T7"])
                && measured.misses == 0
        );
    });
    with_tft(BACKLIGHT_ONLY, "", |mut run| {
        assert_eq!([5, 10, 10].map(|ms| run.high_after(ms).len()), [1, 2, 3]);
    });
}

#[test]
fn a_backlight_with_one_switch_stays_dark_through_a_crash() {
    let extra_keys = format!("{BACKLIGHT_ONLY}\nidle_seconds = 5");
    let config = &config_with([false, true, false, false, true], &extra_keys);
    let world = &World::new(config, Some(Moment::ZERO));
    let panel = &new_panel(config);
    panel.report_idle(true);
    let mut run = Running { world, config, panel, runner: new_runner(world, panel, config) };
    assert_eq!((run.high_after(10_000), run.edges(), panel.status().is_idle), (vec![], 0, true));
}

#[test]
fn a_held_brightness_key_that_wakes_the_panel_does_nothing_else() {
    with_tft(POWERED, "idle_seconds = 5", |mut run| {
        run.high_after(10_000);
        for expected in [100, 70] {
            for action in [Action::Press, Action::Long, Action::Repeat] {
                run.panel.on_brightness_key(-10, action);
            }
            assert_eq!(
                (run.high_after(1), run.panel.wishes().light.target()),
                (ALL.into(), expected)
            );
        }
    });
}
