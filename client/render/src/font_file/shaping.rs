//! From a text to clusters of glyphs, whose sizes are in ems.

use std::collections::HashMap;

use harfrust::{Buffer, Direction, ShapeOptions, ShaperFont};
use paneld_core::text::layout::Paragraph;
use paneld_core::text::wrap::{Break, Piece};
use skrifa::GlyphId;
use unicode_bidi::{Level, ParagraphBidiInfo};
use unicode_script::{Script, UnicodeScript};

use super::faces::{Face, units_per_em};

/// Characters that are drawn together, such as a letter with its vowel signs.
#[derive(Clone)]
pub struct Cluster {
    pub first: char,
    /// An index into `Shaper::faces`. Without one, the built-in type draws it.
    pub face: Option<usize>,
    /// Each with how far it lies to the right of the pen, and above it.
    pub glyphs: Vec<(GlyphId, [f32; 2])>,
    pub advance: f32,
    pub level: Level,
    kind: Break,
}

impl Piece for Cluster {
    fn kind(&self) -> Break {
        self.kind
    }
}

pub struct Shaper {
    pub faces: Vec<Face>,
    /// The first of `faces` was asked for.
    has_user_font: bool,
    /// What has been looked for among the system's fonts.
    found: HashMap<char, Option<usize>>,
}

/// A stretch of one font, script and direction.
#[derive(Clone, Copy, PartialEq)]
struct Run {
    face: Option<usize>,
    script: Script,
    level: Level,
}

impl Shaper {
    pub fn new(own: Option<&Face>) -> Self {
        Self {
            faces: own.into_iter().cloned().collect(),
            has_user_font: own.is_some(),
            found: HashMap::new(),
        }
    }

    fn face_for(&mut self, c: char, before: Option<usize>) -> Option<usize> {
        let has = |face: &usize| self.faces[*face].has(c);
        let is_attached = c.script() == Script::Inherited;
        // Spaces, signs and marks stay in the font of the word that they go with.
        let kept = before.filter(|face| is_attached || c.script() == Script::Common && has(face));
        let own = self.has_user_font.then_some(0).filter(has);
        let known = if is_attached { kept } else { own.or(kept) };
        if known.is_some() || is_attached || paneld_core::text::is_icon(c) {
            return known;
        }
        let loaded = (0..self.faces.len()).find(has);
        loaded.or_else(|| {
            *self.found.entry(c).or_insert_with(|| {
                self.faces.push(Face::system_font_for(c)?);
                Some(self.faces.len() - 1)
            })
        })
    }

    pub fn paragraph(&mut self, line: &str) -> Paragraph<Cluster> {
        let directions = ParagraphBidiInfo::new(line, None);
        let breaks: Vec<usize> = unicode_linebreak::linebreaks(line).map(|(at, _)| at).collect();
        let mut runs: Vec<(usize, Run)> = Vec::new();
        for (at, c) in line.char_indices() {
            let last = runs.last().map(|(_, run)| *run);
            let script = match (c.script(), last) {
                (Script::Common | Script::Inherited, Some(last)) => last.script,
                (script, _) => script,
            };
            let run = Run {
                face: self.face_for(c, last.and_then(|last| last.face)),
                script,
                level: directions.levels[at],
            };
            if last != Some(run) {
                runs.push((at, run));
            }
        }
        let ends = runs.iter().skip(1).map(|(at, _)| *at).chain([line.len()]);
        let mut pieces = Vec::new();
        for (&(start, run), end) in runs.iter().zip(ends) {
            let cluster_at = |offset: usize| {
                let (head, tail) = line.split_at(start + offset);
                let mut tail = tail.chars();
                let first = tail.next().unwrap_or(' ');
                let kind = Break::at(
                    head,
                    first,
                    tail.as_str(),
                    breaks.binary_search(&head.len()).is_ok(),
                );
                Cluster {
                    first,
                    face: run.face,
                    glyphs: Vec::new(),
                    advance: 0.0,
                    level: run.level,
                    kind,
                }
            };
            let words = &line[start..end];
            match run.face.and_then(|face| shape(&self.faces[face], words, run.level, cluster_at)) {
                Some(clusters) => pieces.extend(clusters),
                None => pieces.extend(
                    words.char_indices().map(|(at, _)| Cluster { face: None, ..cluster_at(at) }),
                ),
            }
        }
        Paragraph { pieces, is_right_to_left: directions.paragraph_level.is_rtl() }
    }
}

/// In the order that they are read in.
fn shape(
    face: &Face,
    words: &str,
    level: Level,
    cluster_at: impl Fn(usize) -> Cluster,
) -> Option<Vec<Cluster>> {
    let (font, mut buffer) = (face.font()?, Buffer::new());
    buffer.push_str(words);
    buffer.set_direction(if level.is_rtl() {
        Direction::RightToLeft
    } else {
        Direction::LeftToRight
    });
    buffer.guess_segment_properties();
    harfrust::shape(&ShaperFont::new(&face.harfrust_font()?), &mut buffer, ShapeOptions::new())
        .ok()?;
    let (em, mut clusters, mut last) = (units_per_em(&font), Vec::new(), None);
    for (info, place) in buffer.glyph_infos().iter().zip(buffer.glyph_positions()) {
        if last.replace(info.cluster) != Some(info.cluster) {
            clusters.push(cluster_at(info.cluster as usize));
        }
        let cluster = clusters.last_mut()?;
        let offset = [cluster.advance + place.x_offset as f32 / em, place.y_offset as f32 / em];
        cluster.glyphs.push((GlyphId::new(info.glyph_id), offset));
        cluster.advance += place.x_advance as f32 / em;
    }
    if level.is_rtl() {
        clusters.reverse();
    }
    Some(clusters)
}
