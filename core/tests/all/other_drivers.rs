//! Checks the decoders against other people's drivers.
//!
//! paneld's driver and its decoders share one reading of the datasheets, and so could share a
//! mistake. The picture from another driver must also come out right, and the right way up.

use std::cell::RefCell;
use std::convert::Infallible;

use display_interface::{DataFormat, DisplayError, WriteOnlyDataCommand};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::DrawTarget;
use embedded_hal::digital::{ErrorType, OutputPin};
use embedded_hal::i2c::{self, I2c, Operation};
use paneld_core::cog::decoder::Glass;
use paneld_core::picture::{BLACK, Picture, Rotation, Size, WHITE};
use ssd1306::prelude::{DisplayConfig, DisplayRotation, DisplaySize128x32, DisplaySize128x64};
use ssd1306::{I2CDisplayInterface, Ssd1306};
use st7565::displays::{DOGL128_6_EXT12V, DOGM132W5};
use st7565::{GraphicsPageBuffer, ST7565};

use crate::support::python::{self, SYSTEM_PYTHON, VENV_PYTHON};
use crate::support::{NoDelay, cog, noise, noise_for};

/// Connects another crate's driver to a simulated module, as either its display interface or its
/// I2C bus.
struct Wire<'a>(&'a RefCell<Glass>);

impl Wire<'_> {
    /// Delivers one transfer to the simulated module, with the D/C line high (data) if `is_data` is
    /// true, and otherwise low (instructions). Formats other than plain bytes are an error.
    fn send(&self, is_data: bool, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        let DataFormat::U8(bytes) = bytes else {
            return Err(DisplayError::DataFormatNotImplemented);
        };
        self.0.borrow_mut().transfer(is_data, bytes);
        Ok(())
    }
}

impl WriteOnlyDataCommand for Wire<'_> {
    fn send_commands(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        self.send(false, bytes)
    }

    fn send_data(&mut self, bytes: DataFormat<'_>) -> Result<(), DisplayError> {
        self.send(true, bytes)
    }
}

impl i2c::ErrorType for Wire<'_> {
    type Error = Infallible;
}

impl I2c for Wire<'_> {
    fn transaction(&mut self, _: u8, parts: &mut [Operation<'_>]) -> Result<(), Infallible> {
        let [Operation::Write(message)] = parts else { panic!("a display is only written") };
        self.0.borrow_mut().message(message);
        Ok(())
    }
}

/// An output pin that does nothing, for another driver's reset pin.
struct NoPin;

impl ErrorType for NoPin {
    type Error = Infallible;
}

impl OutputPin for NoPin {
    fn set_low(&mut self) -> Result<(), Infallible> {
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

/// Has `drive` send a random picture to a simulated `model`, and asserts that the glass shows it
/// turned by `rotation`. `model` may be followed by " with " and further configuration keys.
fn assert_shows(model: &str, rotation: Rotation, drive: impl FnOnce(Wire<'_>, &Picture)) {
    let (name, keys) = model.split_once(" with ").unwrap_or((model, ""));
    let module = cog(name, keys).module;
    let glass = RefCell::new(Glass::new(&module));
    let picture = noise(module.size, 1);
    drive(Wire(&glass), &picture);
    let expected = picture.rotated(rotation);
    assert!(glass.borrow().picture() == expected, "{model}");
}

/// Draws `picture` on another crate's `display`. Dots of the given `shade` become `BinaryColor::On`
/// (lit on an OLED, dark on an LCD), and all others `Off`.
fn draw(display: &mut impl DrawTarget<Color = BinaryColor>, picture: &Picture, shade: u8) {
    let colours = picture.pixels().iter().map(|dot| BinaryColor::from(*dot == shade));
    assert!(display.fill_contiguous(&display.bounding_box(), colours).is_ok());
}

#[test]
fn the_ssd1306_crate_shows_its_picture_over_i2c() {
    fn drive(size: impl ssd1306::size::DisplaySize, wire: Wire<'_>, picture: &Picture) {
        let display = Ssd1306::new(I2CDisplayInterface::new(wire), size, DisplayRotation::Rotate0);
        let mut display = display.into_buffered_graphics_mode();
        display.init().unwrap();
        draw(&mut display, picture, WHITE);
        display.flush().unwrap();
    }
    assert_shows("SSD1306-128x64", Rotation::None, |wire, picture| {
        drive(DisplaySize128x64, wire, picture);
    });
    assert_shows("SSD1306-128x32", Rotation::None, |wire, picture| {
        drive(DisplaySize128x32, wire, picture);
    });
}

#[test]
fn the_st7565_crate_shows_its_picture() {
    macro_rules! drive {
        ($module:expr) => {
            |wire, picture| {
                let glass = wire.0;
                let mut pages = GraphicsPageBuffer::new();
                let mut display = ST7565::new(wire, $module).into_graphics_mode(&mut pages);
                display.reset(&mut NoPin, &mut NoDelay).unwrap();
                draw(&mut display, picture, BLACK);
                display.flush().unwrap();
                // The crate's DOGL128 gets 12 V from outside, but paneld's model uses the booster.
                // Switch the whole internal supply on (`0x2F`).
                glass.borrow_mut().transfer(false, &[0x2f]);
                display.set_display_on(true).unwrap();
            }
        };
    }
    assert_shows("DOGM132", Rotation::None, drive!(DOGM132W5));
    // The crate has the DOGL128 upside down, compared with its maker's library.
    assert_shows("DOGL128", Rotation::Half, drive!(DOGL128_6_EXT12V));
}

#[test]
#[ignore = "needs luma and Adafruit's drivers; run tests/run"]
fn luma_shows_its_picture_on_the_small_modules() {
    for (model, class, rotation) in [
        ("SSD1306-128x64", "oled.ssd1306", Rotation::None),
        ("SSD1306-128x32", "oled.ssd1306", Rotation::None),
        ("SSD1306-64x48", "oled.ssd1306", Rotation::None),
        ("SSD1306-64x32", "oled.ssd1306", Rotation::None),
        // Debian 12's luma centres this glass. Later versions and u8g2 do not.
        ("SSD1306-96x16 with column_offset = 16", "oled.ssd1306", Rotation::None),
        ("SSD1309-128x64", "oled.ssd1309", Rotation::None),
        ("SH1106-128x64", "oled.sh1106", Rotation::None),
        ("ST7567-128x64", "lcd.st7567", Rotation::None),
        // luma has this module upside down, compared with u8g2.
        ("UC1701-128x64", "lcd.uc1701x", Rotation::Half),
    ] {
        assert_shows(model, rotation, |wire, picture| {
            let played = python::play(
                SYSTEM_PYTHON,
                &format!("luma.{class}"),
                std::slice::from_ref(picture),
            );
            for (is_data, bytes) in &played[0] {
                wire.0.borrow_mut().transfer(*is_data, bytes);
            }
        });
    }
}

#[test]
#[ignore = "needs luma and Adafruit's drivers; run tests/run"]
fn luma_and_adafruit_show_their_pictures_on_the_large_oleds() {
    // `lights_level_1` is whether the driver's grey table gives level 1 a pulse.
    for (model, driver, lights_level_1) in [
        ("SSD1322-256x64", "luma.oled.ssd1322", false),
        ("SSD1322-256x64", "adafruit.SSD1322", false),
        ("SSD1327-128x128", "luma.oled.ssd1327", true),
        ("SSD1327-128x128", "adafruit.SSD1327", false),
        ("SH1107-128x128", "luma.oled.sh1107", true),
        ("SH1107-128x128", "adafruit.SH1107", true),
        ("SH1107-64x128", "luma.oled.sh1107", true),
        ("SH1107-64x128", "adafruit.SH1107", true),
        ("SSD1305-128x32", "luma.oled.ssd1305", true),
        ("SSD1305-128x32", "adafruit.SSD1305", true),
    ] {
        let config = cog(model, "");
        // The second picture differs in one patch, so luma sends only windows of it.
        let mut pictures = [noise_for(&config, 1), noise_for(&config, 1)];
        pictures[1].blit(&noise(Size::new(21, 9), 2), 37, 11);
        let mut glass = Glass::new(&config.module);
        for (transfers, picture) in
            python::play(VENV_PYTHON, driver, &pictures).iter().zip(&pictures)
        {
            for (is_data, bytes) in transfers {
                glass.transfer(*is_data, bytes);
            }
            let expected = |x: usize, y: usize| match picture.row(y)[x] {
                0x11 if !lights_level_1 => BLACK,
                shade => shade,
            };
            assert!(
                glass.picture() == Picture::from_fn(picture.size(), expected),
                "{model}, {driver}"
            );
        }
    }
}
