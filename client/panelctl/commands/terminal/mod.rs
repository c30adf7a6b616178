//! `panelctl terminal`

mod console;
mod session;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::thread;

use console::Console;
use paneld_core::input::keys::Meaning;
use paneld_core::lock;
use paneld_core::picture::Size;
use paneld_core::text::{self, Font};
use paneld_core::theme::Theme;
use paneld_core::words::{Named, printable};
use paneld_linux::keyboard::RawKeys;
use paneld_render::terminal::Emulator;
use session::Session;
use tokio::sync::{Notify, oneshot};

use crate::args;
use crate::linux::process::Signals;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::live::{Live, program_name};
use crate::shared::target::Target;
use crate::shared::user_input;

pub async fn run(target: &Target, options: &args::Terminal) -> Outcome {
    let font = options.font.as_deref().map(Font::named).transpose();
    let font = font.map_err(|why| Failure::Usage(format!("the font {why}")))?;
    let signals = (!options.command.is_empty()).then(Signals::divert).transpose()?;
    let program = program_name("terminal", &options.command);
    let mut live = Live::open(target, program, options.layer.priority, false).await?;
    let (size, period) = (live.cog.size(), live.period());
    let font = font.unwrap_or_else(|| default_font(size));
    let (room, stale) = (font.room(size), Arc::new(Notify::new()));
    stale.notify_one();

    if let Some(number) = options.console {
        let mut console = Console::open(number, room)?;
        let rows = Arc::new(Mutex::new(Vec::new()));
        let (latest, changed) = (rows.clone(), stale.clone());
        let reading = run_in_thread(move || -> io::Result<()> {
            loop {
                *lock(&latest) = console.rows()?;
                changed.notify_one();
                thread::sleep(period);
                console.wait_for_change();
            }
        });
        let draw = |theme: Theme| Some(theme.apply(text::grid(&lock(&rows), font, size)));
        return tokio::select! {
            outcome = reading => outcome.map_err(|error| failed(format!("console {number}"), error)),
            never = live.follow(&stale, period, draw) => match never {},
        };
    }

    let emulator =
        Emulator::new(room, signals.is_none()).map_err(|error| failed("the terminal", error))?;
    let emulator = Arc::new(Mutex::new(emulator));
    let draw = |theme: Theme| theme.apply(text::grid(&lock(&emulator).rows(), font, size));
    let (fed, changed) = (emulator.clone(), stale.clone());
    let feed = move |part: &[u8]| {
        let answers = lock(&fed).feed(part);
        changed.notify_one();
        answers
    };
    let Some(signals) = signals else {
        let reading = run_in_thread(move || {
            user_input::read_chunks(io::stdin(), |part| {
                feed(part);
                true
            })
        });
        tokio::select! {
            read = reading => read.map_err(|error| failed("standard input", error))?,
            never = live.follow(&stale, period, |theme| Some(draw(theme))) => match never {},
        }
        // The end is what the user has been waiting for.
        return live.keep(&draw(live.cog.theme())).await;
    };

    let (mut live, raw_keys) = (live.with_keys().await?, RawKeys::take_all());
    let session = Session::start(&options.command, room, signals)?;
    let type_in = session.keyboard();
    let pressed = |key| type_in(&typed_by(key, &lock(&emulator)));
    let end = tokio::select! {
        end = run_in_thread(move || session.run(feed)) => end.map_err(|error| failed(options.command[0].display(), error))?,
        never = live.redraw_loop_with_keys(&stale, period, |theme| Some(draw(theme)), pressed) => match never {},
    };
    drop(raw_keys);
    if !end.status.success() && !end.was_told_to {
        // Why it failed would else go with the layer.
        for line in lock(&emulator).text().lines() {
            let _ = writeln!(io::stderr(), "{}", printable(line));
        }
    }
    if options.layer.keep {
        live.keep(&draw(live.cog.theme())).await?;
    }
    Failure::unless_success(end.status)
}

fn typed_by(key: Meaning, emulator: &Emulator) -> String {
    match key {
        Meaning::Up | Meaning::Counterclockwise => emulator.arrow('A'),
        Meaning::Down | Meaning::Next | Meaning::Clockwise => emulator.arrow('B'),
        Meaning::Right => emulator.arrow('C'),
        Meaning::Left => emulator.arrow('D'),
        Meaning::Select => "\r".into(),
        Meaning::Back => "\x1b".into(),
    }
}

/// The largest that gives room for a few words on a few lines.
fn default_font(size: Size) -> Font {
    let is_roomy = |font: &Font| font.room(size).width >= 20 && font.room(size).height >= 4;
    Some(Font::F6X10).filter(is_roomy).unwrap_or(Font::F5X8)
}

/// Unlike one of tokio's, the thread is not waited for at exit.
async fn run_in_thread<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let (done, outcome) = oneshot::channel();
    thread::Builder::new().spawn(move || done.send(work()).is_ok())?;
    outcome.await.map_err(io::Error::other)?
}
