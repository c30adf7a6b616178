//! Eight scenes of 120 frames at 128x64, drawn for this project. Each is a gzipped run of binary
//! PBM images.

use std::io::Read;

use paneld::picture::{BLACK, Picture, Size, WHITE};

pub const SIZE: Size = Size::new(128, 64);

/// Each scene, and the µs a frame of a planner that picks, frame by frame, the cheapest of the 64
/// start lines and the cheapest split of each page into runs. The first frame is left out.
pub const REFERENCE: [(&str, u32); 8] = [
    ("clock", 199),
    ("dashboard", 388),
    ("menu", 967),
    ("console", 231),
    ("credits", 202),
    ("chart", 784),
    ("sprite", 205),
    ("noise", 2416),
];

pub fn load(name: &str) -> Vec<Picture> {
    const HEADER: &[u8] = b"P4\n128 64\n";
    let path = format!("{}/benches/scenes/{name}.pbm.gz", env!("CARGO_MANIFEST_DIR"));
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
