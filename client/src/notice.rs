//! The options for posting a notice and laying out its text, and their encoding for D-Bus.

use std::collections::HashMap;
use std::time::Duration;

use embedded_graphics_core::primitives::Rectangle;
use zbus::Variant;

use crate::connection::{replace_nul, sanitize_program_name};
use crate::panel::{millis, timeout_millis};
use crate::{Error, Result};

/// The `a{sv}` dictionary that the D-Bus methods `PostTextWith` and `PostPictureWith` take.
type Options = HashMap<&'static str, Variant<'static>>;

/// Converts `area` to the x, y, width and height that D-Bus carries. Fails if x or y is negative.
pub(crate) fn area_to_dbus(area: Rectangle) -> Result<(u32, u32, u32, u32)> {
    match (u32::try_from(area.top_left.x), u32::try_from(area.top_left.y)) {
        (Ok(x), Ok(y)) => Ok((x, y, area.size.width, area.size.height)),
        _ => Err(Error::InvalidArgument("an area must lie within its panel".into())),
    }
}

/// The name, priority, timeout and area of a notice, for
/// [`Panel::post_text`](crate::Panel::post_text) and
/// [`Panel::post_picture`](crate::Panel::post_picture).
///
/// A notice is a text or picture that lies over the panel's source (the framebuffer that it
/// mirrors) and all layers except menus, and stays after its sender has exited. When it times out
/// or is cleared, whatever lies below it reappears. A panel holds one unnamed notice and up to 16
/// named ones, and loses them if the panel or the daemon is restarted.
///
/// The default is the unnamed notice, with priority 0 and no timeout, covering the whole panel.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// The notice's name, of up to 64 bytes. Posting replaces any notice of the same name, even
    /// another program's. The empty name is that of the unnamed notice, which
    /// [`Panel::show_text`](crate::Panel::show_text) uses.
    pub name: String,
    /// The notice's priority; the default is 0. A higher priority lies on top, and so does the
    /// newer of two equal notices. Replacing a notice does not make it newer. A new notice with a
    /// priority above 0 is an alert, which by default wakes an idle panel.
    pub priority: i32,
    /// How long the notice stays, up to 49 days and rounded up to at least 1 ms. With `None`, it
    /// stays until it is cleared or replaced.
    pub timeout: Option<Duration>,
    /// The rectangle that the notice covers, in dots. It must lie within the panel and not be
    /// empty. `None` covers the whole panel.
    pub area: Option<Rectangle>,
    /// The name of the posting program, which [`Panel::stack`](crate::Panel::stack) lists. It is
    /// truncated to 64 bytes, and is empty by default.
    pub program: String,
    /// The ID of the existing notice, of the same name, that this one updates, such as the previous
    /// frame of an animation. The update keeps that ID. If that notice has been replaced, been
    /// cleared or timed out, posting fails with [`Error::Superseded`]. `None` posts regardless.
    pub follows: Option<u64>,
    /// True if the notice neither wakes an idle (dimmed or dark) panel nor keeps a panel awake. If
    /// false, the notice may do both, depending on its priority and the panel's configuration.
    pub quiet: bool,
    /// True if the notice is a splash screen, such as a logo at boot. It is removed as soon as the
    /// panel has anything else to show, which may be at once: a layer's picture, a notice that is
    /// no splash screen, or a picture in the source.
    pub splash: bool,
}

impl Notice {
    /// Returns a notice called `name` (up to 64 bytes), with priority 0 and no timeout, that covers
    /// the whole panel.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Sets the priority. A notice with a higher priority lies on top; the default is 0.
    pub fn priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// Sets how long the notice stays, up to 49 days. With `None`, the default, it stays until it
    /// is cleared or replaced.
    pub fn timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        Self { timeout: timeout.into(), ..self }
    }

    /// Restricts the notice to `area`, which is in dots and must lie within the panel.
    pub fn area(self, area: Rectangle) -> Self {
        Self { area: Some(area), ..self }
    }

    /// Encodes the fields as D-Bus options. Fails if the timeout is too long, or if the area has a
    /// negative coordinate.
    pub(crate) fn options(&self) -> Result<Options> {
        let mut options = Options::from([
            ("name", replace_nul(&self.name).into()),
            ("priority", self.priority.into()),
            ("timeout_ms", timeout_millis(self.timeout)?.into()),
            ("program", sanitize_program_name(&self.program).into()),
        ]);
        if let Some(area) = self.area {
            options.insert("area", area_to_dbus(area)?.into());
        }
        if let Some(id) = self.follows {
            options.insert("follows", id.into());
        }
        if self.quiet {
            options.insert("quiet", true.into());
        }
        if self.splash {
            options.insert("splash", true.into());
        }
        Ok(options)
    }
}

/// The horizontal alignment of the lines of text in a notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Align {
    /// Each line is aligned with the left edge.
    Left,
    /// Each line is centred between the left and right edges.
    Center,
    /// Each line is aligned with the right edge.
    Right,
}

/// The vertical position of the text in a notice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum VerticalAlign {
    /// The text starts at the top edge.
    Top,
    /// The text is centred between the top and bottom edges. This is the default.
    #[default]
    Middle,
    /// The text ends at the bottom edge, or just above the progress bar if there is one.
    Bottom,
}

/// The font and layout of a text notice, for [`Panel::post_text`](crate::Panel::post_text).
///
/// By default, the text is wrapped and drawn in the largest font that fits. The daemon checks the
/// values when the text is posted, and rejects a wrong one with [`Error::InvalidArgument`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextStyle {
    /// A built-in bitmap font, named by its character size in dots: `4x6`, `5x7`, `5x8`, `6x10`,
    /// `6x12`, `6x13`, `7x13`, `7x14`, `8x13`, `8x16`, `9x15`, `9x18` or `10x20`. With `None`, the
    /// daemon chooses a font by `size`, or else the largest that fits.
    pub font: Option<String>,
    /// The horizontal alignment. With `None`, a text without line breaks is centred, and any other
    /// text is aligned with the side that it is read from.
    pub align: Option<Align>,
    /// If true, a line that is too long scrolls sideways instead of wrapping. This cannot be
    /// combined with `cut`.
    pub scroll: bool,
    /// The scrolling speed, from 1 to 200 dots per second. `None` means 30.
    pub speed: Option<u32>,
    /// How long a scrolling line rests at its beginning each time that it comes round, up to one
    /// hour. With `None`, the line rests for half a second only before it first moves.
    pub pause: Option<Duration>,
    /// If true, a line that is too long is truncated with `…` instead of wrapping. This cannot be
    /// combined with `scroll`.
    pub cut: bool,
    /// The height of a line, from 6 to 128 dots. It has no effect if `font` is set. With `None`,
    /// the daemon chooses the largest size that fits.
    pub size: Option<u32>,
    /// The vertical position of the text. By default it is centred.
    pub valign: VerticalAlign,
    /// The percentage, from 0 to 100, that a progress bar under the text shows. `None` draws no
    /// bar.
    pub bar: Option<u32>,
}

impl TextStyle {
    /// Selects a built-in bitmap font by its character size, such as `6x10`. The
    /// [`font` field](#structfield.font) lists the names.
    pub fn font(self, font: impl Into<String>) -> Self {
        Self { font: Some(font.into()), ..self }
    }

    /// Sets the horizontal alignment of the lines.
    pub fn align(self, align: Align) -> Self {
        Self { align: Some(align), ..self }
    }

    /// Sets whether a line that is too long scrolls sideways instead of wrapping. Scrolling cannot
    /// be combined with [`cut`](Self::cut()).
    pub fn scroll(self, scroll: bool) -> Self {
        Self { scroll, ..self }
    }

    /// Makes a line that is too long scroll at `speed`, from 1 to 200 dots per second.
    ///
    /// The line rests at its beginning for `pause` (up to one hour) each time that it comes round.
    /// With `None`, it rests for half a second only before it first moves.
    pub fn scroll_at(self, speed: u32, pause: impl Into<Option<Duration>>) -> Self {
        Self { scroll: true, speed: Some(speed), pause: pause.into(), ..self }
    }

    /// Sets whether a line that is too long is truncated with `…` instead of wrapping. Truncation
    /// cannot be combined with [`scroll`](Self::scroll()).
    pub fn cut(self, cut: bool) -> Self {
        Self { cut, ..self }
    }

    /// Sets the height of a line, from 6 to 128 dots. This has no effect if a font is selected.
    pub fn size(self, dots: u32) -> Self {
        Self { size: Some(dots), ..self }
    }

    /// Sets the vertical position of the text. By default it is centred.
    pub fn valign(self, valign: VerticalAlign) -> Self {
        Self { valign, ..self }
    }

    /// Adds a progress bar under the text, filled to `percent` (0 to 100).
    pub fn bar(self, percent: u32) -> Self {
        Self { bar: Some(percent), ..self }
    }

    /// Encodes only `speed` and `pause` as D-Bus options, omitting each if it is `None`. Fails if
    /// the pause is too long to encode.
    pub(crate) fn scroll_options(&self) -> Result<Options> {
        let mut options = Options::new();
        if let Some(speed) = self.speed {
            options.insert("speed", speed.into());
        }
        if let Some(pause) = self.pause {
            options.insert("pause_ms", millis(pause)?.into());
        }
        Ok(options)
    }

    /// Encodes the whole style as D-Bus options. Fails if the pause is too long to encode.
    pub(crate) fn options(&self) -> Result<Options> {
        // An empty alignment or font leaves the choice to the daemon.
        let align = match self.align {
            None => "",
            Some(Align::Left) => "left",
            Some(Align::Center) => "center",
            Some(Align::Right) => "right",
        };
        let font = replace_nul(self.font.as_deref().unwrap_or_default());
        let valign = match self.valign {
            VerticalAlign::Top => "top",
            VerticalAlign::Middle => "middle",
            VerticalAlign::Bottom => "bottom",
        };
        let mut options = self.scroll_options()?;
        options.extend([
            ("font", font.into()),
            ("align", align.into()),
            ("valign", valign.into()),
            ("scroll", self.scroll.into()),
            ("cut", self.cut.into()),
        ]);
        if let Some(size) = self.size {
            options.insert("size", size.into());
        }
        if let Some(percent) = self.bar {
            options.insert("bar", percent.into());
        }
        Ok(options)
    }
}

/// The parts of a posted text that could not be shown. The notice is posted regardless.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The characters for which no built-in font has a glyph. Each is drawn as a box.
    pub missing: Vec<char>,
    /// True if the text did not fit in the notice's area, so that part of it is not shown. A line
    /// that [`TextStyle::cut`](TextStyle#structfield.cut) truncates on purpose does not count.
    pub cut_off: bool,
}
