//! Finds fonts: in a file that was named, and among the system's.

use std::sync::{Arc, Mutex, OnceLock};

use fontdb::{Database, FaceInfo, Stretch, Style};
use paneld_core::lock;
use skrifa::{FontRef, MetadataProvider, Tag};

use super::needs_shaping;

/// The characters whose fonts are kept.
const MAX_CACHED_CHARS: usize = 512;

/// A font that has been checked.
#[derive(Clone, PartialEq)]
pub struct Face {
    bytes: Arc<Vec<u8>>,
    /// Its place in a collection.
    index: u32,
}

impl Face {
    /// The error completes a sentence about the file.
    pub fn of(bytes: &[u8]) -> Result<Self, String> {
        if bytes.starts_with(b"wOF") {
            return Err("it is a web font; convert it to TTF or OTF".into());
        }
        let font = FontRef::from_index(bytes, 0).map_err(|_| "it is not a TTF or OTF font")?;
        let tables = font.table_directory.table_records();
        if tables
            .iter()
            .any(|table| u64::from(table.offset()) + u64::from(table.length()) > bytes.len() as u64)
        {
            Err("the font is damaged: it is cut short; get it again".into())
        } else if font.outline_glyphs().format().is_none() || units_per_em(&font) == 0.0 {
            Err("the font has no outlines that can be read; choose another".into())
        } else if !font.charmap().has_map() {
            Err("the font has no table of characters that can be read; choose another".into())
        } else {
            Ok(Self { bytes: bytes.to_vec().into(), index: 0 })
        }
    }

    pub fn font(&self) -> Option<FontRef<'_>> {
        FontRef::from_index(&self.bytes, self.index).ok()
    }

    pub fn harfrust_font(&self) -> Option<harfrust::Font> {
        harfrust::Font::new(self.bytes.clone() as Arc<dyn AsRef<[u8]> + Send + Sync>, self.index)
    }

    pub fn has(&self, c: char) -> bool {
        self.font().is_some_and(|font| font.charmap().map(c).is_some())
    }

    /// The plainest of the system's fonts that can set `c`.
    pub fn system_font_for(c: char) -> Option<Self> {
        // The search opens every font, which would take far too long for each line of a menu.
        static FOUND: Mutex<Vec<(char, Option<Face>)>> = Mutex::new(Vec::new());
        let mut found = lock(&FOUND);
        if let Some((_, face)) = found.iter().find(|(own, _)| *own == c) {
            return face.clone();
        }
        let known =
            |new: &Self| found.iter().filter_map(|(_, face)| face.clone()).find(|face| face == new);
        let face = Self::search(c).map(|new| known(&new).unwrap_or(new));
        found.truncate(MAX_CACHED_CHARS - 1);
        found.insert(0, (c, face.clone()));
        face
    }

    fn search(c: char) -> Option<Self> {
        let mut all: Vec<&FaceInfo> = system_fonts().faces().collect();
        all.sort_by_cached_key(|info| {
            let family = info.families.first().map_or("", |family| &family.0);
            let is_plain =
                info.style == Style::Normal && info.stretch == Stretch::Normal && !info.monospaced;
            (
                !is_plain,
                info.weight.0.abs_diff(400),
                !family.starts_with("Noto Sans"),
                !family.contains("Sans"),
                family.len(),
                family,
            )
        });
        all.iter().find_map(|info| {
            system_fonts().with_face_data(info.id, |bytes, index| {
                let font = FontRef::from_index(bytes, index).ok()?;
                // Some, like Unifont, have the letters but no rules for joining them.
                let can_shape = !needs_shaping(c) || font.table_data(Tag::new(b"GSUB")).is_some();
                let can_set = can_shape
                    && font.charmap().map(c).is_some()
                    && font.outline_glyphs().format().is_some();
                can_set.then(|| Self { bytes: bytes.to_vec().into(), index })
            })?
        })
    }
}

pub fn units_per_em(font: &FontRef<'_>) -> f32 {
    skrifa::raw::TableProvider::head(font).map_or(0.0, |head| head.units_per_em().into())
}

/// They are looked for once, and only if they are needed.
pub fn system_fonts() -> &'static Database {
    static FONTS: OnceLock<Database> = OnceLock::new();
    FONTS.get_or_init(|| {
        let mut fonts = Database::new();
        fonts.load_system_fonts();
        fonts
    })
}
