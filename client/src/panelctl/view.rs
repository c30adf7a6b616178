//! `panelctl screenshot` and `panelctl watch`

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use paneld::picture::{Picture, Size};
use paneld::terminal::{self, Screen};
use paneld_client::Panel;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tokio::signal::unix::{SignalKind, signal};

use crate::failure::Outcome;
use crate::{failed, in_dots, say};

/// Liquid crystal is slower than this.
const WATCH_EVERY: Duration = Duration::from_millis(66);

async fn picture(panel: &Panel) -> Outcome<Picture> {
    let snapshot = panel.snapshot().await?;
    let mut pixels = snapshot.pixels.into_iter();
    Ok(Picture::from_fn(in_dots(snapshot.size), |_, _| pixels.next().unwrap_or(0)))
}

pub async fn screenshot(panel: &Panel, file: &Path) -> Outcome {
    let picture = picture(panel).await?;
    let (size, mut png) = (picture.size(), Vec::new());
    PngEncoder::new(&mut png)
        .write_image(picture.pixels(), size.width as u32, size.height as u32, ExtendedColorType::L8)
        .map_err(|error| failed(file.display(), error))?;
    if file == "-" {
        return Ok(io::stdout().write_all(&png).and_then(|()| io::stdout().flush())?);
    }
    std::fs::write(file, png).map_err(|error| failed(file.display(), error))
}

pub async fn watch(panel: &Panel) -> Outcome {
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
    let mut shown = picture(panel).await?;
    let mut screen = Screen::enter()?;
    loop {
        let (status, window) = (panel.status().await?, terminal::size());
        let mut lines =
            vec![format!("{}: {}, {}. Ctrl-C stops.", status.name, status.model, status.state)];
        lines.extend(terminal::coloured(
            &shown,
            Size::new(window.width, window.height.saturating_sub(1)),
        ));
        screen.show(lines)?;
        tokio::time::sleep(WATCH_EVERY).await;
        shown = picture(panel).await?;
    }
}

/// Prints each new picture, followed by an empty line.
async fn watch_plain(panel: &Panel) -> Outcome {
    let mut last = None;
    while !reader_has_gone() {
        let now = picture(panel).await?;
        if last.as_ref() != Some(&now) {
            terminal::plain(&now).into_iter().chain([String::new()]).try_for_each(say)?;
        }
        last = Some(now);
        tokio::time::sleep(WATCH_EVERY).await;
    }
    Ok(())
}

/// With a still picture there is no write that would find out.
fn reader_has_gone() -> bool {
    let out = io::stdout();
    poll(&mut [PollFd::new(&out, PollFlags::empty())], Some(&Timespec::default()))
        .is_ok_and(|ready| ready > 0)
}
