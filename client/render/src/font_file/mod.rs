//! Sets text in TTF and OTF fonts, shaped. The daemon never reads one.

mod draw;
mod faces;
mod shaping;

use draw::ScaledFonts;
pub use faces::{Face, system_fonts};
use paneld_core::picture::Size;
use paneld_core::text::layout::{self, Paragraph};
use paneld_core::text::{self, Overflow, Style, Typeset};
use shaping::{Cluster, Shaper};

pub const MAX_BYTES: u64 = 64 << 20;
/// The least dots to an em at which Latin can be read, and at which the shaped scripts can.
const MIN_EM: usize = 9;
const MIN_SHAPED_EM: usize = 12;
/// A line that has to scroll is no larger than this.
const MAX_SCROLLING_EM: usize = 20;

/// Whether its script joins, stacks or reorders letters, which the built-in type cannot do.
pub fn needs_shaping(c: char) -> bool {
    matches!(c, '\u{600}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
}

/// The first character of `text` that needs shaping, and that none of the system's fonts can shape.
pub fn unshapable(text: &str) -> Option<char> {
    let mut firsts: Vec<char> = text.chars().filter(|c| needs_shaping(*c)).collect();
    // Scripts come in blocks of 128.
    firsts.sort();
    firsts.dedup_by_key(|c| u32::from(*c) / 128);
    firsts.into_iter().find(|c| Face::system_font_for(*c).is_none())
}

/// Whether the system's fonts should set it rather than the built-in type.
pub fn is_for_the_system(text: &str) -> bool {
    text.contains(needs_shaping) && unshapable(text).is_none()
}

/// What `own` lacks is taken from the system's fonts. The style's size is the dots of an em.
pub fn set(text: &str, own: Option<&Face>, style: Style, size: Size) -> Result<Typeset, String> {
    let (text, mut shaper) = (text::without_codes(text).replace('\t', " "), Shaper::new(own));
    let paragraphs: Vec<_> =
        text.trim_end().lines().map(|line| shaper.paragraph(line.trim_end())).collect();
    let (ellipsis, (place, _)) = (shaper.paragraph("...").pieces, layout::divide(size, style));
    let room =
        Size::new(place.width - 2 * layout::margin(place), place.height - layout::margin(place));
    let reach = reach(&paragraphs, &shaper.faces)?;
    let at = |em: usize| ScaledFonts {
        faces: &shaper.faces,
        em: em as f32,
        reach,
        room,
        ellipsis: &ellipsis,
    };

    let least = if text.contains(needs_shaping) { MIN_SHAPED_EM } else { MIN_EM };
    let ems = || (least..=2 * place.height.min(64)).rev();
    let fit = |em: &usize| layout::fit(&at(*em), &paragraphs, style);
    let scrolling = |em: &usize| {
        matches!(style.overflow, Overflow::Scroll(_)) && *em <= MAX_SCROLLING_EM && fit(em).is_some()
    };
    let asked = style.size.or(style.font.map(|font| font.cell().height.max(least)));
    let keeps_lines =
        |em: &usize| paragraphs.len() > 1 && fit(em).is_some_and(|fit| fit.keeps_lines);
    let em = asked
        .or_else(|| ems().find(keeps_lines))
        .or_else(|| ems().find(|em| fit(em).is_some_and(|fit| fit.is_whole(style))))
        .or_else(|| ems().find(scrolling));
    let typeset = layout::lay_out(&at(em.unwrap_or(least)), &paragraphs, style, size);

    let clusters = paragraphs.iter().flat_map(|paragraph| &paragraph.pieces);
    let built_in: String =
        clusters.filter(|cluster| cluster.face.is_none()).map(|cluster| cluster.first).collect();
    Ok(Typeset { missing: text::missing(&built_in), ..typeset })
}

/// How far the text reaches above and below its baseline, in ems. All digits reach equally far.
fn reach(text: &[Paragraph<Cluster>], faces: &[Face]) -> Result<[f32; 2], String> {
    const EM: f32 = 1000.0;
    let [mut above, mut below] = [0.76_f32, 0.02_f32];
    for cluster in text.iter().flat_map(|paragraph| &paragraph.pieces) {
        let Some(face) = cluster.face else { continue };
        for (glyph, [_, y]) in &cluster.glyphs {
            let damaged =
                || format!("the font is damaged where it has {:?}; get it again", cluster.first);
            if let Some(path) = draw::outline(&faces[face], *glyph, EM, None).ok_or_else(damaged)? {
                above = above.max(y + path.bounds().bottom() / EM);
                below = below.max(-y - path.bounds().top() / EM);
            }
        }
    }
    Ok([above.min(3.0), below.min(3.0)])
}
