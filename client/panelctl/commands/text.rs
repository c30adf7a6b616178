//! `panelctl text`

use std::io::{self, IsTerminal};
use std::time::Duration;

use paneld_client::{Error, Notice};
use paneld_core::picture::Size;
use paneld_core::text::{MAX_BYTES, Style};
use paneld_core::words::whole_characters;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::output::warn;
use crate::shared::target::Target;
use crate::shared::typesetting::{Posted, Typesetting, no_glyph_for};
use crate::shared::user_input;

/// A pipe that has not ended so long after it gave something is shown as far as it has come.
const PATIENCE: Duration = Duration::from_millis(300);
/// And one that has given nothing for so long is mentioned.
const SILENCE: Duration = Duration::from_secs(2);
const HINT: &str = "for a live log, use `panelctl terminal`";

pub async fn run(target: &Target, options: &args::Text) -> Outcome {
    let words =
        user_input::joined(&options.words).map(|bytes| user_input::text(&bytes)).transpose()?;
    // A bar may stand alone, and is no reason to wait for someone to type.
    let words = words
        .or((options.bar.is_some() && options.words.is_empty() && io::stdin().is_terminal())
            .then(String::new));
    let (typesetting, cog) = (Typesetting::of(options)?, target.cog_handle().await?);
    let (notice, room) = options.notice.to_notice("text", &cog)?;
    let mut poster = Poster { cog, notice, room, typesetting, posted_at: None };
    let posted = match words {
        Some(text) => poster.post(&text).await,
        None => follow_stdin(&mut poster).await,
    };
    let Posted { missing, is_cut_off, .. } = match posted {
        // Someone has replaced or cleared a text that was still coming.
        Err(Failure::Daemon(Error::Superseded(_))) => {
            poster.cog.warn_notice_lost(&poster.notice).await;
            return Ok(());
        }
        posted => posted?,
    };
    no_glyph_for(&missing).into_iter().for_each(warn);
    if is_cut_off {
        let other = match poster.typesetting.style {
            Style { font: Some(_), .. } => "choose a smaller --font",
            Style { size: Some(_), .. } => "choose a smaller --size",
            _ => "use --scroll for a long line",
        };
        warn(format!("the text does not fit and was cut off; shorten it, or {other}"));
    }
    Ok(())
}

struct Poster {
    cog: CogHandle,
    notice: Notice,
    room: Size,
    typesetting: Typesetting,
    posted_at: Option<Instant>,
}

impl Poster {
    async fn post(&mut self, text: &str) -> Outcome<Posted> {
        // A notice that has only timed out comes again with the next line.
        let has_timed_out =
            self.posted_at.zip(self.notice.timeout).is_some_and(|(at, time)| at.elapsed() >= time);
        self.notice.follows.take_if(|_| has_timed_out);
        let is_first = self.posted_at.replace(Instant::now()).is_none();
        let posted = self.typesetting.post(&self.cog, &self.notice, text, self.room).await?;
        self.notice.follows = Some(posted.id);
        if is_first {
            self.cog.mention_if_covered(posted.id).await?;
            if let Some(c) = self.typesetting.unshapable(text) {
                warn(format!(
                    "no font here can shape the script of {c}, so its letters are not joined; install fonts-noto-core, or name a --font"
                ));
            }
        }
        Ok(posted)
    }

    /// As many of the last lines as fit, and at least one.
    fn end_that_fits<'a>(&self, text: &'a str) -> &'a str {
        let fits = |end: &&str| self.typesetting.fits(end, self.room);
        let text = text.trim_end();
        let starts = text.rmatch_indices('\n').map(|(at, _)| at + 1).chain([0]);
        let mut ends = starts.map(|start| &text[start..]);
        let last_line = ends.next().unwrap_or(text);
        Some(text).filter(fits).or_else(|| ends.take_while(fits).last()).unwrap_or(last_line)
    }
}

/// Shows the last lines of standard input that fit, whether it ends at once or takes a while.
async fn follow_stdin(poster: &mut Poster) -> Outcome<Posted> {
    let (sender, mut parts) = mpsc::channel(1);
    std::thread::spawn(move || {
        let read = user_input::read_chunks(io::stdin(), |part| {
            sender.blocking_send(Ok(part.to_vec())).is_ok()
        });
        read.map_err(|error| sender.blocking_send(Err(error)))
    });
    if io::stdin().is_terminal() {
        warn("type the text, and end it with Ctrl-D");
    }
    let (mut bytes, mut is_live, mut is_new) = (Vec::new(), false, false);
    let mut due = (!io::stdin().is_terminal()).then(|| Instant::now() + SILENCE);
    loop {
        let part = match due {
            Some(due) if due <= Instant::now() => None,
            Some(due) => timeout_at(due, parts.recv()).await.ok(),
            None => Some(parts.recv().await),
        };
        match part {
            Some(Some(part)) => {
                bytes.extend(part.map_err(|error| failed("standard input", error))?);
                if !std::mem::replace(&mut is_new, true) {
                    due = Some(Instant::now() + if is_live { PATIENCE / 6 } else { PATIENCE });
                }
                if bytes.len() > user_input::MAX_TEXT_BYTES {
                    // Not within a character, of UTF-8 or of UTF-16.
                    let cut = whole_characters(&bytes[..(bytes.len() - 2 * MAX_BYTES) & !1]);
                    bytes.drain(..cut);
                }
            }
            Some(None) => {
                let text = user_input::text(&bytes)?;
                let end = poster.end_that_fits(&text);
                if end.len() < text.trim_end().len() {
                    warn(
                        "the text does not fit, so its first lines were cut off; `head` keeps those instead",
                    );
                }
                return poster.post(end).await;
            }
            None if std::mem::take(&mut is_new) => {
                if !std::mem::replace(&mut is_live, true) && !io::stdin().is_terminal() {
                    warn(format!(
                        "standard input is still open, so its end is shown as it comes; {HINT}"
                    ));
                }
                let text = user_input::text(&bytes[..whole_characters(&bytes)])?;
                poster.post(last_bytes(poster.end_that_fits(&text))).await?;
                due = None;
            }
            None => {
                warn(format!("waiting for text on standard input; {HINT}"));
                due = None;
            }
        }
    }
}

fn last_bytes(text: &str) -> &str {
    let start = (text.len().saturating_sub(MAX_BYTES)..).find(|at| text.is_char_boundary(*at));
    &text[start.unwrap_or(0)..]
}
