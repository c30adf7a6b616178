//! `panelctl show` shows a picture, an animation or a stream of pictures as a notice.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use paneld_client::{Error, Notice};
use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{Conversion, Picture, Size, still};
use paneld_render::picture_file::flatten::Backdrop;
use paneld_render::picture_file::split::{self, EncodedPicture};
use paneld_render::picture_file::{decode, jpeg};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use crate::args::Show;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::geometry::to_client_size;
use crate::shared::output::warn;
use crate::shared::svg_process;
use crate::shared::target::Target;
use crate::shared::user_input;

/// The pause after showing each picture of a stream. Of the pictures that arrive meanwhile, only
/// the newest is shown. No panel shows more than 120 frames a second.
const STREAM_PAUSE: Duration = Duration::from_millis(8);
/// The minimum time that a stream gets to deliver its first picture, even if `--timeout` is
/// shorter. A stream that delivers none in time fails. Without `--timeout` there is no limit.
const MIN_STARTUP_TIME: Duration = Duration::from_secs(3);
/// The interval at which the command checks that its notice still exists, while it waits for the
/// next frame.
const NOTICE_POLL_INTERVAL: Duration = Duration::from_millis(500);

/// The most recent encoded picture that the reader thread has read, or `None` before the first.
type LatestPicture = Option<Arc<EncodedPicture>>;

/// Shows the file or stream that `options` names. Returns when the input has been played, or when
/// the notice has timed out or has been replaced or cleared.
pub async fn run(target: &Target, options: &Show) -> Outcome {
    let conversion = options.rendering.conversion()?;
    let name = user_input::display_name(&options.file);
    let input = Input::open(&options.file).map_err(|error| failed(&name, error))?;
    let is_stream = input.is_stream;
    let cog = target.cog_handle().await?;
    let conversion = Conversion { levels: options.rendering.levels(cog.levels()), ..conversion };
    let (mut notice, room) = options.notice.to_notice("show", &cog)?;
    notice.splash = options.splash;
    let backdrop = Backdrop::new(options.rendering.background(), cog.theme(), conversion.invert);
    // A stream that delivers nothing at all times out too, but gets some time to start.
    let deadline = match notice.timeout {
        Some(timeout) if is_stream => Some(deadline_after(timeout.max(MIN_STARTUP_TIME))),
        _ => None,
    };
    let mut player = Player {
        cog,
        notice,
        room,
        options,
        name,
        conversion,
        backdrop,
        deadline,
        is_replaced: false,
    };

    // Each picture overwrites the previous one, so a fast stream drops frames and never lags.
    let (latest, mut pictures) = watch::channel(None);
    let reader = std::thread::spawn(move || input.read_pictures(&latest));
    let mut picture_error = None;
    while let Some(Ok(())) = player.wait_unless_over(pictures.changed()).await {
        let Some(encoded) = pictures.borrow_and_update().clone() else { continue };
        match player.play(&encoded).await {
            Ok(()) if is_stream => sleep(STREAM_PAUSE).await,
            Ok(()) => {}
            // One bad frame does not end a camera's stream.
            Err(PlayError::BadPicture(why)) => {
                if is_stream && player.has_shown() && picture_error.is_none() {
                    warn(format!("{}: {why}", player.name));
                }
                picture_error = Some(why);
            }
            Err(PlayError::Fatal(failure)) => return Err(failure),
        }
    }
    if player.is_replaced && !player.has_timed_out() && !options.splash {
        player.cog.warn_notice_lost(&player.notice).await;
    }
    if player.is_over() {
        if player.has_shown() {
            return Ok(());
        }
        let why = picture_error.unwrap_or("no picture came in time".into());
        return Err(failed(&player.name, why));
    }
    let input_end = reader.join().unwrap_or(Ok(InputEnd::Complete));
    let input_end = input_end.map_err(|error| failed(&player.name, error))?;
    if input_end == InputEnd::Truncated {
        warn(format!("{}: its last picture is cut short", player.name));
    }
    match picture_error {
        Some(why) if !is_stream || !player.has_shown() => Err(failed(&player.name, why)),
        _ if !player.has_shown() => Err(failed(&player.name, "it is empty")),
        _ => Ok(()),
    }
}

/// The opened file or stream that the pictures are read from.
struct Input {
    /// The buffered file, or stdin.
    reader: Box<dyn BufRead + Send>,
    /// True for stdin, a pipe or a device, which may deliver many pictures. A regular file counts
    /// as one picture, even if more data follows that picture.
    is_stream: bool,
}

/// The way in which the input ended.
#[derive(PartialEq)]
enum InputEnd {
    /// No picture was dropped for being incomplete.
    Complete,
    /// A stream ended in the middle of a picture other than its first. That picture was dropped.
    Truncated,
}

impl Input {
    /// Opens the file at `path`, or stdin if `path` is `-`.
    fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { reader: Box::new(BufReader::new(io::stdin())), is_stream: true });
        }
        let file = File::open(path)?;
        let is_stream = !file.metadata()?.is_file();
        Ok(Self { reader: Box::new(BufReader::new(file)), is_stream })
    }

    /// Splits the input into encoded pictures and stores each in `latest`, overwriting the previous
    /// one even if it has not been shown. Blocks until the input ends. Only the first picture is
    /// read from a regular file, and a JPEG with attached previews ends a stream.
    fn read_pictures(mut self, latest: &watch::Sender<LatestPicture>) -> io::Result<InputEnd> {
        let mut is_first = true;
        while let Some(encoded) = split::read_next(&mut self.reader, is_first)? {
            if !encoded.is_whole && !is_first {
                return Ok(InputEnd::Truncated);
            }
            // In a camera's file, the photograph is followed by its previews and depth maps.
            let is_last = !self.is_stream || jpeg::has_attachments(&encoded.bytes);
            latest.send_replace(Some(Arc::new(encoded)));
            if is_last {
                break;
            }
            is_first = false;
        }
        Ok(InputEnd::Complete)
    }
}

/// Returns the instant that is `delay` from now. The delay is capped at `u32::MAX` seconds, so that
/// the addition cannot overflow.
fn deadline_after(delay: Duration) -> Instant {
    Instant::now() + delay.min(Duration::from_secs(u32::MAX.into()))
}

/// The reason why a picture or an animation could not be played.
enum PlayError {
    /// The picture cannot be decoded or converted, for this reason. A stream continues with its
    /// next picture.
    BadPicture(String),
    /// A request to the daemon failed, which ends the command.
    Fatal(Failure),
}

/// Decodes pictures and posts their frames, one after another, as updates of a single notice.
struct Player<'a> {
    /// The panel to post to.
    cog: CogHandle,
    /// The notice's settings. After the first frame, `follows` holds the ID of the notice to
    /// update.
    notice: Notice,
    /// The size of the notice's area, in dots.
    room: Size,
    /// The arguments of `panelctl show`.
    options: &'a Show,
    /// The name of the input in messages: its path, or "standard input".
    name: String,
    /// The settings for scaling and dithering a frame to the panel's dots.
    conversion: Conversion,
    /// The shades behind a frame's transparent pixels, and in the part of the notice that the frame
    /// does not fill.
    backdrop: Backdrop,
    /// The time at which `--timeout` expires, counted from the first frame. Before that frame, it
    /// is the time by which a stream must deliver one. `None` means no limit.
    deadline: Option<Instant>,
    /// True once someone else has replaced or cleared the notice.
    is_replaced: bool,
}

impl Player<'_> {
    /// Returns true if at least one frame has been posted.
    fn has_shown(&self) -> bool {
        self.notice.follows.is_some()
    }

    /// Returns true if playing must stop, because the notice has timed out or has been replaced or
    /// cleared.
    fn is_over(&self) -> bool {
        self.is_replaced || self.has_timed_out()
    }

    /// Returns true if the deadline set by `--timeout` has passed.
    fn has_timed_out(&self) -> bool {
        self.deadline.is_some_and(|deadline| deadline <= Instant::now())
    }

    /// Waits for `future` and returns its output. Returns `None` if the notice times out first, or
    /// if polling the daemon shows that the notice has been replaced or cleared.
    async fn wait_unless_over<T>(&mut self, future: impl Future<Output = T>) -> Option<T> {
        let mut future = std::pin::pin!(future);
        while !self.is_over() {
            let next_poll = deadline_after(NOTICE_POLL_INTERVAL);
            let wake_at = self.deadline.map_or(next_poll, |deadline| deadline.min(next_poll));
            if let Ok(output) = timeout_at(wake_at, &mut future).await {
                return Some(output);
            }
            self.is_replaced = self.cog.is_notice_gone(self.notice.follows).await;
        }
        None
    }

    /// Decodes `encoded`, which is one encoded picture or animation, and posts each frame at its
    /// time. With `--loop`, an animation repeats. Returns early, with `Ok`, if the notice times out
    /// or is replaced or cleared.
    async fn play(&mut self, encoded: &EncodedPicture) -> Result<(), PlayError> {
        let mut next_frame_at = None;
        let mut is_first_round = true;
        loop {
            let draw_svg = |svg: &[u8]| svg_process::draw(svg, self.conversion.scale, self.room);
            let (frames, warning) =
                decode::frames(encoded, draw_svg).map_err(PlayError::BadPicture)?;
            if is_first_round && let Some(warning) = warning {
                warn(format!("{}: {warning}", self.name));
            }
            is_first_round = false;

            // Frames are decoded as they are played, so a long animation takes no more memory.
            let mut frame_count = 0;
            for frame in frames {
                let (image, duration) = frame.map_err(PlayError::BadPicture)?;
                let dots = self.convert(image).map_err(PlayError::BadPicture)?;
                if let Some(next_frame_at) = next_frame_at {
                    self.wait_unless_over(sleep_until(next_frame_at)).await;
                }
                if self.is_over() {
                    return Ok(());
                }
                let now = Instant::now();
                self.post(&dots, now).await.map_err(PlayError::Fatal)?;
                let scheduled_at = next_frame_at.unwrap_or(now);
                next_frame_at = Some((scheduled_at + duration).max(now));
                frame_count += 1;
            }
            if frame_count == 0 {
                return Err(PlayError::BadPicture("it holds no picture".into()));
            }
            if frame_count == 1 || !self.options.repeat {
                return Ok(());
            }
        }
    }

    /// Converts a decoded frame to the panel's dots: flattens its transparency, and then scales and
    /// dithers it to the notice's area. The error is a message for the user.
    fn convert(&mut self, image: image::DynamicImage) -> Result<Picture, String> {
        let gray = self.backdrop.flatten(image)?;
        let conversion = Conversion { background: self.backdrop.bar_shade(), ..self.conversion };
        let diffusion = if self.options.rendering.uses_error_diffusion() {
            Diffusion::On
        } else {
            Diffusion::Off
        };
        still::convert(&gray, conversion, diffusion, self.room)
    }

    /// Posts `dots` as the notice's next frame, with the timeout that remains at `now`.
    ///
    /// The first frame starts the timeout, and prints a warning if another notice or a menu covers
    /// this one. If the notice has been replaced or cleared, this sets `is_replaced` and returns
    /// `Ok`.
    async fn post(&mut self, dots: &Picture, now: Instant) -> Outcome {
        let is_first = !self.has_shown();
        if is_first {
            self.deadline = self.notice.timeout.map(deadline_after);
        }
        let notice = self.notice.clone().timeout(self.deadline.map(|deadline| deadline - now));
        let size = to_client_size(dots.size());
        match self.cog.panel.post_picture_with_id(&notice, size, dots.pixels()).await {
            Ok(id) => {
                self.notice.follows = Some(id);
                if is_first {
                    self.warn_if_unseen(id).await?;
                }
            }
            Err(Error::Superseded(_)) => self.is_replaced = true,
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Prints a warning if the notice that was just posted with the ID `id` cannot be seen.
    async fn warn_if_unseen(&self, id: u64) -> Outcome {
        if self.notice.splash && self.cog.is_notice_gone(Some(id)).await {
            let name = self.cog.panel.name();
            warn(format!(
                "something is drawn on {name} already, so with --splash this is not shown"
            ));
            return Ok(());
        }
        Ok(self.cog.warn_if_covered(id).await?)
    }
}
