//! The `panelctl` command.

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
use crate::shared::user_input;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let (Args { panel, bus, command }, may_be_text) = user_input::arguments();
    linux::process::keep_the_status_of_children();
    let target = Target { panel, bus, may_start: !is_read_only(&command) };
    let Err(failure) = commands::run(command, &target).await else { return ExitCode::SUCCESS };
    match &failure {
        Failure::Command(status) => {
            status.signal().into_iter().for_each(crate::linux::process::die_of)
        }
        Failure::Daemon(Error::NoSuchPanel(why)) if !may_be_text.is_empty() => {
            warn(format!("{why}. If {may_be_text:?} is part of the text, put -- before it"))
        }
        _ if failure.exit_code() != 0 => warn(&failure),
        _ => {}
    }
    failure.exit_code().into()
}

/// Such a command does not start the service.
fn is_read_only(command: &Command) -> bool {
    use Command::*;
    matches!(
        command,
        Status { .. }
            | Screenshot { .. }
            | Watch
            | Keys { .. }
            | Doctor { .. }
            | Brightness { value: None, .. }
            | Contrast { value: None }
    )
}
