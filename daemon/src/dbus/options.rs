//! The dictionary of options that `PostTextWith` and `PostPictureWith` take.

use std::collections::HashMap;

use paneld_core::picture::Size;
use paneld_core::text::Style;
use paneld_core::words::{Named, quoted};
use zbus::OwnedVariant;

use crate::clients::notices::Posting;
use crate::clients::{Refusal, Result, limits};

pub struct Options(pub HashMap<String, OwnedVariant>);

/// An empty word leaves the choice to the daemon.
pub fn choice<T: Named>(what: &str, word: &str) -> Result<Option<T>> {
    let named = (!word.is_empty()).then(|| T::named(word)).transpose();
    named.map_err(|why| Refusal::Invalid(format!("the {what} {why}")))
}

impl Options {
    fn take<T: TryFrom<OwnedVariant>>(&mut self, key: &str, signature: &str) -> Result<Option<T>> {
        let wrong =
            |_| Refusal::Invalid(format!("the option {key} must have the type {signature}"));
        self.0.remove(key).map(|value| value.try_into().map_err(wrong)).transpose()
    }

    fn named<T: Named>(&mut self, key: &str) -> Result<Option<T>> {
        choice(key, &self.take::<String>(key, "s")?.unwrap_or_default())
    }

    pub fn posting(&mut self, panel: Size) -> Result<Posting> {
        let area = self.take::<(u32, u32, u32, u32)>("area", "(uuuu)")?;
        Ok(Posting {
            name: self.take("name", "s")?.unwrap_or_default(),
            priority: self.take("priority", "i")?.unwrap_or(0),
            timeout_ms: self.take("timeout_ms", "u")?.unwrap_or(0),
            program: self.take("program", "s")?.unwrap_or_default(),
            area: area.map(|area| limits::area(area.into(), panel)).transpose()?,
            follows: self.take("follows", "t")?,
        })
    }

    pub fn style(&mut self) -> Result<Style> {
        Ok(Style {
            font: self.named("font")?,
            align: self.named("align")?,
            scroll: self.take("scroll", "b")?.unwrap_or(false),
        })
    }

    /// Refuses any that has not been taken, which would else be ignored in silence.
    pub fn finish(self) -> Result<()> {
        self.0.keys().min().map_or(Ok(()), |key| {
            Err(Refusal::Invalid(format!(
                "this method has no option {}; org.paneld.Paneld1.xml lists them",
                quoted(key)
            )))
        })
    }
}
