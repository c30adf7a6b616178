//! Eight scenes of 120 frames at 128x64, drawn for this project. Each is a gzipped run of binary
//! PBM images.

use std::io::Read;

use paneld_core::picture::{BLACK, Picture, Size, WHITE};

pub const SIZE: Size = Size::new(128, 64);

/// What a scene costs a frame, without the first. The reference is a planner that picks, frame by
/// frame, the cheapest of the 64 start lines and the cheapest split of each page into runs.
#[derive(Clone, Copy)]
pub struct Scene {
    pub name: &'static str,
    /// The reference on SPI.
    pub micros: f64,
    /// The best of the eight fixed alignments, if the scene does not scroll.
    pub aligned_micros: Option<f64>,
    /// The reference on I2C.
    pub i2c_bytes: f64,
}

const fn scene(
    name: &'static str,
    micros: f64,
    aligned_micros: Option<f64>,
    i2c_bytes: f64,
) -> Scene {
    Scene { name, micros, aligned_micros, i2c_bytes }
}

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

/// With each column twice, for 256x64.
pub fn stretched(name: &str) -> Vec<Picture> {
    let size = Size::new(2 * SIZE.width, SIZE.height);
    load(name).iter().map(|frame| Picture::from_fn(size, |x, y| frame.row(y)[x / 2])).collect()
}

pub fn load(name: &str) -> Vec<Picture> {
    const HEADER: &[u8] = b"P4\n128 64\n";
    let path = format!("{}/../core/benches/scenes/{name}.pbm.gz", env!("CARGO_MANIFEST_DIR"));
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap())
        .read_to_end(&mut bytes)
        .unwrap();
    let frame = |image: &[u8]| {
        let bits = image.strip_prefix(HEADER).unwrap();
        Picture::from_fn(SIZE, |x, y| {
            if bits[y * 16 + x / 8] & (0x80 >> (x % 8)) != 0 { BLACK } else { WHITE }
        })
    };
    bytes.chunks(HEADER.len() + 1024).map(frame).collect()
}
