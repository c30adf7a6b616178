//! Shaped text at one size.

use paneld_core::picture::{BLACK, Rect, Size};
use paneld_core::text::layout::{Columns, Spacing, Typeface};
use paneld_core::text::{self, Style};
use resvg::tiny_skia::{FillRule, Mask, Path, PathBuilder, Transform};
use skrifa::outline::{DrawSettings, HintingInstance, OutlinePen, SmoothMode, Target};
use skrifa::prelude::LocationRef;
use skrifa::{GlyphId, MetadataProvider};
use unicode_bidi::BidiInfo;

use super::faces::Face;
use super::needs_shaping;
use super::shaping::Cluster;

/// A dot is ink if it is covered so far, of 255. Under a half keeps thin strokes whole.
const MIN_INK_COVERAGE: u8 = 104;

#[derive(Clone, Copy)]
pub struct ScaledFonts<'a> {
    pub faces: &'a [Face],
    /// The dots of an em.
    pub em: f32,
    /// How far the text reaches above and below its baseline, in ems.
    pub reach: [f32; 2],
    pub room: Size,
    pub ellipsis: &'a [Cluster],
}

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

/// In dots, upwards from the baseline. It is empty for a space, and `None` if it is damaged.
pub fn outline(
    face: &Face,
    glyph: GlyphId,
    em: f32,
    hinting: Option<Target>,
) -> Option<Option<Path>> {
    let (outlines, size) = (face.font()?.outline_glyphs(), skrifa::instance::Size::new(em));
    let hinter = hinting.and_then(|target| {
        HintingInstance::new(&outlines, size, LocationRef::default(), target).ok()
    });
    let settings = match &hinter {
        Some(hinter) => DrawSettings::hinted(hinter, false),
        None => DrawSettings::unhinted(size, LocationRef::default()),
    };
    let mut pen = Pen(PathBuilder::new());
    outlines.get(glyph)?.draw(settings, &mut pen).ok()?;
    Some(pen.0.finish())
}

impl ScaledFonts<'_> {
    fn ascent_dots(&self) -> usize {
        (self.reach[0] * self.em).ceil() as usize
    }

    fn draw_glyphs(&self, cluster: &Cluster, face: &Face, pen: usize, mask: &mut Mask) {
        // Letters that join are stretched to their whole dots, so that no gap opens between them.
        let joins = needs_shaping(cluster.first);
        let stretch = if joins && self.width(cluster) > 2 {
            self.width(cluster) as f32 / (cluster.advance * self.em)
        } else {
            1.0
        };
        let hinting = if joins { SmoothMode::Light.into() } else { Target::Mono };
        for (glyph, [x, y]) in &cluster.glyphs {
            let (left, baseline) =
                (pen as f32 + x * self.em * stretch, self.ascent_dots() as f32 - (y * self.em).round());
            if let Some(path) = outline(face, *glyph, self.em, Some(hinting)).flatten() {
                mask.fill_path(
                    &path,
                    FillRule::Winding,
                    true,
                    Transform::from_row(stretch, 0.0, 0.0, -1.0, left, baseline),
                );
            }
        }
    }

    fn draw_built_in(&self, cluster: &Cluster, pen: usize, mask: &mut Mask) {
        let (size, stride) = (Size::new(self.width(cluster), self.ascent_dots()), mask.width() as usize);
        let picture = text::set(&cluster.first.to_string(), Style::default(), size).picture;
        for (x, y) in Rect::of(size).dots().filter(|(x, y)| picture.row(*y)[*x] == BLACK) {
            mask.data_mut().get_mut(y * stride + pen + x).into_iter().for_each(|dot| *dot = 255);
        }
    }
}

impl Typeface for ScaledFonts<'_> {
    type Piece = Cluster;

    fn spacing(&self) -> Spacing {
        let line_height = (self.ascent_dots() + (self.reach[1] * self.em).ceil() as usize)
            .clamp(1, u128::BITS as usize);
        let pitch = line_height + (self.em as usize / 8).max(1);
        Spacing {
            line_height,
            pitch,
            overhang: 0,
            letter_width: self.em as usize / 2,
            room: self.room,
        }
    }

    fn width(&self, cluster: &Cluster) -> usize {
        let ems = match cluster.face {
            Some(_) => cluster.advance.clamp(0.0, 16.0),
            None => 0.55 * text::length(&format!("{}.", cluster.first)).saturating_sub(1) as f32,
        };
        (ems * self.em).round() as usize
    }

    fn ellipsis(&self, is_right_to_left: bool) -> Vec<Cluster> {
        let mut ellipsis = self.ellipsis.to_vec();
        ellipsis.iter_mut().for_each(|sign| sign.level = u8::from(is_right_to_left).into());
        ellipsis
    }

    fn draw(&self, line: &[Cluster]) -> Columns {
        let size = Size::new(self.line_width(line), self.spacing().line_height);
        let Some(mut mask) = Mask::new(size.width as u32, size.height as u32) else {
            return Vec::new();
        };
        let (levels, mut pen): (Vec<_>, _) =
            (line.iter().map(|cluster| cluster.level).collect(), 0);
        for cluster in BidiInfo::reorder_visual(&levels).into_iter().map(|at| &line[at]) {
            match cluster.face {
                Some(face) => self.draw_glyphs(cluster, &self.faces[face], pen, &mut mask),
                None => self.draw_built_in(cluster, pen, &mut mask),
            }
            pen += self.width(cluster);
        }
        let column = |x| {
            (0..size.height)
                .map(|y| u128::from(mask.data()[y * size.width + x] >= MIN_INK_COVERAGE) << y)
                .sum()
        };
        (0..size.width).map(column).collect()
    }
}
