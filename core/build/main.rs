//! The build script, which packs all fonts and icons into `glyphs.bin` and generates small Rust
//! tables that index it. The daemon can then read one glyph without touching any other, and never
//! parses a font file.

mod bitmaps;
mod icons;
mod outlines;
mod redrawn;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

/// The result of a build step. Any error fails the build.
type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Packs the built-in fonts and icons into `glyphs.bin`, and writes that file and the four Rust
/// tables that index it to Cargo's `OUT_DIR`.
fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=build");
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").ok_or("no OUT_DIR")?);
    let mut glyphs = Vec::new();
    let font_tables = bitmaps::pack(&mut glyphs);
    let letters = outlines::pack_letters(&mut glyphs)?;
    let icons = icons::pack(&mut glyphs)?;
    let tables = [
        ("fonts.rs", font_tables.fonts),
        ("font_names.rs", font_tables.names),
        ("letters.rs", letters),
        ("icons.rs", icons),
    ];
    for (file_name, elements) in tables {
        fs::write(out_dir.join(file_name), format!("[\n{elements}]\n"))?;
    }
    fs::write(out_dir.join("glyphs.bin"), glyphs)?;
    Ok(())
}
