//! Tests of repairing a large panel in slices on a slow bus, and of taking it over after a crash.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paneld_core::picture::{Levels, Picture, Size};
use paneld_core::scene::Notice;

use crate::board::Board;
use crate::panel::State;
use crate::tests::mirror::{MS, Running, with_table};
use crate::tests::support::{cog_text, i2c_text, noise, noise_in, panel};

const SECOND: Duration = Duration::from_secs(1);

/// Returns 128x128 dots of noise in 16 grey levels. The same `seed` gives the same picture.
fn greys(seed: u64) -> Picture {
    noise_in(Levels::Sixteen, Size::new(128, 128), seed)
}

/// Runs the panel for `time`, and returns how long it kept the bus busy.
fn bus_time_during(run: &mut Running<'_>, time: Duration) -> Duration {
    let before = run.panel.counters.bus_micros.load(Relaxed);
    run.run_for(time);
    Duration::from_micros(run.panel.counters.bus_micros.load(Relaxed) - before)
}

#[test]
fn by_default_repairs_take_a_twentieth_of_the_bus_in_short_slices_and_undo_corruption() {
    for (model, picture, seconds_to_repair) in [
        ("SSD1327-128x128", greys(1), 20),
        ("SH1107-128x128", noise(Size::new(128, 128), 1), 6),
        ("SH1107-64x128", noise(Size::new(64, 128), 1), 6),
    ] {
        with_table(&i2c_text(model, ""), |run| {
            run.draw(&picture);
            run.run_for(5 * SECOND);
            let frames = run.panel.counters.frames.load(Relaxed);
            let times: Vec<_> = (0..600).map(|_| bus_time_during(run, 100 * MS)).collect();
            assert!(times.iter().all(|time| *time < 60 * MS), "{model}: {times:?}");
            let busy: Duration = times.iter().sum();
            assert!((SECOND..3 * SECOND).contains(&busy), "{model}: {busy:?}");
            assert_eq!(run.panel.counters.frames.load(Relaxed), frames);
            assert_eq!(run.bench.glass(|glass| glass.blinks), 0);

            run.bench.glass(|glass| glass.static_discharge());
            run.run_for(seconds_to_repair * SECOND);
            assert!(run.bench.picture() == picture, "{model}");
        });
    }
}

#[test]
fn a_configured_repair_interval_is_kept_and_a_fast_bus_needs_no_slices() {
    for (table, repairs) in [
        (i2c_text("SSD1327-128x128", "repair_seconds = 5"), 11),
        (i2c_text("SSD1327-128x128", "repair_seconds = 0"), 0),
        (i2c_text("SSD1327-128x128", ""), 3),
        (cog_text("SSD1322-256x64", ""), 12),
    ] {
        with_table(&table, |run| {
            run.run_for(62 * SECOND);
            assert_eq!(run.panel.counters.repairs.load(Relaxed), repairs, "{table}");
        });
    }
}

#[test]
fn slices_do_not_wait_for_polls_and_leave_half_the_bus_whatever_is_asked_for() {
    with_table(&i2c_text("SSD1327-128x128", "fps = 1\nrepair_seconds = 0.2"), |run| {
        // The source is polled while a program has it open for writing.
        let _writer = std::fs::File::options().write(true).open(&run.file).unwrap();
        run.draw(&greys(1));
        run.run_for(2 * SECOND);
        let busy = bus_time_during(run, 20 * SECOND);
        // The virtual clock paces slices by the cost model, which leaves out the 1 % that splitting
        // them into I2C messages adds. The count can also be off by one slice, of 53 ms.
        assert!((9 * SECOND..10_160 * MS).contains(&busy), "{busy:?}");
    });
}

#[test]
fn a_slice_does_not_use_up_the_turn_of_a_frame() {
    with_table(&i2c_text("SSD1327-128x128", "fps = 1"), |run| {
        for seed in 0..20 {
            run.run_for(1010 * MS);
            run.panel.scene().post_notice(Notice::new(greys(seed), run.board.now()));
            run.run_for(Duration::ZERO);
            assert!(run.bench.picture() == greys(seed));
        }
    });
}

#[test]
fn a_slice_detects_an_unplugged_module_and_the_whole_picture_returns_with_it() {
    with_table(&i2c_text("SSD1327-128x128", ""), |run| {
        run.draw(&greys(1));
        run.run_for(6 * SECOND);
        run.bench.sim_panel(|sim_panel| sim_panel.unplugged = true);
        run.run_for(1200 * MS);
        assert_eq!(run.panel.status().state, State::Fault);
        assert!(run.run_for(10 * SECOND) < 50);
        run.bench.sim_panel(|sim_panel| sim_panel.unplugged = false);
        run.run_for(2 * SECOND);
        assert!(run.panel.status().state == State::On && run.bench.picture() == greys(1));
    });
}

#[test]
fn after_a_crash_a_picture_that_has_scrolled_is_rewritten_where_it_lies() {
    for model in ["SSD1327-128x128", "SH1107-128x128", "SH1107-64x128", "SSD1306-128x64"] {
        let table = i2c_text(model, "");
        let config = Box::leak(Box::new(panel(&table)));
        let Size { width, height } = config.size();
        let [x, y] = if model.starts_with("SH") { [8, 0] } else { [0, 8] };
        let all = noise(Size::new(width + x, height + y), 1);
        let [first, moved] = [[0, 0], [x, y]]
            .map(|[left, top]| Picture::from_fn(config.size(), |x, y| all.row(top + y)[left + x]));
        with_table(&table, |run| {
            run.draw(&first);
            run.draw(&moved);
            let start_line = run.bench.glass(|glass| glass.state().start_line);
            assert_ne!(start_line, 0, "{model}");
            run.take_over(config);
            // Cutting the transfer freezes the glass as it is half-way through the frame.
            run.bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(500));
            run.run_for(Duration::ZERO);
            assert_eq!(run.panel.status().state, State::Fault);
            assert!(run.bench.picture() == moved, "{model}");
        });
    }
}
