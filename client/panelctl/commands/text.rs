//! `panelctl text` shows a message from the arguments or from stdin as a notice.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::time::Duration;

use paneld_client::{Error, Notice};
use paneld_core::picture::Size;
use paneld_core::text::{MAX_TEXT_BYTES, Style};
use paneld_core::user_text::complete_utf8_len;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::output::warn;
use crate::shared::target::Target;
use crate::shared::typesetting::{Posted, Typesetting, missing_glyphs_warning};
use crate::shared::user_input;

/// The time for which stdin is buffered after its first data. If it has not ended by then, the text
/// received so far is shown.
const FIRST_UPDATE_DELAY: Duration = Duration::from_millis(300);
/// The time for which further data on stdin is buffered before the notice is updated again.
const UPDATE_DELAY: Duration = Duration::from_millis(50);
/// The time after which the user is warned that a pipe on stdin has delivered nothing yet.
const NO_INPUT_WARNING_DELAY: Duration = Duration::from_secs(2);
/// The advice that ends the warnings about a pipe that stays open.
const LIVE_LOG_HINT: &str = "for a live log, use `panelctl terminal`";

/// Posts the text from the arguments, or else from stdin, as a notice. Prints a warning if the text
/// is cut off or has characters without a glyph. From stdin, only the last lines that fit are
/// shown, and they are updated as more arrive.
pub async fn run(target: &Target, options: &args::Text) -> Outcome {
    let text = text_from_arguments(options)?;
    let typesetting = Typesetting::from_options(options)?;
    let cog = target.cog_handle().await?;
    let (notice, room) = options.notice.to_notice("text", &cog)?;
    let mut poster = Poster { cog, notice, room, typesetting, posted_at: None };
    let posted = match text {
        Some(text) => poster.post(&text).await,
        None => follow_stdin(&mut poster).await,
    };
    let Posted { missing, is_cut_off, .. } = match posted {
        // The notice was replaced or cleared while its text was still arriving.
        Err(Failure::Daemon(Error::Superseded(_))) => {
            poster.cog.warn_notice_lost(&poster.notice).await;
            return Ok(());
        }
        posted => posted?,
    };
    if let Some(warning) = missing_glyphs_warning(&missing) {
        warn(warning);
    }
    if is_cut_off {
        let remedy = match poster.typesetting.style {
            Style { font: Some(_), .. } => "choose a smaller --font",
            Style { size: Some(_), .. } => "choose a smaller --size",
            _ => "use --scroll for a long line",
        };
        warn(format!("the text does not fit and was cut off; shorten it, or {remedy}"));
    }
    Ok(())
}

/// Returns the text that the arguments give, or `None` if the text must be read from stdin.
fn text_from_arguments(options: &args::Text) -> Outcome<Option<String>> {
    if let Some(bytes) = user_input::join_words(&options.words) {
        return Ok(Some(user_input::decode_text(&bytes)?));
    }
    // A progress bar needs no text, so do not wait for someone to type one.
    if options.bar.is_some() && options.words.is_empty() && io::stdin().is_terminal() {
        return Ok(Some(String::new()));
    }
    Ok(None)
}

/// Posts a text as a notice, and updates the same notice when more text arrives.
struct Poster {
    /// The panel to post to.
    cog: CogHandle,
    /// The notice's settings. After the first post, `follows` holds the ID of the notice to update.
    notice: Notice,
    /// The size of the notice's area, in dots.
    room: Size,
    /// The font and layout of the text.
    typesetting: Typesetting,
    /// The time of the most recent post, or `None` before the first.
    posted_at: Option<Instant>,
}

impl Poster {
    /// Posts `text`, replacing the text of the previous call. The first call prints a warning if
    /// something covers the notice, or if no font can join the letters of the text's script.
    ///
    /// Fails with `Error::Superseded` if someone has replaced or cleared the notice meanwhile.
    async fn post(&mut self, text: &str) -> Outcome<Posted> {
        // A notice that has merely timed out is posted afresh when the next line arrives.
        if let Some(posted_at) = self.posted_at
            && let Some(timeout) = self.notice.timeout
            && posted_at.elapsed() >= timeout
        {
            self.notice.follows = None;
        }
        let is_first = self.posted_at.is_none();
        self.posted_at = Some(Instant::now());
        let posted = self.typesetting.post(&self.cog, &self.notice, text, self.room).await?;
        self.notice.follows = Some(posted.id);
        if is_first {
            self.cog.warn_if_covered(posted.id).await?;
            if let Some(c) = self.typesetting.find_unshapable(text) {
                warn(format!(
                    "no font here can shape the script of {c}, so its letters are not joined; install fonts-noto-core, or name a --font"
                ));
            }
        }
        Ok(posted)
    }

    /// Returns as many of the last lines of `text` as fit in the notice, without trailing
    /// whitespace. The last line is returned even if it does not fit.
    fn fitting_tail<'a>(&self, text: &'a str) -> &'a str {
        let fits = |tail: &str| self.typesetting.fits(tail, self.room);
        let text = text.trim_end();
        if fits(text) {
            return text;
        }
        let line_starts = text.rmatch_indices('\n').map(|(index, _)| index + 1).chain([0]);
        let mut tails = line_starts.map(|start| &text[start..]);
        let last_line = tails.next().unwrap_or(text);
        tails.take_while(|tail| fits(tail)).last().unwrap_or(last_line)
    }
}

/// The result of waiting for data on stdin.
enum StdinEvent {
    /// A read has returned these bytes, or has failed.
    Chunk(io::Result<Vec<u8>>),
    /// Stdin has reached the end of its input.
    End,
    /// The deadline has passed.
    Timeout,
}

/// Starts a thread that reads stdin, and returns a channel that receives each chunk or a read
/// error. The channel closes at the end of the input.
fn spawn_stdin_reader() -> mpsc::Receiver<io::Result<Vec<u8>>> {
    let (sender, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        let send = |chunk: &[u8]| match sender.blocking_send(Ok(chunk.to_vec())) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        };
        if let Err(error) = user_input::read_chunks(io::stdin(), send) {
            let _ = sender.blocking_send(Err(error));
        }
    });
    receiver
}

/// Waits for the next chunk of stdin, until `deadline` if there is one. A deadline that has already
/// passed takes precedence over a queued chunk.
async fn next_stdin_event(
    chunks: &mut mpsc::Receiver<io::Result<Vec<u8>>>,
    deadline: Option<Instant>,
) -> StdinEvent {
    let received = match deadline {
        Some(deadline) if deadline <= Instant::now() => return StdinEvent::Timeout,
        Some(deadline) => timeout_at(deadline, chunks.recv()).await,
        None => Ok(chunks.recv().await),
    };
    match received {
        Ok(Some(chunk)) => StdinEvent::Chunk(chunk),
        Ok(None) => StdinEvent::End,
        Err(_) => StdinEvent::Timeout,
    }
}

/// Reads stdin to its end, and shows as many of its last lines as fit; earlier lines are dropped.
/// While stdin stays open, the notice is updated as text arrives. Returns the result of the final
/// post.
async fn follow_stdin(poster: &mut Poster) -> Outcome<Posted> {
    let mut chunks = spawn_stdin_reader();
    let mut deadline = None;
    if io::stdin().is_terminal() {
        warn("type the text, and end it with Ctrl-D");
    } else {
        deadline = Some(Instant::now() + NO_INPUT_WARNING_DELAY);
    }
    let mut buffer = Vec::new();
    let mut has_posted = false;
    let mut has_unposted_data = false;
    loop {
        match next_stdin_event(&mut chunks, deadline).await {
            StdinEvent::Chunk(chunk) => {
                buffer.extend(chunk.map_err(|error| failed("standard input", error))?);
                if !has_unposted_data {
                    has_unposted_data = true;
                    let delay = if has_posted { UPDATE_DELAY } else { FIRST_UPDATE_DELAY };
                    deadline = Some(Instant::now() + delay);
                }
                limit_buffer(&mut buffer);
            }
            StdinEvent::End => {
                let text = user_input::decode_text(&buffer)?;
                let tail = poster.fitting_tail(&text);
                if tail.len() < text.trim_end().len() {
                    warn(
                        "the text does not fit, so its first lines were cut off; `head` keeps those instead",
                    );
                }
                return poster.post(tail).await;
            }
            StdinEvent::Timeout if has_unposted_data => {
                if !has_posted && !io::stdin().is_terminal() {
                    warn(format!(
                        "standard input is still open, so its end is shown as it comes; {LIVE_LOG_HINT}"
                    ));
                }
                let text = user_input::decode_text(&buffer[..complete_utf8_len(&buffer)])?;
                let tail = truncate_start(poster.fitting_tail(&text));
                poster.post(tail).await?;
                has_posted = true;
                has_unposted_data = false;
                deadline = None;
            }
            StdinEvent::Timeout => {
                warn(format!("waiting for text on standard input; {LIVE_LOG_HINT}"));
                deadline = None;
            }
        }
    }
}

/// Discards all but about the last 8 KiB of `buffer` (twice the daemon's limit for a text) once it
/// has grown beyond `user_input::MAX_STDIN_BYTES` (1 MiB).
fn limit_buffer(buffer: &mut Vec<u8>) {
    if buffer.len() > user_input::MAX_STDIN_BYTES {
        // Avoid cutting within a character: the even offset is for UTF-16, and `complete_utf8_len`
        // is for UTF-8.
        let even_offset = (buffer.len() - 2 * MAX_TEXT_BYTES) & !1;
        let cut = complete_utf8_len(&buffer[..even_offset]);
        buffer.drain(..cut);
    }
}

/// Returns the end of `text`, without as many leading characters as must go to meet the daemon's
/// limit of `MAX_TEXT_BYTES` (4096).
fn truncate_start(text: &str) -> &str {
    let earliest = text.len().saturating_sub(MAX_TEXT_BYTES);
    let start = (earliest..).find(|index| text.is_char_boundary(*index));
    &text[start.unwrap_or(0)..]
}
