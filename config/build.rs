//! Generates the list of built-in models from the files in `panels`, so that adding a model needs
//! no change to the code.

use std::path::PathBuf;
use std::{env, fs};

/// Writes `profiles.rs` to `OUT_DIR`: an array with a `Profile` for each `panels/MODEL.toml`,
/// sorted by model. A file that names a `controller` is a COG, and any other is a TFT.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=panels");
    let mut profiles = Vec::new();
    for entry in fs::read_dir("panels")? {
        let entry = entry?;
        let name = entry.file_name();
        let Some(model) = name.to_str().and_then(|name| name.strip_suffix(".toml")) else {
            continue;
        };
        let text = fs::read_to_string(entry.path())?;
        let has_controller = text.lines().any(|line| line.starts_with("controller"));
        let kind = if has_controller { "cog" } else { "tft" };
        profiles.push(format!("Profile {{ model: {model:?}, kind: {kind:?}, text: {text:?} }}"));
    }
    profiles.sort();
    let output = PathBuf::from(env::var("OUT_DIR")?).join("profiles.rs");
    fs::write(output, format!("[{}]", profiles.join(",\n")))?;
    Ok(())
}
