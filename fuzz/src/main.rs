//! Fuzzes the project's own parsers. The first byte of an input chooses the parser.
#![no_main]

mod exercise;

use paneld_client::Adjustment;

/// Parses `bytes` as a brightness or contrast argument, such as `50` or `+10%`, and asserts that
/// the result is in range. Returns whether the argument was accepted.
fn level(bytes: &[u8]) -> bool {
    let Ok(adjustment) = String::from_utf8_lossy(bytes).parse::<Adjustment>() else { return false };
    assert!(matches!(adjustment, Adjustment::To(..=100) | Adjustment::By(-100..=100)));
    true
}

/// The functions that an input's first byte chooses from. Reordering them changes what each input
/// in an existing corpus tests.
const PARSERS: &[fn(&[u8]) -> bool] = &[
    exercise::xvfb,
    exercise::geometry,
    exercise::picture,
    exercise::pin,
    exercise::message,
    exercise::configuration,
    level,
    exercise::still_picture,
    exercise::stream,
    exercise::terminal,
    exercise::pages,
    exercise::oled,
    exercise::i2c_calls,
    exercise::dbus_headers,
    exercise::dbus_options,
    exercise::output,
    exercise::mount_table,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [choice, input @ ..] = bytes {
        PARSERS[usize::from(*choice) % PARSERS.len()](input);
    }
});
