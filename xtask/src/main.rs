//! Usage: xtask FOLDER
//!
//! Writes the man pages and shell completions. It is a program of its own so that it runs on the
//! build machine when the package is cross-built.

// Only the definitions are used here, not the parsed values.
#[allow(dead_code)]
#[path = "../../client/src/panelctl/args.rs"]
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
    let page = roff::from_markdown(include_str!("../../docs/configuration.md"));
    let head = ".TH PANELD.TOML 5\n.SH NAME\npaneld.toml \\- the configuration of paneld\n";
    let foot = ".SH SEE ALSO\n.BR paneld (8),\n.BR panelctl (1)\n";
    write("man", "paneld.toml.5".into(), [head, &page, foot].concat().as_bytes())
}
