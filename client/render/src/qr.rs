//! Draws QR codes. In this file, a module is one of a QR code's dark or light squares.

use paneld_core::picture::{Picture, Size};
use paneld_core::theme::Theme;
use qrcodegen::{QrCode, QrCodeEcc, QrSegment, Version};

/// The narrowest light border (quiet zone) on each side of a code, in modules (the code's squares).
const MIN_BORDER: usize = 1;
/// The width of the light border that the QR standard asks for, in modules (the code's squares). It
/// is drawn as far as there is room.
const FULL_BORDER: i32 = 4;
/// The number of modules (squares) along a side of the smallest code, version 1. Each later version
/// has four more.
const MIN_MODULES: usize = 21;
/// The Extended Channel Interpretation (ECI) number that marks a code's bytes as UTF-8. Without it,
/// a scanner would have to guess the encoding.
const UTF8_ECI: u32 = 26;

/// Returns the smallest code that holds `text`, with as much error correction as fits at that size.
/// Returns `None` if that code and its narrowest border do not fit in a square of `side` dots.
fn encode(text: &str, side: usize) -> Option<QrCode> {
    let spare_modules = side.checked_sub(MIN_MODULES + 2 * MIN_BORDER)?;
    let largest = Version::new((1 + spare_modules / 4).min(Version::MAX.value().into()) as u8);
    let mut segments = QrSegment::make_segments(text);
    if !text.is_ascii() {
        segments.insert(0, QrSegment::make_eci(UTF8_ECI));
    }
    QrCode::encode_segments_advanced(&segments, QrCodeEcc::Low, Version::MIN, largest, None, true)
        .ok()
}

/// Returns the error message for a `text` whose code does not fit in `size` dots, which states how
/// many bytes would fit.
fn too_long_message(text: &str, size: Size) -> String {
    let side = size.width.min(size.height);
    // A text that is not ASCII has a lower limit, because its code also holds `UTF8_ECI`.
    let sample = |length: usize| {
        if text.is_ascii() {
            "a".repeat(length)
        } else {
            "é".to_owned() + &"a".repeat(length.saturating_sub(2))
        }
    };
    // No QR code holds as many as 3000 bytes.
    let lengths: Vec<usize> = (1..3000).collect();
    match lengths.partition_point(|length| encode(&sample(*length), side).is_some()) {
        0 => format!(
            "no QR code fits {size}; the smallest takes {} dots a side",
            MIN_MODULES + 2 * MIN_BORDER
        ),
        limit => format!(
            "{} bytes are too many for a QR code on {size}; the limit is {limit} bytes",
            text.len()
        ),
    }
}

/// Draws `text` as a QR code in the centre of a picture of `size`, with as many whole dots per
/// module (square of the code) as fit. The code and its border use `code_theme`, and the rest has
/// the background of `surround`. Returns an error message if the text is empty or does not fit.
pub fn draw(text: &str, size: Size, code_theme: Theme, surround: Theme) -> Result<Picture, String> {
    if text.is_empty() {
        return Err("there is no text to make a QR code of".into());
    }
    let side = size.width.min(size.height);
    let code = encode(text, side).ok_or_else(|| too_long_message(text, size))?;
    let modules = code.size() as usize;
    let dots_per_module = side / (modules + 2 * MIN_BORDER);
    let module_at = |dot: usize, length: usize| {
        let start = (length - modules * dots_per_module) as i32 / 2;
        (dot as i32 - start).div_euclid(dots_per_module as i32)
    };
    let with_border = -FULL_BORDER..code.size() + FULL_BORDER;
    Ok(Picture::from_fn(size, |x, y| {
        let column = module_at(x, size.width);
        let row = module_at(y, size.height);
        if code.get_module(column, row) {
            !code_theme.background()
        } else if with_border.contains(&column) && with_border.contains(&row) {
            code_theme.background()
        } else {
            surround.background()
        }
    }))
}
