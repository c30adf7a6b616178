//! Shows the machine's host name, IP address, load and temperature, and a chart of the load.
//!
//! Usage: dashboard [PANEL]

use std::collections::VecDeque;
use std::convert::Infallible;
use std::time::Duration;
use std::{env, fs, thread};

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::{FONT_5X8, FONT_6X10};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{Line, PrimitiveStyle, Rectangle};
use embedded_graphics::text::{Baseline, Text};
use paneld_client::blocking::{Client, Layer};
use paneld_client::{Error, Need};

/// Runs the dashboard. After an error, prints it to stderr and exits with status 1.
fn main() {
    if let Err(error) = run() {
        eprintln!("dashboard: {error}");
        std::process::exit(1);
    }
}

/// Redraws the dashboard once a second. Returns only if an error occurs.
fn run() -> Result<(), Error> {
    let panel_name = env::args().nth(1);
    let panel = Client::connect()?.select(panel_name.as_deref(), Need::Cog)?;
    let mut layer = panel.layer()?;
    let mut loads = VecDeque::new();
    loop {
        let load = read_first_word("/proc/loadavg").and_then(|load| load.parse().ok());
        loads.push_front(load.unwrap_or(0.0));
        loads.truncate(layer.size().width as usize);
        let Ok(()) = draw(&mut layer, &loads);
        match layer.present() {
            // These errors occur while the daemon restarts. A later `present` recreates the layer.
            Ok(()) | Err(Error::NotRunning | Error::Gone) => thread::sleep(Duration::from_secs(1)),
            Err(error) => return Err(error),
        }
    }
}

/// Draws the dashboard into the layer's buffer. `loads` holds the load averages, newest first, and
/// must not be empty.
fn draw(layer: &mut Layer, loads: &VecDeque<f32>) -> Result<(), Infallible> {
    let Size { width, height } = layer.size();
    let font = if width >= 120 { &FONT_6X10 } else { &FONT_5X8 };
    let line_height = font.character_size.height as i32 + 1;
    layer.clear(BinaryColor::Off)?;
    let title_bar = Rectangle::new(Point::zero(), Size::new(width, line_height as u32));
    layer.fill_solid(&title_bar, BinaryColor::On)?;

    let lines = [
        read_first_word("/proc/sys/kernel/hostname").unwrap_or_default(),
        ip_address().unwrap_or("no address".into()),
        format!("load {:.2}  {}", loads[0], temperature().unwrap_or_default()),
    ];
    for (index, line) in (0..).zip(lines) {
        // The first line is white, because it lies on the black title bar.
        let colour = if index == 0 { BinaryColor::Off } else { BinaryColor::On };
        let style = MonoTextStyle::new(font, colour);
        let position = Point::new(2, 1 + index * line_height);
        Text::with_baseline(&line, position, style, Baseline::Top).draw(layer)?;
    }

    // The newest load is at the right. A bar has its full height when every processor is busy.
    let processors = thread::available_parallelism().map_or(1, usize::from) as f32;
    let bottom = height as i32 - 1;
    let chart_height = (height as i32 - 3 * line_height - 2) as f32;
    for (x, load) in (0..width as i32).rev().zip(loads) {
        let top = bottom - ((load / processors).min(1.0) * chart_height) as i32;
        let bar = Line::new(Point::new(x, bottom), Point::new(x, top));
        bar.into_styled(PrimitiveStyle::with_stroke(BinaryColor::On, 1)).draw(layer)?;
    }
    Ok(())
}

/// Returns the first word of the file at `path`, or `None` if the file is unreadable or blank.
fn read_first_word(path: &str) -> Option<String> {
    fs::read_to_string(path).ok()?.split_whitespace().next().map(String::from)
}

/// Returns the machine's first IPv4 address that is not a loopback address, if it has one.
fn ip_address() -> Option<String> {
    let routes = fs::read_to_string("/proc/net/fib_trie").ok()?;
    // Each address is followed by a line that gives the kind of its route.
    let local = routes
        .lines()
        .zip(routes.lines().skip(1))
        .filter(|(_, kind)| kind.contains("/32 host LOCAL"));
    let mut addresses = local.filter_map(|(line, _)| line.split_whitespace().last());
    addresses.find(|address| !address.starts_with("127.")).map(String::from)
}

/// Returns the temperature of the first thermal zone, such as `47°C`, if it can be read.
fn temperature() -> Option<String> {
    let reading = read_first_word("/sys/class/thermal/thermal_zone0/temp")?;
    let millidegrees: f32 = reading.parse().ok()?;
    Some(format!("{:.0}°C", millidegrees / 1000.0))
}
