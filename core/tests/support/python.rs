//! Runs third-party Python display drivers through `play_driver.py`, and captures what they send.

use std::io::Write;
use std::process::{Command, Stdio};

use paneld_core::picture::Picture;

/// The path of the system's Python interpreter, which has the luma that Debian packages.
pub const SYSTEM_PYTHON: &str = "/usr/bin/python3";
/// The path of the Python interpreter that `tests/other-drivers` sets up, which has the latest luma
/// and Adafruit's drivers.
pub const VENV_PYTHON: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../target/other-drivers/bin/python3");

/// One bus transfer as `(is_data, bytes)`. `is_data` is the level of the data/command (D/C) line.
/// It is false for instructions, and true for pixel data and also for an SSD1322's operands.
pub type Transfer = (bool, Vec<u8>);

/// Shows `pictures` with a Python `driver` such as `luma.oled.ssd1322`, run by the interpreter at
/// the path `python`. Returns the transfers for each picture; those of the first picture include
/// the driver's start-up. Panics if the driver is missing or fails.
pub fn play(python: &str, driver: &str, pictures: &[Picture]) -> Vec<Vec<Transfer>> {
    let size = pictures[0].size();
    let mut command = Command::new(python);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../core/tests/play_driver.py")).arg(driver);
    command.args([size.width, size.height].map(|side| side.to_string()));
    let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut child = started.expect("the other drivers are missing; run tests/other-drivers");
    let mut input = child.stdin.take().unwrap();
    for picture in pictures {
        input.write_all(picture.pixels()).unwrap();
    }
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{driver} has failed");

    // Each transfer is a line of "KIND HEX", and an empty line follows each picture.
    let mut played = vec![Vec::new()];
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let Some((kind, hex)) = line.split_once(' ') else {
            played.push(Vec::new());
            continue;
        };
        let byte = |at: usize| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let bytes = (0..hex.len()).step_by(2).map(byte).collect();
        played.last_mut().unwrap().push((kind == "data", bytes));
    }
    played.truncate(pictures.len());
    played
}

/// Returns the mean bus time per frame, in microseconds, that the Python library luma takes on an
/// SSD1322 for the frames after the first. The time is modelled as 0.8 µs a byte and 20 µs a
/// transfer.
pub fn luma_mean_micros(frames: &[Picture]) -> f64 {
    let played = play(VENV_PYTHON, "luma.oled.ssd1322", frames);
    let micros = played[1..].iter().flatten().map(|(_, bytes)| 20.0 + 0.8 * bytes.len() as f64);
    micros.sum::<f64>() / (frames.len() - 1) as f64
}
