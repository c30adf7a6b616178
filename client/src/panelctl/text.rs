//! `panelctl text`

use std::io::{self, IsTerminal};
use std::time::Duration;

use paneld_client::{Align, Panel, Shortfall, TextStyle};
use paneld_core::text::{self, Font, MAX_BYTES};
use paneld_core::words::{Named, whole_characters};
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout_at};

use crate::failure::Outcome;
use crate::target::{Target, mention_if_covered};
use crate::{args, failed, in_dots, input, warn};

/// A pipe that has not ended so long after it gave something is shown as far as it has come.
const PATIENCE: Duration = Duration::from_millis(300);
/// And one that has given nothing for so long is mentioned.
const SILENCE: Duration = Duration::from_secs(2);
const MOST_NAMED: usize = 8;
const HINT: &str = "for a live log, use `panelctl terminal`";

pub async fn show(target: &Target, options: &args::Text) -> Outcome {
    let words = input::joined(&options.words).map(|bytes| input::text(&bytes)).transpose()?;
    let panel = target.glass().await?;
    let text = match words {
        Some(text) => text,
        None => follow_stdin(&panel, options).await?,
    };
    let Shortfall { missing, cut_off, .. } = post(&panel, options, &text).await?;
    if !missing.is_empty() {
        let named = missing.iter().take(MOST_NAMED).map(|c| format!("U+{:04X}", u32::from(*c)));
        let more =
            (missing.len() > MOST_NAMED).then(|| format!("{} more", missing.len() - MOST_NAMED));
        warn(format!("there is no glyph for {}", named.chain(more).collect::<Vec<_>>().join(", ")));
    }
    if cut_off {
        let other = if options.font.is_some() {
            "choose a smaller --font"
        } else {
            "use --scroll for a long line"
        };
        warn(format!("the text does not fit and was cut off; shorten it, or {other}"));
    }
    mention_if_covered(&panel, options.notice.name.as_deref().unwrap_or_default()).await
}

async fn post(panel: &Panel, options: &args::Text, text: &str) -> Outcome<Shortfall> {
    let mut style = TextStyle::default().scroll(options.scroll);
    style.font = options.font.clone();
    style.align = options.align.map(|align| match align {
        args::Align::Left => Align::Left,
        args::Align::Center => Align::Center,
        args::Align::Right => Align::Right,
    });
    Ok(panel.post_text(&options.notice.for_the_daemon(), text, &style).await?)
}

/// Gives the text once it has ended. If that takes a while, its end is shown meanwhile.
async fn follow_stdin(panel: &Panel, options: &args::Text) -> Outcome<String> {
    let (sender, mut parts) = mpsc::channel(1);
    std::thread::spawn(move || {
        let read =
            input::each_part(io::stdin(), |part| sender.blocking_send(Ok(part.to_vec())).is_ok());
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
                if is_live && bytes.len() > 2 * MAX_BYTES {
                    // Not within a character.
                    let cut = whole_characters(&bytes[..bytes.len() - MAX_BYTES]);
                    bytes.drain(..cut);
                } else if bytes.len() > input::MAX_TEXT_BYTES {
                    return Err(input::too_much_text());
                }
            }
            Some(None) if is_live => {
                return Ok(end_that_fits(&input::text(&bytes)?, panel, options).into());
            }
            Some(None) => return input::text(&bytes),
            None if std::mem::take(&mut is_new) => {
                if !std::mem::replace(&mut is_live, true) && !io::stdin().is_terminal() {
                    warn(format!(
                        "standard input is still open, so its end is shown as it comes; {HINT}"
                    ));
                }
                let text = input::text(&bytes[..whole_characters(&bytes)])?;
                post(panel, options, end_that_fits(&text, panel, options)).await?;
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

/// As many of the last lines as fit, and at least one.
fn end_that_fits<'a>(text: &'a str, panel: &Panel, options: &args::Text) -> &'a str {
    let font = options.font.as_deref().and_then(|name| Font::named(name).ok());
    let style = text::Style { font, align: None, scroll: options.scroll };
    let fits =
        |end: &&str| !text::set(end, style, in_dots(panel.size()), text::read_plainly).is_cut_off;
    let text = last_bytes(text.trim_end());
    let starts = text.rmatch_indices('\n').map(|(at, _)| at + 1).chain([0]);
    let mut ends = starts.map(|start| &text[start..]);
    let last_line = ends.next().unwrap_or(text);
    ends.take_while(fits).last().unwrap_or(last_line)
}
