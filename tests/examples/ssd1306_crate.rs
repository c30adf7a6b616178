//! Draws the tests' pattern through the `ssd1306` crate, and waits for its input to end.

use linux_embedded_hal::I2cdev;
use ssd1306::prelude::{DisplayConfig, DisplayRotation, DisplaySize128x64};
use ssd1306::{I2CDisplayInterface, Ssd1306};

/// Draws the tests' pattern on a 128x64 SSD1306 at `/dev/i2c-1`, and exits once stdin gives a line
/// or ends.
fn main() {
    let bus = I2CDisplayInterface::new(I2cdev::new("/dev/i2c-1").unwrap());
    let mut display = Ssd1306::new(bus, DisplaySize128x64, DisplayRotation::Rotate0)
        .into_buffered_graphics_mode();
    display.init().unwrap();
    for (x, y) in (0..128 * 64).map(|at| (at % 128, at / 128)) {
        display.set_pixel(x, y, (x * 7 + y * 13 + x * y) % 11 < 3);
    }
    display.flush().unwrap();
    let _ = std::io::stdin().read_line(&mut String::new());
}
