//! The dictionary of options that `PostTextWith` and `PostPictureWith` take.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use paneld_core::picture::{BLACK, Size, WHITE};
use paneld_core::text::{Overflow, Pace, SIZES, SPEEDS, Strip, Style};
use paneld_core::words::{Named, quoted};
use zbus::Variant;

use super::options_reader::Value;
use crate::clients::notices::Posting;
use crate::clients::{Refusal, Result, limits};

pub struct Options {
    pub(super) given: HashMap<String, Value>,
    /// With those that were given twice.
    pub(super) count: usize,
}

/// An empty word leaves the choice to the daemon.
pub fn choice<T: Named>(what: &str, word: &str) -> Result<Option<T>> {
    limits::check_limit(&format!("bytes of the {what}"), word.len(), limits::MAX_NAME_BYTES)?;
    let named = (!word.is_empty()).then(|| T::named(word)).transpose();
    named.map_err(|why| Refusal::Invalid(format!("the {what} {why}")))
}

fn wrong_type(key: &str, signature: &str) -> Refusal {
    Refusal::Invalid(format!("the option {key} must have the type {signature}"))
}

impl Options {
    pub fn for_a_text(mut self, panel: Size) -> Result<(Posting, Style)> {
        let both = (self.posting(panel)?, self.style()?);
        self.finish().map(|()| both)
    }

    pub fn for_a_picture(mut self, panel: Size) -> Result<(Posting, Vec<Strip>)> {
        let both = (self.posting(panel)?, self.strips()?);
        self.finish().map(|()| both)
    }

    fn take<T: TryFrom<Variant<'static>>>(
        &mut self,
        key: &str,
        signature: &str,
    ) -> Result<Option<T>> {
        let typed = |value| match value {
            Value::Small(value) => value.try_into().map_err(|_| wrong_type(key, signature)),
            _ => Err(wrong_type(key, signature)),
        };
        self.given.remove(key).map(typed).transpose()
    }

    fn named<T: Named>(&mut self, key: &str) -> Result<Option<T>> {
        choice(key, &self.take::<String>(key, "s")?.unwrap_or_default())
    }

    fn within(&mut self, key: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        self.take(key, "u")?
            .map(|value| limits::within(&format!("the option {key}"), value, range))
            .transpose()
    }

    fn posting(&mut self, panel: Size) -> Result<Posting> {
        let area = self.take::<(u32, u32, u32, u32)>("area", "(uuuu)")?;
        Ok(Posting {
            name: self.take("name", "s")?.unwrap_or_default(),
            priority: self.take("priority", "i")?.unwrap_or(0),
            timeout_ms: self.take("timeout_ms", "u")?.unwrap_or(0),
            program: self.take("program", "s")?.unwrap_or_default(),
            area: area.map(|area| limits::area(area.into(), panel)).transpose()?,
            follows: self.take("follows", "t")?,
            is_quiet: self.take("quiet", "b")?.unwrap_or(false),
        })
    }

    fn style(&mut self) -> Result<Style> {
        let pace = self.pace()?;
        let overflow = match (self.take("scroll", "b")?, self.take("cut", "b")?) {
            (Some(true), Some(true)) => {
                return Err(Refusal::Invalid("a line cannot both scroll and be cut".into()));
            }
            (Some(true), _) => Overflow::Scroll(pace),
            (_, Some(true)) => Overflow::Cut,
            _ => Overflow::Wrap,
        };
        Ok(Style {
            font: self.named("font")?,
            size: self.within("size", SIZES)?.map(|size| size as usize),
            align: self.named("align")?,
            valign: self.named("valign")?.unwrap_or_default(),
            overflow,
            bar: self.within("bar", 0..=100)?.map(|percent| percent as u8),
        })
    }

    /// Lines that a client has drawn itself, to scroll over its picture.
    fn strips(&mut self) -> Result<Vec<Strip>> {
        let pace = self.pace()?;
        let given = match self.given.remove("strips") {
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
        limits::check_limit(
            "columns of strips",
            given.iter().map(|strip| strip.3.len()).sum(),
            limits::MAX_STRIP_COLUMNS,
        )?;
        let strip = |(top, is_right_to_left, ink, columns): (u32, _, u8, _)| Strip {
            top: top as usize,
            columns,
            is_right_to_left,
            ink: if ink < 128 { BLACK } else { WHITE },
            pace,
        };
        Ok(given.into_iter().map(strip).collect())
    }

    fn pace(&mut self) -> Result<Pace> {
        let speed = self.within("speed", SPEEDS)?.unwrap_or(Pace::default().speed);
        let pause_ms = self.within("pause_ms", 0..=limits::MAX_PAUSE_MS)?;
        Ok(Pace { speed, pause: pause_ms.map(|ms| Duration::from_millis(ms.into())) })
    }

    /// Refuses any that has not been taken, which would else be ignored in silence.
    fn finish(self) -> Result<()> {
        limits::check_limit("options", self.count, limits::MAX_OPTIONS)?;
        self.given.keys().min().map_or(Ok(()), |key| {
            Err(Refusal::Invalid(format!(
                "this method has no option {}; org.paneld.Paneld1.xml lists them",
                quoted(key)
            )))
        })
    }
}
