//! `panelctl screenshot` saves the panel's picture as an image file.

use std::io::{self, Cursor, Write};
use std::path::Path;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::pnm::SampleEncoding::Binary;
use image::codecs::pnm::{PnmEncoder, PnmSubtype};
use image::{DynamicImage, GrayImage, ImageFormat, Luma};
use paneld_core::picture::{BLACK, Levels, Picture, Size, still};

use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::snapshot::current_picture;
use crate::shared::target::Target;

/// Writes the panel's current picture to `file` in the format that its extension names, or to
/// stdout as PNG if `file` is `-`.
pub async fn run(target: &Target, file: &Path) -> Outcome {
    let panel = target.cog().await?;
    let picture = current_picture(&panel).await?;
    let bytes = encode(&picture, file)?;
    if file == Path::new("-") {
        io::stdout().write_all(&bytes)?;
        return Ok(io::stdout().flush()?);
    }
    std::fs::write(file, bytes).map_err(|error| failed(file.display(), error))
}

/// Encodes `picture` in the image format that the extension of `file` names. A path without an
/// extension, such as that of a pipe, gets PNG. An unknown extension is a usage error.
fn encode(picture: &Picture, file: &Path) -> Outcome<Vec<u8>> {
    let Size { width, height } = picture.size();
    let gray = GrayImage::from_fn(width as u32, height as u32, |x, y| {
        Luma([picture.row(y as usize)[x as usize]])
    });
    let image = DynamicImage::from(gray);
    let mut bytes = Cursor::new(Vec::new());
    let pnm = |bytes, kind| PnmEncoder::new(bytes).with_subtype(kind);
    let extension = file.extension().map(|extension| extension.to_string_lossy().to_lowercase());
    let written = match extension.as_deref().unwrap_or("png") {
        "pbm" => return Ok(encode_pbm(picture)),
        "pgm" | "pnm" => image.write_with_encoder(pnm(&mut bytes, PnmSubtype::Graymap(Binary))),
        "ppm" => image.to_rgb8().write_with_encoder(pnm(&mut bytes, PnmSubtype::Pixmap(Binary))),
        "jpg" | "jpeg" => image.write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, 100)),
        "gif" => image.to_rgb8().write_to(&mut bytes, ImageFormat::Gif),
        "png" => image.write_to(&mut bytes, ImageFormat::Png),
        "bmp" => image.write_to(&mut bytes, ImageFormat::Bmp),
        "tif" | "tiff" => image.write_to(&mut bytes, ImageFormat::Tiff),
        "webp" => image.write_to(&mut bytes, ImageFormat::WebP),
        other => {
            return Err(Failure::Usage(format!(
                "{}: panelctl cannot write .{other}; end the name in .png, .bmp, .gif, .jpg, .tif, \
                 .webp, .pbm, .pgm or .ppm",
                file.display()
            )));
        }
    };
    written.map_err(|error| failed(file.display(), error))?;
    Ok(bytes.into_inner())
}

/// Dithers `picture` to black and white and encodes it as a binary PBM file.
fn encode_pbm(picture: &Picture) -> Vec<u8> {
    let Size { width, height } = picture.size();
    let picture = still::dither(picture.clone(), Levels::Two);
    // Each byte holds eight dots, with the leftmost in the highest bit. A set bit is black.
    let pack = |dots: &[u8]| {
        dots.iter().zip((0..8).rev()).map(|(dot, bit)| u8::from(*dot == BLACK) << bit).sum::<u8>()
    };
    let rows = (0..height).flat_map(|y| picture.row(y).chunks(8).map(pack));
    format!("P4\n{width} {height}\n").bytes().chain(rows).collect()
}
