//! Shows the simulated panels: live in a terminal, else as plain lines now and then.

mod demo;
mod keyboard;

use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use demo::Demo;
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::Glass;
use paneld_core::lock;
use paneld_core::picture::{Picture, Size};
use paneld_core::words::printable;
use paneld_linux::clock;
use paneld_linux::keyboard::RawKeys;
use paneld_linux::terminal::{self, FullScreen};

use crate::log;
use crate::panel::Panel;
use crate::registry::Registry;
use crate::simulator::Simulator;

const TICK: Duration = Duration::from_micros(33_333);
const LOG_LINES: usize = 3;
/// Without a terminal there is a report every so many ticks.
const TICKS_PER_REPORT: u64 = 60;

/// The terminal is given back when this is dropped.
pub struct View {
    screen: Arc<Mutex<Option<FullScreen>>>,
    _raw_keys: Option<RawKeys>,
}

impl View {
    pub fn start(
        registry: Arc<Registry>,
        simulator: Arc<Simulator>,
        with_demo: bool,
    ) -> io::Result<Self> {
        let cogs = registry
            .panels()
            .into_iter()
            .filter(|panel| with_demo && panel.config().cog().is_some());
        let mut demos: Vec<Demo> = cogs
            .map(|panel| Demo::new(panel.clone(), registry.folders.framebuffer(panel.name())))
            .collect();
        // The demos have seen the untouched files by the time that anyone learns their paths.
        for line in registry.panels().iter().filter_map(|panel| framebuffer_line(&registry, panel))
        {
            let _ = writeln!(io::stdout(), "{line}");
        }
        every_tick("demo", move |_| {
            demos.retain_mut(Demo::advance);
            !demos.is_empty()
        })?;

        let live =
            io::stdout().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb");
        let screen = Arc::new(Mutex::new(live.then(FullScreen::enter).transpose()?));
        if live && io::stderr().is_terminal() {
            log::hold();
        }
        let _raw_keys = live.then(|| keyboard::listen(registry.clone())).flatten();
        let (shared, mut painter) = (
            screen.clone(),
            Painter { registry, simulator, started: clock::now(), rates: HashMap::new() },
        );
        every_tick("view", move |tick| {
            let shown = match live {
                true => lock(&shared).as_mut().map_or(Ok(()), |screen| screen.show(painter.live())),
                false if tick % TICKS_PER_REPORT == TICKS_PER_REPORT / 2 => {
                    painter.report(tick < TICKS_PER_REPORT)
                }
                false => Ok(()),
            };
            // The terminal was closed, or the reader of the pipe has had enough.
            shown.inspect_err(|_| painter.registry.stop()).is_ok()
        })?;
        Ok(Self { screen, _raw_keys })
    }
}

impl Drop for View {
    fn drop(&mut self) {
        lock(&self.screen).take();
        log::release();
    }
}

/// Calls `work` in a thread of its own until it returns false.
fn every_tick(name: &str, mut work: impl FnMut(u64) -> bool + Send + 'static) -> io::Result<()> {
    let spawned = thread::Builder::new().name(name.into()).spawn(move || {
        let mut next = clock::now();
        for _ in (0..).take_while(|tick| work(*tick)) {
            next = (next + TICK).max(clock::now());
            thread::sleep(next.saturating_duration_since(clock::now()));
        }
    });
    spawned.map(drop)
}

fn framebuffer_line(registry: &Registry, panel: &Panel) -> Option<String> {
    Some(printable(&format!("framebuffer: {}", registry.framebuffer(panel)?.display())))
}

/// Frames and bytes a second, over the last second or so.
#[derive(Default)]
struct Rate {
    since: Moment,
    counts: [u64; 2],
    per_second: [f64; 2],
}

struct Painter {
    registry: Arc<Registry>,
    simulator: Arc<Simulator>,
    started: Moment,
    rates: HashMap<String, Rate>,
}

impl Painter {
    fn live(&mut self) -> Vec<String> {
        let (panels, window) = (self.registry.panels(), terminal::size());
        let room = Size::new(
            window.width,
            (window.height.saturating_sub(1) / panels.len().max(1)).saturating_sub(3),
        );
        let mut lines = Vec::new();
        for panel in &panels {
            lines.extend(self.describe(panel));
            lines.extend(
                self.glass(panel).iter().flat_map(|picture| terminal::coloured(picture, room)),
            );
            lines.extend(framebuffer_line(&self.registry, panel));
        }
        lines.push(
            "Try panelctl in another terminal. Keys: arrows, Enter, + and -. Ctrl-C stops.".into(),
        );
        lines.extend(log::last_buffered(LOG_LINES));
        lines
    }

    fn report(&mut self, with_pictures: bool) -> io::Result<()> {
        let mut lines = Vec::new();
        for panel in self.registry.panels() {
            lines.extend(self.describe(&panel));
            if with_pictures {
                lines.extend(self.glass(&panel).iter().flat_map(terminal::plain));
            }
        }
        lines.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"))
    }

    fn glass(&self, panel: &Panel) -> Option<Picture> {
        self.simulator.with(panel.name(), |station| station.glass.as_ref().map(Glass::picture))
    }

    fn describe(&mut self, panel: &Panel) -> Vec<String> {
        let (config, status) = (panel.config(), panel.status());
        let (pins, duty) =
            self.simulator.with(panel.name(), |station| (station.pins.clone(), station.duty));
        let mut title = format!("{}: {}, {}", config.name, config.model, status.state.name());
        if status.is_idle {
            title += ", idle";
        }
        if config.has_backlight() {
            title += &format!(", brightness {}", panel.wishes().light.target());
        }
        if config.cog().is_some() {
            return vec![title, self.traffic(panel)];
        }

        let rail = |key: &str| {
            let level = match key {
                "pwm" => config.light.dimmer.as_ref().map(|_| duty > 0.0)?,
                _ => *pins.get(key)?,
            };
            Some(format!("{} {}", key.to_uppercase(), if level { "on " } else { "off" }))
        };
        let rails = ["vdd", "sel68", "ud", "rl", "lvds", "vled", "pwm", "led_enable"]
            .into_iter()
            .filter_map(rail);
        let intervals: Vec<String> =
            status.measurements.named().map(|(name, ms)| format!("{name} {ms:.1} ms")).collect();
        let mut lines = vec![
            format!("{title}, duty {:.1} %", 100.0 * duty),
            rails.collect::<Vec<_>>().join("  "),
        ];
        lines.extend(intervals.chunks(5).map(|intervals| intervals.join("  ")));
        lines.extend(
            status.measurements.last_miss.map(|_| status.measurements.describe_last_miss()),
        );
        lines
    }

    fn traffic(&mut self, panel: &Panel) -> String {
        let now = clock::now();
        let counts =
            [&panel.counters.frames, &panel.counters.bytes].map(|count| count.load(Relaxed));
        let first = Rate { since: self.started, ..Rate::default() };
        let rate = self.rates.entry(panel.name().into()).or_insert(first);
        let seconds = (now - rate.since).as_secs_f64();
        if seconds >= 0.95 {
            let per_second =
                [0, 1].map(|i| counts[i].saturating_sub(rate.counts[i]) as f64 / seconds);
            *rate = Rate { since: now, counts, per_second };
        }
        let [frames, bytes] = rate.per_second;
        format!("{frames:.0} fps, {bytes:.0} bytes a second, {} bytes sent", counts[1])
    }
}
