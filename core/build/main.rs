//! Packs the fonts and icons into one block of glyphs and small indexes, so that the daemon can find
//! a glyph without touching any other, and parses no font file.

mod bitmaps;
mod icons;
mod outlines;
mod redrawn;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=build");
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("no OUT_DIR")?);
    let mut glyphs = Vec::new();
    let (fonts, font_names) = bitmaps::pack(&mut glyphs);
    let letters = outlines::pack_letters(&mut glyphs)?;
    let icons = icons::pack(&mut glyphs)?;
    for (name, entries) in
        [("fonts", fonts), ("font_names", font_names), ("letters", letters), ("icons", icons)]
    {
        fs::write(out.join(name).with_extension("rs"), format!("[\n{entries}]\n"))?;
    }
    Ok(fs::write(out.join("glyphs.bin"), glyphs)?)
}
