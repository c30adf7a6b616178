use std::collections::HashMap;
use std::time::Duration;

use embedded_graphics_core::primitives::Rectangle;
use zbus::Variant;

use crate::connection::{replace_nul, sanitize_program_name};
use crate::panel::{millis, timeout_millis};
use crate::{Error, Result};

type Options = HashMap<&'static str, Variant<'static>>;

/// The x, y, width and height.
pub(crate) fn area_to_dbus(
    Rectangle { top_left, size }: Rectangle,
) -> Result<(u32, u32, u32, u32)> {
    match (u32::try_from(top_left.x), u32::try_from(top_left.y)) {
        (Ok(x), Ok(y)) => Ok((x, y, size.width, size.height)),
        _ => Err(Error::InvalidArgument("an area must lie within its panel".into())),
    }
}

/// Where a text or picture goes among a panel's notices, and for how long.
///
/// The highest priority shows. One of the same name is replaced, and when a notice times out or is
/// cleared the one below returns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// Empty for the one that [`Panel::show_text`](crate::Panel::show_text) uses.
    pub name: String,
    /// Higher lies on top.
    pub priority: i32,
    /// How long it stays; without one, until it is cleared.
    pub timeout: Option<Duration>,
    /// The part of the panel that it covers; without one, all.
    pub area: Option<Rectangle>,
    /// What posts it, for [`Panel::stack`](crate::Panel::stack).
    pub program: String,
    /// The id of the notice that this is the next frame of. If that has been replaced or cleared,
    /// posting fails with [`Error::Superseded`].
    pub follows: Option<u64>,
    /// It neither wakes an idle panel nor keeps one awake.
    pub quiet: bool,
}

impl Notice {
    /// With priority 0 and no time-out.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// With this priority.
    pub fn priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// With this time-out, or none.
    pub fn timeout(self, timeout: impl Into<Option<Duration>>) -> Self {
        Self { timeout: timeout.into(), ..self }
    }

    /// Over this part of the panel only.
    pub fn area(self, area: Rectangle) -> Self {
        Self { area: Some(area), ..self }
    }

    pub(crate) fn options(&self) -> Result<Options> {
        let mut options = Options::from([
            ("name", replace_nul(&self.name).into()),
            ("priority", self.priority.into()),
            ("timeout_ms", timeout_millis(self.timeout)?.into()),
            ("program", sanitize_program_name(&self.program).into()),
        ]);
        options.extend(self.area.map(area_to_dbus).transpose()?.map(|area| ("area", area.into())));
        options.extend(self.follows.map(|id| ("follows", id.into())));
        options.extend(self.quiet.then(|| ("quiet", true.into())));
        Ok(options)
    }
}

/// The side that lines start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Align {
    /// At the left edge.
    Left,
    /// In the middle.
    Center,
    /// At the right edge.
    Right,
}

/// Where the lines lie between top and bottom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum VerticalAlign {
    /// At the top edge.
    Top,
    /// In the middle.
    #[default]
    Middle,
    /// At the bottom edge.
    Bottom,
}

/// How text is set. By default it is wrapped, in the largest type that fits.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextStyle {
    /// A size like `6x10`.
    pub font: Option<String>,
    /// Without one, a single paragraph is centred.
    pub align: Option<Align>,
    /// A line that is too long moves instead of wrapping.
    pub scroll: bool,
    /// How many dots a second it moves, from 1 to 200; without one, 30.
    pub speed: Option<u32>,
    /// How long its beginning stands still in each round.
    pub pause: Option<Duration>,
    /// A line that is too long ends in `…` instead of wrapping.
    pub cut: bool,
    /// The height of a line, from 6 to 128 dots, unless there is a `font`.
    pub size: Option<u32>,
    /// Where the lines lie.
    pub valign: VerticalAlign,
    /// A bar under the words is filled to so many percent.
    pub bar: Option<u32>,
}

impl TextStyle {
    /// In this size, like `6x10`.
    pub fn font(self, font: impl Into<String>) -> Self {
        Self { font: Some(font.into()), ..self }
    }

    /// Aligned so.
    pub fn align(self, align: Align) -> Self {
        Self { align: Some(align), ..self }
    }

    /// Scrolling, or not.
    pub fn scroll(self, scroll: bool) -> Self {
        Self { scroll, ..self }
    }

    /// Scrolling at so many dots a second, with a pause in each round.
    pub fn scroll_at(self, speed: u32, pause: impl Into<Option<Duration>>) -> Self {
        Self { scroll: true, speed: Some(speed), pause: pause.into(), ..self }
    }

    /// With long lines cut, or not.
    pub fn cut(self, cut: bool) -> Self {
        Self { cut, ..self }
    }

    /// With lines of so many dots.
    pub fn size(self, dots: u32) -> Self {
        Self { size: Some(dots), ..self }
    }

    /// Placed so.
    pub fn valign(self, valign: VerticalAlign) -> Self {
        Self { valign, ..self }
    }

    /// Over a bar that is filled to so many percent.
    pub fn bar(self, percent: u32) -> Self {
        Self { bar: Some(percent), ..self }
    }

    /// The options that say how a line moves.
    pub(crate) fn scroll_options(&self) -> Result<Options> {
        Ok(numbers([("speed", self.speed), ("pause_ms", self.pause.map(millis).transpose()?)])
            .collect())
    }

    pub(crate) fn options(&self) -> Result<Options> {
        let align = self.align.map_or("", |align| match align {
            Align::Left => "left",
            Align::Center => "center",
            Align::Right => "right",
        });
        let font = replace_nul(self.font.as_deref().unwrap_or_default());
        let valign = match self.valign {
            VerticalAlign::Top => "top",
            VerticalAlign::Middle => "middle",
            VerticalAlign::Bottom => "bottom",
        };
        let mut options = self.scroll_options()?;
        options.extend(numbers([("size", self.size), ("bar", self.bar)]));
        options.extend([("font", font.into()), ("align", align.into()), ("valign", valign.into())]);
        options.extend([("scroll", self.scroll.into()), ("cut", self.cut.into())]);
        Ok(options)
    }
}

/// Those that are given.
fn numbers(
    options: [(&'static str, Option<u32>); 2],
) -> impl Iterator<Item = (&'static str, Variant<'static>)> {
    options.into_iter().filter_map(|(key, number)| Some((key, number?.into())))
}

/// What of a text could not be shown.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The characters that have no glyph.
    pub missing: Vec<char>,
    /// It did not all fit.
    pub cut_off: bool,
}
