//! Makes each file in `panels` a built-in model, so that no list has to name it.

use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=panels");
    let mut profiles = Vec::new();
    for entry in fs::read_dir("panels")? {
        let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
        let Some(model) = name.to_str().and_then(|name| name.strip_suffix(".toml")) else {
            continue;
        };
        let text = fs::read_to_string(path)?;
        let has_a_controller = text.lines().any(|line| line.starts_with("controller"));
        let kind = if has_a_controller { "cog" } else { "tft" };
        profiles.push(format!("Profile {{ model: {model:?}, kind: {kind:?}, text: {text:?} }}"));
    }
    profiles.sort();
    let list = PathBuf::from(env::var("OUT_DIR")?).join("profiles.rs");
    Ok(fs::write(list, format!("[{}]", profiles.join(",\n")))?)
}
