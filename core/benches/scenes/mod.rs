//! Loads the eight animations that benchmarks and tests play, and lists their reference costs.
//!
//! Each scene has 120 frames of 128x64, and was drawn for this project. Its file is a gzipped
//! sequence of binary PBM images.

use std::io::Read;

use paneld_core::picture::{BLACK, Picture, Size, WHITE};

/// The size of every frame of the scenes.
pub const SIZE: Size = Size::new(128, 64);

/// A scene's name and its reference costs, each of which is the mean over all frames but the first.
///
/// The reference is a planner that picks, for each frame by itself, the cheapest of the 64 start
/// lines and the cheapest split of each page into runs.
#[derive(Clone, Copy)]
pub struct Scene {
    /// The name of the scene's file, without `.pbm.gz`.
    pub name: &'static str,
    /// The reference planner's bus time for a frame on SPI, in microseconds.
    pub micros: f64,
    /// The SPI time for a frame at the best of the eight fixed page alignments, in microseconds.
    /// This is `None` for the scenes that scroll, and for noise.
    pub aligned_micros: Option<f64>,
    /// The number of bytes that the reference planner sends for a frame on I2C.
    pub i2c_bytes: f64,
}

/// Builds a [`Scene`] from its fields in order, to keep the table of scenes short.
const fn scene(
    name: &'static str,
    micros: f64,
    aligned_micros: Option<f64>,
    i2c_bytes: f64,
) -> Scene {
    Scene { name, micros, aligned_micros, i2c_bytes }
}

/// All the scenes, with their reference costs.
pub const SCENES: [Scene; 8] = [
    scene("clock", 199.0, Some(138.0), 50.5),
    scene("dashboard", 388.0, Some(195.0), 76.3),
    scene("menu", 967.0, Some(967.0), 432.2),
    scene("console", 231.0, None, 97.9),
    scene("credits", 202.0, None, 70.6),
    scene("chart", 784.0, Some(671.0), 262.8),
    scene("sprite", 205.0, Some(201.0), 56.8),
    scene("noise", 2416.0, None, 1079.8),
];

/// Loads the frames of the scene `name`, stretched to 256x64 by doubling each column.
pub fn stretched(name: &str) -> Vec<Picture> {
    let size = Size::new(2 * SIZE.width, SIZE.height);
    load(name).iter().map(|frame| Picture::from_fn(size, |x, y| frame.row(y)[x / 2])).collect()
}

/// Loads the black and white frames of the scene `name`. Panics if its file is missing or invalid.
pub fn load(name: &str) -> Vec<Picture> {
    const ROW_BYTES: usize = SIZE.width / 8;
    const HEADER: &[u8] = b"P4\n128 64\n";
    let path = format!("{}/../core/benches/scenes/{name}.pbm.gz", env!("CARGO_MANIFEST_DIR"));
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap())
        .read_to_end(&mut bytes)
        .unwrap();
    let frame = |image: &[u8]| {
        let bits = image.strip_prefix(HEADER).unwrap();
        Picture::from_fn(SIZE, |x, y| {
            let is_black = bits[y * ROW_BYTES + x / 8] & (0x80 >> (x % 8)) != 0;
            if is_black { BLACK } else { WHITE }
        })
    };
    bytes.chunks(HEADER.len() + ROW_BYTES * SIZE.height).map(frame).collect()
}
