//! Measures and rasterises shaped text at one font size.

use paneld_core::picture::{BLACK, Rect, Size};
use paneld_core::text::layout::{Columns, Spacing, Typeface};
use paneld_core::text::{self, Style};
use resvg::tiny_skia::{FillRule, Mask, Path, PathBuilder, Transform};
use skrifa::outline::{DrawSettings, HintingInstance, OutlinePen, SmoothMode, Target};
use skrifa::prelude::LocationRef;
use skrifa::{GlyphId, MetadataProvider};
use unicode_bidi::{BidiInfo, Level};

use super::faces::Face;
use super::needs_shaping;
use super::shaping::Cluster;

/// The least anti-aliased coverage by a glyph, out of 255, for which a dot is drawn. A dot with
/// less stays blank. The value is less than half so that thin strokes stay unbroken.
const MIN_INK_COVERAGE: u8 = 104;
/// The greatest width, in ems, that is allowed for one cluster (characters that are drawn as a
/// unit). A font's wider advance is reduced to this.
const MAX_CLUSTER_EMS: f32 = 16.0;
/// The width, in ems, that a character from the built-in bitmap fonts gets for each column that it
/// takes in a terminal.
const BUILT_IN_CELL_EMS: f32 = 0.55;

/// The distances that a text reaches from its baseline.
#[derive(Clone, Copy)]
pub struct VerticalExtent {
    /// The distance above the baseline, in ems.
    pub ascent: f32,
    /// The distance below the baseline, in ems. It is positive.
    pub descent: f32,
}

/// The fonts of one shaped text (one that has been turned into positioned glyphs) at one size,
/// which the layout code uses to measure and draw lines.
#[derive(Clone, Copy)]
pub struct ScaledFonts<'a> {
    /// The fonts that `Cluster::face` indexes.
    pub faces: &'a [Face],
    /// The font size, in dots per em.
    pub em: f32,
    /// How far the text reaches above and below its baseline.
    pub extent: VerticalExtent,
    /// The area that the lines may use, in dots.
    pub room: Size,
    /// The glyphs of the `...` that marks text that has been cut off.
    pub ellipsis: &'a [Cluster],
}

/// An adapter through which `skrifa` draws a glyph's outline into a `tiny_skia` path.
struct Pen(PathBuilder);

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }
    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }
    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }
    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }
    fn close(&mut self) {
        self.0.close();
    }
}

/// The result of loading a glyph's outline.
pub enum Outline {
    /// The glyph's shape, in dots, with y counted upwards from the baseline.
    Path(Path),
    /// The glyph has nothing to draw, like a space.
    Empty,
    /// The glyph could not be read from the font.
    Damaged,
}

/// Loads the outline of `glyph` at a size of `em` dots per em. The outline is unhinted if `hinting`
/// is `None` or the font cannot be hinted.
pub fn outline(face: &Face, glyph: GlyphId, em: f32, hinting: Option<Target>) -> Outline {
    let Some(font) = face.font() else { return Outline::Damaged };
    let outlines = font.outline_glyphs();
    let size = skrifa::instance::Size::new(em);
    let hinter = hinting.and_then(|target| {
        HintingInstance::new(&outlines, size, LocationRef::default(), target).ok()
    });
    let settings = match &hinter {
        Some(hinter) => DrawSettings::hinted(hinter, false),
        None => DrawSettings::unhinted(size, LocationRef::default()),
    };
    let Some(glyph) = outlines.get(glyph) else { return Outline::Damaged };
    let mut pen = Pen(PathBuilder::new());
    match glyph.draw(settings, &mut pen) {
        Ok(_) => pen.0.finish().map_or(Outline::Empty, Outline::Path),
        Err(_) => Outline::Damaged,
    }
}

impl ScaledFonts<'_> {
    /// Returns the height of a line above its baseline, rounded up to whole dots.
    fn ascent_dots(&self) -> usize {
        (self.extent.ascent * self.em).ceil() as usize
    }

    /// Draws the glyphs of `cluster` (characters that are drawn as a unit) from `face` into the
    /// line's `mask`, starting at column `pen_x`. A damaged glyph is skipped.
    fn draw_glyphs(&self, cluster: &Cluster, face: &Face, pen_x: usize, mask: &mut Mask) {
        // Letters that join are stretched to their width in whole dots, so that no gap opens
        // between them.
        let joins = needs_shaping(cluster.first_char);
        let stretch = if joins && self.width(cluster) > 2 {
            self.width(cluster) as f32 / (cluster.advance * self.em)
        } else {
            1.0
        };
        let hinting = if joins { SmoothMode::Light.into() } else { Target::Mono };
        for (glyph, [x, y]) in &cluster.glyphs {
            let Outline::Path(path) = outline(face, *glyph, self.em, Some(hinting)) else {
                continue;
            };
            let left = pen_x as f32 + x * self.em * stretch;
            let baseline = self.ascent_dots() as f32 - (y * self.em).round();
            // The outline's y axis points up and the mask's points down.
            let transform = Transform::from_row(stretch, 0.0, 0.0, -1.0, left, baseline);
            mask.fill_path(&path, FillRule::Winding, true, transform);
        }
    }

    /// Draws the first character of `cluster` from paneld's built-in bitmap fonts into the line's
    /// `mask`, starting at column `pen_x`.
    fn draw_built_in(&self, cluster: &Cluster, pen_x: usize, mask: &mut Mask) {
        let size = Size::new(self.width(cluster), self.ascent_dots());
        let stride = mask.width() as usize;
        let picture =
            text::typeset(&cluster.first_char.to_string(), Style::default(), size).picture;
        for (x, y) in Rect::from_size(size).dots().filter(|(x, y)| picture.row(*y)[*x] == BLACK) {
            if let Some(coverage) = mask.data_mut().get_mut(y * stride + pen_x + x) {
                *coverage = 255;
            }
        }
    }
}

impl Typeface for ScaledFonts<'_> {
    type Piece = Cluster;

    fn spacing(&self) -> Spacing {
        let descent_dots = (self.extent.descent * self.em).ceil() as usize;
        // Each column of a line is stored in a `u128`.
        let line_height = (self.ascent_dots() + descent_dots).clamp(1, u128::BITS as usize);
        let line_gap = (self.em as usize / 8).max(1);
        Spacing {
            line_height,
            pitch: line_height + line_gap,
            overhang: 0,
            letter_width: self.em as usize / 2,
            available_size: self.room,
        }
    }

    fn width(&self, cluster: &Cluster) -> usize {
        let ems = if cluster.face.is_some() {
            cluster.advance.clamp(0.0, MAX_CLUSTER_EMS)
        } else {
            // The full stop keeps a space from being trimmed before it is measured.
            let cells = text::width_in_cells(&format!("{}.", cluster.first_char)).saturating_sub(1);
            BUILT_IN_CELL_EMS * cells as f32
        };
        (ems * self.em).round() as usize
    }

    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Cluster> {
        let mut ellipsis = self.ellipsis.to_vec();
        for cluster in &mut ellipsis {
            cluster.level = if is_right_to_left { Level::rtl() } else { Level::ltr() };
        }
        ellipsis
    }

    fn draw(&self, line: &[Cluster]) -> Columns {
        let size = Size::new(self.line_width(line), self.spacing().line_height);
        let Some(mut mask) = Mask::new(size.width as u32, size.height as u32) else {
            return Vec::new();
        };
        let levels: Vec<_> = line.iter().map(|cluster| cluster.level).collect();
        let mut pen_x = 0;
        for index in BidiInfo::reorder_visual(&levels) {
            let cluster = &line[index];
            match cluster.face {
                Some(face) => self.draw_glyphs(cluster, &self.faces[face], pen_x, &mut mask),
                None => self.draw_built_in(cluster, pen_x, &mut mask),
            }
            pen_x += self.width(cluster);
        }
        let column_bits = |x| {
            (0..size.height)
                .map(|y| u128::from(mask.data()[y * size.width + x] >= MIN_INK_COVERAGE) << y)
                .sum()
        };
        (0..size.width).map(column_bits).collect()
    }
}
