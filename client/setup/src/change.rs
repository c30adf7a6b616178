//! The changes that setup makes to the system, and how they are shown to the user beforehand.

use std::path::{Path, PathBuf};

use crate::Host;

/// One change to the system, other than to paneld's configuration file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    /// Runs a program with its arguments.
    Run(Vec<&'static str>),
    /// Creates a file, or replaces its `old` text.
    WriteFile { path: &'static str, old: String, new: String },
    /// Adds lines to the end of an existing file.
    Append { path: &'static str, text: String },
    /// Copies a file.
    BackUp { path: &'static str, backup: PathBuf },
}

impl Change {
    /// Returns the lines that show the change to the user.
    pub fn describe(&self) -> Vec<String> {
        match self {
            Self::Run(command) => vec![format!("  Run: {}", command.join(" "))],
            Self::WriteFile { path, old, new } => describe_edit(&format!("Write {path}"), old, new),
            Self::Append { path, text } => describe_edit(&format!("Add to {path}"), "", text),
            Self::BackUp { path, backup } => vec![format!("  Copy {path} to {}", backup.display())],
        }
    }

    /// Makes the change. The error is a message for the user.
    pub fn make(&self, host: &mut dyn Host) -> Result<(), String> {
        match self {
            Self::Run(command) => host.run(command),
            Self::WriteFile { path, new, .. } => host.write_file(Path::new(path), new.as_bytes()),
            Self::Append { path, text } => {
                let mut contents = host.read_file(Path::new(path))?.unwrap_or_default();
                if contents.last().is_some_and(|byte| *byte != b'\n') {
                    contents.push(b'\n');
                }
                contents.extend(text.as_bytes());
                host.write_file(Path::new(path), &contents)
            }
            Self::BackUp { path, backup } => host.copy_file(Path::new(path), backup),
        }
    }
}

/// Returns `heading`, followed by the lines that only `old` has, marked with `-`, and those that
/// only `new` has, marked with `+`. The texts are expected to differ in one place, such as a table.
pub fn describe_edit(heading: &str, old: &str, new: &str) -> Vec<String> {
    let old_lines: Vec<&str> = old.lines().collect();
    let new_lines: Vec<&str> = new.lines().collect();
    let mut old_part = &old_lines[..];
    let mut new_part = &new_lines[..];
    while !old_part.is_empty() && old_part.first() == new_part.first() {
        old_part = &old_part[1..];
        new_part = &new_part[1..];
    }
    while !old_part.is_empty() && old_part.last() == new_part.last() {
        old_part = &old_part[..old_part.len() - 1];
        new_part = &new_part[..new_part.len() - 1];
    }
    let mut lines = vec![format!("  {heading}:")];
    for (mark, part, other_part) in [('-', old_part, new_part), ('+', new_part, old_part)] {
        let changed = part.iter().filter(|line| !line.is_empty() && !other_part.contains(line));
        lines.extend(changed.map(|line| format!("    {mark} {}", line.replace('\t', " "))));
    }
    lines
}

/// Returns the first of `PATH.before-setup`, `PATH.before-setup.2` and so on that does not exist,
/// so that no earlier backup is overwritten.
pub fn free_backup_path(host: &dyn Host, path: &Path) -> Result<PathBuf, String> {
    let first = format!("{}.before-setup", path.display());
    let mut backup = PathBuf::from(&first);
    let mut number = 1;
    while host.read_file(&backup)?.is_some() {
        number += 1;
        backup = format!("{first}.{number}").into();
    }
    Ok(backup)
}
