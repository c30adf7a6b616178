//! Usage: xtask FOLDER
//!
//! Writes the man pages and shell completions. It is a program of its own so that it runs on the
//! build machine when the package is cross-built.

// panelctl's arguments import `paneld_core::clock::parse_time`. Including that one file under the same path
// saves building the core and its fonts for the build machine.
extern crate self as paneld_core;

// Only the definitions are used here, not the parsed values.
#[allow(dead_code)]
#[path = "../../core/src/clock/parse.rs"]
mod clock;
#[allow(dead_code)]
#[path = "../../client/panelctl/args.rs"]
mod panelctl;
#[allow(dead_code)]
#[path = "../../daemon/src/args.rs"]
mod paneld;
mod roff;

use std::path::PathBuf;
use std::{env, fs, io};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::args_os().nth(1).ok_or(io::Error::other("usage: xtask FOLDER"))?);
    let write = |folder: &str, name: String, contents: &[u8]| {
        fs::create_dir_all(out.join(folder))?;
        fs::write(out.join(folder).join(name), contents)
    };

    for (command, section) in [(paneld::Args::command(), "8"), (panelctl::Args::command(), "1")] {
        let name = command.get_name().to_owned();
        for (shell, file) in [
            (Shell::Bash, name.clone()),
            (Shell::Fish, format!("{name}.fish")),
            (Shell::Zsh, format!("_{name}")),
        ] {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command.clone(), &name, &mut script);
            write(&shell.to_string(), file, &script)?;
        }
        let mut command = command.disable_help_subcommand(true);
        command.build();
        for command in command.get_subcommands().filter(|sub| !sub.is_hide_set()).chain([&command])
        {
            let (man, mut page) = (Man::new(command.clone()).section(section), Vec::new());
            man.render(&mut page)?;
            write("man", man.get_filename(), &page)?;
        }
    }
    for (file, what, manual) in [
        ("paneld.toml", "the configuration of paneld", include_str!("../../docs/configuration.md")),
        (
            "pages.toml",
            "the status pages and menu of panelctl",
            concat!(
                include_str!("../../docs/pages.md"),
                "\n#",
                include_str!("../../docs/menus.md")
            ),
        ),
    ] {
        let head = format!(".TH {} 5\n.SH NAME\n{file} \\- {what}\n", file.to_uppercase());
        let foot = ".SH SEE ALSO\n.BR paneld (8),\n.BR panelctl (1)\n";
        write(
            "man",
            format!("{file}.5"),
            [&head, &roff::from_markdown(manual), foot].concat().as_bytes(),
        )?;
    }
    Ok(())
}
