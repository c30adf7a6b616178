//! The TFT's power sequence under every kind of abuse.

mod checker;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use paneld_config::PanelConfig;
use paneld_core::sequence::Interval;
use proptest::prelude::*;
use world::{Trouble, World};

use crate::board::Board;
use crate::panel::{Panel, State, Wishes};
use crate::tests::support::{panel, seeded};
use crate::tft::{self, Control, Goal, Next};

const LIT: Goal = Goal::On(Some(100.0));
const SIGNALS: [&str; 7] = ["vdd", "sel68", "ud", "lvds", "vled", "pwm", "led_enable"];

/// Which of VLED, PWM, LED enable and the straps are wired, and whether it follows its video.
fn config(wired: [bool; 5]) -> PanelConfig {
    let optional = [
        "vled = 'GPIO13'",
        "pwm = 'pwmchip0:0'",
        "led_enable = 'GPIO16'",
        "sel68 = 'GPIO20'\nbits = 8\nud = 'GPIO21'",
        "video = 'DPI-1'",
    ];
    let lines: Vec<_> =
        optional.into_iter().zip(wired).filter(|(_, wired)| *wired).map(|(line, _)| line).collect();
    panel(&format!(
        "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO5'\nlvds = 'GPIO6'\n{}",
        lines.join("\n")
    ))
}

fn start<'a>(world: &'a World, config: &'a PanelConfig, goal: Goal) -> Control<'a, World> {
    Control::new(world, config.tft().unwrap(), &config.light, goal)
}

fn run_for(world: &World, control: &mut Control<'_, World>, goal: Goal, ms: u64) {
    let end = world.now() + Duration::from_millis(ms);
    while world.now() < end {
        let until = match control.step(goal) {
            Next::Now => continue,
            Next::At(due) => due.min(end),
            Next::Settled => end,
        };
        let wait = until.saturating_sub(world.now());
        world.0.borrow_mut().pass(wait);
    }
}

#[derive(Clone, Debug)]
enum Event {
    Request(Goal),
    Run(u64),
    /// The thread is not scheduled for so many ms.
    Stall(u64),
    Trouble(u32, Trouble),
    Missing(u32),
    /// The signal comes or goes.
    Video(bool),
    /// One reading says that it has gone.
    Glitch,
    /// SIGTERM, and a new process after so many ms.
    Restart(u64),
    /// SIGKILL. The lines stay driven, or all float at once.
    Crash {
        floats: bool,
        ms: u64,
    },
}

fn event() -> impl Strategy<Value = Event> {
    let ms = || prop_oneof![0..12u64, 0..60u64, 0..400u64, 990..1300u64];
    let goal = prop_oneof![
        Just(Goal::Off),
        Just(Goal::On(None)),
        Just(LIT),
        (1.0..100.0).prop_map(|level| Goal::On(Some(level)))
    ];
    let trouble = prop_oneof![
        (ms(), any::<bool>()).prop_map(|(ms, before)| Trouble::Stall { ms, before }),
        any::<bool>().prop_map(|moves| Trouble::Error { moves }),
        Just(Trouble::Dead),
    ];
    prop_oneof![
        6 => goal.prop_map(Event::Request),
        14 => ms().prop_map(Event::Run),
        1 => ms().prop_map(Event::Stall),
        2 => (0..14u32, trouble).prop_map(|(ahead, trouble)| Event::Trouble(ahead, trouble)),
        1 => (0..3u32).prop_map(Event::Missing),
        3 => any::<bool>().prop_map(Event::Video),
        2 => Just(Event::Glitch),
        1 => ms().prop_map(Event::Restart),
        1 => (any::<bool>(), ms()).prop_map(|(floats, ms)| Event::Crash { floats, ms }),
    ]
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn no_history_breaks_the_sequence(
        wired: [bool; 5],
        left_high in prop_oneof![2 => Just([false; 7]), 1 => any::<[bool; 7]>()],
        events in prop::collection::vec(event(), 10..80),
    ) {
        let config = config(wired);
        let world = World::new(&config, Some(Duration::ZERO));
        let is_wired = |signal: &str| config.pins().iter().any(|pin| pin.place.key == signal) || signal == "pwm" && wired[1];
        for (signal, _) in SIGNALS.iter().zip(left_high).filter(|(signal, high)| *high && is_wired(signal)) {
            world.0.borrow_mut().checker.force(0, signal, true);
        }
        let pass = |ms| world.0.borrow_mut().pass(Duration::from_millis(ms));
        pass(3000);

        let mut goal = LIT;
        let mut control = start(&world, &config, goal);
        // The process before this one may have died within T9.
        let mut orphaned = false;
        for event in events {
            match event {
                Event::Request(new) => {
                    goal = new;
                    control.hurry();
                }
                Event::Run(ms) => {
                    let undisturbed = world.0.borrow().trouble.is_none();
                    run_for(&world, &mut control, goal, ms);
                    let state = world.0.borrow();
                    if wired[4] && state.no_video && undisturbed && ms >= 400 {
                        prop_assert!(state.checker.all_low());
                    }
                }
                Event::Video(present) => world.0.borrow_mut().no_video = !present,
                Event::Glitch => {
                    // Long enough for any earlier loss or doubt to be settled.
                    run_for(&world, &mut control, goal, 250);
                    let is_lit = control.state(goal) == State::On && control.is_settled(goal);
                    let is_steady = is_lit && !world.0.borrow().no_video;
                    let edges = world.0.borrow().checker.edges;
                    world.0.borrow_mut().glitches = true;
                    run_for(&world, &mut control, goal, 250);
                    prop_assert!(!is_steady || world.0.borrow().checker.edges == edges);
                }
                Event::Stall(ms) => {
                    pass(ms);
                    world.0.borrow_mut().stalled = true;
                }
                Event::Trouble(ahead, trouble) => world.0.borrow_mut().trouble = Some((ahead, trouble)),
                Event::Missing(count) => world.0.borrow_mut().missing = count,
                Event::Restart(_) => {
                    while let next @ (Next::Now | Next::At(_)) = control.step(Goal::Leave) {
                        if let Next::At(due) = next {
                            world.0.borrow_mut().now = Some(due);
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
                prop_assert_eq!(&state.checker.broken, &Vec::<String>::new());
                // An upper limit gives way only to a stall, and then it is reported.
                for late in state.checker.late.drain(..) {
                    let reported = control.measurements().misses > 0;
                    prop_assert!(state.stalled && reported || late == "T9" && orphaned, "{late}");
                }
                if !control.is_urgent() {
                    state.stalled = false;
                    orphaned &= state.checker.is_high("vdd");
                }
            }
            if let Event::Restart(ms) | Event::Crash { ms, .. } = event {
                drop(control);
                orphaned = world.0.borrow().checker.is_high("vdd") && !world.0.borrow().checker.is_high("lvds");
                pass(ms);
                control = start(&world, &config, goal);
            }
        }

        // Once the trouble is over, the last request wins.
        world.0.borrow_mut().trouble = None;
        world.0.borrow_mut().missing = 0;
        world.0.borrow_mut().no_video = false;
        run_for(&world, &mut control, goal, 310_000);
        let state = world.0.borrow();
        prop_assert_eq!(&state.checker.broken, &Vec::<String>::new());
        prop_assert_eq!(control.state(goal), if goal == Goal::Off { State::Off } else { State::On });
        let switch = ["led_enable", "pwm", "vled"].into_iter().find(|signal| is_wired(signal));
        for signal in SIGNALS {
            let dark = goal == Goal::On(None) && Some(signal) == switch;
            let wanted = goal != Goal::Off && is_wired(signal) && signal != "ud" && !dark;
            prop_assert_eq!(state.checker.is_high(signal), wanted, "{}", signal);
        }
        if let (Goal::On(Some(level)), true) = (goal, wired[1]) {
            prop_assert_eq!(state.level, level);
        }
    }
}

fn fully_wired() -> (PanelConfig, World) {
    let config = config([true, true, true, true, false]);
    let world = World::new(&config, Some(Duration::ZERO));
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
fn a_request_turns_round_from_where_it_is() {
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
    assert_eq!((control.state(LIT), &world.0.borrow().checker.late), (State::On, &vec![]));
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
    world.0.borrow_mut().trouble = Some((0, Trouble::Error { moves: false }));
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
        world.0.borrow_mut().trouble = Some((edge, Trouble::Panic));
        let panel = Panel::new(config.clone(), Wishes::configured(&config), Default::default());
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            tft::run(&world, &panel, config.tft().unwrap(), &config.light)
        }));
        let checker = &world.0.borrow().checker;
        assert!(outcome.is_err() && checker.all_low() && checker.edges > 0);
        assert_eq!(checker.broken, Vec::<String>::new());
    };
    std::thread::scope(|scope| (0..7).for_each(|edge| _ = scope.spawn(move || panic_at(edge))));
}

#[test]
fn a_panel_follows_its_video() {
    let config = config([true; 5]);
    let world = World::new(&config, Some(Duration::ZERO));
    let lit = || world.0.borrow().checker.is_high("led_enable");
    world.0.borrow_mut().no_video = true;
    let mut control = start(&world, &config, LIT);
    run_for(&world, &mut control, LIT, 3000);
    assert_eq!((control.state(LIT), world.0.borrow().checker.edges), (State::Off, 0));
    assert!(control.is_settled(LIT), "a request must not wait for the video");
    assert!(control.lack_of_video(LIT).unwrap().0.contains("DPI-1 has no signal: it is blanked"));

    for phase in (0..100).step_by(7) {
        world.0.borrow_mut().no_video = false;
        run_for(&world, &mut control, LIT, 1500 + phase);
        assert!(lit() && control.lack_of_video(LIT).is_none());
        world.0.borrow_mut().no_video = true;
        run_for(&world, &mut control, LIT, 245);
        assert!(world.0.borrow().checker.all_low());
    }
    assert_eq!(world.0.borrow().checker.broken, Vec::<String>::new());
}

#[test]
fn a_panel_with_video_is_adopted_without_an_edge() {
    let config = config([true; 5]);
    let world = World::new(&config, Some(Duration::ZERO));
    run_for(&world, &mut start(&world, &config, LIT), LIT, 2000);
    let edges = world.0.borrow().checker.edges;
    for glitches in [false, true] {
        world.0.borrow_mut().glitches = glitches;
        run_for(&world, &mut start(&world, &config, LIT), LIT, 2000);
        assert!(edges > 0 && world.0.borrow().checker.edges == edges);
    }
}

#[test]
fn the_video_is_read_only_with_the_key_and_while_the_panel_is_wanted() {
    for (follows, goal) in [(false, LIT), (true, Goal::Off)] {
        let config = config([true, true, true, true, follows]);
        let world = World::new(&config, Some(Duration::ZERO));
        let mut control = start(&world, &config, goal);
        run_for(&world, &mut control, goal, 2000);
        assert_eq!((control.step(goal), world.0.borrow().video_readings), (Next::Settled, 0));
    }
}
