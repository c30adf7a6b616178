//! The flags that say how a picture becomes dots.

use paneld_core::picture::{BLACK, Conversion, Dither, Levels, Scale, WHITE};
use paneld_core::words::Named;

use crate::args::{Background, Rendering};
use crate::shared::failure::{Failure, Outcome};

impl Rendering {
    pub fn diffuses(&self) -> bool {
        self.dither.as_deref() == Some("diffuse")
    }

    pub fn background(&self) -> Option<u8> {
        self.background.map(|shade| if shade == Background::Black { BLACK } else { WHITE })
    }

    /// Those to convert to, for a panel that has these. A threshold leaves only black and white.
    pub fn levels(&self, of_the_panel: Levels) -> Levels {
        if self.threshold.is_some() { Levels::Two } else { of_the_panel }
    }

    /// For two levels.
    pub fn conversion(&self) -> Outcome<Conversion> {
        let dither = match (self.dither.as_deref(), self.threshold) {
            (None | Some("threshold"), Some(_)) => Dither::Threshold,
            (Some(other), Some(_)) => {
                return Err(Failure::Usage(format!(
                    "--threshold cuts sharply, so it does not go with --dither {other}; keep one"
                )));
            }
            (None | Some("diffuse"), None) => Dither::Auto,
            (Some(name), None) => Dither::named(name).map_err(Failure::Usage)?,
        };
        let usual = Conversion::default();
        Ok(Conversion {
            scale: Scale::named(&self.scale).map_err(Failure::Usage)?,
            dither,
            threshold: self.threshold.unwrap_or(usual.threshold),
            background: self.background().unwrap_or(usual.background),
            invert: self.invert,
            ..usual
        })
    }
}
