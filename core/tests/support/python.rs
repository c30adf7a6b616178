//! Drivers that are written in Python.

use std::io::Write;
use std::process::{Command, Stdio};

use paneld_core::picture::Picture;

pub const DEBIANS: &str = "/usr/bin/python3";
/// It has the latest luma, and Adafruit's drivers.
pub const LATEST: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../target/other-drivers/bin/python3");

/// Whether it is data, and its bytes.
pub type Transfer = (bool, Vec<u8>);

/// What a driver of `play_driver.py` sends for each picture. Its start-up counts to the first.
pub fn play(python: &str, driver: &str, pictures: &[Picture]) -> Vec<Vec<Transfer>> {
    let size = pictures[0].size();
    let mut command = Command::new(python);
    command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../core/tests/play_driver.py")).arg(driver);
    command.args([size.width, size.height].map(|side| side.to_string()));
    let started = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut child = started.expect("the other drivers are missing; run tests/other-drivers");
    let mut input = child.stdin.take().unwrap();
    pictures.iter().for_each(|picture| input.write_all(picture.pixels()).unwrap());
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{driver} has failed");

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

/// What luma takes for a frame after the first on an SSD1322, at 0.8 µs a byte and 20 µs a transfer.
pub fn lumas_micros(frames: &[Picture]) -> f64 {
    let played = play(LATEST, "luma.oled.ssd1322", frames);
    let all = played[1..].iter().flatten().map(|(_, bytes)| 20.0 + 0.8 * bytes.len() as f64);
    all.sum::<f64>() / (frames.len() - 1) as f64
}
