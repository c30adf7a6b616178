//! Draws a page, and of the next picture only the rows that have changed.

use crate::file::TextSize;
use paneld_core::chart;
use paneld_core::picture::{Conversion, Picture, Rect, Scale, Size, WHITE, still};
use paneld_core::text::{self, Align, Overflow, Style};
use paneld_core::theme::Theme;

use crate::content::{Content, Pictures};
use crate::layout::{Slot, lay_out};
use paneld_render::picture_file::decode;
use paneld_render::picture_file::flatten::Backdrop;
use paneld_render::picture_file::split::Piece;
use paneld_render::{font_file, qr};

pub struct Painter {
    theme: Theme,
    is_inverted: bool,
    canvas: Picture,
    drawn: Vec<Slot>,
    /// The style that this page has come down to.
    style: usize,
    /// Why a row could not be drawn, until that is taken.
    pub trouble: Option<String>,
}

impl Painter {
    pub fn new(size: Size, theme: Theme, is_inverted: bool) -> Self {
        Self {
            theme,
            is_inverted,
            canvas: Picture::filled(size, theme.ground()),
            drawn: Vec::new(),
            style: 0,
            trouble: None,
        }
    }

    pub fn picture(&self) -> &Picture {
        &self.canvas
    }

    /// What comes next is another page.
    pub fn turn_the_page(&mut self) {
        self.style = 0;
    }

    /// Draws one of the page's screens, or its last, and tells how many it has.
    pub fn draw(&mut self, rows: &[Content], screen: usize, pictures: &Pictures) -> usize {
        let mut layout = lay_out(rows, self.canvas.size(), self.style);
        let count = layout.screens.len();
        let slots = layout.screens.swap_remove(screen.min(count - 1));
        if !slots.iter().map(|slot| slot.area).eq(self.drawn.iter().map(|slot| slot.area)) {
            self.canvas.pixels_mut().fill(self.theme.ground());
            self.drawn.clear();
        }
        for (at, slot) in slots.iter().enumerate() {
            if self.drawn.get(at) != Some(slot) {
                let picture = self.row(slot, pictures).unwrap_or_else(|(words, why)| {
                    self.trouble = Some(why);
                    self.theme.apply(text::render(words, slot.area.size))
                });
                self.canvas.blit(&picture, slot.area.x, slot.area.y);
            }
        }
        (self.drawn, self.style) = (slots, layout.style);
        count
    }

    /// The error has the words to show instead, and the reason.
    fn row(&self, slot: &Slot, pictures: &Pictures) -> Result<Picture, (&'static str, String)> {
        let size = slot.area.size;
        let small = |align, overflow| Style {
            font: Some(slot.font),
            align: Some(align),
            overflow,
            ..Style::default()
        };
        let mut ink = Picture::filled(size, WHITE);
        match &slot.content {
            Content::Text { text, size: TextSize::Normal, align, is_cut } => {
                ink = words(
                    text,
                    small(*align, if *is_cut { Overflow::Cut } else { Overflow::Wrap }),
                    size,
                );
            }
            Content::Text { text, size: height, align, is_cut } => {
                let dots = if let TextSize::Dots(dots) = height { Some(*dots) } else { None };
                let mut style = Style {
                    size: dots,
                    align: Some(*align),
                    overflow: Overflow::Cut,
                    ..Style::default()
                };
                // Wrapping is better than cutting, where there is the height for it.
                if dots.is_none() && !is_cut && text::length(text) * 5 > size.width {
                    style.overflow = Overflow::Wrap;
                }
                ink = words(text, style, size);
            }
            Content::Pair(left, right) => {
                let width = (text::length(right) * slot.font.cell().width).min(size.width);
                let rest = size.width - width;
                ink.blit(
                    &words(
                        left,
                        small(Align::Left, Overflow::Cut),
                        Size::new(
                            rest / slot.font.cell().width * slot.font.cell().width,
                            size.height,
                        ),
                    ),
                    0,
                    0,
                );
                ink.blit(
                    &words(
                        right,
                        small(Align::Right, Overflow::Cut),
                        Size::new(width, size.height),
                    ),
                    rest,
                    0,
                );
            }
            Content::Bar(fraction) => chart::bar(&mut ink, Rect::of(size), fraction.unwrap_or(0.0)),
            Content::Graph(points) => {
                let from_the_left =
                    (0..size.width).rev().map(|age| points.get(age).copied().flatten());
                chart::graph(&mut ink, Rect::of(size), from_the_left);
            }
            Content::Qr(text) => {
                let own = Theme::Light.before_inversion(self.is_inverted);
                return qr::draw(text, size, own, self.theme)
                    .map_err(|why| ("No room for QR", why));
            }
            Content::Picture(path) => {
                let bytes = pictures.get(path).map_or(&[][..], |bytes| bytes);
                return picture(bytes, size, self.theme)
                    .map_err(|why| ("No picture", format!("{}: {why}", path.display())));
            }
        }
        Ok(self.theme.apply(ink))
    }
}

fn words(text: &str, style: Style, size: Size) -> Picture {
    let shaped =
        font_file::is_for_the_system(text).then(|| font_file::set(text, None, style, size).ok());
    shaped.flatten().unwrap_or_else(|| text::set(text, style, size)).picture
}

/// The first frame of a picture file, fitted into `size`.
pub fn picture(bytes: &[u8], size: Size, theme: Theme) -> Result<Picture, String> {
    let piece = Piece { bytes: bytes.into(), is_whole: true };
    let (image, _) =
        decode::frames(&piece, Scale::Fit, size)?.0.next().ok_or("it holds no picture")??;
    let mut backdrop = Backdrop::new(None, theme, false);
    let gray = backdrop.flatten(image)?;
    still::convert(
        &gray,
        Conversion { background: backdrop.bars(), ..Conversion::default() },
        false,
        size,
    )
}
