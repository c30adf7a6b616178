//! `panelctl show`

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use paneld_client::{Notice, Panel};
use paneld_core::picture::{Conversion, Picture, WHITE, still};
use paneld_render::picture_file::split::{self, Piece};
use paneld_render::picture_file::{decode, flatten, jpeg};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until};

use crate::args::Show;
use crate::failure::Outcome;
use crate::target::{Target, mention_if_covered};
use crate::{failed, in_dots, input, warn};

/// No panel shows more than 120 frames a second.
const STREAM_PAUSE: Duration = Duration::from_millis(8);

type Latest = Option<Arc<Piece>>;

pub async fn show(target: &Target, options: &Show) -> Outcome {
    let how = options.rendering.conversion()?;
    let name = input::name(&options.file);
    let (from, is_stream) = open(&options.file).map_err(|error| failed(&name, error))?;
    let (panel, notice) = (target.glass().await?, options.notice.for_the_daemon());
    let background = options.rendering.background();
    let mut player =
        Player { panel, notice, options, name, how, background, end: None, has_shown: false };

    // Each piece takes the place of the last, so a fast stream is thinned and never lags.
    let (latest, mut pieces) = watch::channel(None);
    let reader = std::thread::spawn(move || read(from, is_stream, &latest));
    let mut refusal = None;
    while !player.is_over() && pieces.changed().await.is_ok() {
        let Some(piece) = pieces.borrow_and_update().clone() else { continue };
        // One bad frame does not end a camera's stream.
        match player.play(&piece).await? {
            Err(why) if player.has_shown && refusal.is_none() && is_stream => {
                warn(format!("{}: {why}", player.name));
                refusal = Some(why);
            }
            Err(why) => refusal = Some(why),
            Ok(()) if is_stream => sleep(STREAM_PAUSE).await,
            Ok(()) => {}
        }
    }
    if player.is_over() {
        return Ok(());
    }
    let was_cut =
        reader.join().unwrap_or(Ok(false)).map_err(|error| failed(&player.name, error))?;
    if was_cut {
        warn(format!("{}: its last picture is cut short", player.name));
    }
    match refusal {
        Some(why) if !is_stream || !player.has_shown => Err(failed(&player.name, why)),
        _ if !player.has_shown => Err(failed(&player.name, "it is empty")),
        _ => Ok(()),
    }
}

/// Also tells whether it is a stream. A file is one picture, whatever follows that in it.
fn open(path: &Path) -> io::Result<(Box<dyn BufRead + Send>, bool)> {
    if path == "-" {
        return Ok((Box::new(BufReader::new(io::stdin())), true));
    }
    let file = File::open(path)?;
    let is_stream = !file.metadata()?.is_file();
    Ok((Box::new(BufReader::new(file)), is_stream))
}

/// Tells whether it left out a last piece that was cut short.
fn read(
    mut from: impl BufRead,
    is_stream: bool,
    latest: &watch::Sender<Latest>,
) -> io::Result<bool> {
    let mut is_first = true;
    while let Some(piece) = split::next(&mut from, is_first)? {
        if !piece.is_whole && !is_first {
            return Ok(true);
        }
        // What follows a camera's photograph in its file are its previews and depth maps.
        let is_last = !is_stream || jpeg::has_attachments(&piece.bytes);
        latest.send_replace(Some(Arc::new(piece)));
        if is_last {
            break;
        }
        is_first = false;
    }
    Ok(false)
}

struct Player<'a> {
    panel: Panel,
    notice: Notice,
    options: &'a Show,
    name: String,
    how: Conversion,
    /// Once it has been chosen it stays, so that an animation does not flash.
    background: Option<u8>,
    /// Of the time-out, which counts from the first picture.
    end: Option<Instant>,
    has_shown: bool,
}

impl Player<'_> {
    fn is_over(&self) -> bool {
        self.end.is_some_and(|end| end <= Instant::now())
    }

    /// The inner error is the picture's fault.
    async fn play(&mut self, piece: &Piece) -> Outcome<Result<(), String>> {
        let (room, mut next) = (in_dots(self.panel.size()), None);
        for playing in 0.. {
            let (frames, caveat) = match decode::frames(piece, self.how.scale, room) {
                Ok(decoded) => decoded,
                Err(why) => return Ok(Err(why)),
            };
            caveat
                .filter(|_| playing == 0)
                .inspect(|caveat| warn(format!("{}: {caveat}", self.name)));
            // Frames are decoded as they are played, so a long animation takes no more memory.
            let mut count = 0;
            for frame in frames {
                let (dots, stays) =
                    match frame.and_then(|(image, stays)| Ok((self.convert(image)?, stays))) {
                        Ok(frame) => frame,
                        Err(why) => return Ok(Err(why)),
                    };
                if let Some(next) = next {
                    sleep_until(next).await;
                }
                if self.is_over() {
                    return Ok(Ok(()));
                }
                let now = Instant::now();
                self.post(&dots, now).await?;
                next = Some((next.unwrap_or(now) + stays).max(now));
                count += 1;
            }
            match count {
                0 => return Ok(Err("it holds no picture".into())),
                2.. if self.options.repeat => {}
                _ => break,
            }
        }
        Ok(Ok(()))
    }

    fn convert(&mut self, image: image::DynamicImage) -> Result<Picture, String> {
        let gray = flatten::to_gray(image, &mut self.background)?;
        let how = Conversion { background: self.background.unwrap_or(WHITE), ..self.how };
        still::convert(&gray, how, self.options.rendering.diffuses(), in_dots(self.panel.size()))
    }

    async fn post(&mut self, dots: &Picture, now: Instant) -> Outcome {
        let longest = Duration::from_secs(u32::MAX.into());
        let left = self
            .notice
            .timeout
            .map(|timeout| *self.end.get_or_insert(now + timeout.min(longest)) - now);
        let notice = self.notice.clone().timeout(left);
        self.panel.post_picture(&notice, self.panel.size(), dots.pixels()).await?;
        if !std::mem::replace(&mut self.has_shown, true) {
            mention_if_covered(&self.panel, &notice.name).await?;
        }
        Ok(())
    }
}
