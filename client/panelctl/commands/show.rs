//! `panelctl show`

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use paneld_client::{Error, Notice};
use paneld_core::picture::{Conversion, Picture, Size, still};
use paneld_render::picture_file::flatten::Backdrop;
use paneld_render::picture_file::split::{self, Piece};
use paneld_render::picture_file::{decode, jpeg};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use crate::args::Show;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Outcome, failed};
use crate::shared::geometry::to_client_size;
use crate::shared::output::warn;
use crate::shared::svg_process;
use crate::shared::target::Target;
use crate::shared::user_input;

/// No panel shows more than 120 frames a second.
const STREAM_PAUSE: Duration = Duration::from_millis(8);

const TIME_TO_START: Duration = Duration::from_secs(3);
/// How often a command that waits for its next frame asks whether its notice is still there.
const LOOK_AGAIN: Duration = Duration::from_millis(500);

type Latest = Option<Arc<Piece>>;

pub async fn run(target: &Target, options: &Show) -> Outcome {
    let how = options.rendering.conversion()?;
    let name = user_input::name(&options.file);
    let (from, is_stream) = open(&options.file).map_err(|error| failed(&name, error))?;
    let cog = target.cog_handle().await?;
    let how = Conversion { levels: options.rendering.levels(cog.levels()), ..how };
    let (notice, room) = options.notice.to_notice("show", &cog)?;
    let backdrop = Backdrop::new(options.rendering.background(), cog.theme(), how.invert);
    // A stream that gives nothing at all has some time to start.
    let end = notice.timeout.filter(|_| is_stream).map(|timeout| after(timeout.max(TIME_TO_START)));
    let mut player =
        Player { cog, notice, room, options, name, how, backdrop, end, is_replaced: false };

    // Each piece takes the place of the last, so a fast stream is thinned and never lags.
    let (latest, mut pieces) = watch::channel(None);
    let reader = std::thread::spawn(move || read(from, is_stream, &latest));
    let mut refusal = None;
    while player.unless_over(pieces.changed()).await.is_some_and(|changed| changed.is_ok()) {
        let Some(piece) = pieces.borrow_and_update().clone() else { continue };
        // One bad frame does not end a camera's stream.
        match player.play(&piece).await? {
            Err(why) if player.has_shown() && refusal.is_none() && is_stream => {
                warn(format!("{}: {why}", player.name));
                refusal = Some(why);
            }
            Err(why) => refusal = Some(why),
            Ok(()) if is_stream => sleep(STREAM_PAUSE).await,
            Ok(()) => {}
        }
    }
    if player.is_replaced && !player.has_timed_out() {
        player.cog.warn_notice_lost(&player.notice).await;
    }
    if player.is_over() {
        let silent = || failed(&player.name, refusal.unwrap_or("no picture came in time".into()));
        return if player.has_shown() { Ok(()) } else { Err(silent()) };
    }
    let was_cut =
        reader.join().unwrap_or(Ok(false)).map_err(|error| failed(&player.name, error))?;
    if was_cut {
        warn(format!("{}: its last picture is cut short", player.name));
    }
    match refusal {
        Some(why) if !is_stream || !player.has_shown() => Err(failed(&player.name, why)),
        _ if !player.has_shown() => Err(failed(&player.name, "it is empty")),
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

fn after(time: Duration) -> Instant {
    Instant::now() + time.min(Duration::from_secs(u32::MAX.into()))
}

struct Player<'a> {
    cog: CogHandle,
    notice: Notice,
    room: Size,
    options: &'a Show,
    name: String,
    how: Conversion,
    backdrop: Backdrop,
    /// Of the time-out, which counts from the first picture.
    end: Option<Instant>,
    /// Someone has replaced or cleared the notice.
    is_replaced: bool,
}

impl Player<'_> {
    fn has_shown(&self) -> bool {
        self.notice.follows.is_some()
    }

    fn is_over(&self) -> bool {
        self.is_replaced || self.has_timed_out()
    }

    fn has_timed_out(&self) -> bool {
        self.end.is_some_and(|end| end <= Instant::now())
    }

    /// Waits for `work`, unless the notice times out or goes meanwhile.
    async fn unless_over<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = std::pin::pin!(work);
        while !self.is_over() {
            let look_at = self.end.into_iter().fold(after(LOOK_AGAIN), Instant::min);
            if let Ok(done) = timeout_at(look_at, &mut work).await {
                return Some(done);
            }
            self.is_replaced = self.cog.is_notice_gone(self.notice.follows).await;
        }
        None
    }

    /// The inner error is the picture's fault.
    async fn play(&mut self, piece: &Piece) -> Outcome<Result<(), String>> {
        let (room, mut next) = (self.room, None);
        for playing in 0.. {
            let decoded = decode::frames(piece, |svg| svg_process::draw(svg, self.how.scale, room));
            let (frames, caveat) = match decoded {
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
                    self.unless_over(sleep_until(next)).await;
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
        let gray = self.backdrop.flatten(image)?;
        let how = Conversion { background: self.backdrop.bars(), ..self.how };
        still::convert(&gray, how, self.options.rendering.diffuses(), self.room)
    }

    async fn post(&mut self, dots: &Picture, now: Instant) -> Outcome {
        if !self.has_shown() {
            self.end = self.notice.timeout.map(after);
        }
        let notice = self.notice.clone().timeout(self.end.map(|end| end - now));
        match self
            .cog
            .panel
            .post_picture_with_id(&notice, to_client_size(dots.size()), dots.pixels())
            .await
        {
            Err(Error::Superseded(_)) => self.is_replaced = true,
            Err(error) => return Err(error.into()),
            Ok(id) if self.notice.follows.replace(id).is_none() => {
                self.cog.mention_if_covered(id).await?
            }
            Ok(_) => {}
        }
        Ok(())
    }
}
