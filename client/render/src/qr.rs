//! QR codes.

use paneld_core::picture::{Picture, Size};
use paneld_core::theme::Theme;
use qrcodegen::{QrCode, QrCodeEcc, QrSegment, Version};

/// The light modules that each side has at the least.
const BORDER: usize = 1;
/// And as the standard asks, where there is room.
const FULL_BORDER: i32 = 4;
/// The modules along a side of the smallest code. Each version has four more.
const SMALLEST: usize = 21;
/// Tells a scanner that the bytes are UTF-8, which it would otherwise have to guess.
const UTF8_ECI: u32 = 26;

/// The smallest code that holds `text`, with as much error correction as fits in that.
fn encode(text: &str, side: usize) -> Option<QrCode> {
    let largest = Version::new((1 + side.checked_sub(SMALLEST + 2 * BORDER)? / 4).min(40) as u8);
    let mut segments = QrSegment::make_segments(text);
    if !text.is_ascii() {
        segments.insert(0, QrSegment::make_eci(UTF8_ECI));
    }
    QrCode::encode_segments_advanced(&segments, QrCodeEcc::Low, Version::MIN, largest, None, true)
        .ok()
}

/// The code and its border are in the theme `own`, and what is left around them in `surround`.
pub fn draw(text: &str, size: Size, own: Theme, surround: Theme) -> Result<Picture, String> {
    let side = size.width.min(size.height);
    if text.is_empty() {
        return Err("there is no text to make a QR code of".into());
    }
    let code = encode(text, side).ok_or_else(|| {
        let of_length = |length: usize| {
            if text.is_ascii() {
                "a".repeat(length)
            } else {
                "é".to_owned() + &"a".repeat(length.saturating_sub(2))
            }
        };
        let lengths: Vec<usize> = (1..3000).collect();
        match lengths.partition_point(|length| encode(&of_length(*length), side).is_some()) {
            0 => format!(
                "no QR code fits {size}; the smallest takes {} dots a side",
                SMALLEST + 2 * BORDER
            ),
            limit => format!(
                "{} bytes are too many for a QR code on {size}; the limit is {limit} bytes",
                text.len()
            ),
        }
    })?;
    let modules = code.size() as usize;
    let dots = side / (modules + 2 * BORDER);
    let module = |at: usize, side: usize| {
        (at as i32 - (side - modules * dots) as i32 / 2).div_euclid(dots as i32)
    };
    let bordered = -FULL_BORDER..code.size() + FULL_BORDER;
    Ok(Picture::from_fn(size, |x, y| match (module(x, size.width), module(y, size.height)) {
        (x, y) if code.get_module(x, y) => !own.ground(),
        (x, y) if bordered.contains(&x) && bordered.contains(&y) => own.ground(),
        _ => surround.ground(),
    }))
}
