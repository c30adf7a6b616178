//! The picture that the simulator shows until it is given one.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::{FONT_5X8, FONT_10X20};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{Drawable, Point, Primitive};
use embedded_graphics::primitives::{Circle, PrimitiveStyle};
use embedded_graphics::text::{Alignment, Text};
use paneld_core::picture::{BLACK, Picture, Rect, Size, WHITE};
use paneld_core::scene::{Layer, LayerOwner};

use crate::panel::Panel;

/// No client's layer has this id.
const LAYER: u64 = 0;

/// It is a layer rather than a writer of the framebuffer, so it can never spoil what a user writes.
pub struct Demo {
    panel: Arc<Panel>,
    framebuffer: PathBuf,
    untouched: Option<(SystemTime, Vec<u8>)>,
    tick: usize,
}

impl Demo {
    pub fn new(panel: Arc<Panel>, framebuffer: PathBuf) -> Self {
        let mut demo = Self { panel, framebuffer, untouched: None, tick: 0 };
        demo.untouched = demo.look_at_file();
        demo
    }

    /// Writing through a mapping need not change the time, and writing the same bytes only does.
    fn look_at_file(&self) -> Option<(SystemTime, Vec<u8>)> {
        let size = self.panel.config().size();
        let found = fs::metadata(&self.framebuffer).ok()?;
        let whole = found.is_file() && found.len() == (size.width * size.height) as u64;
        whole.then(|| found.modified().ok().zip(fs::read(&self.framebuffer).ok()))?
    }

    /// Draws the next frame. It pauses for clients' layers, and ends for good, returning false,
    /// once the framebuffer has been written.
    pub fn advance(&mut self) -> bool {
        let goes_on = self.look_at_file() == self.untouched;
        let size = self.panel.config().size();
        let picture = Some(self.panel.theme().apply(draw(size, self.tick)));
        self.tick += 1;
        self.panel.change_scene(|scene| {
            scene.remove_layer(LAYER);
            if goes_on && scene.layers().is_empty() {
                let owner = LayerOwner { connection: LayerOwner::DEMO, name: "demo".into() };
                let area = Rect { x: 0, y: 0, size };
                scene.add_layer(Layer { picture, ..Layer::new(LAYER, owner, area, i32::MIN) });
            }
        });
        goes_on
    }
}

fn draw(size: Size, tick: usize) -> Picture {
    const BALL: usize = 9;
    let Size { width, height } = size;
    let on_border = |x, y| x == 0 || y == 0 || x == width - 1 || y == height - 1;
    let mut picture = Picture::from_fn(size, |x, y| if on_border(x, y) { BLACK } else { WHITE });

    let middle = Point::new(width as i32 / 2, height as i32 / 2);
    for (line, font, down) in [("paneld", &FONT_10X20, 0), (&size.to_string(), &FONT_5X8, 12)] {
        let style = MonoTextStyle::new(font, BinaryColor::On);
        let at = middle + Point::new(0, down);
        let Ok(_) = Text::with_alignment(line, at, style, Alignment::Center).draw(&mut picture);
    }
    let bounce = |side: usize, way: usize| {
        let room = side.saturating_sub(BALL + 2).max(1);
        1 + (way % (2 * room)).abs_diff(room) as i32
    };
    let ball = Circle::new(Point::new(bounce(width, 2 * tick), bounce(height, tick)), BALL as u32);
    let Ok(()) = ball.into_styled(PrimitiveStyle::with_fill(BinaryColor::On)).draw(&mut picture);
    picture
}
