//! `panelctl show`

use std::io::Cursor;
use std::time::Duration;

use image::codecs::gif::GifDecoder;
use image::{
    AnimationDecoder, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    ImageResult, Limits,
};
use paneld::picture::{
    Conversion, Converter, Dither, MAX_SIDE, Picture, RawFormat, Scale, Size, WHITE,
};
use paneld::words::Named;
use paneld_client::Panel;
use tokio::time::{Instant, sleep_until};

use crate::args::Show;
use crate::failure::{Failure, Outcome};
use crate::{failed, in_dots, input};

const MAX_FILE_BYTES: u64 = 64 << 20;
/// Enough for a 48-megapixel photograph.
const MAX_DECODED_BYTES: u64 = 160 << 20;

/// Each picture, and how long it stays.
type Frames<'a> = Box<dyn Iterator<Item = ImageResult<(DynamicImage, Duration)>> + 'a>;

pub async fn show(panel: &Panel, options: &Show, timeout: Option<Duration>) -> Outcome {
    let how = Conversion {
        scale: Scale::named(&options.scale).map_err(Failure::Usage)?,
        dither: Dither::named(&options.dither).map_err(Failure::Usage)?,
        background: WHITE,
        ..Conversion::default()
    };
    let size = in_dots(panel.size());
    let bytes = input::bytes(&options.file, MAX_FILE_BYTES)?;
    let name = input::name(&options.file);
    let refused = |error| failed(&name, explain(error));

    let (mut end, mut next) = (None, None);
    loop {
        let mut count = 0;
        // Frames are decoded as they are played, so a long animation takes no more memory.
        for frame in decode(&bytes).map_err(refused)? {
            let (image, stays) = frame.map_err(refused)?;
            let dots = to_dots(image, how, size).map_err(|why| failed(&name, why))?;
            if let Some(next) = next {
                sleep_until(next).await;
            }
            let now = Instant::now();
            let left = timeout.map(|timeout| {
                *end.get_or_insert(now + timeout.min(Duration::from_secs(u32::MAX.into()))) - now
            });
            if left == Some(Duration::ZERO) {
                return Ok(());
            }
            panel.show_picture(panel.size(), dots.pixels(), left).await?;
            next = Some((next.unwrap_or(now) + stays).max(now));
            count += 1;
        }
        match count {
            0 => return Err(failed(&name, "it holds no picture")),
            2.. if options.repeat => {}
            _ => return Ok(()),
        }
    }
}

fn decode(bytes: &[u8]) -> ImageResult<Frames<'_>> {
    let mut limits = Limits::default();
    limits.max_image_width = Some(MAX_SIDE as u32);
    limits.max_image_height = Some(MAX_SIDE as u32);
    limits.max_alloc = Some(MAX_DECODED_BYTES);

    let format = image::guess_format(bytes)?;
    if format == ImageFormat::Gif {
        let mut decoder = GifDecoder::new(Cursor::new(bytes))?;
        decoder.set_limits(limits)?;
        return Ok(Box::new(decoder.into_frames().map(|frame| {
            frame.map(|frame| {
                // As in browsers, a frame with next to no delay gets a tenth of a second.
                let stays =
                    Some(Duration::from(frame.delay())).filter(|delay| delay.as_millis() > 10);
                (frame.into_buffer().into(), stays.unwrap_or(Duration::from_millis(100)))
            })
        })));
    }
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits.clone());
    let mut decoder = reader.into_decoder()?;
    limits.reserve(decoder.total_bytes())?;
    let orientation = decoder.orientation()?;
    let image = DynamicImage::from_decoder(decoder)?;
    // Grey first, so that turning it copies less.
    let mut image = DynamicImage::from(image.into_luma_alpha8());
    image.apply_orientation(orientation);
    Ok(Box::new([Ok((image, Duration::ZERO))].into_iter()))
}

/// What is transparent becomes white.
fn to_dots(image: DynamicImage, how: Conversion, panel: Size) -> Result<Picture, String> {
    let layout =
        RawFormat::Gray8.layout(Size::new(image.width() as usize, image.height() as usize))?;
    let over_white =
        |[shade, alpha]: [u8; 2]| WHITE - (u16::from(WHITE - shade) * u16::from(alpha) / 255) as u8;
    let gray: Vec<u8> =
        image.into_luma_alpha8().pixels().map(|pixel| over_white(pixel.0)).collect();
    Ok(Converter::once(how, &layout, &gray, panel))
}

fn explain(error: ImageError) -> String {
    match error {
        ImageError::Limits(_) => format!(
            "the picture is too large; scale it to under {MAX_SIDE} pixels a side and {} MiB decoded",
            MAX_DECODED_BYTES >> 20
        ),
        ImageError::Unsupported(_) => {
            "not a picture that panelctl reads; use PNG, JPEG, BMP, PNM or GIF".into()
        }
        other => format!("the picture is damaged ({other}); save it again"),
    }
}
