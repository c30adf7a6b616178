//! Validates the options dictionary of `PostTextWith` and `PostPictureWith`.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_core::picture::{BLACK, Size, WHITE};
use paneld_core::text::{LINE_HEIGHTS, Overflow, Pace, SCROLL_SPEEDS, Strip, Style};
use paneld_core::user_text::{Named, quoted};
use zbus::Variant;

use super::options_reader::{Value, WireStrip};
use crate::clients::notices::Posting;
use crate::clients::{Refusal, Result, limits};

/// The lowest shade (0 to 255) for which a client's strip, a scrolling line of text, is drawn in
/// white. Lower shades are drawn as black.
const WHITE_THRESHOLD: u8 = 128;

/// The `a{sv}` dictionary of options that a client passed to `PostTextWith` or `PostPictureWith`.
pub struct Options {
    /// The options that have not been consumed yet, by name.
    pub(super) remaining: HashMap<String, Value>,
    /// The number of entries that were read from the message, including duplicates.
    pub(super) entry_count: usize,
}

/// Parses `word` as the name of a `T`, such as a font. An empty word gives `None`, which leaves the
/// choice to the daemon. `label` names the argument in an error message.
pub fn parse_choice<T: Named>(label: &str, word: &str) -> Result<Option<T>> {
    limits::check_limit(&format!("bytes of the {label}"), word.len(), limits::MAX_NAME_BYTES)?;
    if word.is_empty() {
        return Ok(None);
    }
    T::from_name(word).map(Some).map_err(|reason| Refusal::Invalid(format!("the {label} {reason}")))
}

/// Returns the error for an option `key` whose value does not have the D-Bus type `signature`.
fn wrong_type(key: &str, signature: &str) -> Refusal {
    Refusal::Invalid(format!("the option {key} must have the type {signature}"))
}

impl Options {
    /// Converts the options of `PostTextWith` into the notice's parameters and its text style.
    /// Fails if an option is unknown, has the wrong type or is out of range.
    pub fn into_text_notice(mut self, panel_size: Size) -> Result<(Posting, Style)> {
        let posting = self.take_posting(panel_size)?;
        let style = self.take_style()?;
        self.reject_leftovers()?;
        Ok((posting, style))
    }

    /// Converts the options of `PostPictureWith` into the notice's parameters and its strips
    /// (pre-rendered lines of text that scroll over the picture). Fails if an option is unknown,
    /// has the wrong type or is out of range.
    pub fn into_picture_notice(mut self, panel_size: Size) -> Result<(Posting, Vec<Strip>)> {
        let posting = self.take_posting(panel_size)?;
        let strips = self.take_strips()?;
        self.reject_leftovers()?;
        Ok((posting, strips))
    }

    /// Removes the option `key` and returns its value, or `None` if the client did not pass it.
    /// Fails if the value is not a `T`. `signature` is the D-Bus type of `T`, for that error.
    fn take<T: TryFrom<Variant<'static>>>(
        &mut self,
        key: &str,
        signature: &str,
    ) -> Result<Option<T>> {
        match self.remaining.remove(key) {
            None => Ok(None),
            Some(Value::Simple(value)) => {
                value.try_into().map(Some).map_err(|_| wrong_type(key, signature))
            }
            Some(_) => Err(wrong_type(key, signature)),
        }
    }

    /// Removes the string option `key`, and parses it as the name of a `T`. Returns `None` if the
    /// option is absent or empty.
    fn take_choice<T: Named>(&mut self, key: &str) -> Result<Option<T>> {
        let word: String = self.take(key, "s")?.unwrap_or_default();
        parse_choice(key, &word)
    }

    /// Removes the `u32` option `key` and returns its value, or `None` if it is absent. Fails if
    /// the value is outside `range`, which is in `unit`.
    fn take_in_range(
        &mut self,
        key: &str,
        range: RangeInclusive<u32>,
        unit: &str,
    ) -> Result<Option<u32>> {
        let Some(value) = self.take(key, "u")? else { return Ok(None) };
        limits::check_range(&format!("the option {key}"), value, range, unit).map(Some)
    }

    /// Removes and returns the options that text and picture notices share. Fails if `area` does
    /// not fit a panel of `panel_size`.
    fn take_posting(&mut self, panel_size: Size) -> Result<Posting> {
        let area = self.take::<(u32, u32, u32, u32)>("area", "(uuuu)")?;
        Ok(Posting {
            name: self.take("name", "s")?.unwrap_or_default(),
            priority: self.take("priority", "i")?.unwrap_or(0),
            timeout_ms: self.take("timeout_ms", "u")?.unwrap_or(0),
            program: self.take("program", "s")?.unwrap_or_default(),
            area: area.map(|area| limits::check_area(area.into(), panel_size)).transpose()?,
            follows: self.take("follows", "t")?,
            is_quiet: self.take("quiet", "b")?.unwrap_or(false),
            is_splash: self.take("splash", "b")?.unwrap_or(false),
        })
    }

    /// Removes and returns the options that control the layout of a text. Fails if both `scroll`
    /// and `cut` are true.
    fn take_style(&mut self) -> Result<Style> {
        let pace = self.take_pace()?;
        let scroll = self.take("scroll", "b")?.unwrap_or(false);
        let cut = self.take("cut", "b")?.unwrap_or(false);
        let overflow = match (scroll, cut) {
            (true, true) => {
                return Err(Refusal::Invalid("a line cannot both scroll and be cut".into()));
            }
            (true, false) => Overflow::Scroll(pace),
            (false, true) => Overflow::Cut,
            (false, false) => Overflow::Wrap,
        };
        Ok(Style {
            font: self.take_choice("font")?,
            size: self.take_in_range("size", LINE_HEIGHTS, "dots")?.map(|size| size as usize),
            align: self.take_choice("align")?,
            valign: self.take_choice("valign")?.unwrap_or_default(),
            overflow,
            bar_percent: self
                .take_in_range("bar", 0..=100, "percent")?
                .map(|percent| percent as u8),
        })
    }

    /// Removes the options `strips`, `speed` and `pause_ms`, and returns the strips: lines that the
    /// client has rendered itself, to scroll over its picture. The result is empty without any.
    fn take_strips(&mut self) -> Result<Vec<Strip>> {
        let pace = self.take_pace()?;
        let strips = match self.remaining.remove("strips") {
            None => Vec::new(),
            Some(Value::Strips(strips)) if strips.len() <= limits::MAX_STRIPS => strips,
            Some(Value::Strips(_)) => {
                let limit = limits::MAX_STRIPS;
                return Err(Refusal::OverLimit(format!(
                    "the strips are over the limit of {limit}"
                )));
            }
            Some(_) => return Err(wrong_type("strips", "a(ubyau)")),
        };
        let column_count = strips.iter().map(|(.., columns)| columns.len()).sum();
        limits::check_limit("columns of strips", column_count, limits::MAX_STRIP_COLUMNS)?;
        let to_strip = |(top, is_right_to_left, shade, columns): WireStrip| Strip {
            top: top as usize,
            columns,
            is_right_to_left,
            ink: if shade < WHITE_THRESHOLD { BLACK } else { WHITE },
            pace,
        };
        Ok(strips.into_iter().map(to_strip).collect())
    }

    /// Removes the options `speed` and `pause_ms`, and returns the scrolling speed and pause that
    /// they give. An absent option has its default.
    fn take_pace(&mut self) -> Result<Pace> {
        let speed = self
            .take_in_range("speed", SCROLL_SPEEDS, "dots a second")?
            .unwrap_or(Pace::default().speed);
        let pause_ms = self.take_in_range("pause_ms", 0..=limits::MAX_PAUSE_MS, "ms")?;
        Ok(Pace { speed, pause: pause_ms.map(|ms| Duration::from_millis(ms.into())) })
    }

    /// Fails if the client passed more than `MAX_OPTIONS` options, or if any option has not been
    /// consumed. Such an option is unknown to the method, and would otherwise be silently ignored.
    fn reject_leftovers(self) -> Result<()> {
        limits::check_limit("options", self.entry_count, limits::MAX_OPTIONS)?;
        match self.remaining.keys().min() {
            None => Ok(()),
            Some(key) => Err(Refusal::Invalid(format!(
                "this method has no option {}; org.paneld.Paneld1.xml lists them",
                quoted(key)
            ))),
        }
    }
}
