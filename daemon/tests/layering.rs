//! Imports point one way.

use std::fs;
use std::path::Path;

/// Each may use only those before it.
const ORDER: [&str; 20] = [
    "fault",
    "clock",
    "words",
    "log",
    "brightness",
    "picture",
    "text",
    "terminal",
    "module",
    "sequence",
    "cog",
    "config",
    "board",
    "linux",
    "sim",
    "source",
    "doctor",
    "panel",
    "supervisor",
    "bus",
];

fn text_of(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| text_of(&entry.unwrap().path())).collect(),
        // Unit tests may borrow a fixture from anywhere.
        Err(_) => fs::read_to_string(path).unwrap().split("#[cfg(test)]").next().unwrap().into(),
    }
}

#[test]
fn no_module_uses_one_above_it() {
    let folders = ["src", "../core/src"].map(|src| Path::new(env!("CARGO_MANIFEST_DIR")).join(src));
    for entry in folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap()) {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["args", "lib", "main", "view"].contains(&name) {
            continue;
        }
        let own = ORDER.iter().position(|known| *known == name).expect(name);
        for import in text_of(&path).split("crate::").skip(1) {
            let used: Vec<&str> = match import.strip_prefix('{') {
                Some(list) => list.split('}').next().unwrap().split(',').map(str::trim).collect(),
                None => import.split(|c: char| !c.is_alphanumeric()).take(1).collect(),
            };
            for above in ORDER[own + 1..].iter().chain(&["view"]) {
                assert!(!used.contains(above), "{name} uses {above}");
            }
        }
    }
}
