//! The machine at a glance: host name, address, load and temperature, and a chart of the load.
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

fn main() {
    if let Err(error) = run() {
        eprintln!("dashboard: {error}");
        std::process::exit(1);
    }
}

fn run() -> Result<(), Error> {
    let mut layer = Client::connect()?.select(env::args().nth(1).as_deref(), Need::Cog)?.layer()?;
    let mut loads = VecDeque::new();
    loop {
        loads.push_front(
            first_word("/proc/loadavg").and_then(|load| load.parse().ok()).unwrap_or(0.0),
        );
        loads.truncate(layer.size().width as usize);
        let Ok(()) = draw(&mut layer, &loads);
        match layer.present() {
            // The daemon is restarting; the layer comes back with it.
            Ok(()) | Err(Error::NotRunning | Error::Gone) => thread::sleep(Duration::from_secs(1)),
            Err(error) => return Err(error),
        }
    }
}

fn draw(layer: &mut Layer, loads: &VecDeque<f32>) -> Result<(), Infallible> {
    let Size { width, height } = layer.size();
    let font = if width >= 120 { &FONT_6X10 } else { &FONT_5X8 };
    let row = font.character_size.height as i32 + 1;
    layer.clear(BinaryColor::Off)?;
    layer.fill_solid(
        &Rectangle::new(Point::zero(), Size::new(width, row as u32)),
        BinaryColor::On,
    )?;

    let lines = [
        first_word("/proc/sys/kernel/hostname").unwrap_or_default(),
        address().unwrap_or("no address".into()),
        format!("load {:.2}  {}", loads[0], temperature().unwrap_or_default()),
    ];
    for (n, line) in (0..).zip(lines) {
        let style = MonoTextStyle::new(font, BinaryColor::from(n > 0));
        Text::with_baseline(&line, Point::new(2, 1 + n * row), style, Baseline::Top).draw(layer)?;
    }

    // The chart is full when every processor is busy.
    let processors = thread::available_parallelism().map_or(1, usize::from) as f32;
    let (bottom, room) = (height as i32 - 1, (height as i32 - 3 * row - 2) as f32);
    for (x, load) in (0..width as i32).rev().zip(loads) {
        let top = bottom - ((load / processors).min(1.0) * room) as i32;
        let bar = Line::new(Point::new(x, bottom), Point::new(x, top));
        bar.into_styled(PrimitiveStyle::with_stroke(BinaryColor::On, 1)).draw(layer)?;
    }
    Ok(())
}

fn first_word(path: &str) -> Option<String> {
    fs::read_to_string(path).ok()?.split_whitespace().next().map(String::from)
}

/// The first IPv4 address that is not the loopback's.
fn address() -> Option<String> {
    let routes = fs::read_to_string("/proc/net/fib_trie").ok()?;
    let local = routes
        .lines()
        .zip(routes.lines().skip(1))
        .filter(|(_, kind)| kind.contains("/32 host LOCAL"));
    let mut addresses = local.filter_map(|(line, _)| line.split_whitespace().last());
    addresses.find(|address| !address.starts_with("127.")).map(String::from)
}

fn temperature() -> Option<String> {
    let millidegrees: f32 = first_word("/sys/class/thermal/thermal_zone0/temp")?.parse().ok()?;
    Some(format!("{:.0}°C", millidegrees / 1000.0))
}
