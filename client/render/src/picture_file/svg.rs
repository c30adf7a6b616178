//! Rasterises an SVG directly at the size at which it is shown.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use flate2::read::GzDecoder;
use fontdb::{Database, Family, Query};
use image::{ImageReader, RgbaImage};
use paneld_core::picture::{Scale, Size};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{FontdbResolver, ImageHrefResolver, Options, Resolvers, Tree};

use super::decode::{MAX_DECODED_BYTES, has_keyword};
use super::split::MAX_BYTES;
use crate::font_file::system_fonts;

/// The two bytes with which gzip data, such as an `.svgz` file, starts.
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The memory limit, in bytes, that the caller must impose on the process that runs [`draw`]. It
/// allows for the file and the pictures embedded in it. Patterns and filters can take any amount of
/// memory, and resvg cannot be given a limit.
pub const MAX_WORKING_BYTES: u64 = MAX_BYTES + MAX_DECODED_BYTES;
/// The error message for an SVG that exceeds a size or memory limit.
pub const TOO_LARGE: &str =
    "the SVG is too large, at over 64 MiB unpacked or 160 MiB decoded; simplify it";

/// A rendered SVG, and a warning for the user if some of its content was left out.
pub type Drawing = (RgbaImage, Option<String>);

/// Returns true if `bytes` looks like an SVG: it is in no known raster format, and either is
/// gzip-compressed or has `<svg` near its start.
pub fn is_svg(bytes: &[u8]) -> bool {
    image::guess_format(bytes).is_err()
        && (bytes.starts_with(&GZIP_MAGIC) || has_keyword(bytes, b"<svg"))
}

/// Decompresses `bytes` if they are gzip data, and otherwise borrows them unchanged. Returns an
/// error message if the data is damaged or would exceed `MAX_BYTES`.
fn decompress(bytes: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes.into());
    }
    let reader = || GzDecoder::new(bytes).take(MAX_BYTES + 1);
    let damaged = |error| format!("the SVG is damaged ({error}); save it again");
    // Decompress twice, so that the size is checked before anything is held in memory.
    let length = io::copy(&mut reader(), &mut io::sink()).map_err(damaged)?;
    if length > MAX_BYTES {
        return Err(TOO_LARGE.into());
    }
    let mut decompressed = Vec::with_capacity(length as usize);
    reader().read_to_end(&mut decompressed).map_err(damaged)?;
    Ok(decompressed.into())
}

/// Returns true if the encoded raster `picture` would exceed `MAX_DECODED_BYTES` as RGBA. Returns
/// false if its size cannot be read.
fn is_too_large(picture: &[u8]) -> bool {
    let size = ImageReader::new(Cursor::new(picture))
        .with_guessed_format()
        .ok()
        .and_then(|reader| reader.into_dimensions().ok());
    size.is_some_and(|(width, height)| u64::from(width) * u64::from(height) > MAX_DECODED_BYTES / 4)
}

/// Returns the system's fonts for drawing an SVG's text. If the default serif or sans-serif family
/// is not installed, an installed one replaces it, so that the text is not left out. DejaVu Sans,
/// Noto Sans and Liberation Sans are preferred, in that order.
fn fonts() -> Database {
    let mut fonts = system_fonts().clone();
    let is_installed = |fonts: &Database, family| {
        fonts.query(&Query { families: &[family], ..Query::default() }).is_some()
    };
    let families =
        || system_fonts().faces().flat_map(|face| &face.families).map(|family| &family.0);
    let fallback = ["DejaVu Sans", "Noto Sans", "Liberation Sans"]
        .iter()
        .find_map(|name| families().find(|family| family == name))
        .or(families().next());
    if let Some(fallback) = fallback {
        if !is_installed(&fonts, Family::SansSerif) {
            fonts.set_sans_serif_family(fallback);
        }
        if !is_installed(&fonts, Family::Serif) {
            fonts.set_serif_family(fallback);
        }
    }
    fonts
}

/// Renders an SVG or SVGZ file to at most `room` pixels, sized according to `scale`. An error is a
/// message for the user.
///
/// This reads no files except the system's fonts. Its time and memory are not limited; see
/// [`MAX_WORKING_BYTES`].
pub fn draw(bytes: &[u8], scale: Scale, room: Size) -> Result<Drawing, String> {
    let bytes = decompress(bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    let tree = parse(&bytes, &text)?;
    let image = render(&tree, scale, room)?;
    Ok((image, omission_warning(&text).map(String::from)))
}

/// Parses an uncompressed SVG, loading the pictures that it embeds but not those that it links to.
/// `text` is the same file as a string. An error is a message for the user.
fn parse(bytes: &[u8], text: &str) -> Result<Tree, String> {
    let has_refused_picture = AtomicBool::new(false);
    let default_resolver = ImageHrefResolver::default_data_resolver();
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|kind, data, options, resolvers| {
            let Some(picture) = decompress(&data).ok().filter(|picture| !is_too_large(picture))
            else {
                has_refused_picture.store(true, Relaxed);
                return None;
            };
            default_resolver(kind, Arc::new(picture.into_owned()), options, resolvers)
        }),
        resolve_string: Box::new(|_, _, _| None),
    };
    let tree = Tree::from_data(
        bytes,
        &Options::default(),
        &Resolvers { image_href, font: &FontdbResolver::new(fonts) },
    );
    if has_refused_picture.load(Relaxed) {
        return Err(TOO_LARGE.into());
    }
    tree.map_err(|error| {
        if text.contains("<svg") && !text.contains("</svg") {
            "the SVG is damaged: it is cut short; get it again".into()
        } else {
            format!("the SVG is damaged ({error}); save it again")
        }
    })
}

/// Rasterises a parsed SVG, sized according to `scale` and cropped to at most `room` pixels. An
/// error is a message for the user.
fn render(tree: &Tree, scale: Scale, room: Size) -> Result<RgbaImage, String> {
    let svg_size = tree.size();
    let across = room.width as f32 / svg_size.width();
    let down = room.height as f32 / svg_size.height();
    let factor = match scale {
        Scale::Fit => across.min(down),
        Scale::Fill => across.max(down),
        Scale::None => 1.0,
    };
    let scaled_width = svg_size.width() * factor;
    let scaled_height = svg_size.height() * factor;
    let width = scaled_width.round().clamp(1.0, room.width as f32);
    let height = scaled_height.round().clamp(1.0, room.height as f32);
    let (left, top) = match scale {
        Scale::Fill => ((width - scaled_width) / 2.0, (height - scaled_height) / 2.0),
        Scale::Fit | Scale::None => (0.0, 0.0),
    };
    let no_size = || "the SVG has no size; give it a viewBox".to_owned();
    let mut canvas = Pixmap::new(width as u32, height as u32).ok_or_else(no_size)?;
    let transform = Transform::from_scale(factor, factor).post_translate(left, top);
    resvg::render(tree, transform, &mut canvas.as_mut());
    RgbaImage::from_raw(width as u32, height as u32, canvas.take_demultiplied()).ok_or_else(no_size)
}

/// Returns a warning for the user if the SVG source `text` has content that is not drawn: text when
/// no font is installed, or linked pictures. Returns `None` if it has neither, and only the first
/// warning if it has both.
fn omission_warning(text: &str) -> Option<&'static str> {
    let is_link = |rest: &str| rest.split('>').next().is_some_and(|tag| !tag.contains("data:"));
    if text.contains("<text") && system_fonts().is_empty() {
        Some("its text is left out, since the system has no font; install fonts-dejavu-core")
    } else if text.split("<image").skip(1).any(is_link) {
        Some("the pictures that it links to are left out; embed them")
    } else {
        None
    }
}
