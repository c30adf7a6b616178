//! The animation that the simulator shows until something else is drawn on the panel.

use std::fs;
use std::ops::ControlFlow;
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
use paneld_core::scene::{Layer, LayerOwner, OwnerConnection};

use crate::panel::Panel;

/// The id of the demo's layer. No client's layer has this id.
const DEMO_LAYER_ID: u64 = 0;
/// The diameter of the demo's bouncing ball, in dots.
const BALL_DIAMETER: usize = 9;

/// The modification time and contents of a framebuffer file, which are compared to detect a write.
///
/// Both are needed: a write through a memory mapping may leave the time unchanged, and a write of
/// identical bytes changes only the time.
#[derive(PartialEq)]
struct FileSnapshot {
    modified: SystemTime,
    contents: Vec<u8>,
}

/// The demo animation on one simulated panel.
///
/// The demo draws in a layer rather than in the framebuffer, so that it can never overwrite what a
/// user writes there.
pub struct Demo {
    panel: Arc<Panel>,
    /// The path of the panel's built-in framebuffer, the file that programs draw in.
    framebuffer: PathBuf,
    /// The framebuffer file as it was when the demo started, or `None` if it was unreadable or had
    /// the wrong size.
    initial_snapshot: Option<FileSnapshot>,
    /// The number of the next frame, counting from 0.
    frame: usize,
}

impl Demo {
    /// Creates the demo for `panel`, and takes a snapshot of the `framebuffer` file so that a later
    /// write can be detected. Draws nothing yet.
    pub fn new(panel: Arc<Panel>, framebuffer: PathBuf) -> Self {
        let mut demo = Self { panel, framebuffer, initial_snapshot: None, frame: 0 };
        demo.initial_snapshot = demo.snapshot_framebuffer();
        demo
    }

    /// Reads the framebuffer file. Returns `None` if it is unreadable, or is not a regular file
    /// with one byte for each of the panel's dots.
    fn snapshot_framebuffer(&self) -> Option<FileSnapshot> {
        let size = self.panel.config().size();
        let metadata = fs::metadata(&self.framebuffer).ok()?;
        if !metadata.is_file() || metadata.len() != (size.width * size.height) as u64 {
            return None;
        }
        let contents = fs::read(&self.framebuffer).ok()?;
        Some(FileSnapshot { modified: metadata.modified().ok()?, contents })
    }

    /// Shows the next frame, or hides the demo while a client has a layer on the panel.
    ///
    /// Once the framebuffer has been written to, this removes the demo's layer and returns `Break`,
    /// and the demo is over.
    pub fn advance(&mut self) -> ControlFlow<()> {
        let is_unwritten = self.snapshot_framebuffer() == self.initial_snapshot;
        let size = self.panel.config().size();
        let picture = Some(self.panel.theme().apply(draw(size, self.frame)));
        self.frame += 1;
        self.panel.change_scene(|scene| {
            scene.remove_layer(DEMO_LAYER_ID);
            if is_unwritten && scene.layers().is_empty() {
                let owner = LayerOwner { connection: OwnerConnection::Demo, name: "demo".into() };
                let area = Rect { x: 0, y: 0, size };
                let layer = Layer::new(DEMO_LAYER_ID, owner, area, i32::MIN);
                scene.add_layer(Layer { picture, ..layer });
            }
        });
        if is_unwritten { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

/// Draws the demo's frame number `frame` in black on white: a border, the word "paneld", the
/// panel's size, and a bouncing ball.
fn draw(size: Size, frame: usize) -> Picture {
    let Size { width, height } = size;
    let on_border = |x, y| x == 0 || y == 0 || x == width - 1 || y == height - 1;
    let mut picture = Picture::from_fn(size, |x, y| if on_border(x, y) { BLACK } else { WHITE });

    let centre = Point::new(width as i32 / 2, height as i32 / 2);
    for (line, font, y_offset) in [("paneld", &FONT_10X20, 0), (&size.to_string(), &FONT_5X8, 12)] {
        let style = MonoTextStyle::new(font, BinaryColor::On);
        let position = centre + Point::new(0, y_offset);
        let text = Text::with_alignment(line, position, style, Alignment::Center);
        let Ok(_) = text.draw(&mut picture);
    }

    let top_left = Point::new(ball_position(width, 2 * frame), ball_position(height, frame));
    let ball = Circle::new(top_left, BALL_DIAMETER as u32);
    let Ok(()) = ball.into_styled(PrimitiveStyle::with_fill(BinaryColor::On)).draw(&mut picture);
    picture
}

/// Returns the coordinate of the ball's top or left edge, after the ball has travelled `distance`
/// dots back and forth between the borders of an axis that is `axis_length` dots long.
fn ball_position(axis_length: usize, distance: usize) -> i32 {
    // The border takes one dot at each end.
    let travel = axis_length.saturating_sub(BALL_DIAMETER + 2).max(1);
    1 + (distance % (2 * travel)).abs_diff(travel) as i32
}
