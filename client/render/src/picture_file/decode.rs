//! Decodes a picture file into frames, or explains to the user why it cannot be decoded.

use std::io::{self, Cursor, ErrorKind};
use std::time::Duration;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::{
    AnimationDecoder, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader,
    ImageResult, Limits,
};
use image_extras::xbm::XbmDecoder;

use super::split::EncodedPicture;
use super::{jpeg, svg};

/// The most memory that one decoded picture may take, in bytes. It is enough for a 50-megapixel
/// photograph. A picture that needs more is refused.
pub(super) const MAX_DECODED_BYTES: u64 = 160 << 20;
/// The number of bytes at the start of a file that are searched for the keywords of SVG and XBM.
const SNIFF_LEN: usize = 4096;
/// The advice that ends an error message about an unsupported format.
const FORMAT_HINT: &str = "use PNG, JPEG, GIF, WebP, SVG, BMP, TIFF, ICO, XBM or PNM";
/// The phrase with which messages describe a truncated file.
const CUT_SHORT: &str = "it is cut short";

/// An iterator over a picture's frames, each with the time for which it is shown. A still picture
/// has one frame, whose time is zero. An error is a message for the user.
pub type Frames<'a> = Box<dyn Iterator<Item = Result<(DynamicImage, Duration), String>> + 'a>;

/// Detects the format of `picture` and decodes it.
///
/// Returns the frames, and a warning for the user if part of the picture cannot be shown. An error
/// is also a message for the user.
///
/// An SVG can take any amount of time and memory, so it is passed to the callback `draw_svg`, which
/// should run [`svg::draw`] under resource limits.
pub fn frames(
    picture: &EncodedPicture,
    draw_svg: impl FnOnce(&[u8]) -> Result<svg::Drawing, String>,
) -> Result<(Frames<'_>, Option<String>), String> {
    let bytes = &picture.bytes[..];
    let (frames, warning) = match image::guess_format(bytes).ok() {
        Some(format) => (decode_raster(bytes, format, picture.is_whole)?, None),
        None if svg::is_svg(bytes) => {
            let (image, warning) = draw_svg(bytes)?;
            (single_frame(image.into()), warning)
        }
        None if has_keyword(bytes, b"#define") && has_keyword(bytes, b"_bits") => {
            (single_frame(decode_xbm(bytes)?), None)
        }
        None if bytes.get(4..8) == Some(b"ftyp") => {
            return Err(format!("HEIF and video are not supported; {FORMAT_HINT}"));
        }
        None if !picture.is_whole => {
            let error = ImageError::IoError(ErrorKind::UnexpectedEof.into());
            return Err(error_message(error, picture.is_whole));
        }
        None => return Err(format!("not a kind of picture that is supported; {FORMAT_HINT}")),
    };
    let truncation_warning = (!picture.is_whole)
        .then(|| format!("{CUT_SHORT}, so only a part can be shown; get it again"));
    Ok((frames, warning.or(truncation_warning)))
}

/// Returns true if `keyword` occurs within the first `SNIFF_LEN` of `bytes`.
pub(super) fn has_keyword(bytes: &[u8], keyword: &[u8]) -> bool {
    bytes[..bytes.len().min(SNIFF_LEN)].windows(keyword.len()).any(|window| window == keyword)
}

/// Returns decoder limits that allow allocating `MAX_DECODED_BYTES`, and restrict nothing else.
fn limits() -> Limits {
    let mut limits = Limits::no_limits();
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    limits
}

/// Wraps a still picture as an iterator of one frame, whose time is zero.
fn single_frame<'a>(image: DynamicImage) -> Frames<'a> {
    Box::new([Ok((image, Duration::ZERO))].into_iter())
}

/// Decodes an X bitmap. An error is a message for the user.
fn decode_xbm(bytes: &[u8]) -> Result<DynamicImage, String> {
    // An XBM is a C array, so it is truncated if it lacks the closing brace.
    XbmDecoder::new(Cursor::new(bytes))
        .and_then(|decoder| decode_to_grey(decoder, 0))
        .map_err(|error| error_message(error, bytes.contains(&b'}')))
}

/// Decodes a still or animated picture in a `format` that the `image` crate has recognised. An
/// error is a message for the user, which blames truncation if `is_whole` is false.
fn decode_raster(bytes: &[u8], format: ImageFormat, is_whole: bool) -> Result<Frames<'_>, String> {
    if !format.reading_enabled() {
        return Err(format!("{format:?} is not supported; {FORMAT_HINT}"));
    }
    if format == ImageFormat::Ico
        && let Some(png) = png_in_icon(bytes)
    {
        return decode_raster(png, ImageFormat::Png, is_whole);
    }
    let jpeg_header = jpeg::FrameHeader::parse(bytes);
    if let Some(feature) = jpeg_header.as_ref().and_then(jpeg::FrameHeader::unsupported_feature) {
        return Err(format!(
            "a JPEG with {feature} is not supported; save it as an ordinary JPEG, or as PNG"
        ));
    }

    let to_message = move |error| error_message(error, is_whole);
    if let Some(frames) = animation_frames(bytes, format).map_err(to_message)? {
        return Ok(Box::new(frames.map(move |frame| {
            let frame = frame.map_err(to_message)?;
            let duration = frame_duration(&frame);
            Ok((frame.into_buffer().into(), duration))
        })));
    }
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(limits());
    let decoder = reader.into_decoder().map_err(to_message)?;
    let working_bytes = jpeg_header.map_or(0, |header| header.working_bytes());
    decode_to_grey(decoder, working_bytes).map(single_frame).map_err(to_message)
}

/// Returns the time for which an animation's frame is shown. As in browsers, a frame whose delay is
/// 10 ms or less gets 100 ms.
fn frame_duration(frame: &image::Frame) -> Duration {
    let delay = Duration::from(frame.delay());
    if delay.as_millis() > 10 { delay } else { Duration::from_millis(100) }
}

/// Returns the bytes from the start of an ICO file's widest picture, if that picture is a PNG, and
/// otherwise `None`. The ICO decoder accepts only some embedded PNGs, so the caller decodes them
/// directly.
fn png_in_icon(bytes: &[u8]) -> Option<&[u8]> {
    let count = u16::from_le_bytes(*bytes.get(4..)?.first_chunk()?);
    let entries = bytes.get(6..)?.as_chunks::<16>().0.iter().take(count.into());
    // An entry starts with the width, in which 0 means 256, and ends with the picture's offset.
    let widest = entries.max_by_key(|entry| entry[0].wrapping_sub(1))?;
    let offset = u32::from_le_bytes(*widest.last_chunk()?);
    bytes.get(offset as usize..).filter(|rest| rest.starts_with(b"\x89PNG"))
}

/// Returns the frames of any GIF, or of an animated PNG or WebP. Returns `None` for other pictures.
fn animation_frames(bytes: &[u8], format: ImageFormat) -> ImageResult<Option<image::Frames<'_>>> {
    /// Applies the memory limit to an animation's decoder, and checks that there is memory for the
    /// three pictures that it holds: a canvas, the last frame and the next.
    fn limited<D: ImageDecoder>(mut decoder: D) -> ImageResult<D> {
        decoder.set_limits(limits())?;
        check_memory(&decoder, 3 * decoder.total_bytes())?;
        Ok(decoder)
    }
    let reader = Cursor::new(bytes);
    Ok(match format {
        ImageFormat::Gif => Some(limited(GifDecoder::new(reader)?)?.into_frames()),
        ImageFormat::Png => {
            let decoder = PngDecoder::with_limits(reader, limits())?;
            if decoder.is_apng()? { Some(limited(decoder)?.apng()?.into_frames()) } else { None }
        }
        ImageFormat::WebP => {
            let decoder = WebPDecoder::new(reader)?;
            if decoder.has_animation() { Some(limited(decoder)?.into_frames()) } else { None }
        }
        _ => None,
    })
}

/// Returns an error if the decoded picture would exceed `MAX_DECODED_BYTES`, or if there is not
/// enough memory to decode it. `working_bytes` is what the decoder needs besides its output.
///
/// A decoder that runs out of memory aborts the process, so this makes a trial allocation first.
fn check_memory(decoder: &impl ImageDecoder, working_bytes: u64) -> ImageResult<()> {
    const SPARE_BYTES: u64 = 8 << 20;
    limits().reserve(decoder.total_bytes())?;
    // After decoding, the picture is copied to grey (keeping any alpha channel) and rotated.
    let (width, height) = decoder.dimensions();
    let grey_channels = if decoder.color_type().has_alpha() { 2 } else { 1 };
    let grey_bytes = u64::from(width) * u64::from(height) * grey_channels;
    let needed = decoder.total_bytes() + working_bytes.max(grey_bytes) + SPARE_BYTES;

    let mut trial = Vec::<u8>::new();
    // `black_box` stops the compiler from removing the unused allocation.
    let reserve = |length| std::hint::black_box(&mut trial).try_reserve_exact(length).is_ok();
    let has_memory = usize::try_from(needed).is_ok_and(reserve);
    if has_memory {
        Ok(())
    } else {
        Err(io::Error::new(ErrorKind::OutOfMemory, format!("{} MiB", needed >> 20)).into())
    }
}

/// Decodes a still picture to 8-bit grey, keeping any alpha channel, and applies its Exif
/// orientation. `working_bytes` is the memory that the decoder needs besides its output.
fn decode_to_grey(mut decoder: impl ImageDecoder, working_bytes: u64) -> ImageResult<DynamicImage> {
    check_memory(&decoder, working_bytes)?;
    let orientation = decoder.orientation()?;
    let image = DynamicImage::from_decoder(decoder)?;
    // Convert to grey before rotating, so that the rotation copies fewer bytes.
    let mut image = if image.has_alpha() {
        DynamicImage::from(image.into_luma_alpha8())
    } else {
        image.into_luma8().into()
    };
    image.apply_orientation(orientation);
    Ok(image)
}

/// Turns a decoder's error into a message that gives the user the cause and a remedy. `is_whole` is
/// false if the file is known to be truncated.
fn error_message(error: ImageError, is_whole: bool) -> String {
    // Decoders wrap an unexpected end of input in their own error types, so search the text for it.
    let text = error.to_string().to_lowercase();
    let is_eof = ["end of file", "eof", "fill whole buffer", "truncated"]
        .iter()
        .any(|phrase| text.contains(phrase));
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
        _ if is_eof || !is_whole => format!("the picture is damaged: {CUT_SHORT}; get it again"),
        ImageError::Unsupported(what) => {
            format!("this kind of picture is not supported ({what}); save it as PNG")
        }
        other => format!("the picture is damaged ({other}); save it again"),
    }
}
