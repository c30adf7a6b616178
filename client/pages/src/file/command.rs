//! Commands, and those of `[keys]`.

use std::time::Duration;

use paneld_config::section::{Section, check_encoding, not};
use paneld_core::Fault;
use paneld_core::input::keys::{Meaning, check_name};
use paneld_core::words::quoted;

use super::quantities::{LONG_TIME, time};

/// What a menu's item or a key runs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Command {
    pub words: Vec<String>,
    pub timeout: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct KeyCommand {
    pub key: String,
    pub is_long: bool,
    pub command: Command,
}

/// The program and its arguments.
pub(super) fn words(section: &Section<'_>, key: &str) -> Result<Vec<String>, Fault> {
    let example = "[\"mpc\", \"current\"], since it runs without a shell";
    let words = section.texts(key, example, |word| Ok(word.to_owned()))?;
    let words = words.filter(|words| words.first().is_some_and(|program| !program.is_empty()));
    section.required(key, words, "[\"mpc\", \"current\"]")
}

impl Command {
    /// From `run` and `timeout`.
    pub(super) fn read(section: &Section<'_>) -> Result<Self, Fault> {
        Ok(Self {
            timeout: time(section, "timeout", LONG_TIME)?,
            ..Self::without_timeout(section, "run")?
        })
    }

    fn without_timeout(section: &Section<'_>, key: &str) -> Result<Self, Fault> {
        let words = words(section, key)?;
        words
            .iter()
            .try_for_each(|word| check_encoding(word))
            .map_err(|why| section.fault(key, why))?;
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

pub(super) fn read_keys<'a>(root: &Section<'a>) -> Result<Vec<KeyCommand>, Fault> {
    let Some((written, offset)) = root.written("keys") else { return Ok(Vec::new()) };
    let table = written
        .as_table()
        .ok_or_else(|| root.fault("keys", not(written, "[keys], with single brackets")))?;
    let (all, mut commands) =
        (Section::new(root.document, "keys", "", offset, table), Vec::<KeyCommand>::new());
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
        if is_long && Meaning::of(key).is_some_and(|meaning| Meaning::OF_A_KNOB.contains(&meaning))
        {
            return Err(all.fault(name, "a knob's turn has no long press; remove the word long"));
        } else if commands.iter().any(|other| other.key == key && other.is_long == is_long) {
            return Err(all.fault(name, "this press has a command already; keep one of them"));
        }
        let entry =
            all.written(name).and_then(|(written, offset)| Some((written.as_table()?, offset)));
        let command = match entry {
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
