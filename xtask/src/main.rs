//! Usage: xtask FOLDER [TARGET]
//!
//! Writes the man pages, the shell completions and the crates' licence notices into FOLDER. TARGET
//! is the Rust target that the package is for, by default this machine's. This is a separate
//! program so that it can run on the build machine when the package is cross-compiled.

// panelctl's `args.rs` imports `paneld_core::clock::parse_duration`. Including that one file under
// the same path avoids compiling the core and its fonts for the build machine.
extern crate self as paneld_core;

// Only the definitions are used here, not the parsed values.
#[allow(dead_code)]
#[path = "../../core/src/clock/parse.rs"]
mod clock;
mod notices;
#[allow(dead_code)]
#[path = "../../client/panelctl/args.rs"]
mod panelctl;
#[allow(dead_code)]
#[path = "../../daemon/src/args.rs"]
mod paneld;
mod roff;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

/// The Markdown source of paneld.toml(5).
const CONFIGURATION_MANUAL: &str = include_str!("../../docs/configuration.md");
/// The Markdown source of pages.toml(5). The extra `#` turns the second file's title into a
/// second-level heading.
const PAGES_MANUAL: &str =
    concat!(include_str!("../../docs/pages.md"), "\n#", include_str!("../../docs/menus.md"));

/// Writes the man pages and shell completions of paneld and panelctl, the man pages of their
/// configuration files, and the licence notices, into the directory that the first argument names.
fn main() -> io::Result<()> {
    let folder = env::args_os().nth(1).ok_or(io::Error::other("usage: xtask FOLDER [TARGET]"))?;
    let out = PathBuf::from(folder);
    let target = env::args().nth(2);
    let notices = notices::generate(target.as_deref())?;
    write_file(&out, "third-party-notices.txt", notices.as_bytes())?;
    for (command, section) in [(paneld::Args::command(), "8"), (panelctl::Args::command(), "1")] {
        write_completions(&out, &command)?;
        write_command_pages(&out, command, section)?;
    }
    write_config_page(&out, "paneld.toml", "the configuration of paneld", CONFIGURATION_MANUAL)?;
    write_config_page(&out, "pages.toml", "the status pages and menu of panelctl", PAGES_MANUAL)
}

/// Writes the completion scripts for `command` to `out/bash`, `out/fish` and `out/zsh`.
fn write_completions(out: &Path, command: &Command) -> io::Result<()> {
    let name = command.get_name();
    for (shell, file_name) in [
        (Shell::Bash, name.to_owned()),
        (Shell::Fish, format!("{name}.fish")),
        (Shell::Zsh, format!("_{name}")),
    ] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command.clone(), name, &mut script);
        write_file(&out.join(shell.to_string()), &file_name, &script)?;
    }
    Ok(())
}

/// Writes man pages for `command` and each of its visible subcommands to `out/man`. `section` is
/// the section of the manual, such as `"1"`.
fn write_command_pages(out: &Path, command: Command, section: &'static str) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let subcommands = command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set());
    for command in subcommands.chain([&command]) {
        let man = Man::new(command.clone()).section(section);
        let mut page = Vec::new();
        man.render(&mut page)?;
        write_file(&out.join("man"), &man.get_filename(), &page)?;
    }
    Ok(())
}

/// Writes the section 5 man page for the configuration file called `name` to `out/man`. `summary`
/// goes in the NAME section, and `markdown` becomes the body.
fn write_config_page(out: &Path, name: &str, summary: &str, markdown: &str) -> io::Result<()> {
    let header = format!(".TH {} 5\n.SH NAME\n{name} \\- {summary}\n", name.to_uppercase());
    let footer = ".SH SEE ALSO\n.BR paneld (8),\n.BR panelctl (1)\n";
    let page = [&header, &roff::from_markdown(markdown), footer].concat();
    write_file(&out.join("man"), &format!("{name}.5"), page.as_bytes())
}

/// Writes `contents` to the file `name` in `directory`, creating the directory if necessary.
fn write_file(directory: &Path, name: &str, contents: &[u8]) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    fs::write(directory.join(name), contents)
}
