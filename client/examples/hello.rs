//! Draws a greeting on a layer. The layer disappears when Enter is pressed and the program exits.

use embedded_graphics::mono_font::{MonoTextStyle, ascii::FONT_10X20};
use embedded_graphics::{pixelcolor::BinaryColor, prelude::*, text::Text};

/// Shows "Hello" on a small panel until a line is read from stdin.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut layer = paneld_client::blocking::Client::connect()?.cog()?.layer()?;
    let style = MonoTextStyle::new(&FONT_10X20, BinaryColor::On);
    Text::new("Hello", Point::new(8, 22), style).draw(&mut layer)?;
    layer.present()?;
    std::io::stdin().read_line(&mut String::new())?;
    Ok(())
}
