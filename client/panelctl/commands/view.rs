//! `panelctl screenshot` and `panelctl watch`

use std::io::{self, Cursor, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::pnm::SampleEncoding::Binary;
use image::codecs::pnm::{PnmEncoder, PnmSubtype};
use image::{DynamicImage, GrayImage, ImageFormat, Luma};
use paneld_client::Panel;
use paneld_core::picture::{BLACK, Levels, Picture, Size, still};
use paneld_linux::terminal::{self, FullScreen};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use tokio::signal::unix::{SignalKind, signal};

use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::geometry::in_dots;
use crate::shared::output::say;

/// Liquid crystal is slower than this.
const WATCH_EVERY: Duration = Duration::from_millis(66);

async fn picture(panel: &Panel) -> Outcome<Picture> {
    let snapshot = panel.snapshot().await?;
    let mut pixels = snapshot.pixels.into_iter();
    Ok(Picture::from_fn(in_dots(snapshot.size), |_, _| pixels.next().unwrap_or(0)))
}

/// In the format that the name says. One that says none, as that of a pipe, gets PNG.
fn encode(picture: &Picture, file: &Path) -> Outcome<Vec<u8>> {
    let Size { width, height } = picture.size();
    let gray = GrayImage::from_fn(width as u32, height as u32, |x, y| {
        Luma([picture.row(y as usize)[x as usize]])
    });
    let (image, mut bytes) = (DynamicImage::from(gray), Cursor::new(Vec::new()));
    let pnm = |bytes, kind| PnmEncoder::new(bytes).with_subtype(kind);
    let extension = file.extension().map(|extension| extension.to_string_lossy().to_lowercase());
    let written = match extension.as_deref().unwrap_or("png") {
        "pbm" => {
            let picture = still::dither(picture.clone(), Levels::Two);
            let byte = |dots: &[u8]| {
                dots.iter()
                    .zip((0..8).rev())
                    .map(|(dot, bit)| u8::from(*dot == BLACK) << bit)
                    .sum::<u8>()
            };
            let rows = (0..height).flat_map(|y| picture.row(y).chunks(8).map(byte));
            return Ok(format!("P4\n{width} {height}\n").bytes().chain(rows).collect());
        }
        "pgm" | "pnm" => image.write_with_encoder(pnm(&mut bytes, PnmSubtype::Graymap(Binary))),
        "ppm" => image.to_rgb8().write_with_encoder(pnm(&mut bytes, PnmSubtype::Pixmap(Binary))),
        "jpg" | "jpeg" => image.write_with_encoder(JpegEncoder::new_with_quality(&mut bytes, 100)),
        "gif" => image.to_rgb8().write_to(&mut bytes, ImageFormat::Gif),
        "png" => image.write_to(&mut bytes, ImageFormat::Png),
        "bmp" => image.write_to(&mut bytes, ImageFormat::Bmp),
        "tif" | "tiff" => image.write_to(&mut bytes, ImageFormat::Tiff),
        "webp" => image.write_to(&mut bytes, ImageFormat::WebP),
        other => {
            return Err(Failure::Usage(format!(
                "{}: panelctl cannot write .{other}; end the name in .png, .bmp, .gif, .jpg, .tif, \
                 .webp, .pbm, .pgm or .ppm",
                file.display()
            )));
        }
    };
    written.map(|()| bytes.into_inner()).map_err(|error| failed(file.display(), error))
}

pub async fn screenshot(panel: &Panel, file: &Path) -> Outcome {
    let bytes = encode(&picture(panel).await?, file)?;
    if file == "-" {
        return Ok(io::stdout().write_all(&bytes).and_then(|()| io::stdout().flush())?);
    }
    std::fs::write(file, bytes).map_err(|error| failed(file.display(), error))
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
