//! Prints Markdown tables of the bus cost of each scene. paneld is compared with the `st7565` crate
//! on SPI, the `ssd1306` crate on I2C, and luma.oled on an SSD1322.
//!
//! Run `tests/other-drivers` first, to install luma.

mod scenes;
#[path = "../tests/support/mod.rs"]
mod support;

use std::cell::Cell;

use display_interface::{DataFormat, DisplayError, WriteOnlyDataCommand};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, Pixel, PointsIter};
use embedded_hal::i2c::{self, I2c, Operation};
use paneld_core::cog::DisplaySettings;
use paneld_core::picture::{BLACK, Picture, WHITE};
use ssd1306::prelude::{DisplayConfig, DisplayRotation, DisplaySize128x64};
use ssd1306::{I2CDisplayInterface, Ssd1306};
use st7565::displays::DOGL128_6_EXT12V;
use st7565::{GraphicsPageBuffer, ST7565};
use support::{Bench, python};

/// The modelled time of one byte on SPI at 4 MHz, in microseconds.
const SPI_BYTE_MICROS: u64 = 2;
/// The assumed overhead of one SPI transfer, in microseconds.
const SPI_TRANSFER_MICROS: u64 = 20;

/// A fake bus that adds up the cost of what another driver sends: microseconds when it is used as
/// SPI, and bytes when it is used as I2C.
struct Counter<'a>(&'a Cell<u64>);

impl WriteOnlyDataCommand for Counter<'_> {
    fn send_commands(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        self.send_data(bytes)
    }

    fn send_data(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        let DataFormat::U8(bytes) = bytes else {
            return Err(DisplayError::DataFormatNotImplemented);
        };
        self.0.set(self.0.get() + SPI_TRANSFER_MICROS + SPI_BYTE_MICROS * bytes.len() as u64);
        Ok(())
    }
}

impl i2c::ErrorType for Counter<'_> {
    type Error = std::convert::Infallible;
}

impl I2c for Counter<'_> {
    fn transaction(&mut self, _: u8, parts: &mut [Operation<'_>]) -> Result<(), Self::Error> {
        let length =
            |part: &Operation<'_>| if let Operation::Write(bytes) = part { bytes.len() } else { 0 };
        let written: usize = parts.iter().map(length).sum();
        // The device address takes one more byte.
        self.0.set(self.0.get() + 1 + written as u64);
        Ok(())
    }
}

/// Passes every frame to `send`, which returns its cost in any unit. Returns the mean cost of all
/// the frames but the first, which has to fill the whole display.
fn mean(frames: &[Picture], send: impl FnMut(&Picture) -> u64) -> f64 {
    let costs: Vec<u64> = frames.iter().map(send).collect();
    costs[1..].iter().sum::<u64>() as f64 / (frames.len() - 1) as f64
}

/// Plays `frames` twice through paneld's driver for `model`, and returns the mean cost of a frame
/// the first time and the second time. The cost is in bytes on I2C, and in microseconds on SPI.
fn paneld(model: &str, frames: &[Picture]) -> [f64; 2] {
    let config = paneld_config::config_for(model).unwrap();
    let cog = config.panels[0].cog().unwrap();
    let (bench, mut driver) = Bench::wired(cog);
    [(); 2].map(|()| {
        mean(frames, |frame| {
            driver.show(frame, DisplaySettings::default()).unwrap();
            assert_eq!(bench.picture(), *frame);
            let traffic = driver.take_traffic();
            if matches!(cog.bus, paneld_config::Bus::I2c { .. }) {
                traffic.bytes
            } else {
                traffic.micros
            }
        })
    })
}

/// Draws the dots in which `frame` differs from `shown`, and then updates `shown`. Drawing only
/// those, without clearing, is the best case for the other drivers.
fn draw<D: DrawTarget<Color = BinaryColor>>(display: &mut D, shown: &mut Picture, frame: &Picture) {
    let dots = display.bounding_box().points().zip(frame.pixels().iter().zip(shown.pixels()));
    let changed = dots.filter(|(_, (new, old))| new != old);
    let pixels = changed.map(|(point, (new, _))| Pixel(point, (*new == BLACK).into()));
    let drawn = display.draw_iter(pixels);
    assert!(drawn.is_ok());
    shown.clone_from(frame);
}

/// Returns the mean SPI time that the `st7565` crate takes for a frame, in microseconds.
fn st7565(frames: &[Picture]) -> f64 {
    let cost = Cell::default();
    let mut pages = GraphicsPageBuffer::new();
    let mut display = ST7565::new(Counter(&cost), DOGL128_6_EXT12V).into_graphics_mode(&mut pages);
    let mut shown = Picture::filled(scenes::SIZE, WHITE);
    mean(frames, |frame| {
        draw(&mut display, &mut shown, frame);
        display.flush().unwrap();
        cost.take()
    })
}

/// Returns the mean number of I2C bytes that the `ssd1306` crate sends for a frame.
fn ssd1306(frames: &[Picture]) -> f64 {
    let cost = Cell::default();
    let bus = I2CDisplayInterface::new(Counter(&cost));
    let mut display = Ssd1306::new(bus, DisplaySize128x64, DisplayRotation::Rotate0)
        .into_buffered_graphics_mode();
    display.init().unwrap();
    let mut shown = Picture::filled(scenes::SIZE, WHITE);
    mean(frames, |frame| {
        draw(&mut display, &mut shown, frame);
        display.flush().unwrap();
        cost.take()
    })
}

/// Prints a table of the SPI time for a frame of each test animation. It compares paneld with the
/// `st7565` crate, and with a reference planner that minimises each frame by itself.
fn print_spi_table() {
    println!("SPI, in µs a frame, at 2 µs a byte and 20 µs a transfer\n");
    println!("| Scene | st7565 | Reference | paneld | Aligned | paneld, again |");
    println!("|---|---|---|---|---|---|");
    for scenes::Scene { name, micros, aligned_micros, .. } in scenes::SCENES {
        let frames = scenes::load(name);
        let st7565 = st7565(&frames);
        let [first, second] = paneld("MI12864J-G-7", &frames);
        let aligned = aligned_micros.map(|micros| micros.to_string()).unwrap_or_default();
        println!("| {name} | {st7565:.0} | {micros} | {first:.0} | {aligned} | {second:.0} |");
    }
}

/// Prints a table of the I2C bytes for a frame of each test animation. It compares paneld with the
/// `ssd1306` crate, and with a reference planner that minimises each frame by itself.
fn print_i2c_table() {
    println!(
        "\nI2C, in bytes a frame\n\n| Scene | ssd1306 | Reference | paneld |\n|---|---|---|---|"
    );
    for scenes::Scene { name, i2c_bytes, .. } in scenes::SCENES {
        let frames = scenes::load(name);
        let ssd1306 = ssd1306(&frames);
        let [first, _] = paneld("SSD1306-128x64", &frames);
        println!("| {name} | {ssd1306:.1} | {i2c_bytes} | {first:.1} |");
    }
}

/// Prints a table of the SPI time for a frame of each test animation on an SSD1322. It compares
/// paneld with the Python library luma.oled.
fn print_ssd1322_table() {
    println!("\nAn SSD1322, in µs a frame, at 0.8 µs a byte and 20 µs a transfer\n");
    println!("| Scene | luma.oled | paneld | Ratio |\n|---|---|---|---|");
    let print_row = |name, luma: f64, paneld: f64| {
        println!("| {name} | {luma:.0} | {paneld:.0} | {:.2} |", paneld / luma);
    };
    let mut luma_total = 0.0;
    let mut paneld_total = 0.0;
    for scenes::Scene { name, .. } in scenes::SCENES {
        let frames = scenes::stretched(name);
        let luma = python::luma_mean_micros(&frames);
        let [paneld, _] = paneld("SSD1322-256x64", &frames);
        print_row(name, luma, paneld);
        if name != "noise" {
            luma_total += luma;
            paneld_total += paneld;
        }
    }
    print_row("all but noise", luma_total, paneld_total);
}

/// Prints Markdown tables that compare paneld's bus traffic with that of three other drivers.
fn main() {
    print_spi_table();
    print_i2c_table();
    print_ssd1322_table();
    println!();
}
