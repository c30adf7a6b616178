//! What the scenes cost on either bus, and how the planner learns their page alignment.

use paneld_config::CogConfig;
use paneld_core::cog::{Driver, Traffic};
use paneld_core::picture::Picture;

use crate::driver::{USUAL, scrolled, started};
use crate::scenes::{self, SCENES, SIZE};
use crate::support::{Bench, MODELS, cog, cog_of, i2c_text, noise};

/// The mean of `measure` without the first frame, and how often the start line moved.
fn play(
    bench: &Bench,
    driver: &mut Driver,
    frames: &[Picture],
    measure: fn(Traffic) -> u64,
) -> (f64, usize) {
    let show = |frame: &Picture| {
        driver.show(frame, USUAL).unwrap();
        (measure(driver.take_traffic()), bench.glass(|glass| glass.state().start_line))
    };
    let (costs, starts): (Vec<_>, Vec<_>) = frames.iter().map(show).unzip();
    let moves = starts.windows(2).filter(|pair| pair[0] != pair[1]).count();
    (costs[1..].iter().sum::<u64>() as f64 / (frames.len() - 1) as f64, moves)
}

/// A panel whose picture has been scrolled by so many lines.
fn after_scrolling(config: &CogConfig, lines: isize) -> (Bench, Driver) {
    let (bench, mut driver) = started(config, &noise(SIZE, 1));
    driver.show(&scrolled(&noise(SIZE, 1), lines), USUAL).unwrap();
    (bench, driver)
}

#[test]
fn a_first_playing_is_within_5_percent_of_the_reference_on_both_buses() {
    for scene in SCENES {
        let frames = scenes::load(scene.name);
        for more in ["", "mirror_x = true\nmirror_y = true"] {
            let (bench, mut driver) = started(&cog(MODELS[0], more), &frames[0]);
            let (micros, _) = play(&bench, &mut driver, &frames, |traffic| traffic.micros);
            assert!(micros <= 1.05 * scene.micros, "{}: {micros}", scene.name);

            let (bench, mut driver) =
                started(&cog_of(&i2c_text("SSD1306-128x64", more)), &frames[0]);
            let (bytes, _) = play(&bench, &mut driver, &frames, |traffic| traffic.bytes);
            assert!(bytes <= 1.05 * scene.i2c_bytes, "{}: {bytes}", scene.name);
        }
    }
}

#[test]
fn after_any_scroll_a_second_playing_is_aligned_and_moves_were_rare() {
    for scene in SCENES {
        let Some(aligned) = scene.aligned_micros else { continue };
        let frames = scenes::load(scene.name);
        for lines in 0..8 {
            let (bench, mut driver) = after_scrolling(&cog(MODELS[0], ""), lines);
            let [first, second] =
                [(); 2].map(|()| play(&bench, &mut driver, &frames, |traffic| traffic.micros));
            let name = scene.name;
            println!("{name} {lines}: {first:?} {second:?}");
            assert!(second.0 <= 1.1 * aligned, "{name} after {lines}: {second:?}");
            if matches!(name, "clock" | "dashboard") {
                assert!(
                    first.1 <= 1 && second.1 <= 1,
                    "{name} after {lines}: {first:?} {second:?}"
                );
            }
        }
    }
}

#[test]
fn a_repair_moves_early_and_nothing_moves_where_it_would_be_seen_or_is_forbidden() {
    let frames = scenes::load("dashboard");
    for (config, moves) in [
        (cog(MODELS[0], ""), true),
        (cog(MODELS[0], "scroll = false"), false),
        (cog(MODELS[0], "spi_hz = 250_000"), false),
        (cog_of(&i2c_text("SSD1306-128x64", "")), false),
    ] {
        let (bench, mut driver) = started(&config, &frames[0]);
        assert_eq!(play(&bench, &mut driver, &frames[..6], |traffic| traffic.bytes).1, 0);
        driver.distrust();
        driver.show(&frames[6], USUAL).unwrap();
        assert_eq!(bench.glass(|glass| glass.state().start_line) != 0, moves);
        assert_eq!(play(&bench, &mut driver, &frames[7..], |traffic| traffic.bytes).1, 0);
        assert!(bench.picture() == frames[119]);
    }
}
