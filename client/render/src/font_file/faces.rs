//! Loads a font from a file that the user named, and searches the fonts installed on the system.

use std::sync::{Arc, Mutex, OnceLock};

use fontdb::{Database, FaceInfo, Stretch, Style, Weight};
use paneld_core::lock;
use skrifa::{FontRef, MetadataProvider, Tag};

use super::needs_shaping;

/// The most characters for which the result of searching the system's fonts is cached. The oldest
/// entry is dropped to make room.
const MAX_CACHED_CHARS: usize = 512;

/// A TTF or OTF font in memory, which is known to have outlines and a character map. Clones share
/// its bytes.
#[derive(Clone, PartialEq)]
pub struct Face {
    /// The contents of the whole font file.
    bytes: Arc<Vec<u8>>,
    /// The font's index within a font collection file, or 0 if the file holds a single font.
    index: u32,
}

impl Face {
    /// Validates and copies the contents of a TTF or OTF file. From a collection, it takes the
    /// first font. An error is a message for the user, meant to follow the file's name.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        if bytes.starts_with(b"wOF") {
            return Err("it is a web font; convert it to TTF or OTF".into());
        }
        let font = FontRef::from_index(bytes, 0).map_err(|_| "it is not a TTF or OTF font")?;
        let tables = font.table_directory.table_records();
        let is_truncated = tables.iter().any(|table| {
            u64::from(table.offset()) + u64::from(table.length()) > bytes.len() as u64
        });
        if is_truncated {
            Err("the font is damaged: it is cut short; get it again".into())
        } else if font.outline_glyphs().format().is_none() || units_per_em(&font) == 0.0 {
            Err("the font has no outlines that can be read; choose another".into())
        } else if !font.charmap().has_map() {
            Err("the font has no table of characters that can be read; choose another".into())
        } else {
            Ok(Self { bytes: bytes.to_vec().into(), index: 0 })
        }
    }

    /// Returns the font parsed by `skrifa`, for reading its tables and outlines, or `None` if
    /// parsing fails.
    pub fn font(&self) -> Option<FontRef<'_>> {
        FontRef::from_index(&self.bytes, self.index).ok()
    }

    /// Returns the font as the `harfrust` shaper needs it, or `None` if `harfrust` cannot parse it.
    pub fn harfrust_font(&self) -> Option<harfrust::Font> {
        harfrust::Font::new(self.bytes.clone() as Arc<dyn AsRef<[u8]> + Send + Sync>, self.index)
    }

    /// Returns true if the font has a glyph for `c`.
    pub fn has_glyph(&self, c: char) -> bool {
        self.font().is_some_and(|font| font.charmap().map(c).is_some())
    }

    /// Returns an installed font that can draw `c`, and shape it (join or reorder it) if its script
    /// needs that, or `None` if there is no such font. An upright, proportional, sans-serif font of
    /// regular weight is preferred. Results are cached for the whole process.
    pub fn system_font_for(c: char) -> Option<Self> {
        // A search opens every font, which would take far too long for each line of a menu.
        static CACHE: Mutex<Vec<(char, Option<Face>)>> = Mutex::new(Vec::new());
        let mut cache = lock(&CACHE);
        if let Some((_, face)) = cache.iter().find(|(cached, _)| *cached == c) {
            return face.clone();
        }
        // If the font is already cached for another character, share that copy of its bytes.
        let cached_copy =
            |new: &Self| cache.iter().filter_map(|(_, face)| face.clone()).find(|face| face == new);
        let face = Self::search(c).map(|new| cached_copy(&new).unwrap_or(new));
        cache.truncate(MAX_CACHED_CHARS - 1);
        cache.insert(0, (c, face.clone()));
        face
    }

    /// Searches the installed fonts, without caching, for one that can draw `c` and shape it (join
    /// or reorder it) if its script needs that. Returns `None` if there is none. It prefers an
    /// upright, proportional, sans-serif font of regular weight.
    fn search(c: char) -> Option<Self> {
        let mut candidates: Vec<&FaceInfo> = system_fonts().faces().collect();
        // `false` sorts before `true`, so each negated condition is a preference.
        candidates.sort_by_cached_key(|info| {
            let family = info.families.first().map_or("", |family| &family.0);
            let is_plain =
                info.style == Style::Normal && info.stretch == Stretch::Normal && !info.monospaced;
            (
                !is_plain,
                info.weight.0.abs_diff(Weight::NORMAL.0),
                !family.starts_with("Noto Sans"),
                !family.contains("Sans"),
                family.len(),
                family,
            )
        });
        candidates.iter().find_map(|info| {
            system_fonts().with_face_data(info.id, |bytes, index| {
                let font = FontRef::from_index(bytes, index).ok()?;
                // Some fonts, such as Unifont, have the letters but no GSUB table for joining them.
                let can_shape = !needs_shaping(c) || font.table_data(Tag::new(b"GSUB")).is_some();
                let is_usable = can_shape
                    && font.charmap().map(c).is_some()
                    && font.outline_glyphs().format().is_some();
                is_usable.then(|| Self { bytes: bytes.to_vec().into(), index })
            })?
        })
    }
}

/// Returns the number of font design units in one em, or 0 if the font's `head` table cannot be
/// read.
pub fn units_per_em(font: &FontRef<'_>) -> f32 {
    skrifa::raw::TableProvider::head(font).map_or(0.0, |head| head.units_per_em().into())
}

/// Returns the database of installed fonts. The font directories are scanned once, on the first
/// call.
pub fn system_fonts() -> &'static Database {
    static FONTS: OnceLock<Database> = OnceLock::new();
    FONTS.get_or_init(|| {
        let mut fonts = Database::new();
        fonts.load_system_fonts();
        fonts
    })
}
