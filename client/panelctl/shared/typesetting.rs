//! Typesets a text and posts it as a notice. The daemon typesets in its built-in fonts. If a font
//! file is needed, panelctl typesets the text itself and posts the resulting picture.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use paneld_client::{self as client, Notice, TextStyle};
use paneld_core::picture::Size;
use paneld_core::text::{self, Align, Font, Overflow, Pace, Style, Typeset, VerticalAlign};
use paneld_core::user_text::Named;
use paneld_render::font_file::{self, Face};

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::geometry::to_client_size;

/// The settings with which a text is typeset: its layout, and optionally a font file.
#[derive(Default)]
pub struct Typesetting {
    /// The built-in font, size, alignment, overflow handling and progress bar.
    pub style: Style,
    /// The font file that `--font` names, or `None` if it names a built-in font or is absent.
    font_file: Option<FontFile>,
}

/// A TTF or OTF font that has been loaded from a file.
struct FontFile {
    /// The file's path, for error messages.
    name: String,
    /// The parsed font.
    face: Face,
}

/// The result of posting a text as a notice.
pub struct Posted {
    /// The ID that the daemon gave the notice.
    pub id: u64,
    /// The characters of the text for which no font has a glyph.
    pub missing: Vec<char>,
    /// True if part of the text did not fit and is not shown.
    pub is_cut_off: bool,
}

/// Returns a warning that lists the code points of the `missing` characters, which have no glyph.
/// Beyond the first eight, they are only counted. Returns `None` if the list is empty.
pub fn missing_glyphs_warning(missing: &[char]) -> Option<String> {
    const MAX_LISTED: usize = 8;
    if missing.is_empty() {
        return None;
    }
    let mut listed: Vec<_> =
        missing.iter().take(MAX_LISTED).map(|c| format!("U+{:04X}", u32::from(*c))).collect();
    if missing.len() > MAX_LISTED {
        listed.push(format!("{} more", missing.len() - MAX_LISTED));
    }
    Some(format!("there is no glyph for {}", listed.join(", ")))
}

impl FontFile {
    /// Reads and parses the font at `path`. Fails if the file is larger than 64 MiB.
    fn load(path: &Path) -> Outcome<Self> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        let length = File::open(path)
            .and_then(|file| file.take(font_file::MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| failed(&name, error))?;
        if length as u64 > font_file::MAX_BYTES {
            return Err(failed(&name, "a font may have up to 64 MiB"));
        }
        let face = Face::from_bytes(&bytes).map_err(|why| failed(&name, why))?;
        Ok(Self { name, face })
    }
}

/// Returns true if the value of `--font` exists as a file, or has an extension or a directory.
fn looks_like_file(path: &Path) -> bool {
    path.exists() || path.extension().is_some() || path.components().count() > 1
}

impl Typesetting {
    /// Builds the settings from the flags of `panelctl text`, and loads the font file if `--font`
    /// names one.
    pub fn from_options(options: &args::Text) -> Outcome<Self> {
        let mut font = None;
        let mut font_file = None;
        if let Some(path) = &options.font
            && !path.as_os_str().is_empty()
        {
            match Font::from_name(&path.to_string_lossy()) {
                Ok(_) if options.size.is_some() => {
                    return Err(Failure::Usage(
                        "a built-in font has its own size; give either --font or --size".into(),
                    ));
                }
                Ok(built_in) => font = Some(built_in),
                Err(_) if looks_like_file(path) => font_file = Some(FontFile::load(path)?),
                Err(why) => {
                    return Err(Failure::Usage(format!(
                        "the font {why}, or name a TTF or OTF file"
                    )));
                }
            }
        }
        let overflow = if options.scroll {
            let speed = options.speed.unwrap_or(Pace::default().speed);
            Overflow::Scroll(Pace { speed, pause: options.pause })
        } else if options.cut {
            Overflow::Cut
        } else {
            Overflow::Wrap
        };
        let align = options.align.as_deref().map(Align::from_name).transpose();
        let style = Style {
            font,
            size: options.size.map(|size| size as usize),
            align: align.map_err(Failure::Usage)?,
            valign: VerticalAlign::from_name(&options.valign).map_err(Failure::Usage)?,
            overflow,
            bar_percent: options.bar.map(|percent| percent as u8),
        };
        Ok(Self { style, font_file })
    }

    /// Returns a character of `text` that will be drawn wrongly, because its script needs shaping
    /// (such as joined letters) and neither the font file nor a system font covers it. Returns
    /// `None` if there is no such character.
    pub fn find_unshapable(&self, text: &str) -> Option<char> {
        let is_in_file =
            |c: char| self.font_file.as_ref().is_some_and(|file| file.face.has_glyph(c));
        let uncovered: String = text.chars().filter(|c| !is_in_file(*c)).collect();
        font_file::find_unshapable_char(&uncovered)
    }

    /// Typesets `text` in this process for an area of size `room`, with the font file or the
    /// system's fonts. Returns `None` if the text should be sent to the daemon instead, because the
    /// built-in fonts will do or the text is too long.
    fn typeset_locally(&self, text: &str, room: Size) -> Outcome<Option<Typeset>> {
        // A text that is too long goes to the daemon, which rejects it.
        if text.len() > text::MAX_TEXT_BYTES {
            return Ok(None);
        }
        let (name, face) = match &self.font_file {
            Some(file) => (file.name.as_str(), Some(&file.face)),
            None if font_file::should_use_system_fonts(text) => ("a font of the system's", None),
            None => return Ok(None),
        };
        let typeset =
            font_file::typeset(text, face, self.style, room).map_err(|why| failed(name, why))?;
        Ok(Some(typeset))
    }

    /// Returns true if `text` is within the daemon's length limit (4096 bytes), and fits an area of
    /// size `room` without being cut off.
    pub fn fits(&self, text: &str, room: Size) -> bool {
        if text.len() > text::MAX_TEXT_BYTES {
            return false;
        }
        let typeset = match self.typeset_locally(text, room) {
            Ok(Some(typeset)) => typeset,
            Ok(None) | Err(_) => text::typeset(text, self.style, room),
        };
        !typeset.is_cut_off
    }

    /// Shows `text` on `cog` as `notice`, whose area has the size `room`. The text is typeset by
    /// this process if it needs a font file, and otherwise by the daemon.
    pub async fn post(
        &self,
        cog: &CogHandle,
        notice: &Notice,
        text: &str,
        room: Size,
    ) -> Outcome<Posted> {
        let style = self.client_style();
        let Some(typeset) = self.typeset_locally(text, room)? else {
            let (id, shortfall) = cog.panel.post_text_with_id(notice, text, &style).await?;
            return Ok(Posted { id, missing: shortfall.missing, is_cut_off: shortfall.cut_off });
        };
        let Typeset { picture, strips, missing, is_cut_off } = typeset.themed(cog.theme());
        let strips = strips
            .into_iter()
            .map(|strip| (strip.top as u32, strip.is_right_to_left, strip.ink, strip.columns));
        let picture = (to_client_size(room), picture.pixels());
        let id =
            cog.panel.post_picture_with_strips(notice, picture, strips.collect(), &style).await?;
        Ok(Posted { id, missing, is_cut_off })
    }

    /// Converts `self.style` to the client library's type, in which it is sent to the daemon.
    fn client_style(&self) -> TextStyle {
        let Style { font, size, align, valign, overflow, bar_percent: bar } = self.style;
        let mut style = match overflow {
            Overflow::Scroll(pace) => TextStyle::default().scroll_at(pace.speed, pace.pause),
            _ => TextStyle::default().cut(overflow == Overflow::Cut),
        };
        style.font = font.map(|font| font.cell_size().to_string());
        style.size = size.map(|size| size as u32);
        style.bar = bar.map(u32::from);
        style.align = align.map(|align| match align {
            Align::Left => client::Align::Left,
            Align::Center => client::Align::Center,
            Align::Right => client::Align::Right,
        });
        style.valign(match valign {
            VerticalAlign::Top => client::VerticalAlign::Top,
            VerticalAlign::Middle => client::VerticalAlign::Middle,
            VerticalAlign::Bottom => client::VerticalAlign::Bottom,
        })
    }
}
