//! A property test that runs a TFT through random histories of requests, idle times, touches,
//! stalls, failures and crashes.

use std::time::Duration;

use paneld_config::PanelConfig;
use paneld_core::brightness::Fade;
use paneld_core::clock::Moment;
use paneld_core::idle::Activity;
use paneld_core::tft_sequence::Interval;
use proptest::prelude::*;

use super::world::{Failure, World};
use super::{BACKLIGHT_ONLY, LIT, POWERED, config_with, new_panel, new_runner, step_for};
use crate::board::Board;
use crate::panel::{Panel, State};
use crate::storage::ResumeState;
use crate::tests::support::proptest_config;
use crate::tft::{Goal, Next, Runner};

/// The configuration keys of all signals, in power-up order. `sel68` and `ud` are straps (pins that
/// only choose a setting), of which `ud` stays low.
const SIGNALS: [&str; 7] = ["vdd", "sel68", "ud", "lvds", "vled", "pwm", "led_enable"];
/// The idle timeout of the panels that have one, in milliseconds.
const IDLE_MS: u64 = 700;

/// One event in a random history of a TFT panel.
#[derive(Clone, Debug)]
enum Event {
    /// A client requests this power state and brightness.
    Request(Goal),
    /// The thread runs for this many milliseconds.
    Run(u64),
    /// Somebody touches the screen, which wakes an idle panel.
    Touch,
    /// The thread is not scheduled for this many milliseconds.
    Stall(u64),
    /// The failure is injected after this many more pin operations have succeeded.
    Failure(u32, Failure),
    /// This many of the next attempts to open a pin or the dimmer will fail. Attempts on a signal
    /// that is high still succeed, and are not counted.
    Missing(u32),
    /// The video signal appears (true) or disappears (false).
    Video(bool),
    /// The next poll of the video connector wrongly finds no video signal.
    Glitch,
    /// The process gets SIGTERM, and a new one starts this many milliseconds after it has exited.
    Restart(u64),
    /// The process gets SIGKILL, and a new one starts after `ms` milliseconds. If `floats` is true,
    /// all GPIO lines float low at once, and otherwise they stay driven.
    Crash { floats: bool, ms: u64 },
}

/// Returns the proptest strategy that generates one random event.
fn event() -> impl Strategy<Value = Event> {
    let ms = || prop_oneof![0..12u64, 0..60u64, 0..400u64, 990..1300u64];
    let goal = prop_oneof![
        Just(Goal::Off),
        Just(Goal::On(None)),
        Just(LIT),
        (1..100u8).prop_map(|level| Goal::On(Some(level.into())))
    ];
    let failure = prop_oneof![
        (ms(), any::<bool>()).prop_map(|(ms, before)| Failure::Stall { ms, before }),
        any::<bool>().prop_map(|moves| Failure::Error { moves }),
        Just(Failure::Dead),
    ];
    prop_oneof![
        6 => goal.prop_map(Event::Request),
        14 => ms().prop_map(Event::Run),
        1 => ms().prop_map(Event::Stall),
        2 => (0..14u32, failure).prop_map(|(ahead, failure)| Event::Failure(ahead, failure)),
        1 => (0..3u32).prop_map(Event::Missing),
        3 => any::<bool>().prop_map(Event::Video),
        2 => Just(Event::Glitch),
        4 => Just(Event::Touch),
        1 => ms().prop_map(Event::Restart),
        1 => (any::<bool>(), ms()).prop_map(|(floats, ms)| Event::Crash { floats, ms }),
    ]
}

/// Requests the power state and brightness of `goal` from `panel`, as a client would.
fn request(panel: &Panel, goal: Goal) {
    panel.update_wishes(|wishes| {
        wishes.power = goal != Goal::Off;
        if let Goal::On(level) = goal {
            wishes.light = Fade::steady(level.unwrap_or(0.0) as u8);
        }
        wishes.requests += 1;
    });
}

/// Returns true if `config` has a pin or a dimmer for the signal whose key is `signal`.
fn is_wired(config: &PanelConfig, signal: &str) -> bool {
    config.pins().iter().any(|pin| pin.place.key == signal)
        || (signal == "pwm" && config.light.dimmer.is_some())
}

/// Asserts that every signal, and the dimmer's level, is as `goal` requires.
#[track_caller]
fn assert_signals_match(world: &World, config: &PanelConfig, goal: Goal) {
    let state = world.0.borrow();
    let switch = ["led_enable", "pwm", "vled"].into_iter().find(|signal| is_wired(config, signal));
    for signal in SIGNALS {
        let dark = goal == Goal::On(None) && Some(signal) == switch;
        let wanted = goal != Goal::Off && is_wired(config, signal) && signal != "ud" && !dark;
        assert_eq!(state.checker.is_high(signal), wanted, "{signal} for {goal:?}");
    }
    if let Goal::On(Some(level)) = goal
        && is_wired(config, "pwm")
    {
        assert_eq!(state.level, level);
    }
}

/// Returns true if the panel has finished powering up, has its video signal, and has no injected
/// failure pending.
fn is_steady(world: &World, runner: &Runner<'_, World>) -> bool {
    let goal = runner.goal(world.now());
    let state = world.0.borrow();
    let is_up = runner.control.state(goal) == State::On && runner.control.is_settled(goal);
    is_up && !state.no_video && state.failure.is_none()
}

proptest! {
    #![proptest_config(proptest_config(10_000))]

    #[test]
    fn no_history_breaks_the_sequence(
        mut wired: [bool; 5],
        backlight_only in prop::bool::weighted(0.25),
        idle_brightness in prop_oneof![Just(None), Just(Some(0)), Just(Some(0)), Just(Some(20u8))],
        left_high in prop_oneof![2 => Just([false; 7]), 1 => any::<[bool; 7]>()],
        events in prop::collection::vec(event(), 10..80),
    ) {
        // `wired` holds VLED, PWM, LED enable, the straps and the video connector, in that order.
        let has_light = wired[..3].contains(&true);
        let follows_video = wired[4];
        let backlight_only = backlight_only && has_light;
        let idle_brightness = if has_light { idle_brightness } else { None };
        if backlight_only {
            wired[3] = false;
        }
        let idle = idle_brightness.map(|limit| {
            format!("idle_seconds = {}\nidle_brightness = {limit}", IDLE_MS as f64 / 1e3)
        });
        let power = if backlight_only { BACKLIGHT_ONLY } else { POWERED };
        let config = config_with(wired, &format!("{power}\n{}", idle.unwrap_or_default()));
        let world = World::new(&config, Some(Moment::ZERO));
        for (signal, is_left_high) in SIGNALS.iter().zip(left_high) {
            if is_left_high && is_wired(&config, signal) {
                world.0.borrow_mut().checker.force(0, signal, true);
            }
        }
        let pass = |ms| world.0.borrow_mut().pass(Duration::from_millis(ms));
        pass(3000);

        // Each process of the history gets its own `Panel`.
        let restarts = events.iter().filter(|event| matches!(event, Event::Restart(_) | Event::Crash { .. }));
        let panels: Vec<_> = (0..=restarts.count()).map(|_| new_panel(&config)).collect();
        let mut later_panels = panels[1..].iter();
        let mut goal = LIT;
        let mut panel = &panels[0];
        let mut runner = new_runner(&world, panel, &config);
        let run_for = |runner: &mut Runner<'_, World>, ms| step_for(&world, ms, || runner.step());
        // This is true if the previous process died with VDD on and LVDS off, so T9 may be missed.
        let mut orphaned = false;
        let mut started = world.now();
        for event in events {
            match event {
                Event::Request(new) => {
                    goal = new;
                    request(panel, goal);
                }
                Event::Run(ms) => {
                    let undisturbed = world.0.borrow().failure.is_none();
                    run_for(&mut runner, ms);
                    let state = world.0.borrow();
                    if follows_video && state.no_video && undisturbed && ms >= 400 {
                        prop_assert!(state.checker.all_low());
                    }
                }
                Event::Touch => {
                    let undisturbed = world.0.borrow().failure.is_none();
                    // Run long enough for a loss of video to be detected, or a power-down to end.
                    run_for(&mut runner, 250);
                    // A new process cannot know how long the video has run, so it keeps all of T3.
                    let is_past_t3 = world.now() > started + config.tft().unwrap().timing[Interval::T3].target;
                    let was_steady = undisturbed && is_past_t3 && is_steady(&world, &runner);
                    panel.on_activity(Activity::Key);
                    if was_steady {
                        run_for(&mut runner, 50);
                        assert_signals_match(&world, &config, goal);
                    }
                }
                Event::Video(present) => world.0.borrow_mut().no_video = !present,
                Event::Glitch => {
                    panel.on_activity(Activity::Key);
                    // Run long enough for any earlier loss of video to be confirmed or dismissed,
                    // but not long enough to become idle.
                    run_for(&mut runner, 250);
                    let was_steady = is_steady(&world, &runner);
                    let edges = world.0.borrow().checker.edges;
                    world.0.borrow_mut().glitches = true;
                    run_for(&mut runner, 250);
                    prop_assert!(!was_steady || world.0.borrow().checker.edges == edges);
                }
                Event::Stall(ms) => {
                    pass(ms);
                    world.0.borrow_mut().stalled = true;
                }
                Event::Failure(ahead, failure) => world.0.borrow_mut().failure = Some((ahead, failure)),
                Event::Missing(count) => world.0.borrow_mut().missing = count,
                Event::Restart(_) => {
                    panel.update_wishes(|wishes| wishes.stop = true);
                    loop {
                        match runner.step() {
                            Next::Now => {}
                            Next::At(due) => world.0.borrow_mut().now = Some(due),
                            Next::Settled => break,
                        }
                    }
                    prop_assert!(world.0.borrow().checker.all_low());
                }
                Event::Crash { floats, .. } => {
                    let state = &mut *world.0.borrow_mut();
                    let micros = state.micros();
                    for signal in SIGNALS.iter().filter(|signal| floats && **signal != "pwm") {
                        state.checker.force(micros, signal, false);
                    }
                }
            }

            {
                let state = &mut *world.0.borrow_mut();
                prop_assert_eq!(&state.checker.violations, &Vec::<String>::new());
                // An upper limit may be missed only because of a stall, and must then be reported.
                // The exception is T9 after a crash.
                for interval in state.checker.missed_limits.drain(..) {
                    let reported = runner.control.measurements().misses > 0;
                    prop_assert!((state.stalled && reported) || (interval == "T9" && orphaned), "{interval}");
                }
                prop_assert!(!backlight_only || runner.control.measurements().misses == 0);
                if !runner.control.is_urgent() {
                    state.stalled = false;
                    orphaned &= state.checker.is_high("vdd");
                }
            }
            if let Event::Restart(ms) | Event::Crash { ms, .. } = event {
                drop(runner);
                orphaned = world.0.borrow().checker.is_high("vdd") && !world.0.borrow().checker.is_high("lvds");
                pass(ms);
                let handover = ResumeState::capture(panel);
                panel = later_panels.next().unwrap();
                handover.apply(panel);
                runner = new_runner(&world, panel, &config);
                started = world.now();
            }
        }

        // Once all failures are over, the panel must follow the last request, except that being
        // idle dims it.
        world.0.borrow_mut().failure = None;
        world.0.borrow_mut().missing = 0;
        world.0.borrow_mut().no_video = false;
        run_for(&mut runner, 310_000);
        prop_assert_eq!(panel.status().state, if goal == Goal::Off { State::Off } else { State::On });
        let dimmed = match (goal, idle_brightness) {
            (Goal::On(_), Some(0)) => Goal::On(None),
            (Goal::On(level), Some(limit)) => Goal::On(level.map(|level| level.min(limit.into()))),
            _ => goal,
        };
        assert_signals_match(&world, &config, dimmed);
        panel.on_activity(Activity::Key);
        run_for(&mut runner, 50);
        assert_signals_match(&world, &config, goal);
        run_for(&mut runner, IDLE_MS);
        assert_signals_match(&world, &config, dimmed);
        prop_assert_eq!(&world.0.borrow().checker.violations, &Vec::<String>::new());
    }
}
