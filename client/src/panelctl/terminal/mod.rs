//! `panelctl terminal`

mod console;

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::thread;

use console::Console;
use paneld_client::Notice;
use paneld_core::lock;
use paneld_core::picture::Size;
use paneld_core::text::{self, Font};
use paneld_core::words::Named;
use paneld_render::terminal::Emulator;
use rustix::process::{Pid, Signal};
use rustix::termios::{self, OptionalActions, Termios};
use tokio::sync::{Notify, oneshot};

use crate::failure::{Failure, Outcome};
use crate::linux::process::{self, Signals};
use crate::live::Live;
use crate::target::Target;
use crate::{args, failed, input};

pub async fn run(target: &Target, options: &args::Terminal) -> Outcome {
    let signals = (!options.command.is_empty()).then(Signals::divert).transpose()?;
    let mut live = Live::open(target, options.priority).await?;
    let (size, period) = (live.size(), live.period);
    let font = match &options.font {
        Some(name) => Font::named(name).map_err(Failure::Usage)?,
        None => usual_font(size),
    };
    let (room, stale) = (font.room(size), Arc::new(Notify::new()));
    stale.notify_one();

    if let Some(number) = options.console {
        let mut console = Console::open(number, room)?;
        let rows = Arc::new(Mutex::new(Vec::new()));
        let (latest, changed) = (rows.clone(), stale.clone());
        let reading = in_a_thread(move || -> io::Result<()> {
            loop {
                *lock(&latest) = console.rows()?;
                changed.notify_one();
                thread::sleep(period);
                console.wait_for_a_change();
            }
        });
        return tokio::select! {
            outcome = reading => outcome.map_err(|error| failed(format!("console {number}"), error)),
            never = live.follow(&stale, period, || Some(text::grid(&lock(&rows), font, size))) => match never {},
        };
    }

    let emulator =
        Emulator::new(room, signals.is_none()).map_err(|error| failed("the terminal", error))?;
    let emulator = Arc::new(Mutex::new(emulator));
    let draw = || text::grid(&lock(&emulator).rows(), font, size);
    let (fed, changed) = (emulator.clone(), stale.clone());
    let feed = move |from: &mut dyn Read| {
        input::each_part(from, |part| {
            lock(&fed).feed(part);
            changed.notify_one();
            true
        })
    };
    let Some(signals) = signals else {
        tokio::select! {
            read = in_a_thread(move || feed(&mut io::stdin())) => read.map_err(|error| failed("standard input", error))?,
            never = live.follow(&stale, period, || Some(draw())) => match never {},
        }
        // The layer goes with this process, but the end is what the user has been waiting for.
        return Ok(live
            .panel
            .post_picture(&Notice::default(), live.panel.size(), draw().pixels())
            .await?);
    };
    let _keys = RawKeys::take();
    tokio::select! {
        outcome = command(&options.command, room, signals, feed) => outcome,
        never = live.follow(&stale, period, || Some(draw())) => match never {},
    }
}

/// The largest that gives room for a few words on a few lines.
fn usual_font(size: Size) -> Font {
    let is_roomy = |font: &Font| font.room(size).width >= 20 && font.room(size).height >= 4;
    Some(Font::F6X10).filter(is_roomy).unwrap_or(Font::F5X8)
}

/// Unlike one of tokio's, the thread is not waited for at exit.
async fn in_a_thread<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let (done, outcome) = oneshot::channel();
    thread::Builder::new().spawn(move || done.send(work()).is_ok())?;
    outcome.await.map_err(io::Error::other)?
}

async fn command(
    words: &[OsString],
    room: Size,
    signals: Signals,
    feed: impl FnOnce(&mut dyn Read) -> io::Result<()> + Send + 'static,
) -> Outcome {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).env("TERM", "xterm").env_remove("LINES").env_remove("COLUMNS");
    process::tie(&mut command);
    let no_terminal = |error| failed("cannot make a terminal", error);
    let mut screen = process::on_a_terminal(&mut command, room.width as u16, room.height as u16)
        .map_err(no_terminal)?;
    let mut keyboard = screen.try_clone().map_err(no_terminal)?;
    let mut child = command
        .spawn()
        .map_err(|error| Failure::NotStarted(words[0].display().to_string(), error))?;
    drop(command);

    let pid = Pid::from_child(&child);
    thread::spawn(move || feed(&mut screen));
    if !is_in_the_background() {
        thread::spawn(move || {
            input::each_part(io::stdin(), |keys| keyboard.write_all(keys).is_ok())
        });
    }
    thread::spawn(move || {
        // Its terminal never changes size, whatever this one's does.
        while let Ok((signal, _)) = signals.receive() {
            if signal != Signal::WINCH {
                let _ = rustix::process::kill_process_group(pid, signal);
            }
        }
    });
    let status = in_a_thread(move || child.wait()).await;
    Failure::unless_success(status.map_err(|error| failed(words[0].display(), error))?)
}

/// Such a job would be stopped for touching its terminal.
fn is_in_the_background() -> bool {
    termios::tcgetpgrp(io::stdin()).is_ok_and(|job| job != rustix::process::getpgrp())
}

/// While this lives, each key goes to the program as it is pressed.
struct RawKeys(Termios);

impl RawKeys {
    fn take() -> Option<Self> {
        let before = termios::tcgetattr(io::stdin()).ok().filter(|_| !is_in_the_background())?;
        let mut raw = before.clone();
        raw.make_raw();
        termios::tcsetattr(io::stdin(), OptionalActions::Now, &raw).ok().map(|()| Self(before))
    }
}

impl Drop for RawKeys {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(io::stdin(), OptionalActions::Now, &self.0);
    }
}
