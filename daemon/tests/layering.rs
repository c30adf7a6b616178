//! Checks which modules may import which, by reading the source of the core and the daemon.

use std::fs;
use std::path::Path;

/// The core's top-level modules, lowest layer first. Each may import only from those before it.
const CORE: &[&str] = &[
    "fault",
    "clock",
    "user_text",
    "input",
    "idle",
    "brightness",
    "picture",
    "theme",
    "chart",
    "text",
    "scene",
    "tft_sequence",
    "cog",
];
/// The daemon's top-level modules, lowest layer first. Each may import only from those before it.
const DAEMON: &[&str] = &[
    "args",
    "failure",
    "log",
    "board",
    "linux",
    "simulator",
    "panel",
    "input",
    "idle_timer",
    "cog",
    "tft",
    "storage",
    "registry",
    "clients",
    "supervisor",
    "dbus",
    "view",
    "program",
];

/// Returns the text of the file at `path`, or of all files under that directory. Each file is cut
/// off at its first `#[cfg(test)]`, to leave out its unit tests.
fn source_without_tests(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| source_without_tests(&entry.unwrap().path())).collect(),
        // Unit tests may import a fixture from any layer.
        Err(_) => fs::read_to_string(path).unwrap().split("#[cfg(test)]").next().unwrap().into(),
    }
}

#[test]
fn no_module_uses_one_above_it() {
    assert_in_order("../core/src", CORE);
    assert_in_order("src", DAEMON);
}

/// Asserts that every module in `folder`, which is relative to this crate, is listed in `order` and
/// imports from none that is listed after it.
fn assert_in_order(folder: &str, order: &[&str]) {
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main", "tests"].contains(&name) {
            continue;
        }
        let position = order.iter().position(|known| *known == name).expect(name);
        for import in source_without_tests(&path).split("crate::").skip(1) {
            let used: Vec<&str> = match import.strip_prefix('{') {
                Some(list) => list.split('}').next().unwrap().split(',').map(str::trim).collect(),
                None => import.split(|c: char| !c.is_alphanumeric() && c != '_').take(1).collect(),
            };
            for above in &order[position + 1..] {
                assert!(!used.contains(above), "{name} uses {above}");
            }
        }
    }
}

/// A decoder checks the driver, so it must not share the driver's opcodes. No test is needed that
/// code outside `family` names no family, because the families are private modules.
#[test]
fn no_decoder_uses_the_drivers_instructions() {
    let cog = Path::new(env!("CARGO_MANIFEST_DIR")).join("../core/src/cog");
    let mut decoders = vec![cog.join("decoder")];
    for entry in fs::read_dir(cog.join("family")).unwrap() {
        let family = entry.unwrap().path();
        if family.is_dir() {
            decoders.push(family.join("decoder.rs"));
            // A family's `scroll.rs` is part of its decoder.
            let scroll = family.join("scroll.rs");
            if scroll.exists() {
                decoders.push(scroll);
            }
        }
    }
    assert!(decoders.len() > 1, "no family was found");

    for decoder in decoders {
        for statement in use_statements(&source_without_tests(&decoder)) {
            let mut names = statement.split(|c: char| !c.is_alphanumeric() && c != '_');
            let forbidden = ["instructions", "instruction_set", "update", "Update"];
            let is_allowed = !names.any(|name| forbidden.contains(&name));
            assert!(is_allowed, "{} has `{statement}`", decoder.display());
        }
    }
}

#[test]
fn the_driver_and_the_planners_use_no_decoder() {
    let cog = Path::new(env!("CARGO_MANIFEST_DIR")).join("../core/src/cog");
    for entry in fs::read_dir(cog).unwrap() {
        let path = entry.unwrap().path();
        if ["decoder", "family", "mod.rs"].iter().any(|name| path.ends_with(name)) {
            continue;
        }
        for statement in use_statements(&source_without_tests(&path)) {
            let mut names = statement.split(|c: char| !c.is_alphanumeric() && c != '_');
            assert!(!names.any(|name| name == "decoder"), "{} has `{statement}`", path.display());
        }
    }
}

/// Returns each `use` statement in the Rust `source`, and each path from `crate` or `super` with
/// the rest of its statement. Comments are skipped.
fn use_statements(source: &str) -> Vec<String> {
    let lines: Vec<&str> = source.lines().map(|line| line.split("//").next().unwrap()).collect();
    let code = lines.join(" ");
    let starts =
        ["use ", "crate::", "super::"].into_iter().flat_map(|word| code.match_indices(word));
    starts.map(|(start, _)| code[start..].split(';').next().unwrap().into()).collect()
}
