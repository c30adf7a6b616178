//! Shapes text: chooses a font for each character, and turns the characters into clusters of
//! positioned glyphs. All lengths are in ems, so the result suits any font size.

use std::collections::HashMap;

use harfrust::{Buffer, Direction, ShapeOptions, ShaperFont};
use paneld_core::text::layout::Paragraph;
use paneld_core::text::wrap::{Break, Piece};
use skrifa::GlyphId;
use unicode_bidi::{Level, ParagraphBidiInfo};
use unicode_script::{Script, UnicodeScript};

use super::faces::{Face, units_per_em};

/// One or more characters that are drawn as a unit, such as a letter with its vowel signs.
#[derive(Clone)]
pub struct Cluster {
    /// The first of the cluster's characters.
    pub first_char: char,
    /// The cluster's font as an index into `Shaper::faces`, or `None` for the built-in fonts.
    pub face: Option<usize>,
    /// The glyphs, each with its offset `[right, up]` in ems from the cluster's start on the
    /// baseline. There are none if the built-in fonts draw the cluster.
    pub glyphs: Vec<(GlyphId, [f32; 2])>,
    /// The cluster's width in ems, or 0 if the built-in fonts draw it.
    pub advance: f32,
    /// The cluster's Unicode bidirectional embedding level, which is odd for right-to-left text.
    pub level: Level,
    /// How line wrapping may break the text at this cluster.
    break_kind: Break,
}

impl Piece for Cluster {
    fn break_kind(&self) -> Break {
        self.break_kind
    }
}

/// A text shaper, which turns characters into positioned glyphs. It chooses a font for each
/// character, and loads system fonts as needed.
pub struct Shaper {
    /// The fonts that have been loaded so far, which `Cluster::face` indexes.
    pub faces: Vec<Face>,
    /// True if the first of `faces` is a font that the user named, which is preferred to all
    /// others.
    has_user_font: bool,
    /// A cache of searches among the system's fonts. It maps a character to an index into `faces`,
    /// or to `None` if no installed font has that character.
    system_lookups: HashMap<char, Option<usize>>,
}

/// The font, script and direction that are shared by a run, which is a stretch of consecutive
/// characters that is turned into glyphs in one go.
#[derive(Clone, Copy, PartialEq)]
struct RunStyle {
    /// The run's font as an index into `Shaper::faces`, or `None` for the built-in fonts.
    face: Option<usize>,
    /// The run's writing system, such as Latin or Arabic.
    script: Script,
    /// The run's Unicode bidirectional embedding level, which is odd for right-to-left text.
    level: Level,
}

impl Shaper {
    /// Creates a shaper that prefers `user_font`, if there is one, to the system's fonts.
    pub fn new(user_font: Option<&Face>) -> Self {
        Self {
            faces: Vec::from_iter(user_font.cloned()),
            has_user_font: user_font.is_some(),
            system_lookups: HashMap::new(),
        }
    }

    /// Chooses the font for `c`, loading a system font if necessary. `previous` is the font of the
    /// preceding character. Both fonts are indices into `faces`, or `None` for the built-in fonts.
    fn face_for(&mut self, c: char, previous: Option<usize>) -> Option<usize> {
        // A combining mark stays in the font of the letter that it is attached to.
        if c.script() == Script::Inherited {
            return previous;
        }
        if self.has_user_font && self.faces[0].has_glyph(c) {
            return Some(0);
        }
        // Spaces and punctuation stay in the font of the word that they follow.
        if c.script() == Script::Common
            && previous.is_some_and(|face| self.faces[face].has_glyph(c))
        {
            return previous;
        }
        if paneld_core::text::is_icon(c) {
            return None;
        }
        if let Some(loaded) = self.faces.iter().position(|face| face.has_glyph(c)) {
            return Some(loaded);
        }
        *self.system_lookups.entry(c).or_insert_with(|| {
            self.faces.push(Face::system_font_for(c)?);
            Some(self.faces.len() - 1)
        })
    }

    /// Splits `line` into runs, which end wherever the font, script or direction changes, and
    /// returns each run's starting byte offset and style. `levels` holds the bidirectional level of
    /// each byte of `line`.
    fn split_into_runs(&mut self, line: &str, levels: &[Level]) -> Vec<(usize, RunStyle)> {
        let mut runs: Vec<(usize, RunStyle)> = Vec::new();
        for (offset, c) in line.char_indices() {
            let previous = runs.last().map(|(_, style)| *style);
            let script = match (c.script(), previous) {
                (Script::Common | Script::Inherited, Some(previous)) => previous.script,
                (script, _) => script,
            };
            let face = self.face_for(c, previous.and_then(|previous| previous.face));
            let style = RunStyle { face, script, level: levels[offset] };
            if previous != Some(style) {
                runs.push((offset, style));
            }
        }
        runs
    }

    /// Turns one line of text, which has not been wrapped yet, into clusters (groups of glyphs that
    /// are drawn as a unit) in reading order. The system fonts that it needs are added to `faces`.
    pub fn shape_paragraph(&mut self, line: &str) -> Paragraph<Cluster> {
        let bidi = ParagraphBidiInfo::new(line, None);
        let break_offsets: Vec<usize> =
            unicode_linebreak::linebreaks(line).map(|(offset, _)| offset).collect();
        let runs = self.split_into_runs(line, &bidi.levels);
        let ends = runs.iter().skip(1).map(|(start, _)| *start).chain([line.len()]);
        let mut pieces = Vec::new();
        for (&(start, style), end) in runs.iter().zip(ends) {
            let empty_cluster_at = |offset: usize| {
                let (before, rest) = line.split_at(start + offset);
                let mut rest = rest.chars();
                let first_char = rest.next().unwrap_or(' ');
                let may_break = break_offsets.binary_search(&before.len()).is_ok();
                Cluster {
                    first_char,
                    face: style.face,
                    glyphs: Vec::new(),
                    advance: 0.0,
                    level: style.level,
                    break_kind: Break::classify(before, first_char, rest.as_str(), may_break),
                }
            };
            let text = &line[start..end];
            let shaped = style
                .face
                .and_then(|face| shape_run(&self.faces[face], text, style.level, empty_cluster_at));
            if let Some(clusters) = shaped {
                pieces.extend(clusters);
            } else {
                // The built-in fonts draw the run, with one cluster for each character.
                for (offset, _) in text.char_indices() {
                    pieces.push(Cluster { face: None, ..empty_cluster_at(offset) });
                }
            }
        }
        Paragraph { pieces, is_right_to_left: bidi.paragraph_level.is_rtl() }
    }
}

/// Turns `text`, which has a single script and direction, into clusters (groups of glyphs that are
/// drawn as a unit), and returns them in reading order. `empty_cluster_at` creates a cluster
/// without glyphs for a byte offset in `text`. Returns `None` if `face` cannot be read or shaping
/// fails.
fn shape_run(
    face: &Face,
    text: &str,
    level: Level,
    empty_cluster_at: impl Fn(usize) -> Cluster,
) -> Option<Vec<Cluster>> {
    let font = face.font()?;
    let direction = if level.is_rtl() { Direction::RightToLeft } else { Direction::LeftToRight };
    let mut buffer = Buffer::new();
    buffer.push_str(text);
    buffer.set_direction(direction);
    buffer.guess_segment_properties();
    harfrust::shape(&ShaperFont::new(&face.harfrust_font()?), &mut buffer, ShapeOptions::new())
        .ok()?;

    let em = units_per_em(&font);
    let mut clusters = Vec::new();
    let mut cluster_start = None;
    for (info, position) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
        if cluster_start != Some(info.cluster) {
            cluster_start = Some(info.cluster);
            clusters.push(empty_cluster_at(info.cluster as usize));
        }
        let cluster = clusters.last_mut()?;
        let right = cluster.advance + position.x_offset as f32 / em;
        let up = position.y_offset as f32 / em;
        cluster.glyphs.push((GlyphId::new(info.glyph_id), [right, up]));
        cluster.advance += position.x_advance as f32 / em;
    }
    // The shaper returns glyphs from left to right.
    if level.is_rtl() {
        clusters.reverse();
    }
    Some(clusters)
}
