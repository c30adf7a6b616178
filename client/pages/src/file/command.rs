//! Parses command lines and the `[keys]` table of `pages.toml`.

use std::time::Duration;

use paneld_config::section::{Section, check_encoding, wrong_value_message};
use paneld_core::Fault;
use paneld_core::input::keys::{Meaning, check_name};
use paneld_core::user_text::quoted;

use super::quantities::{LONG_TIME, time};

/// A command that a menu item or a key runs, without a shell.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Command {
    /// The program, followed by its arguments.
    pub words: Vec<String>,
    /// How long the command may run. `None` means no limit.
    pub timeout: Option<Duration>,
}

/// An entry of `[keys]`: the command that is bound to a short or long press of a key.
#[derive(Clone, Debug)]
pub struct KeyCommand {
    /// The name of the key.
    pub key: String,
    /// True if the command is for a long press, false if for a short one.
    pub is_long: bool,
    pub command: Command,
}

/// Parses the required `key` as a program and its arguments. The result is never empty.
pub(super) fn words(section: &Section<'_>, key: &str) -> Result<Vec<String>, Fault> {
    let example = "[\"mpc\", \"current\"], since it runs without a shell";
    let words = section.texts(key, example, |word| Ok(word.to_owned()))?;
    let words = words.filter(|words| words.first().is_some_and(|program| !program.is_empty()));
    section.required(key, words, "[\"mpc\", \"current\"]")
}

impl Command {
    /// Parses a command from the section's `run` and `timeout` keys. Fails if `run` is missing.
    pub(super) fn read(section: &Section<'_>) -> Result<Self, Fault> {
        Ok(Self {
            timeout: time(section, "timeout", LONG_TIME)?,
            ..Self::without_timeout(section, "run")?
        })
    }

    /// Parses the command line in `key` as a command with no timeout. Refuses a first word that
    /// looks like a whole shell command.
    fn without_timeout(section: &Section<'_>, key: &str) -> Result<Self, Fault> {
        let words = words(section, key)?;
        for word in &words {
            check_encoding(word).map_err(|why| section.fault(key, why))?;
        }
        if words[0].split_whitespace().count() > 1 && !words[0].starts_with(['/', '.']) {
            let apart: Vec<_> = words[0].split_whitespace().collect();
            return Err(section.fault(
                key,
                format!("there is no shell to split it; write each word by itself, like {apart:?}"),
            ));
        }
        Ok(Self { words, timeout: None })
    }
}

/// Parses the `[keys]` table. Returns an empty list if the file has none.
pub(super) fn read_keys<'a>(root: &Section<'a>) -> Result<Vec<KeyCommand>, Fault> {
    let Some((written, offset)) = root.user_value("keys") else { return Ok(Vec::new()) };
    let table = written.as_table().ok_or_else(|| {
        root.fault("keys", wrong_value_message(written, "[keys], with single brackets"))
    })?;
    let all = Section::new(root.document, "keys", "", offset, table);
    let mut commands: Vec<KeyCommand> = Vec::new();
    super::refuse_top_level_keys(&all)?;
    for name in all.keys() {
        let (key, is_long) = match name.split_whitespace().collect::<Vec<_>>()[..] {
            [key] => (key, false),
            [key, "long"] => (key, true),
            _ => {
                return Err(
                    all.fault(name, "write a key's name, or \"NAME long\" for its long press")
                );
            }
        };
        check_name(key).map_err(|why| all.fault(name, format!("{} {why}", quoted(key))))?;
        if is_long
            && Meaning::from_key_name(key)
                .is_some_and(|meaning| Meaning::KNOB_TURNS.contains(&meaning))
        {
            return Err(all.fault(name, "a knob's turn has no long press; remove the word long"));
        }
        if commands.iter().any(|other| other.key == key && other.is_long == is_long) {
            return Err(all.fault(name, "this press has a command already; keep one of them"));
        }
        let as_table =
            all.user_value(name).and_then(|(written, offset)| Some((written.as_table()?, offset)));
        let command = match as_table {
            Some((table, offset)) => {
                let entry = Section::new(root.document, "keys", name, offset, table);
                if entry.overrides("long") {
                    return Err(entry.fault("long", format!("write it `\"{key} long\" = [...]`")));
                }
                entry.refuse_unknown_keys(&["run", "timeout"])?;
                Command::read(&entry)?
            }
            None => Command::without_timeout(&all, name)?,
        };
        commands.push(KeyCommand { key: key.into(), is_long, command });
    }
    Ok(commands)
}
