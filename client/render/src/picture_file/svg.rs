//! Draws an SVG at the size that it is shown.

use image::{DynamicImage, RgbaImage};
use paneld_core::picture::{Scale, Size};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{ImageHrefResolver, Options, Resolvers, Tree};

/// It reads no other file, and so no font either, of which it tells.
pub fn draw(
    bytes: &[u8],
    scale: Scale,
    room: Size,
) -> Result<(DynamicImage, Option<String>), String> {
    let image_href = ImageHrefResolver {
        resolve_data: ImageHrefResolver::default_data_resolver(),
        resolve_string: Box::new(|_, _, _| None),
    };
    let text = String::from_utf8_lossy(bytes);
    let tree = Tree::from_data(bytes, &Options::default(), &Resolvers { image_href });
    let tree = tree.map_err(|error| match text.contains("<svg") && !text.contains("</svg") {
        true => "the SVG is damaged: it is cut short; get it again".into(),
        false => format!("the SVG is damaged ({error}); save it again"),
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
    let caveat = if text.contains("<text") {
        Some("its text is left out, since no font is read; convert the text to paths")
    } else {
        text.split("<image")
            .skip(1)
            .any(links)
            .then_some("the pictures that it links to are left out; embed them")
    };
    Ok((image.into(), caveat.map(String::from)))
}
