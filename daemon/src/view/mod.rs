//! Shows the simulated panels on stdout: as a live full-screen view in a terminal, and otherwise
//! as a plain-text report every two seconds.

mod demo;
mod keyboard;

use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use demo::Demo;
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::Glass;
use paneld_core::lock;
use paneld_core::picture::{Picture, Size};
use paneld_core::user_text::printable;
use paneld_linux::clock;
use paneld_linux::raw_mode::RawMode;
use paneld_linux::terminal_picture::{self, FullScreen};

use crate::log;
use crate::panel::Panel;
use crate::registry::Registry;
use crate::simulator::Simulator;

/// The time between two frames of the live view and of the demo, which gives 30 frames a second.
const TICK: Duration = Duration::from_micros(33_333);
/// The number of recent log lines at the bottom of the live view.
const LOG_LINES: usize = 3;
/// The number of ticks (of 1/30 s) between two plain-text reports, which replace the live view when
/// stdout is not a terminal.
const TICKS_PER_REPORT: u64 = 60;
/// The number of text rows that the live view reserves for each panel besides its picture.
const TEXT_ROWS_PER_PANEL: usize = 3;
/// The number of a TFT's measured intervals that are printed on one line.
const INTERVALS_PER_LINE: usize = 5;
/// The minimum time, in seconds, over which the frame and byte rates are averaged.
const MIN_RATE_WINDOW_SECONDS: f64 = 0.95;

/// The simulator's display on stdout. Dropping it restores the terminal and writes out the
/// buffered log lines.
pub struct View {
    /// The full-screen terminal, which is shared with the drawing thread. This is `None` if the
    /// output is plain text, and after the view has been dropped.
    screen: Arc<Mutex<Option<FullScreen>>>,
    /// The guard that restores the terminal's input modes, or `None` if no keys are read.
    _raw_keys: Option<RawMode>,
}

impl View {
    /// Prints the paths of the panels' framebuffers, and spawns the threads that show the panels
    /// and read the keyboard. The keyboard is read only if the view is live, in a terminal. With
    /// `with_demo`, each COG panel shows the demo animation.
    ///
    /// If writing to stdout fails later, the view stops the daemon.
    pub fn start(
        registry: Arc<Registry>,
        simulator: Arc<Simulator>,
        with_demo: bool,
    ) -> io::Result<Self> {
        let mut demos = Vec::new();
        for panel in registry.panels() {
            if with_demo && panel.config().cog().is_some() {
                let framebuffer = registry.directories.framebuffer_path(panel.name());
                demos.push(Demo::new(panel, framebuffer));
            }
        }
        // Print the paths only now that the demos have their snapshots, so that no write to a
        // framebuffer goes unnoticed.
        for panel in registry.panels() {
            if let Some(line) = framebuffer_line(&registry, &panel) {
                let _ = writeln!(io::stdout(), "{line}");
            }
        }
        spawn_periodic("demo", move |_| {
            demos.retain_mut(|demo| demo.advance().is_continue());
            if demos.is_empty() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;

        let is_live =
            io::stdout().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb");
        let screen = if is_live { Some(FullScreen::enter()?) } else { None };
        let screen = Arc::new(Mutex::new(screen));
        if is_live && io::stderr().is_terminal() {
            log::start_buffering();
        }
        let raw_keys = if is_live { keyboard::listen(registry.clone()) } else { None };
        let shared_screen = screen.clone();
        let mut painter =
            Painter { registry, simulator, started_at: clock::now(), rates: HashMap::new() };
        spawn_periodic("view", move |tick| {
            let outcome = if is_live {
                match &mut *lock(&shared_screen) {
                    Some(screen) => screen.show(painter.live_lines()),
                    None => Ok(()),
                }
            } else if tick % TICKS_PER_REPORT == TICKS_PER_REPORT / 2 {
                let is_first_report = tick < TICKS_PER_REPORT;
                painter.print_report(is_first_report)
            } else {
                Ok(())
            };
            if outcome.is_err() {
                // The terminal was closed, or the reader has closed the pipe.
                painter.registry.stop();
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        })?;
        Ok(Self { screen, _raw_keys: raw_keys })
    }
}

impl Drop for View {
    fn drop(&mut self) {
        *lock(&self.screen) = None;
        log::stop_buffering();
    }
}

/// Spawns a detached thread called `name` that calls `on_tick` once every `TICK`, until the
/// callback returns `Break`. The callback's argument counts the calls from 0.
fn spawn_periodic(
    name: &str,
    mut on_tick: impl FnMut(u64) -> ControlFlow<()> + Send + 'static,
) -> io::Result<()> {
    thread::Builder::new().name(name.into()).spawn(move || {
        let mut next_tick_at = clock::now();
        for tick in 0.. {
            if on_tick(tick).is_break() {
                break;
            }
            next_tick_at = (next_tick_at + TICK).max(clock::now());
            thread::sleep(next_tick_at.saturating_duration_since(clock::now()));
        }
    })?;
    Ok(())
}

/// Returns the line `framebuffer: PATH`, or `None` if the panel has no built-in framebuffer (the
/// file that paneld creates for programs to draw in).
fn framebuffer_line(registry: &Registry, panel: &Panel) -> Option<String> {
    let path = registry.framebuffer_path(panel)?;
    Some(printable(&format!("framebuffer: {}", path.display())))
}

/// A panel's frame and byte rates, which are measured over windows of about a second.
#[derive(Default)]
struct TrafficRate {
    /// The time at which the current window began.
    window_start: Moment,
    /// The panel's total number of frames when the current window began.
    frames_at_start: u64,
    /// The panel's total number of bytes sent when the current window began.
    bytes_at_start: u64,
    /// The frame rate during the last complete window.
    frames_per_second: f64,
    /// The byte rate during the last complete window.
    bytes_per_second: f64,
}

/// The renderer that turns the state of the simulated panels into lines of text.
struct Painter {
    registry: Arc<Registry>,
    simulator: Arc<Simulator>,
    /// The time at which the view started, which is when each panel's first rate window begins.
    started_at: Moment,
    /// The frame and byte rates of each COG panel, by panel name.
    rates: HashMap<String, TrafficRate>,
}

impl Painter {
    /// Returns the lines of one frame of the full-screen view: each panel's status and picture, a
    /// hint about the keys, and the latest log lines. There are at most `LOG_LINES` of those.
    fn live_lines(&mut self) -> Vec<String> {
        let panels = self.registry.panels();
        let window = terminal_picture::size();
        let rows_per_panel = window.height.saturating_sub(1) / panels.len().max(1);
        let picture_cells =
            Size::new(window.width, rows_per_panel.saturating_sub(TEXT_ROWS_PER_PANEL));
        let mut lines = Vec::new();
        for panel in &panels {
            lines.extend(self.status_lines(panel));
            if let Some(picture) = self.glass_picture(panel) {
                lines.extend(terminal_picture::coloured_lines(&picture, picture_cells));
            }
            if let Some(line) = framebuffer_line(&self.registry, panel) {
                lines.push(line);
            }
        }
        lines.push(
            "Try panelctl in another terminal. Keys: arrows, Enter, + and -. Ctrl-C stops.".into(),
        );
        lines.extend(log::last_buffered(LOG_LINES));
        lines
    }

    /// Prints each panel's status to stdout as plain text, and with `with_pictures` also what its
    /// glass shows.
    fn print_report(&mut self, with_pictures: bool) -> io::Result<()> {
        let mut lines = Vec::new();
        for panel in self.registry.panels() {
            lines.extend(self.status_lines(&panel));
            if with_pictures && let Some(picture) = self.glass_picture(&panel) {
                lines.extend(terminal_picture::plain_lines(&picture));
            }
        }
        for line in lines {
            writeln!(io::stdout(), "{line}")?;
        }
        Ok(())
    }

    /// Returns the picture on the panel's simulated glass, or `None` for a TFT or a panel that has
    /// not started yet.
    fn glass_picture(&self, panel: &Panel) -> Option<Picture> {
        self.simulator
            .with_sim_panel(panel.name(), |sim_panel| sim_panel.glass.as_ref().map(Glass::picture))
    }

    /// Returns the lines that describe a panel: its name, model and state, and then a COG panel's
    /// bus traffic, or a TFT's signal levels and measured intervals.
    fn status_lines(&mut self, panel: &Panel) -> Vec<String> {
        let config = panel.config();
        let status = panel.status();
        let (pins, duty) = self
            .simulator
            .with_sim_panel(panel.name(), |sim_panel| (sim_panel.pins.clone(), sim_panel.duty));
        let mut title = format!("{}: {}, {}", config.name, config.model, status.state.name());
        if status.is_idle {
            title += ", idle";
        }
        if config.has_backlight() {
            title += &format!(", brightness {}", panel.wishes().light.target());
        }
        if config.cog().is_some() {
            return vec![title, self.traffic_line(panel)];
        }

        // A signal that is not wired gives `None`, and is left out.
        let describe_signal = |key: &str| {
            let is_on = match key {
                "pwm" => config.light.dimmer.as_ref().map(|_| duty > 0.0)?,
                _ => *pins.get(key)?,
            };
            Some(format!("{} {}", key.to_uppercase(), if is_on { "on " } else { "off" }))
        };
        let signals: Vec<_> = ["vdd", "sel68", "ud", "rl", "lvds", "vled", "pwm", "led_enable"]
            .into_iter()
            .filter_map(describe_signal)
            .collect();
        let intervals: Vec<String> = status
            .measurements
            .millis_by_name()
            .map(|(name, ms)| format!("{name} {ms:.1} ms"))
            .collect();
        let mut lines = vec![format!("{title}, duty {:.1} %", 100.0 * duty), signals.join("  ")];
        lines.extend(intervals.chunks(INTERVALS_PER_LINE).map(|chunk| chunk.join("  ")));
        if status.measurements.last_miss.is_some() {
            lines.push(status.measurements.describe_last_miss());
        }
        lines
    }

    /// Returns the line with a COG panel's frame rate, byte rate and total bytes sent. Recomputes
    /// the rates if about a second has passed since they were last computed.
    fn traffic_line(&mut self, panel: &Panel) -> String {
        let now = clock::now();
        let frames = panel.counters.frames.load(Relaxed);
        let bytes = panel.counters.bytes.load(Relaxed);
        let initial = TrafficRate { window_start: self.started_at, ..TrafficRate::default() };
        let rate = self.rates.entry(panel.name().into()).or_insert(initial);
        let seconds = (now - rate.window_start).as_secs_f64();
        if seconds >= MIN_RATE_WINDOW_SECONDS {
            *rate = TrafficRate {
                window_start: now,
                frames_at_start: frames,
                bytes_at_start: bytes,
                frames_per_second: frames.saturating_sub(rate.frames_at_start) as f64 / seconds,
                bytes_per_second: bytes.saturating_sub(rate.bytes_at_start) as f64 / seconds,
            };
        }
        format!(
            "{:.0} fps, {:.0} bytes a second, {bytes} bytes sent",
            rate.frames_per_second, rate.bytes_per_second
        )
    }
}
