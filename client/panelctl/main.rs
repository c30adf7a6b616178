//! The `panelctl` program: parses the command line, runs the command and reports a failure.

mod args;
mod commands;
mod linux;
mod shared;

use std::os::unix::process::ExitStatusExt;
use std::process::ExitCode;

use paneld_client::Error;

use crate::args::{Args, Command};
use crate::shared::failure::Failure;
use crate::shared::output::warn;
use crate::shared::target::Target;
use crate::shared::user_input::{self, CommandLine};

/// Runs the command that the command line names, and prints any failure to stderr. If a signal
/// killed a program that the command ran, panelctl ends by the same signal.
#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let CommandLine { args, ambiguous_word } = user_input::parse_command_line();
    let Args { panel, bus, command } = args;
    linux::process::reset_sigchld();
    let target = Target { panel, bus, may_start: !is_read_only(&command) };
    let Err(failure) = commands::run(command, &target).await else { return ExitCode::SUCCESS };
    match (&failure, ambiguous_word) {
        (Failure::Exit(status), _) => {
            // If a signal killed the child, the same signal ends panelctl.
            if let Some(signal) = status.signal() {
                linux::process::exit_by_signal(signal);
            }
        }
        (Failure::Daemon(Error::NoSuchPanel(why)), Some(word)) => {
            warn(format!("{why}. If {word:?} is part of the text, put -- before it"));
        }
        _ if failure.exit_code() != 0 => warn(&failure),
        _ => {}
    }
    failure.exit_code().into()
}

/// Returns true if `command` only reads the daemon's state. Such a command does not start the
/// paneld service.
fn is_read_only(command: &Command) -> bool {
    matches!(
        command,
        Command::Status { .. }
            | Command::Screenshot { .. }
            | Command::Watch
            | Command::Keys { .. }
            | Command::Doctor { .. }
            | Command::Brightness { value: None, .. }
            | Command::Contrast { value: None }
    )
}
