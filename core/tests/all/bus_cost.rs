//! Tests what the scenes (the benchmarks' sample animations) cost on SPI and I2C, and that the
//! planner learns their page alignment.

use paneld_config::CogConfig;
use paneld_core::cog::{Driver, Traffic};
use paneld_core::picture::Picture;

use crate::driver::{DEFAULT_SETTINGS, scrolled, started};
use crate::scenes::{self, SCENES, SIZE};
use crate::support::{Bench, MODELS, cog, i2c_text, noise, parse_cog};

/// The measurements from playing a sequence of frames once.
#[derive(Debug)]
struct Playback {
    /// The mean cost of a frame, without the first one, in the unit of the traffic counter that the
    /// caller of `play` chose.
    mean_cost: f64,
    /// The number of times that the start line (the controller's scroll offset) changed from one
    /// frame to the next.
    moves: usize,
}

/// Shows `frames` in order and measures them. `measure` picks a frame's cost from its traffic.
fn play(
    bench: &Bench,
    driver: &mut Driver,
    frames: &[Picture],
    measure: fn(Traffic) -> u64,
) -> Playback {
    let mut costs = Vec::new();
    let mut starts = Vec::new();
    for frame in frames {
        driver.show(frame, DEFAULT_SETTINGS).unwrap();
        costs.push(measure(driver.take_traffic()));
        starts.push(bench.glass(|glass| glass.state().start_line));
    }
    let moves = starts.windows(2).filter(|pair| pair[0] != pair[1]).count();
    let mean_cost = costs[1..].iter().sum::<u64>() as f64 / (frames.len() - 1) as f64;
    Playback { mean_cost, moves }
}

/// Starts a simulated panel and scrolls a picture of noise up by `lines`, to move its start line
/// (the controller's scroll offset). Returns the simulated module and its driver.
fn after_scrolling(config: &CogConfig, lines: isize) -> (Bench, Driver) {
    let (bench, mut driver) = started(config, &noise(SIZE, 1));
    driver.show(&scrolled(&noise(SIZE, 1), lines), DEFAULT_SETTINGS).unwrap();
    (bench, driver)
}

#[test]
fn the_first_playback_is_within_5_percent_of_the_reference_on_both_buses() {
    for scene in SCENES {
        let frames = scenes::load(scene.name);
        for extra_config in ["", "mirror_x = true\nmirror_y = true"] {
            let (bench, mut driver) = started(&cog(MODELS[0], extra_config), &frames[0]);
            let micros = play(&bench, &mut driver, &frames, |traffic| traffic.micros).mean_cost;
            assert!(micros <= 1.05 * scene.micros, "{}: {micros}", scene.name);

            let (bench, mut driver) =
                started(&parse_cog(&i2c_text("SSD1306-128x64", extra_config)), &frames[0]);
            let bytes = play(&bench, &mut driver, &frames, |traffic| traffic.bytes).mean_cost;
            assert!(bytes <= 1.05 * scene.i2c_bytes, "{}: {bytes}", scene.name);
        }
    }
}

#[test]
fn from_any_start_line_the_second_playback_is_aligned_and_the_start_line_rarely_moves() {
    for scene in SCENES {
        let Some(aligned) = scene.aligned_micros else { continue };
        let frames = scenes::load(scene.name);
        for lines in 0..8 {
            let (bench, mut driver) = after_scrolling(&cog(MODELS[0], ""), lines);
            let [first, second] =
                [(); 2].map(|()| play(&bench, &mut driver, &frames, |traffic| traffic.micros));
            let name = scene.name;
            println!("{name} {lines}: {first:?} {second:?}");
            assert!(second.mean_cost <= 1.1 * aligned, "{name} after {lines}: {second:?}");
            if matches!(name, "clock" | "dashboard") {
                assert!(
                    first.moves <= 1 && second.moves <= 1,
                    "{name} after {lines}: {first:?} {second:?}"
                );
            }
        }
    }
}

#[test]
fn a_repair_realigns_early_unless_that_would_be_visible_or_scrolling_is_off() {
    let frames = scenes::load("dashboard");
    for (config, should_move) in [
        (cog(MODELS[0], ""), true),
        (cog(MODELS[0], "scroll = false"), false),
        (cog(MODELS[0], "spi_hz = 250_000"), false),
        (parse_cog(&i2c_text("SSD1306-128x64", "")), false),
    ] {
        let (bench, mut driver) = started(&config, &frames[0]);
        assert_eq!(play(&bench, &mut driver, &frames[..6], |traffic| traffic.bytes).moves, 0);
        driver.force_full_update();
        driver.show(&frames[6], DEFAULT_SETTINGS).unwrap();
        assert_eq!(bench.glass(|glass| glass.state().start_line) != 0, should_move);
        assert_eq!(play(&bench, &mut driver, &frames[7..], |traffic| traffic.bytes).moves, 0);
        assert!(bench.picture() == frames[119]);
    }
}
