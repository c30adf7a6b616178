//! Shapes and typesets text in TTF and OTF fonts. Only clients do this: the daemon never reads a
//! font file.

mod draw;
mod faces;
mod shaping;

use draw::{Outline, ScaledFonts, VerticalExtent};
pub use faces::{Face, system_fonts};
use paneld_core::picture::Size;
use paneld_core::text::layout::{self, Paragraph};
use paneld_core::text::{self, Overflow, Style, Typeset};
use shaping::{Cluster, Shaper};

/// The greatest size of a font file that a caller should read, in bytes.
pub const MAX_BYTES: u64 = 64 << 20;
/// The smallest font size, in dots per em, at which Latin text is legible. No smaller size is
/// chosen automatically.
const MIN_EM: usize = 9;
/// The smallest font size, in dots per em, at which scripts that join or stack their letters, such
/// as Arabic, are legible. No smaller size is chosen automatically for them.
const MIN_SHAPED_EM: usize = 12;
/// The largest font size, in dots per em, that is chosen for a line that has to scroll.
const MAX_SCROLLING_EM: usize = 20;

/// Returns true if the script of `c` joins, stacks or reorders its letters, which the built-in
/// fonts cannot do. These are the Unicode blocks from Arabic to Myanmar, and Khmer.
pub fn needs_shaping(c: char) -> bool {
    matches!(c, '\u{600}'..='\u{109f}' | '\u{1780}'..='\u{17ff}')
}

/// Returns a character of `text` that needs shaping (joining, stacking or reordering) and that no
/// installed font can shape, or `None` if there is none. Only the lowest code point that `text`
/// uses of each script is checked.
pub fn find_unshapable_char(text: &str) -> Option<char> {
    let mut samples: Vec<char> = text.chars().filter(|c| needs_shaping(*c)).collect();
    samples.sort();
    // Unicode allots these scripts in blocks of 128 code points.
    samples.dedup_by_key(|c| u32::from(*c) / 128);
    samples.into_iter().find(|c| Face::system_font_for(*c).is_none())
}

/// Returns true if `text` should be typeset in the system's fonts rather than the built-in ones,
/// because it needs shaping (joining, stacking or reordering of letters) and the installed fonts
/// can shape it.
pub fn should_use_system_fonts(text: &str) -> bool {
    text.contains(needs_shaping) && find_unshapable_char(text).is_none()
}

/// Turns `text` into glyphs and lays it out in a picture of `size`.
///
/// Each character is taken from `user_font` if possible, then from the system's fonts, and then
/// from the built-in ones. `style.size` is the font size in dots per em. If the style gives neither
/// a size nor a font, the largest size that fits is chosen.
///
/// Returns an error message if a glyph that the text needs is damaged.
pub fn typeset(
    text: &str,
    user_font: Option<&Face>,
    style: Style,
    size: Size,
) -> Result<Typeset, String> {
    let text = text::strip_escape_codes(text).replace('\t', " ");
    let mut shaper = Shaper::new(user_font);
    let paragraphs: Vec<_> =
        text.trim_end().lines().map(|line| shaper.shape_paragraph(line.trim_end())).collect();
    let ellipsis = shaper.shape_paragraph("...").pieces;
    let text_area = layout::split_text_and_bar(size, style).text_size;
    let margin = layout::margin(text_area);
    let room = Size::new(text_area.width - 2 * margin, text_area.height - margin);
    let extent = vertical_extent(&paragraphs, &shaper.faces)?;
    let fonts_at = |em: usize| ScaledFonts {
        faces: &shaper.faces,
        em: em as f32,
        extent,
        room,
        ellipsis: &ellipsis,
    };

    // Unless the style decides the size, take the largest that keeps each of several lines
    // unbroken, or else that shows the whole text, or else that can scroll.
    let min_em = if text.contains(needs_shaping) { MIN_SHAPED_EM } else { MIN_EM };
    let largest_first = || (min_em..=2 * text_area.height.min(64)).rev();
    let fit = |em: &usize| layout::fit(&fonts_at(*em), &paragraphs, style);
    let keeps_lines =
        |em: &usize| paragraphs.len() > 1 && fit(em).is_some_and(|fit| fit.keeps_lines);
    let shows_all = |em: &usize| fit(em).is_some_and(|fit| fit.is_intact(style));
    let can_scroll = |em: &usize| {
        matches!(style.overflow, Overflow::Scroll(_))
            && *em <= MAX_SCROLLING_EM
            && fit(em).is_some()
    };
    let requested_em = style.size.or(style.font.map(|font| font.cell_size().height.max(min_em)));
    let em = requested_em
        .or_else(|| largest_first().find(keeps_lines))
        .or_else(|| largest_first().find(shows_all))
        .or_else(|| largest_first().find(can_scroll))
        .unwrap_or(min_em);
    let typeset = layout::lay_out(&fonts_at(em), &paragraphs, style, size);

    let clusters = paragraphs.iter().flat_map(|paragraph| &paragraph.pieces);
    let built_in: String = clusters
        .filter(|cluster| cluster.face.is_none())
        .map(|cluster| cluster.first_char)
        .collect();
    Ok(Typeset { missing: text::missing_glyphs(&built_in), ..typeset })
}

/// Measures how far the glyphs of `text` reach above and below the baseline, up to 3 ems each way.
/// Returns an error message if one of them is damaged.
fn vertical_extent(text: &[Paragraph<Cluster>], faces: &[Face]) -> Result<VerticalExtent, String> {
    /// The font size at which outlines are measured.
    const EM: f32 = 1000.0;
    /// The greatest ascent or descent that is allowed for, in ems.
    const MAX_EMS: f32 = 3.0;
    // These minimums make all digits reach equally far.
    let mut ascent: f32 = 0.76;
    let mut descent: f32 = 0.02;
    for cluster in text.iter().flat_map(|paragraph| &paragraph.pieces) {
        let Some(face) = cluster.face else { continue };
        for (glyph, [_, y]) in &cluster.glyphs {
            match draw::outline(&faces[face], *glyph, EM, None) {
                Outline::Path(path) => {
                    // The path's y axis points up, so the bounds' "bottom" is the glyph's top.
                    ascent = ascent.max(y + path.bounds().bottom() / EM);
                    descent = descent.max(-y - path.bounds().top() / EM);
                }
                Outline::Empty => {}
                Outline::Damaged => {
                    return Err(format!(
                        "the font is damaged where it has {:?}; get it again",
                        cluster.first_char
                    ));
                }
            }
        }
    }
    Ok(VerticalExtent { ascent: ascent.min(MAX_EMS), descent: descent.min(MAX_EMS) })
}
