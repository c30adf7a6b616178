//! Tests of a COG panel's thread, which is stepped on a virtual clock, and the fixture for them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paneld_config::{CogConfig, PanelConfig};
use paneld_core::picture::{BLACK, Picture, Rect, Size, WHITE};
use paneld_core::scene::{Layer, LayerOwner, Notice, OwnerConnection};
use paneld_core::text;

use crate::board::Board;
use crate::cog::{CogFiles, Mirror, SourceReader, StartLineFile};
use crate::panel::{Panel, State, Wishes};
use crate::tests::scenes::{self, SIZE};
use crate::tests::support::{Bench, MODELS, VirtualBoard, cog_text, i2c_text, noise, panel};

pub const MS: Duration = Duration::from_millis(1);

/// A test fixture: a simulated COG panel, whose thread the test steps by hand.
pub struct Running<'a> {
    /// The simulated hardware and the virtual clock.
    pub board: &'a VirtualBoard,
    /// The simulated module, which a test can inspect and make fail.
    pub bench: Bench,
    /// The state that the panel's thread shares with the rest of the daemon, including its
    /// requests.
    pub panel: &'a Panel,
    /// The state of the panel's thread, which copies the picture to the module.
    mirror: Mirror<'a, VirtualBoard>,
    /// The path of the panel's built-in framebuffer.
    pub file: PathBuf,
}

impl<'a> Running<'a> {
    /// Advances the virtual clock by `time`, running a step now and at each deadline, as the thread
    /// would. Returns the number of times that a deadline woke the thread.
    pub fn run_for(&mut self, time: Duration) -> u32 {
        let end = self.board.now() + time;
        let mut wakes = 0;
        while let Some(next) = self.mirror.step().filter(|next| *next <= end) {
            self.board.now.set(next.max(self.board.now()));
            wakes += 1;
        }
        self.board.now.set(end);
        wakes
    }

    /// Replaces the thread's state with a new one that takes over the running controller, as the
    /// next process does after a crash.
    pub fn take_over(&mut self, config: &'a PanelConfig) {
        let cog = config.cog().unwrap();
        let files = cog_files(cog, &self.file);
        self.mirror = Mirror::new(self.board, self.panel, cog, &config.light, files, true);
    }

    /// Writes `picture` to the built-in framebuffer, and runs the thread for 100 ms.
    pub fn draw(&mut self, picture: &Picture) {
        fs::write(&self.file, picture.pixels()).unwrap();
        self.run_for(100 * MS);
    }
}

/// Creates the built-in framebuffer at `path`, and returns the files that a panel's thread uses:
/// that framebuffer, and a file beside it that keeps the scroll offset across a crash.
fn cog_files(cog: &CogConfig, path: &Path) -> CogFiles {
    CogFiles {
        framebuffer_path: path.into(),
        source_reader: SourceReader::new(cog, path),
        start_line_file: StartLineFile::new(path.with_extension("line")),
    }
}

/// Runs `test` on a 128x64 LCD whose configuration also has the TOML lines `extra_keys`.
pub fn with_panel(extra_keys: &str, test: impl FnOnce(&mut Running<'_>)) {
    with_table(&cog_text(MODELS[0], extra_keys), test);
}

/// Starts the panel that the TOML `table` configures, runs it for 100 ms, and calls `test`. Then
/// asserts that the controller was sent nothing that its datasheet forbids.
pub fn with_table(table: &str, test: impl FnOnce(&mut Running<'_>)) {
    let board = VirtualBoard::default();
    let directory = tempfile::tempdir().unwrap();
    let config = panel(table);
    let panel = Panel::new(config.clone(), Wishes::from_config(&config), Default::default());
    let cog = config.cog().unwrap();
    let file = directory.path().join("front.fb");
    let mirror = Mirror::new(&board, &panel, cog, &config.light, cog_files(cog, &file), false);
    let bench = Bench(board.simulator.sim_panel("front"));
    let mut running = Running { board: &board, bench, panel: &panel, mirror, file };
    running.run_for(100 * MS);
    test(&mut running);
    assert_eq!(running.bench.glass(|glass| glass.violations.clone()), Vec::<String>::new());
}

/// Returns a layer of 8x8 dots that is filled with `shade`, at column `x` of the top row.
fn layer(id: u64, x: usize, priority: i32, shade: u8) -> Layer {
    let area = Rect { x, y: 0, size: Size::new(8, 8) };
    let owner = LayerOwner { connection: OwnerConnection::Dbus(0), name: String::new() };
    let picture = Some(Picture::filled(area.size, shade));
    Layer { picture, ..Layer::new(id, owner, area, priority) }
}

#[test]
fn the_rate_is_held_however_fast_the_picture_changes() {
    for fps in [1, 7, 60, 120] {
        with_panel(&format!("fps = {fps}\nrepair_seconds = 0"), |run| {
            run.run_for(1000 * MS);
            let before = run.panel.counters.frames.load(Relaxed);
            for tick in 0..1000 {
                run.panel.scene().post_notice(Notice::new(noise(SIZE, tick), run.board.now()));
                run.run_for(2 * MS);
            }
            let frames = run.panel.counters.frames.load(Relaxed) - before;
            assert!((2 * fps..=2 * fps + 1).contains(&frames), "{fps}: {frames}");
        });
    }
}

#[test]
fn a_layer_does_not_wait_for_the_next_poll() {
    with_panel("fps = 1", |run| {
        run.run_for(1400 * MS);
        run.panel.scene().add_layer(layer(1, 0, 0, WHITE));
        run.run_for(Duration::ZERO);
        assert_eq!(run.bench.picture().row(0)[7..9], [WHITE, BLACK]);
    });
}

#[test]
fn layers_stack_by_priority_under_a_notice_that_times_out() {
    with_panel("", |run| {
        run.panel.scene().add_layer(layer(1, 0, 5, WHITE));
        run.panel.scene().add_layer(layer(2, 4, 1, BLACK));
        run.panel.scene().add_layer(layer(3, 10, 1, WHITE));
        let until = Some(run.board.now() + 500 * MS);
        run.panel.scene().post_notice(Notice {
            expires_at: until,
            ..Notice::new(noise(SIZE, 1), run.board.now())
        });
        run.run_for(499 * MS);
        assert_eq!(run.bench.picture(), noise(SIZE, 1));
        run.run_for(MS);
        assert_eq!(run.bench.picture().row(0)[7..11], [WHITE, BLACK, BLACK, WHITE]);
    });
}

#[test]
fn notices_stack_and_the_one_below_returns() {
    with_panel("", |run| {
        // This posts a notice of noise from `seed`, and returns the seed of the one that then
        // shows.
        let mut post = |name: &str, priority, seed, timeout_ms: Option<u32>| {
            let now = run.board.now();
            let until = timeout_ms.map(|ms| now + ms * MS);
            run.panel.scene().post_notice(Notice {
                name: name.into(),
                priority,
                expires_at: until,
                ..Notice::new(noise(SIZE, seed), now)
            });
            run.run_for(100 * MS);
            (1..9).find(|seed| run.bench.picture() == noise(SIZE, *seed))
        };
        assert_eq!(post("", 0, 1, None), Some(1));
        assert_eq!(post("alert", 0, 2, None), Some(2));
        assert_eq!(post("", 0, 3, None), Some(2), "an update keeps its place");
        assert_eq!(post("fire", 9, 4, Some(250)), Some(4));
        assert_eq!(post("alert", 5, 5, Some(250)), Some(4));
        assert_eq!(post("low", -1, 6, None), Some(5));
        assert_eq!(post("low", -1, 7, None), Some(3));
        run.panel.scene().remove_notice("");
        run.run_for(100 * MS);
        assert_eq!(run.bench.picture(), noise(SIZE, 7));
    });
}

#[test]
fn a_long_line_moves_a_dot_at_a_time_and_an_update_does_not_restart_it() {
    with_panel("", |run| {
        let style = text::Style {
            overflow: text::Overflow::Scroll(Default::default()),
            ..Default::default()
        };
        let page = text::typeset("A line that is far too long for the panel", style, SIZE);
        let notice =
            |now| Notice { strips: page.strips.clone(), ..Notice::new(page.picture.clone(), now) };
        run.panel.scene().post_notice(notice(run.board.now()));
        run.run_for(1010 * MS);
        for _ in 0..600 {
            let before = run.bench.picture();
            run.panel.scene().post_notice(notice(run.board.now()));
            run.run_for(Duration::from_secs(1) / 30);
            let after = run.bench.picture();
            assert!(before != after && (0..64).all(|y| before.row(y)[1..] == after.row(y)[..127]));
        }
    });
}

#[test]
fn a_repair_undoes_corruption_by_static_and_never_blinks() {
    with_panel("repair_seconds = 2", |run| {
        let credits = scenes::load("credits");
        for frame in &credits[..5] {
            run.draw(frame);
        }
        run.run_for(10_000 * MS);
        assert_eq!(run.panel.counters.repairs.load(Relaxed), 5);
        assert_eq!(run.bench.glass(|glass| glass.blinks), 0);

        run.bench.glass(|glass| glass.static_discharge());
        run.run_for(2040 * MS);
        assert_eq!(run.bench.picture(), credits[4]);
    });
}

#[test]
fn failed_transfers_are_retried_with_back_off() {
    with_panel("", |run| {
        run.bench.fail_transfers(u32::MAX);
        run.draw(&noise(SIZE, 1));
        run.run_for(20_000 * MS);
        assert_eq!(run.panel.status().state, State::Fault);
        assert!((10..20).contains(&run.panel.counters.errors.load(Relaxed)));

        run.bench.fail_transfers(0);
        run.run_for(2000 * MS);
        assert_eq!((run.panel.status().state, run.panel.status().fault), (State::On, None));
        assert_eq!(run.bench.picture(), noise(SIZE, 1));
    });
}

#[test]
fn an_unplugged_i2c_module_is_a_fault_and_recovers_by_itself() {
    for seconds in [0, 1, 60] {
        with_table(&i2c_text("SH1106-128x64", "reset = 'GPIO4'"), |run| {
            run.draw(&noise(SIZE, 1));
            run.bench.sim_panel(|sim_panel| sim_panel.unplugged = true);
            run.run_for(5000 * MS);
            assert_eq!(run.panel.status().state, State::Fault);
            run.run_for(seconds * 1000 * MS);
            run.bench.sim_panel(|sim_panel| sim_panel.unplugged = false);
            run.run_for(2000 * MS);
            assert_eq!(
                (run.panel.status().state, run.bench.picture()),
                (State::On, noise(SIZE, 1))
            );
        });
    }
}

#[test]
fn an_idle_panel_dims_until_its_picture_changes() {
    let idle = "idle_seconds = 60\nrepair_seconds = 7\n";
    with_table(&i2c_text("SSD1306-128x64", idle), |run| {
        run.draw(&noise(SIZE, 1));
        run.run_for(59_000 * MS);
        run.draw(&noise(SIZE, 1));
        assert!(run.bench.glass(|glass| glass.state().is_showing));
        run.run_for(1000 * MS);
        assert!(!run.bench.glass(|glass| glass.state().is_showing));
        run.run_for(30_000 * MS);
        assert!(!run.bench.glass(|glass| glass.state().is_showing), "a repair leaves it dark");
        assert_eq!(run.panel.wishes().light.target(), 100);
        run.draw(&noise(SIZE, 2));
        assert_eq!(run.bench.picture(), noise(SIZE, 2));
    });
    with_panel(&format!("{idle}idle_brightness = 1\npwm = 'pwmchip0:0'"), |run| {
        run.run_for(60_000 * MS);
        assert_eq!(run.bench.sim_panel(|sim_panel| sim_panel.duty), 0.01);
        run.draw(&noise(SIZE, 2));
        assert_eq!(run.bench.sim_panel(|sim_panel| sim_panel.duty), 1.0);
    });
}

#[test]
fn a_panel_that_is_off_saves_power_and_never_wakes() {
    with_panel("pwm = 'pwmchip0:0'", |run| {
        run.run_for(1000 * MS);
        run.panel.update_wishes(|wishes| wishes.power = false);
        assert_eq!(run.run_for(3_600_000 * MS), 0);
        assert!(run.bench.glass(|glass| glass.state().is_saving_power));
        assert_eq!(run.bench.sim_panel(|sim_panel| sim_panel.duty), 0.0);

        run.panel.update_wishes(|wishes| wishes.power = true);
        run.draw(&noise(SIZE, 1));
        assert_eq!(run.bench.picture(), noise(SIZE, 1));
        assert_eq!(run.bench.sim_panel(|sim_panel| sim_panel.duty), 1.0);
    });
}

#[test]
fn the_light_fades_and_its_pin_switches_it_off() {
    with_panel("pwm = 'pwmchip0:0'\nled_enable = 'GPIO16'\nfps = 1", |run| {
        let now = run.board.now();
        run.panel.update_wishes(|wishes| wishes.light = wishes.light.towards(0, now, 1000 * MS));
        // This returns the level of the enable pin and the duty cycle, 100 ms later.
        let mut light = || {
            run.run_for(100 * MS);
            run.bench.sim_panel(|sim_panel| (sim_panel.pins["led_enable"], sim_panel.duty))
        };
        let steps: Vec<_> = (0..10).map(|_| light()).collect();
        assert!(steps.is_sorted_by(|a, b| a.1 > b.1) && steps[8].0 && !steps[9].0, "{steps:?}");
        assert!(run.bench.glass(|glass| glass.state().is_showing));
    });
}

#[test]
fn rotation_turns_the_picture_clockwise() {
    for (degrees, size, corner) in
        [(90, (64, 128), (127, 1)), (180, (128, 64), (126, 63)), (270, (64, 128), (0, 62))]
    {
        with_panel(&format!("rotate = {degrees}"), |run| {
            let dot =
                |size, at| Picture::from_fn(size, |x, y| if (x, y) == at { BLACK } else { WHITE });
            run.draw(&dot(Size::new(size.0, size.1), (1, 0)));
            assert!(run.bench.picture() == dot(SIZE, corner), "{degrees}");
        });
    }
}

#[test]
fn a_steady_frame_does_not_allocate() {
    for (extra_keys, length) in
        [("", 8192), ("rotate = 90\nsize = [640, 480]\nformat = 'rgb565'", 614_400)]
    {
        with_panel(&format!("{extra_keys}\nrepair_seconds = 0.2\npwm = 'pwmchip0:0'"), |run| {
            run.panel.scene().add_layer(layer(1, 0, 0, WHITE));
            let mut bytes = vec![0; length];
            let before = run.panel.counters.frames.load(Relaxed);
            for seed in 0..20 {
                fastrand::Rng::with_seed(seed).fill(&mut bytes);
                fs::write(&run.file, &bytes).unwrap();
                assert_eq!(allocation_counter::measure(|| _ = run.run_for(70 * MS)).count_total, 0);
            }
            assert!(run.panel.counters.frames.load(Relaxed) >= before + 20);
        });
    }
}
