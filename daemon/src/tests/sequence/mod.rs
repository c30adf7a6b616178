//! Tests of a TFT's power sequence under stalls, failures, panics, crashes and loss of video.

mod checker;
mod histories;
mod idle;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use paneld_config::PanelConfig;
use paneld_core::clock::Moment;
use paneld_core::tft_sequence::Interval;
use world::{Failure, World};

use crate::board::Board;
use crate::panel::{Panel, State, Wishes};
use crate::tests::support::panel;
use crate::tft::{self, Control, Goal, Next, Runner};

/// The target state in which a panel is on at full brightness.
const LIT: Goal = Goal::On(Some(100.0));
/// The TOML lines of a panel whose VDD and LVDS paneld switches.
const POWERED: &str = "vdd = 'GPIO5'\nlvds = 'GPIO6'";
/// The TOML lines of a panel of which paneld switches only the backlight.
const BACKLIGHT_ONLY: &str = "vdd = 'none'\nlvds = 'none'";

/// Returns the configuration of a TFT with VDD and LVDS. `wired` says, in this order, whether it
/// has VLED, a PWM, LED enable, straps, and a video connector to follow.
fn config(wired: [bool; 5]) -> PanelConfig {
    config_with(wired, POWERED)
}

/// Returns the configuration of a TFT with the TOML lines `extra_keys`, which must set `vdd` and
/// `lvds`. `wired` says, in this order, whether it has VLED, a PWM, LED enable, straps, and a video
/// connector to follow.
fn config_with(wired: [bool; 5], extra_keys: &str) -> PanelConfig {
    let optional = [
        "vled = 'GPIO13'",
        "pwm = 'pwmchip0:0'",
        "led_enable = 'GPIO16'",
        "sel68 = 'GPIO20'\nbits = 8\nud = 'GPIO21'",
        "video = 'DPI-1'",
    ];
    let lines: Vec<_> =
        optional.into_iter().zip(wired).filter(|(_, wired)| *wired).map(|(line, _)| line).collect();
    panel(&format!("[tft.main]\nmodel = 'MI0650DT-1'\n{extra_keys}\n{}", lines.join("\n")))
}

/// Claims the pins of the fake board `world`, as a new process does, and returns the power
/// sequencer for them. `goal` is the state that the panel should reach.
fn start<'a>(world: &'a World, config: &'a PanelConfig, goal: Goal) -> Control<'a, World> {
    Control::new(world, config.tft().unwrap(), &config.light, goal)
}

/// Runs the power sequencer `control` towards the state `goal` for `ms` milliseconds of virtual
/// time.
fn run_for(world: &World, control: &mut Control<'_, World>, goal: Goal, ms: u64) {
    step_for(world, ms, || control.step(goal));
}

/// Returns the state that a newly configured panel's thread shares with the rest of the daemon.
fn new_panel(config: &PanelConfig) -> Panel {
    Panel::new(config.clone(), Wishes::from_config(config), Default::default())
}

/// Returns the state of a TFT's thread that has just started on `world`.
fn new_runner<'a>(
    world: &'a World,
    panel: &'a Panel,
    config: &'a PanelConfig,
) -> Runner<'a, World> {
    Runner::new(world, panel, config.tft().unwrap(), &config.light)
}

/// Calls `step` repeatedly for `ms` milliseconds of virtual time, and advances the clock to each
/// deadline that it returns.
fn step_for(world: &World, ms: u64, mut step: impl FnMut() -> Next) {
    let end = world.now() + Duration::from_millis(ms);
    while world.now() < end {
        let until = match step() {
            Next::Now => continue,
            Next::At(due) => due.min(end),
            Next::Settled => end,
        };
        let wait = until.saturating_duration_since(world.now());
        world.0.borrow_mut().pass(wait);
    }
}

/// Returns the configuration of a TFT that has every signal but does not follow its video, and a
/// board for it on a virtual clock.
fn fully_wired() -> (PanelConfig, World) {
    let config = config([true, true, true, true, false]);
    let world = World::new(&config, Some(Moment::ZERO));
    (config, world)
}

#[test]
fn every_interval_is_measured() {
    let (config, world) = fully_wired();
    let mut control = start(&world, &config, LIT);
    for goal in [LIT, Goal::Off, LIT] {
        run_for(&world, &mut control, goal, if goal == LIT { 2000 } else { 200 });
    }
    let lengths = control.measurements().intervals.map(|length| length.unwrap().as_millis());
    assert_eq!(lengths, [35, 200, 10, 10, 0, 10, 100, 5, 1000]);
    assert_eq!((control.measurements().misses, control.step(LIT)), (0, Next::Settled));
}

#[test]
fn a_request_reverses_the_sequence_from_the_step_that_it_has_reached() {
    let (config, world) = fully_wired();
    let mut control = start(&world, &config, LIT);
    run_for(&world, &mut control, LIT, 2000);
    run_for(&world, &mut control, Goal::Off, 50);
    assert_eq!(control.state(Goal::Off), State::Stopping);
    run_for(&world, &mut control, LIT, 21);
    assert_eq!(control.state(LIT), State::On);
}

#[test]
fn lvds_is_never_raised_late() {
    let (config, world) = fully_wired();
    let mut control = start(&world, &config, LIT);
    run_for(&world, &mut control, LIT, 1020);
    world.0.borrow_mut().pass(Duration::from_millis(40));
    run_for(&world, &mut control, LIT, 1500);
    assert_eq!(control.measurements().last_miss.map(|(interval, _)| interval), Some(Interval::T2));
    assert_eq!((control.state(LIT), &world.0.borrow().checker.missed_limits), (State::On, &vec![]));
}

#[test]
fn a_lit_panel_is_adopted_without_an_edge() {
    let (config, world) = fully_wired();
    run_for(&world, &mut start(&world, &config, LIT), LIT, 2000);
    let edges = world.0.borrow().checker.edges;
    let mut control = start(&world, &config, LIT);
    assert_eq!(control.state(LIT), State::On);
    run_for(&world, &mut control, LIT, 2000);
    assert_eq!(world.0.borrow().checker.edges, edges);
}

#[test]
fn an_error_powers_down_and_says_why() {
    let (config, world) = fully_wired();
    let mut control = start(&world, &config, LIT);
    run_for(&world, &mut control, LIT, 2000);
    world.0.borrow_mut().failure = Some((0, Failure::Error { moves: false }));
    let dimmer = Goal::On(Some(50.0));
    run_for(&world, &mut control, dimmer, 200);
    assert_eq!(
        (control.state(dimmer), control.fault().unwrap().0.as_str()),
        (State::Fault, "pwm failed")
    );
    assert!(control.is_settled(dimmer) && world.0.borrow().checker.all_low());
}

#[test]
fn a_panic_at_any_edge_ends_in_an_orderly_power_down() {
    let panic_at = |edge: u32| {
        let config = config([true, true, true, true, false]);
        let world = World::new(&config, None);
        world.0.borrow_mut().failure = Some((edge, Failure::Panic));
        let panel = new_panel(&config);
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            tft::run(&world, &panel, config.tft().unwrap(), &config.light)
        }));
        let checker = &world.0.borrow().checker;
        assert!(outcome.is_err() && checker.all_low() && checker.edges > 0);
        assert_eq!(checker.violations, Vec::<String>::new());
    };
    // These runs use the real clock, so they are made in parallel.
    std::thread::scope(|scope| {
        for edge in 0..7 {
            scope.spawn(move || panic_at(edge));
        }
    });
}

#[test]
fn a_panel_follows_its_video() {
    let config = config([true; 5]);
    let world = World::new(&config, Some(Moment::ZERO));
    let lit = || world.0.borrow().checker.is_high("led_enable");
    world.0.borrow_mut().no_video = true;
    let mut control = start(&world, &config, LIT);
    run_for(&world, &mut control, LIT, 3000);
    assert_eq!((control.state(LIT), world.0.borrow().checker.edges), (State::Off, 0));
    assert!(control.is_settled(LIT), "a request must not wait for the video");
    assert!(control.video_fault(LIT).unwrap().0.contains("DPI-1 has no signal: it is blanked"));

    for phase in (0..100).step_by(7) {
        world.0.borrow_mut().no_video = false;
        run_for(&world, &mut control, LIT, 1500 + phase);
        assert!(lit() && control.video_fault(LIT).is_none());
        world.0.borrow_mut().no_video = true;
        run_for(&world, &mut control, LIT, 245);
        assert!(world.0.borrow().checker.all_low());
    }
    assert_eq!(world.0.borrow().checker.violations, Vec::<String>::new());
}

#[test]
fn a_panel_with_video_is_adopted_without_an_edge() {
    let config = config([true; 5]);
    let world = World::new(&config, Some(Moment::ZERO));
    run_for(&world, &mut start(&world, &config, LIT), LIT, 2000);
    let edges = world.0.borrow().checker.edges;
    for glitches in [false, true] {
        world.0.borrow_mut().glitches = glitches;
        run_for(&world, &mut start(&world, &config, LIT), LIT, 2000);
        assert!(edges > 0 && world.0.borrow().checker.edges == edges);
    }
}

#[test]
fn the_video_is_read_only_if_it_is_configured_and_while_the_panel_is_wanted() {
    for (follows, goal) in [(false, LIT), (true, Goal::Off)] {
        let config = config([true, true, true, true, follows]);
        let world = World::new(&config, Some(Moment::ZERO));
        let mut control = start(&world, &config, goal);
        run_for(&world, &mut control, goal, 2000);
        assert_eq!((control.step(goal), world.0.borrow().video_readings), (Next::Settled, 0));
    }
}
