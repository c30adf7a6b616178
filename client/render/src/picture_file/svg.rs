//! Draws an SVG at the size that it is shown.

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

use super::decode::MAX_DECODED_BYTES;
use super::split::MAX_BYTES;
use crate::font_file::system_fonts;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Patterns and filters can take any amount, and resvg cannot be given a limit, so the caller has to
/// hold it to this: the file, and the pictures in it.
pub const MAX_WORKING_BYTES: u64 = MAX_BYTES + MAX_DECODED_BYTES;
pub const TOO_LARGE: &str =
    "the SVG is too large, at over 64 MiB unpacked or 160 MiB decoded; simplify it";

/// With what has been left out of it.
pub type Drawing = (RgbaImage, Option<String>);

pub fn is_svg(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(4096)];
    image::guess_format(bytes).is_err()
        && (bytes.starts_with(&GZIP_MAGIC) || start.windows(4).any(|part| part == b"<svg"))
}

/// An `.svgz` is measured before it is held in memory.
fn decompress(bytes: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    if !bytes.starts_with(&GZIP_MAGIC) {
        return Ok(bytes.into());
    }
    let (reader, damaged) = (
        || GzDecoder::new(bytes).take(MAX_BYTES + 1),
        |error| format!("the SVG is damaged ({error}); save it again"),
    );
    let length = io::copy(&mut reader(), &mut io::sink()).map_err(damaged)?;
    if length > MAX_BYTES {
        return Err(TOO_LARGE.into());
    }
    let mut whole = Vec::with_capacity(length as usize);
    reader().read_to_end(&mut whole).map_err(damaged)?;
    Ok(whole.into())
}

fn is_too_large(picture: &[u8]) -> bool {
    let size = ImageReader::new(Cursor::new(picture))
        .with_guessed_format()
        .ok()
        .and_then(|reader| reader.into_dimensions().ok());
    size.is_some_and(|(width, height)| u64::from(width) * u64::from(height) > MAX_DECODED_BYTES / 4)
}

/// A family that the system lacks is replaced by one that it has, rather than left out.
fn fonts() -> Database {
    let mut fonts = system_fonts().clone();
    let has = |fonts: &Database, family| {
        fonts.query(&Query { families: &[family], ..Query::default() }).is_some()
    };
    let families =
        || system_fonts().faces().flat_map(|face| &face.families).map(|family| &family.0);
    let like = |wanted: &[&str]| {
        wanted.iter().find_map(|name| families().find(|own| own == name)).or(families().next())
    };
    if let Some(plain) = like(&["DejaVu Sans", "Noto Sans", "Liberation Sans"]) {
        if !has(&fonts, Family::SansSerif) {
            fonts.set_sans_serif_family(plain);
        }
        if !has(&fonts, Family::Serif) {
            fonts.set_serif_family(plain);
        }
    }
    fonts
}

/// It reads no file but the system's fonts.
pub fn draw(bytes: &[u8], scale: Scale, room: Size) -> Result<Drawing, String> {
    let (bytes, has_too_much) = (decompress(bytes)?, AtomicBool::new(false));
    let usual = ImageHrefResolver::default_data_resolver();
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|kind, data, options, resolvers| {
            let inner = decompress(&data).ok().filter(|inner| !is_too_large(inner));
            has_too_much.fetch_or(inner.is_none(), Relaxed);
            usual(kind, Arc::new(inner?.into_owned()), options, resolvers)
        }),
        resolve_string: Box::new(|_, _, _| None),
    };
    let text = String::from_utf8_lossy(&bytes);
    let tree = Tree::from_data(
        &bytes,
        &Options::default(),
        &Resolvers { image_href, font: &FontdbResolver::new(fonts) },
    );
    if has_too_much.load(Relaxed) {
        return Err(TOO_LARGE.into());
    }
    let tree = tree.map_err(|error| {
        if text.contains("<svg") && !text.contains("</svg") {
            "the SVG is damaged: it is cut short; get it again".into()
        } else {
            format!("the SVG is damaged ({error}); save it again")
        }
    })?;

    let (own, dots) =
        ([tree.size().width(), tree.size().height()], [room.width as f32, room.height as f32]);
    let (across, down) = (dots[0] / own[0], dots[1] / own[1]);
    let factor = match scale {
        Scale::Fit => across.min(down),
        Scale::Fill => across.max(down),
        Scale::None => 1.0,
    };
    let [width, height] = [0, 1].map(|axis| (own[axis] * factor).round().clamp(1.0, dots[axis]));
    let [left, top] = match scale {
        Scale::Fill => [(width - own[0] * factor) / 2.0, (height - own[1] * factor) / 2.0],
        _ => [0.0; 2],
    };
    let no_size = || "the SVG has no size; give it a viewBox".to_owned();
    let mut canvas = Pixmap::new(width as u32, height as u32).ok_or_else(no_size)?;
    resvg::render(
        &tree,
        Transform::from_scale(factor, factor).post_translate(left, top),
        &mut canvas.as_mut(),
    );
    let image = RgbaImage::from_raw(width as u32, height as u32, canvas.take_demultiplied())
        .ok_or_else(no_size)?;

    let links = |part: &str| part.split('>').next().is_some_and(|tag| !tag.contains("data:"));
    let caveat = if text.contains("<text") && system_fonts().is_empty() {
        Some("its text is left out, since the system has no font; install fonts-dejavu-core")
    } else {
        text.split("<image")
            .skip(1)
            .any(links)
            .then_some("the pictures that it links to are left out; embed them")
    };
    Ok((image, caveat.map(String::from)))
}
