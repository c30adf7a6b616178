//! Fuzzes the project's own parsers; the first byte of an input chooses which.
#![no_main]

mod exercise;

use paneld_client::Adjustment::{By, To};

fn level(bytes: &[u8]) -> bool {
    let parsed = String::from_utf8_lossy(bytes).parse();
    parsed.inspect(|level| assert!(matches!(level, To(..=100) | By(-100..=100)))).is_ok()
}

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
