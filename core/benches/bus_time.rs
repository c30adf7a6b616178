//! The bus time of each scene: paneld beside the `st7565` crate on SPI and the `ssd1306` crate on I2C,
//! and beside luma.oled on an SSD1322. Run `tests/other-drivers` first.

mod scenes;
#[path = "../tests/support/mod.rs"]
mod support;

use std::cell::Cell;

use display_interface::{DataFormat, DisplayError, WriteOnlyDataCommand};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, Pixel, PointsIter};
use embedded_hal::i2c::{self, I2c, Operation};
use paneld_core::cog::Look;
use paneld_core::picture::{BLACK, Picture, WHITE};
use ssd1306::prelude::{DisplayConfig, DisplayRotation, DisplaySize128x64};
use ssd1306::{I2CDisplayInterface, Ssd1306};
use st7565::displays::DOGL128_6_EXT12V;
use st7565::{GraphicsPageBuffer, ST7565};
use support::{Bench, python};

/// Counts what another driver sends: µs on SPI, and bytes on I2C.
struct Counter<'a>(&'a Cell<u64>);

impl WriteOnlyDataCommand for Counter<'_> {
    fn send_commands(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        self.send_data(bytes)
    }

    fn send_data(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        let DataFormat::U8(bytes) = bytes else {
            return Err(DisplayError::DataFormatNotImplemented);
        };
        self.0.set(self.0.get() + 20 + 2 * bytes.len() as u64);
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
        self.0.set(self.0.get() + 1 + parts.iter().map(length).sum::<usize>() as u64);
        Ok(())
    }
}

/// The mean over all frames but the first.
fn mean(frames: &[Picture], send: impl FnMut(&Picture) -> u64) -> f64 {
    let each: Vec<u64> = frames.iter().map(send).collect();
    each[1..].iter().sum::<u64>() as f64 / (frames.len() - 1) as f64
}

/// The first playing and the second.
fn paneld(model: &str, frames: &[Picture]) -> [f64; 2] {
    let config = paneld_config::config_for(model).unwrap();
    let cog = config.panels[0].cog().unwrap();
    let (bench, mut driver) = Bench::wired(cog);
    [(); 2].map(|()| {
        mean(frames, |frame| {
            driver.show(frame, Look::default()).unwrap();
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

/// The other drivers' best case: only the dots that changed are drawn, without clearing.
fn draw<D: DrawTarget<Color = BinaryColor>>(display: &mut D, shown: &mut Picture, frame: &Picture) {
    let dots = display.bounding_box().points().zip(frame.pixels().iter().zip(shown.pixels()));
    let changed = dots.filter(|(_, (new, old))| new != old);
    assert!(
        display.draw_iter(changed.map(|(at, (new, _))| Pixel(at, (*new == BLACK).into()))).is_ok()
    );
    shown.clone_from(frame);
}

fn st7565(frames: &[Picture]) -> f64 {
    let (cost, mut pages) = (Cell::default(), GraphicsPageBuffer::new());
    let mut display = ST7565::new(Counter(&cost), DOGL128_6_EXT12V).into_graphics_mode(&mut pages);
    let mut shown = Picture::filled(scenes::SIZE, WHITE);
    mean(frames, |frame| {
        draw(&mut display, &mut shown, frame);
        display.flush().unwrap();
        cost.take()
    })
}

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

fn main() {
    println!("SPI, in µs a frame, at 2 µs a byte and 20 µs a transfer\n");
    println!("| Scene | st7565 | Reference | paneld | Aligned | paneld, again |");
    println!("|---|---|---|---|---|---|");
    for scenes::Scene { name, micros, aligned_micros, .. } in scenes::SCENES {
        let frames = scenes::load(name);
        let (st7565, [first, second]) = (st7565(&frames), paneld("MI12864J-G-7", &frames));
        let aligned = aligned_micros.map(|micros| micros.to_string()).unwrap_or_default();
        println!("| {name} | {st7565:.0} | {micros} | {first:.0} | {aligned} | {second:.0} |");
    }
    println!(
        "\nI2C, in bytes a frame\n\n| Scene | ssd1306 | Reference | paneld |\n|---|---|---|---|"
    );
    for scenes::Scene { name, i2c_bytes, .. } in scenes::SCENES {
        let frames = scenes::load(name);
        let (ssd1306, [first, _]) = (ssd1306(&frames), paneld("SSD1306-128x64", &frames));
        println!("| {name} | {ssd1306:.1} | {i2c_bytes} | {first:.1} |");
    }
    println!("\nAn SSD1322, in µs a frame, at 0.8 µs a byte and 20 µs a transfer\n");
    println!("| Scene | luma.oled | paneld | Ratio |\n|---|---|---|---|");
    let row = |name, luma: f64, own: f64| {
        println!("| {name} | {luma:.0} | {own:.0} | {:.2} |", own / luma);
    };
    let mut together = [0.0; 2];
    for scenes::Scene { name, .. } in scenes::SCENES {
        let frames = scenes::stretched(name);
        let (luma, [own, _]) = (python::lumas_micros(&frames), paneld("SSD1322-256x64", &frames));
        row(name, luma, own);
        if name != "noise" {
            together = [together[0] + luma, together[1] + own];
        }
    }
    row("all but noise", together[0], together[1]);
    println!();
}
