//! Collects the licence notices of the crates that go into paneld and panelctl.
//!
//! `cargo metadata --locked` names the crates, and the notices come from their sources.
//! `cargo-about` does the same, but compiling it would lengthen every build on a Pi.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

use serde::Deserialize;

/// The packages whose programs are in the Debian package.
const SHIPPED_PACKAGES: [&str; 2] = ["paneld", "paneld-client"];
/// A file holds a notice if its name, in lower case, starts with one of these.
const NOTICE_PREFIXES: [&str; 7] =
    ["licen", "unlicen", "copying", "copyright", "notice", "authors", "ofl"];
/// The folders of a crate that are not compiled into a program that depends on it.
const UNUSED_FOLDERS: [&str; 3] = ["benches", "examples", "tests"];

const INTRODUCTION: &str = "\
Third-party notices for paneld and panelctl

The programs are built from the Rust crates below. The list is generated from Cargo.lock, and
includes crates that only run during the build, since some of those supply fonts, tables or code.
Each notice follows the list once, under the names of the crates that carry it.

The programs also hold parts of the Rust standard library, copyright The Rust Project Contributors,
under MIT OR Apache-2.0. GNU Unifont's notice is in docs/fonts.md.
";

/// The parts of `cargo metadata`'s output that are used here.
#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
    resolve: Resolve,
}

#[derive(Deserialize)]
struct Package {
    id: String,
    name: String,
    version: String,
    /// An SPDX expression.
    license: Option<String>,
    authors: Vec<String>,
    /// The registry that the crate comes from, or `None` for the project's own crates.
    source: Option<String>,
    manifest_path: PathBuf,
}

#[derive(Deserialize)]
struct Resolve {
    nodes: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    id: String,
    deps: Vec<Dependency>,
}

#[derive(Deserialize)]
struct Dependency {
    /// The ID of the package that is depended on.
    pkg: String,
    dep_kinds: Vec<DependencyKind>,
}

#[derive(Deserialize)]
struct DependencyKind {
    /// `dev`, `build`, or `None` for a normal dependency.
    kind: Option<String>,
}

impl Dependency {
    fn is_only_for_tests(&self) -> bool {
        self.dep_kinds.iter().all(|usage| usage.kind.as_deref() == Some("dev"))
    }
}

/// One text, and the crates that carry it.
struct Notice {
    text: String,
    crates: BTreeSet<String>,
}

/// Returns the text of the notices file for the Rust target `target`, or for this machine.
pub fn generate(target: Option<&str>) -> io::Result<String> {
    let target = match target {
        Some(target) => target.to_owned(),
        None => run_tool("rustc", &["--print", "host-tuple"])?,
    };
    let arguments =
        ["metadata", "--locked", "--format-version=1", "--filter-platform", target.trim()];
    let metadata: Metadata = serde_json::from_str(&run_tool("cargo", &arguments)?)?;
    render(&shipped_crates(&metadata))
}

/// Runs `cargo` or `rustc` and returns its stdout. `$CARGO` or `$RUSTC` may give the tool's path.
fn run_tool(tool: &str, arguments: &[&str]) -> io::Result<String> {
    let program = env::var_os(tool.to_uppercase()).unwrap_or(tool.into());
    let output = Command::new(program).args(arguments).stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| io::Error::other(format!("cannot run {tool}: {error}")))?;
    if !output.status.success() {
        return Err(io::Error::other(format!("`{tool} {}` failed", arguments.join(" "))));
    }
    String::from_utf8(output.stdout).map_err(io::Error::other)
}

/// Returns the third-party crates that the shipped packages need in order to build, sorted by name.
fn shipped_crates(metadata: &Metadata) -> Vec<&Package> {
    let is_shipped = |package: &&Package| SHIPPED_PACKAGES.contains(&package.name.as_str());
    let mut pending: Vec<_> =
        metadata.packages.iter().filter(is_shipped).map(|package| &package.id).collect();
    let dependencies: BTreeMap<_, _> =
        metadata.resolve.nodes.iter().map(|node| (&node.id, &node.deps)).collect();
    let mut reached = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if reached.insert(id) {
            let needed = dependencies[id].iter().filter(|edge| !edge.is_only_for_tests());
            pending.extend(needed.map(|edge| &edge.pkg));
        }
    }
    let is_third_party = |package: &&Package| package.source.is_some();
    let mut crates: Vec<_> = metadata.packages.iter().filter(is_third_party).collect();
    crates.retain(|package| reached.contains(&package.id));
    crates.sort_by_key(|package| (&package.name, &package.version));
    crates
}

/// Returns the introduction, a line for each of `crates`, and then each distinct notice.
fn render(crates: &[&Package]) -> io::Result<String> {
    let mut file = format!("{INTRODUCTION}\n");
    // The key is a notice's words, so that copies that differ only in their layout count as one.
    let mut notices = BTreeMap::new();
    for package in crates {
        let title = format!("{} {}", package.name, package.version);
        let licence = package.license.as_deref().unwrap_or("see its notice");
        file += &format!("{title}: {licence}\n");
        let texts = notices_of(package)
            .map_err(|error| io::Error::other(format!("the crate {title}: {error}")))?;
        for text in texts {
            let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
            let notice = notices.entry(words).or_insert(Notice { text, crates: BTreeSet::new() });
            notice.crates.insert(title.clone());
        }
    }

    let mut notices: Vec<_> = notices.into_values().collect();
    notices.sort_by(|a, b| a.crates.cmp(&b.crates));
    let rule = "=".repeat(80);
    for Notice { text, crates } in notices {
        let titles = Vec::from_iter(crates).join("\n");
        file += &format!("\n{rule}\n{titles}\n{rule}\n\n{}\n", text.trim_end());
    }
    Ok(file)
}

/// Returns the texts of a crate's notices. Fails if the crate has none that could be shipped.
fn notices_of(package: &Package) -> io::Result<Vec<String>> {
    let folder = package.manifest_path.with_file_name("");
    let files = notice_files(&folder)?;
    if !files.is_empty() {
        return files.iter().map(|file| read_text(file)).collect();
    }

    // A few crates are published without their licence files.
    let header = copyright_header(&folder);
    if header.contains("Permission is hereby granted") {
        return Ok(vec![header]);
    }
    // Unlike MIT and BSD, the Apache licence has one text for everybody, which Debian installs.
    if package.license.as_deref().is_some_and(offers_apache) {
        let mut text = header;
        for author in &package.authors {
            text += &format!("Author: {author}\n");
        }
        text += "Used under Apache-2.0, whose text is in /usr/share/common-licenses/Apache-2.0.";
        return Ok(vec![text]);
    }
    Err(io::Error::other(
        "it has no licence file; use another crate, or teach xtask/src/notices.rs where its notice is",
    ))
}

/// Returns true if the SPDX expression `licence` allows use under Apache-2.0 alone.
fn offers_apache(licence: &str) -> bool {
    // Old crates write a slash for OR.
    let mut choices = licence.split(" OR ").flat_map(|choice| choice.split('/'));
    !licence.contains(" AND ") && choices.any(|choice| choice == "Apache-2.0")
}

/// Returns the sorted paths of the notices in `folder` and below. Bundled fonts and code often have
/// their own notice in a subfolder.
fn notice_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let is_licence_folder = folder.ends_with("LICENSES");
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let is_notice = NOTICE_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
        if entry.file_type()?.is_dir() {
            if !UNUSED_FOLDERS.contains(&name.as_str()) {
                files.extend(notice_files(&entry.path())?);
            }
        } else if is_licence_folder || (is_notice && !name.ends_with(".rs")) {
            files.push(entry.path());
        }
    }
    files.sort();
    Ok(files)
}

/// Returns the comment at the top of the crate's `src/lib.rs` if it states a copyright, and
/// otherwise an empty string.
fn copyright_header(folder: &Path) -> String {
    let source = read_text(&folder.join("src/lib.rs")).unwrap_or_default();
    let is_comment = |line: &&str| {
        let line = line.trim_start();
        line.starts_with(['/', '*']) && !line.starts_with("//!")
    };
    let mut header = String::new();
    for line in source.lines().take_while(is_comment) {
        header += line.trim_start_matches([' ', '/', '*']).trim_end();
        header += "\n";
    }
    if header.contains("Copyright") { header } else { String::new() }
}

/// Reads a file as text with Unix line ends, replacing any bytes that are not UTF-8.
fn read_text(file: &Path) -> io::Result<String> {
    Ok(String::from_utf8_lossy(&fs::read(file)?).replace("\r\n", "\n"))
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;

    /// Writes a crate that consists of `files` into `registry`, and returns its description.
    fn made_up_crate(
        registry: &TempDir,
        name: &str,
        licence: &str,
        files: &[(&str, &str)],
    ) -> Package {
        let folder = registry.path().join(name);
        for (file, text) in files {
            let path = folder.join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Package {
            id: name.into(),
            name: name.into(),
            version: "1.0.0".into(),
            license: Some(licence.into()),
            authors: vec![format!("The {name} authors")],
            source: Some("registry".into()),
            manifest_path: folder.join("Cargo.toml"),
        }
    }

    #[test]
    fn a_shared_notice_stands_once_under_all_of_its_crates() {
        let registry = TempDir::new().unwrap();
        let first = made_up_crate(&registry, "first", "MIT", &[("LICENSE", "Shared terms")]);
        let second = made_up_crate(&registry, "second", "MIT", &[("COPYING", "Shared\r\n terms")]);
        let text = render(&[&first, &second]).unwrap();
        assert!(text.contains("first 1.0.0: MIT\nsecond 1.0.0: MIT\n"), "{text}");
        assert!(text.contains("=\nfirst 1.0.0\nsecond 1.0.0\n="), "{text}");
        assert_eq!(text.matches("Shared").count(), 1);
    }

    #[test]
    fn notices_of_bundled_files_are_found_but_not_those_of_test_data() {
        let registry = TempDir::new().unwrap();
        let files = [
            ("LICENSES/MIT.txt", "own"),
            ("NOTICE", "attribution"),
            ("fonts/OFL.txt", "font"),
            ("src/license.rs", "code"),
            ("tests/LICENSE", "test data"),
        ];
        let package = made_up_crate(&registry, "fonts", "MIT", &files);
        assert_eq!(notices_of(&package).unwrap(), ["own", "attribution", "font"]);
    }

    #[test]
    fn a_crate_without_a_licence_file_needs_a_header_or_the_apache_licence() {
        let registry = TempDir::new().unwrap();
        let header = "/* Copyright X\n * Permission is hereby granted\n */\nfn code() {}";
        let with_header = made_up_crate(&registry, "header", "MIT", &[("src/lib.rs", header)]);
        assert_eq!(
            notices_of(&with_header).unwrap(),
            ["Copyright X\nPermission is hereby granted\n\n"]
        );

        let bare = |licence| made_up_crate(&registry, "bare", licence, &[("src/lib.rs", "")]);
        for licence in ["MIT OR Apache-2.0", "MIT/Apache-2.0"] {
            let text = render(&[&bare(licence)]).unwrap();
            assert!(text.contains("Author: The bare authors\nUsed under Apache-2.0"), "{text}");
        }
        for licence in ["MIT", "Apache-2.0 OR MIT AND Zlib"] {
            let error = render(&[&bare(licence)]).unwrap_err().to_string();
            assert!(error.starts_with("the crate bare 1.0.0: it has no licence file"), "{error}");
        }
    }

    #[test]
    #[ignore = "needs the sources of all crates, which Cargo may have to download; run tests/run"]
    fn every_crate_that_cargo_builds_the_programs_from_has_a_notice() {
        for target in ["aarch64-unknown-linux-gnu", "arm-unknown-linux-gnueabihf"] {
            let text = generate(Some(target)).unwrap();
            let command = format!(
                "tree --locked --package paneld --package paneld-client --features cli \
                 --edges no-dev --prefix none --target {target}"
            );
            let tree = run_tool("cargo", &Vec::from_iter(command.split(' '))).unwrap();
            let is_third_party = |line: &&str| !line.is_empty() && !line.starts_with("paneld");
            let lines: Vec<_> = tree.lines().filter(is_third_party).collect();
            assert!(lines.len() > 100, "{tree}");
            for line in lines {
                let (name, rest) = line.split_once(" v").unwrap();
                let version = rest.split(' ').next().unwrap();
                // A title stands alone on its line only above a notice.
                assert!(text.contains(&format!("\n{name} {version}\n")), "{line} has no notice");
            }
            assert!(text.contains("Copyright (c) Project Nayuki"));
            assert!(!text.contains("\nproptest "), "a crate that only the tests use is listed");
        }
    }
}
