//! The bus time of each scene: paneld beside the `st7565` crate and beside sending everything.

mod scenes;

use std::cell::Cell;

use display_interface::{DataFormat, DisplayError, WriteOnlyDataCommand};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, OriginDimensions};
use embedded_graphics::primitives::Rectangle;
use paneld::cog::{Driver, Look, Traffic};
use paneld::picture::{BLACK, Picture};
use paneld::sim::{self, Simulator};
use st7565::displays::DOGL128_6_EXT12V;
use st7565::{GraphicsPageBuffer, ST7565};

/// Counts what a driver of the `display-interface` kind sends.
struct Counter<'a>(&'a Cell<Traffic>);

impl WriteOnlyDataCommand for Counter<'_> {
    fn send_commands(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        self.send_data(bytes)
    }

    fn send_data(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        let DataFormat::U8(bytes) = bytes else {
            return Err(DisplayError::DataFormatNotImplemented);
        };
        let before = self.0.get();
        self.0.set(Traffic {
            bytes: before.bytes + bytes.len() as u64,
            transfers: before.transfers + 1,
        });
        Ok(())
    }
}

/// The mean over all frames but the first.
fn micros(frames: &[Picture], send: impl FnMut(&Picture) -> Traffic) -> f64 {
    let each: Vec<u64> = frames.iter().map(send).map(Traffic::bus_micros).collect();
    each[1..].iter().sum::<u64>() as f64 / (frames.len() - 1) as f64
}

fn paneld(frames: &[Picture]) -> f64 {
    let (config, board) = (sim::config_for("MI12864J-G-7").unwrap(), Simulator::default());
    let mut driver = Driver::open(&board, config.panels[0].cog().unwrap()).unwrap();
    micros(frames, |frame| {
        driver.show(frame, Look { contrast: 50, inverted: false }).unwrap();
        assert_eq!(
            board.with("front", |station| station.glass.as_ref().unwrap().picture()),
            *frame
        );
        driver.take_traffic()
    })
}

/// Its best case: drawing over the last frame without clearing it.
fn st7565(frames: &[Picture]) -> f64 {
    let (traffic, mut pages) = (Cell::default(), GraphicsPageBuffer::new());
    let mut display =
        ST7565::new(Counter(&traffic), DOGL128_6_EXT12V).into_graphics_mode(&mut pages);
    micros(frames, |frame| {
        let colours = frame.pixels().iter().map(|shade| BinaryColor::from(*shade == BLACK));
        let Ok(()) = display
            .fill_contiguous(&Rectangle { size: display.size(), ..Rectangle::zero() }, colours);
        display.flush().unwrap();
        traffic.take()
    })
}

/// An address and a full page, eight times.
fn everything(frames: &[Picture]) -> f64 {
    micros(frames, |frame| {
        let pages = frame.size().height as u64 / 8;
        Traffic { bytes: pages * (3 + frame.size().width as u64), transfers: 2 * pages }
    })
}

fn main() {
    println!("Bus time in µs a frame, at 2 µs a byte and 20 µs a transfer\n");
    println!("| Scene | Everything | st7565 | paneld | Reference | paneld / reference |");
    println!("|---|---|---|---|---|---|");
    for (name, reference) in scenes::REFERENCE {
        let frames = scenes::load(name);
        let [everything, st7565, paneld] =
            [everything, st7565, paneld].map(|driver| driver(&frames));
        let ratio = paneld / f64::from(reference);
        println!(
            "| {name} | {everything:.0} | {st7565:.0} | {paneld:.0} | {reference} | {ratio:.2} |"
        );
    }
    println!();
}
