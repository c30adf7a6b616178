//! Reads what the user hands over, within bounds.

use std::ffi::OsString;
use std::io::{self, Read};
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use clap::{Arg, Command, CommandFactory, FromArgMatches};
use paneld_core::words::decode_as_is;

use crate::args::Args;
use crate::shared::failure::{Failure, Outcome, failed};

/// Far more than the daemon takes, so that it is the one to state the limit.
pub const MAX_TEXT_BYTES: usize = 1 << 20;
/// Hides a word's leading minus from clap. No real argument can hold it.
const SHIELD: u8 = 0;
/// The commands whose words are a text.
const TEXT_COMMANDS: [&str; 2] = ["text", "qr"];

/// The command line, in which the words of a text may start with a minus, like `-5°C`, while flags
/// still work before and after them. Also gives a word like `-power`, if one was taken for `-p ower`.
pub fn arguments() -> (Args, String) {
    let mut may_be_text = String::new();
    let panelctl = Args::command();
    let (flags_with_values, mut command, mut is_a_value) =
        (flags_with_values(&panelctl), None, true);
    let shield = |argument: OsString| {
        let word = argument.to_string_lossy().into_owned();
        if std::mem::replace(&mut is_a_value, flags_with_values.contains(&word)) {
            is_a_value = false;
        } else if !word.starts_with('-') {
            command.get_or_insert(word);
        } else if command.as_deref().is_some_and(|name| TEXT_COMMANDS.contains(&name)) {
            if !is_flag(&word) {
                return OsString::from_vec([&[SHIELD][..], &argument.into_vec()].concat());
            } else if word.starts_with("-p") {
                may_be_text = word;
            }
        }
        argument
    };
    let mut matches = panelctl.get_matches_from(std::env::args_os().map(shield));
    let arguments = Args::from_arg_matches_mut(&mut matches);
    (arguments.unwrap_or_else(|error| error.format(&mut Args::command()).exit()), may_be_text)
}

fn flags_with_values(panelctl: &Command) -> Vec<String> {
    let commands = TEXT_COMMANDS.iter().filter_map(|name| panelctl.find_subcommand(name));
    let flags = commands.chain([panelctl]).flat_map(Command::get_arguments);
    let spellings = |flag: &Arg| {
        let short = flag.get_short().map(|letter| format!("-{letter}"));
        flag.get_long().map(|name| format!("--{name}")).into_iter().chain(short)
    };
    flags.filter(|flag| flag.get_action().takes_values()).flat_map(spellings).collect()
}

fn is_flag(word: &str) -> bool {
    let is_plain = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    match word.strip_prefix("--").map(|long| long.split('=').next().unwrap_or(long)) {
        Some(long) => word == "--" || long.starts_with(char::is_alphabetic) && is_plain(long),
        None => {
            matches!(word, "-" | "-h")
                || word
                    .strip_prefix("-p")
                    .is_some_and(|name| is_plain(name.trim_start_matches('=')))
        }
    }
}

pub fn name(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

/// The words with spaces between, or `None` if they ask for standard input.
pub fn joined(words: &[OsString]) -> Option<Vec<u8>> {
    let mut bytes = words.join(" ".as_ref()).into_vec();
    bytes.retain(|byte| *byte != SHIELD);
    (!words.is_empty() && bytes != b"-").then_some(bytes)
}

fn too_much_text() -> Failure {
    failed(
        "standard input",
        "too large for a message, at over 1 MiB; `panelctl terminal` shows the end of any amount",
    )
}

pub fn read_stdin() -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = io::stdin().take(MAX_TEXT_BYTES as u64 + 1).read_to_end(&mut bytes);
    match read.map_err(|error| failed("standard input", error))? {
        ..=MAX_TEXT_BYTES => Ok(bytes),
        _ => Err(too_much_text()),
    }
}

pub fn text(bytes: &[u8]) -> Outcome<String> {
    let text = decode_as_is(bytes);
    match text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)) {
        Some(line) if str::from_utf8(bytes).is_err() => Err(Failure::Usage(format!(
            "line {} of the text is not UTF-8 or UTF-16, and its code page cannot be known; \
             convert it first, as with `iconv -f cp1252 -t utf-8`",
            line + 1
        ))),
        _ => Ok(text),
    }
}

/// Passes on what `from` gives as it arrives, until its end or until `each` says no.
pub fn read_chunks(mut from: impl Read, mut each: impl FnMut(&[u8]) -> bool) -> io::Result<()> {
    let mut part = [0; 4096];
    loop {
        match from.read(&mut part) {
            Ok(length) if length > 0 && each(&part[..length]) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            ended => return ended.map(drop),
        }
    }
}
