//! `panelctl watch` shows the panel's picture in the terminal as it changes.

use std::io::{self, IsTerminal};
use std::time::Duration;

use paneld_client::Panel;
use paneld_core::picture::Size;
use paneld_linux::terminal_picture::{self, FullScreen};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tokio::signal::unix::{SignalKind, signal};

use crate::shared::failure::Outcome;
use crate::shared::output::print_line;
use crate::shared::snapshot::current_picture;
use crate::shared::target::Target;

/// The delay between two requests for the panel's picture. Liquid crystal responds more slowly than
/// this.
const POLL_INTERVAL: Duration = Duration::from_millis(66);

/// Shows the panel's picture until SIGINT or SIGTERM arrives: full-screen if stdout is a terminal,
/// and otherwise as plain text.
pub async fn run(target: &Target) -> Outcome {
    let panel = target.cog().await?;
    // The terminal must be restored on exit, so these signals may not simply kill the process.
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let watching = async {
        if io::stdout().is_terminal() {
            watch_full_screen(&panel).await
        } else {
            watch_plain(&panel).await
        }
    };
    tokio::select! {
        outcome = watching => outcome,
        _ = interrupt.recv() => Ok(()),
        _ = terminate.recv() => Ok(()),
    }
}

/// Takes over the terminal, and keeps redrawing the panel's picture below a status line. Returns
/// only on an error.
async fn watch_full_screen(panel: &Panel) -> Outcome {
    let mut picture = current_picture(panel).await?;
    let mut screen = FullScreen::enter()?;
    loop {
        let status = panel.status().await?;
        let window = terminal_picture::size();
        let room = Size::new(window.width, window.height.saturating_sub(1));
        let mut lines =
            vec![format!("{}: {}, {}. Ctrl-C stops.", status.name, status.model, status.state)];
        lines.extend(terminal_picture::coloured_lines(&picture, room));
        screen.show(lines)?;
        tokio::time::sleep(POLL_INTERVAL).await;
        picture = current_picture(panel).await?;
    }
}

/// Prints each new picture as plain text, followed by an empty line, until stdout is closed.
async fn watch_plain(panel: &Panel) -> Outcome {
    let mut previous = None;
    while !is_stdout_closed() {
        let picture = current_picture(panel).await?;
        if previous.as_ref() != Some(&picture) {
            for line in terminal_picture::plain_lines(&picture) {
                print_line(line)?;
            }
            print_line("")?;
        }
        previous = Some(picture);
        tokio::time::sleep(POLL_INTERVAL).await;
    }
    Ok(())
}

/// Returns true if the reader of stdout has closed it. This has to be polled, because while the
/// picture is unchanged there is no write that could fail.
fn is_stdout_closed() -> bool {
    let stdout = io::stdout();
    // With no events requested, `poll` reports only errors and hang-ups.
    poll(&mut [PollFd::new(&stdout, PollFlags::empty())], Some(&Timespec::default()))
        .is_ok_and(|ready| ready > 0)
}
