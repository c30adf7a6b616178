//! Has a text set: by the daemon in its built-in type, or here in a font file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use paneld_client::{self as client, Notice, TextStyle};
use paneld_core::picture::Size;
use paneld_core::text::{self, Align, Font, Overflow, Pace, Style, Typeset, VerticalAlign};
use paneld_core::words::Named;
use paneld_render::font_file::{self, Face};

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::geometry::to_client_size;

#[derive(Default)]
pub struct Typesetting {
    pub style: Style,
    /// With its file's name.
    face: Option<(String, Face)>,
}

pub struct Posted {
    pub id: u64,
    pub missing: Vec<char>,
    pub is_cut_off: bool,
}

/// What to tell the user, if any are `missing`.
pub fn no_glyph_for(missing: &[char]) -> Option<String> {
    const MAX_LISTED: usize = 8;
    let named = missing.iter().take(MAX_LISTED).map(|c| format!("U+{:04X}", u32::from(*c)));
    let more = (missing.len() > MAX_LISTED).then(|| format!("{} more", missing.len() - MAX_LISTED));
    let all: Vec<_> = named.chain(more).collect();
    (!all.is_empty()).then(|| format!("there is no glyph for {}", all.join(", ")))
}

fn read_face(path: &Path) -> Outcome<(String, Face)> {
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    let read = File::open(path)
        .and_then(|file| file.take(font_file::MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| failed(&name, error))? as u64 > font_file::MAX_BYTES {
        return Err(failed(&name, "a font may have up to 64 MiB"));
    }
    let face = Face::of(&bytes).map_err(|why| failed(&name, why))?;
    Ok((name, face))
}

impl Typesetting {
    pub fn of(options: &args::Text) -> Outcome<Self> {
        let (mut font, mut face) = (None, None);
        if let Some(path) = options.font.as_deref().filter(|path| !path.as_os_str().is_empty()) {
            match Font::named(&path.to_string_lossy()) {
                Ok(_) if options.size.is_some() => {
                    return Err(Failure::Usage(
                        "a built-in font has its own size; give either --font or --size".into(),
                    ));
                }
                Ok(built_in) => font = Some(built_in),
                Err(_)
                    if path.exists()
                        || path.extension().is_some()
                        || path.components().count() > 1 =>
                {
                    face = Some(read_face(path)?)
                }
                Err(why) => {
                    return Err(Failure::Usage(format!(
                        "the font {why}, or name a TTF or OTF file"
                    )));
                }
            }
        }
        let pace =
            Pace { speed: options.speed.unwrap_or(Pace::default().speed), pause: options.pause };
        let style = Style {
            font,
            size: options.size.map(|size| size as usize),
            align: options
                .align
                .as_deref()
                .map(Align::named)
                .transpose()
                .map_err(Failure::Usage)?,
            valign: VerticalAlign::named(&options.valign).map_err(Failure::Usage)?,
            overflow: match (options.scroll, options.cut) {
                (true, _) => Overflow::Scroll(pace),
                (_, true) => Overflow::Cut,
                _ => Overflow::Wrap,
            },
            bar: options.bar.map(|percent| percent as u8),
        };
        Ok(Self { style, face })
    }

    /// A character that will come out wrong, since no font here can shape it.
    pub fn unshapable(&self, text: &str) -> Option<char> {
        let lacked: String = text
            .chars()
            .filter(|c| self.face.as_ref().is_none_or(|(_, face)| !face.has(*c)))
            .collect();
        font_file::unshapable(&lacked)
    }

    /// `None` if it is for the daemon to set.
    fn typeset_locally(&self, text: &str, room: Size) -> Outcome<Option<Typeset>> {
        let (name, face) = self.face.as_ref().map(|(name, face)| (name.as_str(), face)).unzip();
        // The daemon refuses what is too long.
        let is_ours =
            text.len() <= text::MAX_BYTES && (face.is_some() || font_file::is_for_the_system(text));
        let typeset = is_ours.then(|| font_file::set(text, face, self.style, room)).transpose();
        typeset.map_err(|why| failed(name.unwrap_or("a font of the system's"), why))
    }

    pub fn fits(&self, text: &str, room: Size) -> bool {
        let typeset = self.typeset_locally(text, room).ok().flatten();
        text.len() <= text::MAX_BYTES
            && !typeset.unwrap_or_else(|| text::set(text, self.style, room)).is_cut_off
    }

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

    fn client_style(&self) -> TextStyle {
        let Style { font, size, align, valign, overflow, bar } = self.style;
        let mut style = match overflow {
            Overflow::Scroll(pace) => TextStyle::default().scroll_at(pace.speed, pace.pause),
            _ => TextStyle::default().cut(overflow == Overflow::Cut),
        };
        style.font = font.map(|font| font.cell().to_string());
        (style.size, style.bar) = (size.map(|size| size as u32), bar.map(u32::from));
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
