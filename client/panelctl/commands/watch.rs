//! `panelctl watch` shows the panel's picture in the terminal as it changes.

use std::io::{self, IsTerminal};
use std::time::Duration;

use paneld_client::Panel;
use paneld_core::picture::Size;
use paneld_linux::terminal::{self, FullScreen};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tokio::signal::unix::{SignalKind, signal};

use crate::shared::failure::Outcome;
use crate::shared::output::say;
use crate::shared::snapshot::current_picture;
use crate::shared::target::Target;

/// Liquid crystal is slower than this.
const POLL_INTERVAL: Duration = Duration::from_millis(66);

pub async fn run(target: &Target) -> Outcome {
    let panel = &target.cog().await?;
    // The terminal has to be given back, so these signals are not left to kill the process.
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    tokio::select! {
        outcome = async { if io::stdout().is_terminal() { watch_live(panel).await } else { watch_plain(panel).await } } => outcome,
        _ = interrupt.recv() => Ok(()),
        _ = terminate.recv() => Ok(()),
    }
}

async fn watch_live(panel: &Panel) -> Outcome {
    let mut shown = current_picture(panel).await?;
    let mut screen = FullScreen::enter()?;
    loop {
        let (status, window) = (panel.status().await?, terminal::size());
        let mut lines =
            vec![format!("{}: {}, {}. Ctrl-C stops.", status.name, status.model, status.state)];
        lines.extend(terminal::coloured(
            &shown,
            Size::new(window.width, window.height.saturating_sub(1)),
        ));
        screen.show(lines)?;
        tokio::time::sleep(POLL_INTERVAL).await;
        shown = current_picture(panel).await?;
    }
}

/// Prints each new picture, followed by an empty line.
async fn watch_plain(panel: &Panel) -> Outcome {
    let mut last = None;
    while !is_stdout_closed() {
        let now = current_picture(panel).await?;
        if last.as_ref() != Some(&now) {
            terminal::plain(&now).into_iter().chain([String::new()]).try_for_each(say)?;
        }
        last = Some(now);
        tokio::time::sleep(POLL_INTERVAL).await;
    }
    Ok(())
}

/// With a still picture there is no write that would find out.
fn is_stdout_closed() -> bool {
    let out = io::stdout();
    poll(&mut [PollFd::new(&out, PollFlags::empty())], Some(&Timespec::default()))
        .is_ok_and(|ready| ready > 0)
}
