//! Tests of a COG panel's idle timeout, night and pixel shift, on a virtual clock.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::idle::Activity;
use paneld_core::input::keys::Action;
use paneld_core::picture::{BLACK, Picture, Rect, Size, WHITE};
use paneld_core::scene::Notice;

use super::mirror::{MS, Running, with_panel, with_table};
use super::scenes::SIZE;
use super::support::{cog_text, i2c_text, noise};
use crate::panel::Origin;

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);

/// Runs `test` on a 128x64 OLED on I2C whose configuration also has the TOML lines `extra_keys`.
fn with_oled(extra_keys: &str, test: impl FnOnce(&mut Running<'_>)) {
    with_table(&i2c_text("SSD1306-128x64", extra_keys), test);
}

impl Running<'_> {
    /// Runs the panel for `time`, and returns true if the glass is then showing a picture. Also
    /// asserts that the panel's status is idle if the glass is dark, and not idle if it is lit.
    fn is_lit_after(&mut self, time: Duration) -> bool {
        self.run_for(time);
        let is_lit = self.bench.glass(|glass| glass.state().is_showing);
        assert_eq!(is_lit, !self.panel.status().is_idle);
        is_lit
    }

    /// Sets the wall clock to `time` since midnight, without changing the monotonic clock.
    fn set_clock(&self, time: Duration) {
        // Adding whole days keeps the subtraction from underflowing.
        self.board.clock_at_zero.set(30 * 24 * HOUR + time - self.board.now.get().since_origin());
    }

    /// Sends three events for the key named `key`: a press, a long press and a release.
    fn press(&self, key: &str) {
        for action in [Action::Press, Action::Long, Action::Release] {
            self.panel.on_key(key, action, Origin::Hardware);
        }
    }
}

#[test]
fn a_dark_panel_sends_nothing_and_wakes_with_the_present_picture() {
    with_oled("idle_seconds = 60\nwake_on = ['key']\nshift_seconds = 7", |run| {
        assert!(!run.is_lit_after(MINUTE));
        let bytes = run.panel.counters.bytes.load(Relaxed);
        for seed in 0..20 {
            run.draw(&noise(SIZE, seed));
            assert!(!run.panel.on_activity(Activity::Alert));
        }
        assert_eq!((run.run_for(HOUR), run.panel.counters.bytes.load(Relaxed)), (0, bytes));
        // If the transfer is cut short, the glass stays dark. That shows that the picture is sent
        // before the light is switched on.
        run.bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(900));
        run.press("up");
        run.run_for(Duration::ZERO);
        assert!(!run.bench.glass(|glass| glass.state().is_showing));
        assert!(run.is_lit_after(SECOND) && run.bench.picture() == noise(SIZE, 19));
    });
    with_panel("idle_seconds = 60\nwake_on = ['key']\npwm = 'pwmchip0:0'", |run| {
        run.run_for(MINUTE);
        run.draw(&noise(SIZE, 1));
        assert_ne!(run.bench.picture(), noise(SIZE, 1));
        run.press("up");
        run.run_for(Duration::ZERO);
        assert!(
            run.bench.picture() == noise(SIZE, 1)
                && run.bench.sim_panel(|sim_panel| sim_panel.duty) == 1.0
        );
    });
}

#[test]
fn a_press_that_wakes_a_dark_panel_does_nothing_else() {
    for (extra_keys, passed_on) in [("", 3), ("idle_brightness = 5", 6), ("wake_on = ['alert']", 6)]
    {
        with_oled(&format!("idle_seconds = 60\n{extra_keys}"), |run| {
            run.run_for(MINUTE);
            run.press("first");
            run.press("second");
            assert_eq!(run.panel.key_events_since(&mut 0).len(), passed_on, "{extra_keys}");
        });
    }
}

#[test]
fn presence_keeps_the_panel_awake_while_it_is_held() {
    with_oled("idle_seconds = 60\nwake_on = ['alert']", |run| {
        assert!(!run.is_lit_after(MINUTE));
        run.panel.on_key("presence", Action::Press, Origin::Hardware);
        assert!(run.is_lit_after(HOUR));
        run.panel.on_key("presence", Action::Release, Origin::Hardware);
        assert!(run.is_lit_after(59 * SECOND) && !run.is_lit_after(SECOND));
    });
}

#[test]
fn night_passes_midnight_and_only_keys_and_alerts_end_it() {
    with_oled("night = '23:00-07:00'", |run| {
        run.set_clock(22 * HOUR);
        assert!(run.is_lit_after(HOUR - SECOND) && !run.is_lit_after(SECOND));
        run.draw(&noise(SIZE, 1));
        assert!(!run.is_lit_after(2 * HOUR));
        run.panel.on_activity(Activity::Alert);
        assert!(run.is_lit_after(29 * SECOND) && !run.is_lit_after(SECOND));
        assert!(!run.is_lit_after(6 * HOUR - 31 * SECOND) && run.is_lit_after(SECOND));
        assert_eq!(run.bench.picture(), noise(SIZE, 1));
    });
}

#[test]
fn night_follows_summer_time_and_a_clock_that_jumps() {
    with_oled("night = '02:30-06:00'", |run| {
        run.set_clock(2 * HOUR - MINUTE);
        assert!(run.is_lit_after(MINUTE));
        // In spring, the hour in which night begins is skipped, and in autumn it comes twice.
        for (time, is_lit) in
            [(3 * HOUR, false), (2 * HOUR, true), (4 * HOUR, false), (14 * HOUR, true)]
        {
            run.set_clock(time);
            assert_eq!(run.is_lit_after(MINUTE), is_lit, "{time:?}");
        }
    });
}

#[test]
fn pixel_shift_moves_the_picture_a_dot_at_a_time_and_crops_nothing() {
    for (left, background, places) in [(2, BLACK, 25), (0, BLACK, 15), (1, WHITE, 20)] {
        with_oled("shift_seconds = 60", |run| {
            let frame = |x, y| {
                (x == left || x == 125 || y == 2 || y == 61)
                    && (left..126).contains(&x)
                    && (2..62).contains(&y)
            };
            run.draw(&Picture::from_fn(
                SIZE,
                |x, y| if frame(x, y) { !background } else { background },
            ));
            let corners: Vec<_> = (0..49)
                .map(|_| {
                    let picture = run.bench.picture();
                    let drawn: Vec<_> = Rect::from_size(SIZE)
                        .dots()
                        .filter(|(x, y)| picture.row(*y)[*x] != background)
                        .collect();
                    assert_eq!(
                        (drawn[drawn.len() - 1].0 - drawn[0].0, drawn.len()),
                        (125 - left, 2 * (125 - left + 59))
                    );
                    run.run_for(MINUTE);
                    drawn[0]
                })
                .collect();
            assert!(
                corners
                    .windows(2)
                    .all(|pair| pair[0].0.abs_diff(pair[1].0) + pair[0].1.abs_diff(pair[1].1) <= 1)
            );
            assert_eq!(corners.iter().collect::<HashSet<_>>().len(), places);
        });
    }
    with_oled("shift_seconds = 1\nidle_seconds = 60", |run| {
        run.draw(&Picture::from_fn(SIZE, |x, y| if (x, y) == (9, 9) { WHITE } else { BLACK }));
        assert!(!run.is_lit_after(MINUTE + 100 * MS), "a shift is no activity");
    });
}

#[test]
fn a_grey_picture_shifts_on_its_background_and_no_bar_wraps_round() {
    // 0x20 and 0x08 lie between two levels, and so are dithered.
    for (background, bar, places) in [
        (BLACK, 0x44, 3),
        (BLACK, 0x11, 3),
        (BLACK, 0x08, 25),
        (0x44, 0x44, 25),
        (0x20, 0x20, 25),
        (0x08, 0x08, 25),
    ] {
        with_table(&cog_text("SSD1322-256x64", "shift_seconds = 1"), |run| {
            let size = Size::new(256, 64);
            run.draw(&Picture::from_fn(size, |x, y| match (x, y) {
                (30, 30) => WHITE,
                (_, 0..12) => bar,
                _ => background,
            }));
            let mut seen = HashSet::new();
            for _ in 0..49 {
                let picture = run.bench.picture();
                assert!(bar == background || picture.row(63) == [background; 256], "{bar}");
                seen.insert(picture.pixels().iter().position(|dot| *dot == WHITE).unwrap());
                run.run_for(SECOND);
            }
            assert_eq!(seen.len(), places, "{bar} on {background}");
        });
    }
}

#[test]
fn a_quiet_notice_does_not_wake_the_panel_but_a_change_around_it_does() {
    with_oled("idle_seconds = 60", |run| {
        let post = |run: &Running<'_>, seed| {
            let picture = noise(Size::new(128, 32), seed);
            let notice = Notice { is_quiet: true, ..Notice::new(picture, Moment::ZERO) };
            run.panel.change_scene(|scene| scene.post_notice(notice));
        };
        assert!(!run.is_lit_after(MINUTE + SECOND));
        for seed in 0..3 {
            post(run, seed);
            assert!(!run.is_lit_after(SECOND));
        }
        run.panel.change_scene(|scene| scene.remove_notice(""));
        assert!(!run.is_lit_after(SECOND));
        post(run, 4);
        run.draw(&noise(SIZE, 5));
        assert!(run.is_lit_after(SECOND));
    });
}
