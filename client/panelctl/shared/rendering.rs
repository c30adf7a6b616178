//! Interprets the flags that control how a picture is converted to the panel's dots.

use paneld_core::picture::{BLACK, Conversion, Dither, Levels, Scale, WHITE};
use paneld_core::user_text::Named;

use crate::args::{Background, Rendering};
use crate::shared::failure::{Failure, Outcome};

impl Rendering {
    /// Returns true if `--dither diffuse` asks for error diffusion.
    pub fn uses_error_diffusion(&self) -> bool {
        self.dither.as_deref() == Some("diffuse")
    }

    /// Returns the shade that `--background` names (`BLACK` or `WHITE`), or `None` without that
    /// flag.
    pub fn background(&self) -> Option<u8> {
        self.background.map(|shade| if shade == Background::Black { BLACK } else { WHITE })
    }

    /// Returns the grey levels to convert a picture to: the panel's, or only black and white if
    /// `--threshold` was given.
    pub fn levels(&self, panel_levels: Levels) -> Levels {
        if self.threshold.is_some() { Levels::Two } else { panel_levels }
    }

    /// Returns the conversion settings for a black-and-white panel. The caller replaces their
    /// `levels` once the panel is known. Fails with a usage error if `--threshold` conflicts with
    /// `--dither`.
    pub fn conversion(&self) -> Outcome<Conversion> {
        let dither = match (self.dither.as_deref(), self.threshold) {
            (None | Some("threshold"), Some(_)) => Dither::Threshold,
            (Some(other), Some(_)) => {
                return Err(Failure::Usage(format!(
                    "--threshold cuts sharply, so it does not go with --dither {other}; keep one"
                )));
            }
            (None | Some("diffuse"), None) => Dither::Auto,
            (Some(name), None) => Dither::from_name(name).map_err(Failure::Usage)?,
        };
        let default = Conversion::default();
        Ok(Conversion {
            scale: Scale::from_name(&self.scale).map_err(Failure::Usage)?,
            dither,
            threshold: self.threshold.unwrap_or(default.threshold),
            background: self.background().unwrap_or(default.background),
            invert: self.invert,
            ..default
        })
    }
}
