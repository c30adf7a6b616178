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

/// In the format that the name says. One that says none, as that of a pipe, gets PNG.
fn encode(picture: &Picture, file: &Path) -> Outcome<Vec<u8>> {
    let Size { width, height } = picture.size();
    let gray = GrayImage::from_fn(width as u32, height as u32, |x, y| {
        Luma([picture.row(y as usize)[x as usize]])
    });
    let (image, mut bytes) = (DynamicImage::from(gray), Cursor::new(Vec::new()));
    let pnm = |bytes, kind| PnmEncoder::new(bytes).with_subtype(kind);
    let extension = file.extension().map(|extension| extension.to_string_lossy().to_lowercase());
    let written = match extension.as_deref().unwrap_or("png") {
        "pbm" => {
            let picture = still::dither(picture.clone(), Levels::Two);
            let byte = |dots: &[u8]| {
                dots.iter()
                    .zip((0..8).rev())
                    .map(|(dot, bit)| u8::from(*dot == BLACK) << bit)
                    .sum::<u8>()
            };
            let rows = (0..height).flat_map(|y| picture.row(y).chunks(8).map(byte));
            return Ok(format!("P4\n{width} {height}\n").bytes().chain(rows).collect());
        }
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
    written.map(|()| bytes.into_inner()).map_err(|error| failed(file.display(), error))
}

pub async fn run(target: &Target, file: &Path) -> Outcome {
    let panel = &target.cog().await?;
    let bytes = encode(&current_picture(panel).await?, file)?;
    if file == "-" {
        return Ok(io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())?);
    }
    std::fs::write(file, bytes).map_err(|error| failed(file.display(), error))
}
