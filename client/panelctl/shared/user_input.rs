//! Parses the command line, and reads text from arguments or stdin with a limit on its size.

use std::ffi::OsString;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use clap::{Command, CommandFactory, FromArgMatches};
use paneld_core::user_text::decode_keeping_line_endings;

use crate::args::Args;
use crate::shared::failure::{Failure, Outcome, failed};

/// The maximum number of bytes of text that are buffered from stdin. Beyond it, `read_stdin` fails
/// and `panelctl text` drops the oldest text. It is far above the daemon's limit for a message, so
/// that normally the daemon is the one to report that a text is too long.
pub const MAX_STDIN_BYTES: usize = 1 << 20;
/// The byte (NUL) that is put before a word such as `-5°C`, so that clap does not parse the word as
/// a flag. No real argument can contain NUL. `join_words` removes it again.
const ESCAPE_BYTE: u8 = 0;
/// The subcommands whose positional arguments are free text, which may start with a minus.
const TEXT_COMMANDS: [&str; 2] = ["text", "qr"];

/// The parsed command line.
pub struct CommandLine {
    /// The flags and the subcommand, as clap has parsed them.
    pub args: Args,
    /// An argument of `text` or `qr` that was parsed as the flag `-p` but may have been meant as
    /// text, such as `-power` (read as `-p ower`). The "no such panel" error mentions it.
    pub ambiguous_word: Option<String>,
}

/// Parses this process's arguments. Exits on a usage error, `--help` or `--version`.
///
/// The words of a text may start with a minus, like `-5°C`, while flags still work before and after
/// them.
pub fn parse_command_line() -> CommandLine {
    let panelctl = Args::command();
    let flags_with_values = flags_with_values(&panelctl);
    let mut arguments = Vec::new();
    let mut subcommand: Option<String> = None;
    let mut ambiguous_word = None;
    // The program's name and each flag's value are passed to clap unexamined.
    let mut skip_next = true;
    for mut argument in std::env::args_os() {
        if skip_next {
            skip_next = false;
            arguments.push(argument);
            continue;
        }
        let word = argument.to_string_lossy().into_owned();
        skip_next = flags_with_values.contains(&word);
        if !word.starts_with('-') {
            subcommand.get_or_insert(word);
        } else if subcommand.as_deref().is_some_and(|name| TEXT_COMMANDS.contains(&name)) {
            if !is_flag(&word) {
                argument = OsString::from_vec([&[ESCAPE_BYTE][..], &argument.into_vec()].concat());
            } else if word.starts_with("-p") {
                ambiguous_word = Some(word);
            }
        }
        arguments.push(argument);
    }
    let mut matches = panelctl.get_matches_from(arguments);
    match Args::from_arg_matches_mut(&mut matches) {
        Ok(args) => CommandLine { args, ambiguous_word },
        Err(error) => error.format(&mut Args::command()).exit(),
    }
}

/// Returns the spellings (such as `--panel` and `-p`) of every flag that takes a value, among the
/// global flags and those of `TEXT_COMMANDS`.
fn flags_with_values(panelctl: &Command) -> Vec<String> {
    let subcommands = TEXT_COMMANDS.iter().filter_map(|name| panelctl.find_subcommand(name));
    let mut subcommands: Vec<Command> = subcommands.cloned().collect();
    for subcommand in &mut subcommands {
        // A subcommand has no arguments until it is built.
        subcommand.build();
    }
    let flags = subcommands.iter().chain([panelctl]).flat_map(Command::get_arguments);
    let mut spellings = Vec::new();
    for flag in flags.filter(|flag| flag.get_action().takes_values()) {
        if let Some(name) = flag.get_long() {
            spellings.push(format!("--{name}"));
        }
        if let Some(letter) = flag.get_short() {
            spellings.push(format!("-{letter}"));
        }
    }
    spellings
}

/// Returns true if `word`, which starts with a minus, should reach clap as a flag rather than as
/// text. The flags are `-`, `--`, `-h`, `-p[NAME]`, and anything shaped like `--name[=VALUE]`.
fn is_flag(word: &str) -> bool {
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    if matches!(word, "-" | "--" | "-h") {
        true
    } else if let Some(long) = word.strip_prefix("--") {
        let name = long.split_once('=').map_or(long, |(name, _)| name);
        name.starts_with(char::is_alphabetic) && is_name(name)
    } else if let Some(panel) = word.strip_prefix("-p") {
        is_name(panel.trim_start_matches('='))
    } else {
        false
    }
}

/// Returns the name of an input file for use in messages: its path, or "standard input" for `-`.
pub fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// Joins text arguments with spaces, and removes the NUL bytes that `parse_command_line` put before
/// words such as `-5°C` to hide them from clap. Returns `None` if the text should be read from
/// stdin: there are no words, or only `-`.
pub fn join_words(words: &[OsString]) -> Option<Vec<u8>> {
    let mut bytes = words.join(" ".as_ref()).into_vec();
    bytes.retain(|byte| *byte != ESCAPE_BYTE);
    if words.is_empty() || bytes == b"-" { None } else { Some(bytes) }
}

/// Reads stdin to its end. Fails if it holds more than `MAX_STDIN_BYTES` (1 MiB).
pub fn read_stdin() -> Outcome<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut stdin = io::stdin().take(MAX_STDIN_BYTES as u64 + 1);
    stdin.read_to_end(&mut bytes).map_err(|error| failed("standard input", error))?;
    if bytes.len() > MAX_STDIN_BYTES {
        return Err(failed(
            "standard input",
            "too large for a message, at over 1 MiB; `panelctl terminal` shows the end of any amount",
        ));
    }
    Ok(bytes)
}

/// Decodes `bytes` as UTF-8 or UTF-16. If they are neither, fails with a usage error that names the
/// first invalid line.
pub fn decode_text(bytes: &[u8]) -> Outcome<String> {
    let text = decode_keeping_line_endings(bytes);
    match text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)) {
        Some(line) if str::from_utf8(bytes).is_err() => Err(Failure::Usage(format!(
            "line {} of the text is not UTF-8 or UTF-16, and its code page cannot be known; \
             convert it first, as with `iconv -f cp1252 -t utf-8`",
            line + 1
        ))),
        _ => Ok(text),
    }
}

/// Reads from `reader` and passes each chunk to `on_chunk` as it arrives. Stops at the end of the
/// input, at a read error, or when `on_chunk` returns `Break`.
pub fn read_chunks(
    mut reader: impl Read,
    mut on_chunk: impl FnMut(&[u8]) -> ControlFlow<()>,
) -> io::Result<()> {
    let mut buffer = [0; 4096];
    loop {
        let length = match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => length,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        if on_chunk(&buffer[..length]).is_break() {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the arguments of panelctl, starting with its name, in each example in `help`.
    fn examples_in(help: &str) -> Vec<Vec<String>> {
        let section = help.lines().skip_while(|line| !line.starts_with("Example")).skip(1);
        let arguments = |line: &str| {
            let words = shlex::split(line).unwrap();
            // An example may start with `sudo`, or with a command that is piped into panelctl.
            words.into_iter().skip_while(|word| word != "panelctl").collect()
        };
        section.take_while(|line| !line.is_empty()).map(arguments).collect()
    }

    /// Parses `arguments`, and returns the name of their subcommand. Panics if they are invalid.
    fn subcommand_of(arguments: &[String]) -> String {
        let matches = Args::command().try_get_matches_from(arguments);
        let matches = matches.unwrap_or_else(|error| panic!("{arguments:?}: {error}"));
        matches.subcommand_name().unwrap().into()
    }

    #[test]
    fn every_help_has_examples_that_parse() {
        let panelctl = Args::command();
        let subcommands = panelctl.get_subcommands().filter(|command| !command.is_hide_set());
        for mut command in subcommands.chain([&panelctl]).cloned() {
            for help in [command.render_help(), command.render_long_help()] {
                let name = command.get_name();
                let examples = examples_in(&help.to_string());
                assert!(!examples.is_empty(), "the help of {name} has no example");
                for example in examples {
                    let subcommand = subcommand_of(&example);
                    assert!(subcommand == name || name == "panelctl", "{name}: {example:?}");
                }
            }
        }
    }

    #[test]
    fn only_show_offers_diffusion() {
        let mut panelctl = Args::command();
        let mut help = |name| panelctl.find_subcommand_mut(name).unwrap().render_long_help();
        assert!(help("show").to_string().contains("threshold, diffuse]"));
        let run = help("run").to_string();
        assert!(run.contains("ordered, threshold]") && !run.contains("diffuse"), "{run}");
    }
}
