//! From a picture's bytes to its frames, or to the reason why not.

use std::io::{Cursor, ErrorKind};
use std::time::Duration;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::{
    AnimationDecoder, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    ImageResult, Limits,
};
use image_extras::xbm::XbmDecoder;

use super::split::Piece;
use super::{jpeg, svg};

/// Enough for a 50-megapixel photograph.
pub(super) const MAX_DECODED_BYTES: u64 = 160 << 20;
const FORMAT_HINT: &str = "use PNG, JPEG, GIF, WebP, SVG, BMP, TIFF, ICO, XBM or PNM";
const CUT_SHORT: &str = "it is cut short";

/// Each picture, and how long it stays.
pub type Frames<'a> = Box<dyn Iterator<Item = Result<(DynamicImage, Duration), String>> + 'a>;

/// Also gives what the user should know although it is shown. An SVG can take any time and memory,
/// so the caller draws that, with [`svg::draw`] and under limits.
pub fn frames(
    piece: &Piece,
    draw_svg: impl FnOnce(&[u8]) -> Result<svg::Drawing, String>,
) -> Result<(Frames<'_>, Option<String>), String> {
    let bytes = &piece.bytes[..];
    let explain = |error| explain(error, piece.is_whole);
    let format = image::guess_format(bytes).ok();
    let has =
        |word: &[u8]| bytes[..bytes.len().min(4096)].windows(word.len()).any(|part| part == word);
    let (frames, caveat) = match format {
        Some(format) => (decode_raster(bytes, format, piece.is_whole)?, None),
        None if svg::is_svg(bytes) => {
            let (image, caveat) = draw_svg(bytes)?;
            (still(image.into()), caveat)
        }
        None if has(b"#define") && has(b"_bits") => {
            let decoder = XbmDecoder::new(Cursor::new(bytes));
            (
                still(
                    decoder
                        .and_then(|decoder| read(decoder, 0))
                        .map_err(|error| self::explain(error, bytes.contains(&b'}')))?,
                ),
                None,
            )
        }
        None if bytes.get(4..8) == Some(b"ftyp") => {
            return Err(format!("HEIF and video are not supported; {FORMAT_HINT}"));
        }
        None if !piece.is_whole => {
            return Err(explain(ImageError::IoError(ErrorKind::UnexpectedEof.into())));
        }
        None => return Err(format!("not a kind of picture that is supported; {FORMAT_HINT}")),
    };
    let cut = (!piece.is_whole)
        .then(|| format!("{CUT_SHORT}, so only a part can be shown; get it again"));
    Ok((frames, caveat.or(cut)))
}

fn limits() -> Limits {
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    limits
}

fn still<'a>(image: DynamicImage) -> Frames<'a> {
    Box::new([Ok((image, Duration::ZERO))].into_iter())
}

fn decode_raster(bytes: &[u8], format: ImageFormat, is_whole: bool) -> Result<Frames<'_>, String> {
    if !format.reading_enabled() {
        return Err(format!("{format:?} is not supported; {FORMAT_HINT}"));
    }
    if let Some(png) = png_in_icon(bytes).filter(|_| format == ImageFormat::Ico) {
        return decode_raster(png, ImageFormat::Png, is_whole);
    }
    let frame = jpeg::FrameHeader::parse(bytes);
    if let Some(unsupported_feature) = frame.as_ref().and_then(jpeg::FrameHeader::unsupported_feature) {
        return Err(format!(
            "a JPEG with {unsupported_feature} is not supported; save it as an ordinary JPEG, or as PNG"
        ));
    }
    let decode = || {
        Ok(match animation(bytes, format)? {
            Some(frames) => Box::new(frames.map(move |frame| {
                let frame = frame.map_err(|error| explain(error, is_whole))?;
                // As in browsers, a frame with next to no delay gets a tenth of a second.
                let stays =
                    Some(Duration::from(frame.delay())).filter(|delay| delay.as_millis() > 10);
                Ok((frame.into_buffer().into(), stays.unwrap_or(Duration::from_millis(100))))
            })),
            None => {
                let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
                reader.limits(limits());
                still(read(reader.into_decoder()?, frame.map_or(0, |frame| frame.working_bytes()))?)
            }
        })
    };
    decode().map_err(|error| explain(error, is_whole))
}

/// An icon's largest picture, if that is a PNG. The decoder of icons takes only some of those.
fn png_in_icon(bytes: &[u8]) -> Option<&[u8]> {
    let count = u16::from_le_bytes(*bytes.get(4..)?.first_chunk()?);
    let entries = bytes.get(6..)?.as_chunks::<16>().0.iter().take(count.into());
    // A width of 0 is 256.
    let largest = entries.max_by_key(|entry| entry[0].wrapping_sub(1))?;
    let start = u32::from_le_bytes(*largest.last_chunk()?);
    bytes.get(start as usize..).filter(|rest| rest.starts_with(b"\x89PNG"))
}

fn animation(bytes: &[u8], format: ImageFormat) -> ImageResult<Option<image::Frames<'_>>> {
    /// It holds a canvas, the last frame and the next.
    fn checked<D: ImageDecoder>(mut decoder: D) -> ImageResult<D> {
        decoder.set_limits(limits())?;
        check_memory(&decoder, 3 * decoder.total_bytes()).map(|()| decoder)
    }
    let from = Cursor::new(bytes);
    Ok(match format {
        ImageFormat::Gif => Some(checked(GifDecoder::new(from)?)?.into_frames()),
        ImageFormat::Png => match PngDecoder::with_limits(from, limits())? {
            decoder if decoder.is_apng()? => Some(checked(decoder)?.apng()?.into_frames()),
            _ => None,
        },
        ImageFormat::WebP => match WebPDecoder::new(from)? {
            decoder if decoder.has_animation() => Some(checked(decoder)?.into_frames()),
            _ => None,
        },
        _ => None,
    })
}

/// A decoder that runs out of memory aborts, so the memory is asked for beforehand.
fn check_memory(decoder: &impl ImageDecoder, working_bytes: u64) -> ImageResult<()> {
    limits().reserve(decoder.total_bytes())?;
    // Afterwards there is a grey copy, with alpha and turned.
    let (width, height) = decoder.dimensions();
    let after =
        u64::from(width) * u64::from(height) * if decoder.color_type().has_alpha() { 2 } else { 1 };
    let wanted = decoder.total_bytes() + working_bytes.max(after) + (8 << 20);
    let mut trial = Vec::<u8>::new();
    let reserve = |wanted| std::hint::black_box(&mut trial).try_reserve_exact(wanted).is_ok();
    if usize::try_from(wanted).is_ok_and(reserve) {
        Ok(())
    } else {
        Err(std::io::Error::new(ErrorKind::OutOfMemory, format!("{} MiB", wanted >> 20)).into())
    }
}

fn read(mut decoder: impl ImageDecoder, working_bytes: u64) -> ImageResult<DynamicImage> {
    check_memory(&decoder, working_bytes)?;
    let orientation = decoder.orientation()?;
    let image = DynamicImage::from_decoder(decoder)?;
    // Grey first, so that turning it copies less.
    let mut image = if image.has_alpha() {
        DynamicImage::from(image.into_luma_alpha8())
    } else {
        image.into_luma8().into()
    };
    image.apply_orientation(orientation);
    Ok(image)
}

fn explain(error: ImageError, is_whole: bool) -> String {
    // Decoders wrap the end of their input in errors of their own.
    let said = error.to_string().to_lowercase();
    let has_ended = ["end of file", "eof", "fill whole buffer", "truncated"]
        .iter()
        .any(|words| said.contains(words));
    match error {
        ImageError::Limits(_) => {
            format!(
                "the picture is too large, at over {} MiB decoded; scale it down",
                MAX_DECODED_BYTES >> 20
            )
        }
        ImageError::IoError(error) if error.kind() == ErrorKind::OutOfMemory => {
            format!(
                "the picture is too large for the memory there is, as it takes {error}; scale it down"
            )
        }
        _ if has_ended || !is_whole => format!("the picture is damaged: {CUT_SHORT}; get it again"),
        ImageError::Unsupported(what) => {
            format!("this kind of picture is not supported ({what}); save it as PNG")
        }
        other => format!("the picture is damaged ({other}); save it again"),
    }
}
