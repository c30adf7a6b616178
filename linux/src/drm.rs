//! Whether a display connector has a signal. Nothing announces a change, so this has to be asked.

use std::fs;
use std::path::PathBuf;

use super::list;

/// Each connector's name and folder. The card's number moves between boots, and is left out.
pub fn connectors() -> impl Iterator<Item = (String, PathBuf)> {
    list("/sys/class/drm").into_iter().filter_map(|(name, directory)| {
        Some((name.strip_prefix("card")?.split_once('-')?.1.to_owned(), directory))
    })
}

/// Why there is none, if there is none. Reading these files takes no lock and probes nothing.
pub fn signal(connector: &str) -> Result<(), String> {
    let Some((_, directory)) = connectors().find(|(name, _)| name.eq_ignore_ascii_case(connector))
    else {
        let names: Vec<_> = connectors().map(|(name, _)| name).collect();
        return Err(if names.is_empty() {
            "its driver has not loaded".into()
        } else {
            format!("its driver has not loaded, or `video` means {}", names.join(" or "))
        });
    };
    let reads =
        |file, word| fs::read_to_string(directory.join(file)).is_ok_and(|text| text.trim() == word);
    // Before any mode is set, `dpms` reads On.
    match (reads("enabled", "enabled"), reads("dpms", "On")) {
        (false, _) => Err("no mode is set".into()),
        (true, false) => Err("it is blanked".into()),
        (true, true) => Ok(()),
    }
}
