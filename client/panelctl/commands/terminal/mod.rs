//! `panelctl terminal` turns the panel into a small text terminal. It shows one of three things: a
//! Linux console, stdin, or a program that runs on a pseudo-terminal.

mod console;
mod session;

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::thread;

use console::Console;
use paneld_core::input::keys::Meaning;
use paneld_core::lock;
use paneld_core::picture::{Picture, Size};
use paneld_core::text::{self, Font, TerminalChar};
use paneld_core::theme::Theme;
use paneld_core::user_text::{Named, printable};
use paneld_linux::raw_mode::RawMode;
use paneld_render::terminal::Emulator;
use session::Session;
use tokio::sync::{Notify, oneshot};

use crate::args;
use crate::linux::process::SignalFd;
use crate::shared::failure::{Failure, Outcome, failed};
use crate::shared::live::{FirstPicture, LiveLayer, program_name};
use crate::shared::target::Target;
use crate::shared::user_input;

/// Mirrors the console that `--console` names, or runs the given program on the panel, or with
/// neither shows stdin as it arrives.
pub async fn run(target: &Target, options: &args::Terminal) -> Outcome {
    let font = options.font.as_deref().map(Font::from_name).transpose();
    let font = font.map_err(|why| Failure::Usage(format!("the font {why}")))?;
    // Signals must be diverted before any thread is started.
    let signals = if options.command.is_empty() { None } else { Some(SignalFd::divert()?) };
    let program = program_name("terminal", &options.command);
    let live =
        LiveLayer::open(target, program, options.layer.priority, FirstPicture::Empty).await?;
    let size = live.cog.size();
    let font = font.unwrap_or_else(|| default_font(size));
    let screen = Screen { font, size, stale: Arc::new(Notify::new()) };
    screen.stale.notify_one();

    if let Some(number) = options.console {
        mirror_console(live, &screen, number).await
    } else if let Some(signals) = signals {
        run_program(live, &screen, options, signals).await
    } else {
        show_stdin(live, &screen).await
    }
}

/// The grid of character cells on the panel, and the means to request a redraw of it.
struct Screen {
    /// The fixed-width font in which the text is drawn.
    font: Font,
    /// The panel's size in dots.
    size: Size,
    /// The notification that the text has changed and must be drawn again.
    stale: Arc<Notify>,
}

impl Screen {
    /// Returns the number of columns and rows that fit on the panel.
    fn grid_size(&self) -> Size {
        self.font.grid_size(self.size)
    }

    /// Draws `rows` of character cells as a picture of the panel's size.
    fn draw(&self, rows: &[Vec<TerminalChar>], theme: Theme) -> Picture {
        theme.apply(text::draw_grid(rows, self.font, self.size))
    }

    /// Creates a terminal emulator with this screen's columns and rows. `is_log` is true if the
    /// emulator is fed from stdin, where a line feed must also return the cursor to the left edge,
    /// and false for a program on a pseudo-terminal.
    fn new_emulator(&self, is_log: bool) -> Outcome<Arc<Mutex<Emulator>>> {
        let emulator = Emulator::new(self.grid_size(), is_log)
            .map_err(|error| failed("the terminal", error))?;
        Ok(Arc::new(Mutex::new(emulator)))
    }

    /// Returns a callback that feeds output to `emulator` and requests a redraw. The callback
    /// returns the emulator's replies to any queries in the output, such as for the cursor
    /// position.
    fn feeder(&self, emulator: &Arc<Mutex<Emulator>>) -> impl Fn(&[u8]) -> String + use<> {
        let emulator = emulator.clone();
        let stale = self.stale.clone();
        move |output| {
            let replies = lock(&emulator).feed(output);
            stale.notify_one();
            replies
        }
    }
}

/// Shows the text around the cursor of the Linux console `number`. Returns only on an error.
async fn mirror_console(mut live: LiveLayer, screen: &Screen, number: u8) -> Outcome {
    let period = live.frame_period();
    let mut console = Console::open(number, screen.grid_size())?;
    let rows = Arc::new(Mutex::new(Vec::new()));
    let thread_rows = rows.clone();
    let stale = screen.stale.clone();
    let reading = run_in_thread(move || -> io::Result<()> {
        loop {
            *lock(&thread_rows) = console.read_rows()?;
            stale.notify_one();
            thread::sleep(period);
            console.wait_for_change();
        }
    });
    let draw = |theme| Some(screen.draw(&lock(&rows), theme));
    tokio::select! {
        result = reading => result.map_err(|error| failed(format!("console {number}"), error)),
        never = live.redraw_loop(&screen.stale, period, draw) => match never {},
    }
}

/// Shows stdin as it arrives. When stdin ends, the final picture stays on the panel as a notice.
async fn show_stdin(mut live: LiveLayer, screen: &Screen) -> Outcome {
    let period = live.frame_period();
    let emulator = screen.new_emulator(true)?;
    let draw = |theme| screen.draw(&lock(&emulator).rows(), theme);
    let feed = screen.feeder(&emulator);
    let reading = run_in_thread(move || {
        user_input::read_chunks(io::stdin(), |chunk| {
            feed(chunk);
            ControlFlow::Continue(())
        })
    });
    tokio::select! {
        result = reading => result.map_err(|error| failed("standard input", error))?,
        never = live.redraw_loop(&screen.stale, period, |theme| Some(draw(theme))) => match never {},
    }
    // The end of the input is what the user has been waiting for, so it stays without `--keep`.
    live.keep(&draw(live.cog.theme())).await
}

/// Runs the user's program on a pseudo-terminal that the panel shows, and forwards stdin, `signals`
/// and the panel's keys to it. Fails with the program's exit status if that is not success. Unless
/// panelctl was signalled, a failure also copies the screen's text to stderr. With `--keep`, the
/// last picture stays on the panel.
async fn run_program(
    live: LiveLayer,
    screen: &Screen,
    options: &args::Terminal,
    signals: SignalFd,
) -> Outcome {
    let period = live.frame_period();
    let emulator = screen.new_emulator(false)?;
    let draw = |theme| screen.draw(&lock(&emulator).rows(), theme);
    let feed = screen.feeder(&emulator);

    let mut live = live.with_keys().await?;
    let raw_keys = RawMode::enter();
    let session = Session::start(&options.command, screen.grid_size(), signals)?;
    let send_input = session.input_sender();
    let on_key = |key| send_input(&key_sequence(key, &lock(&emulator)));
    let running = run_in_thread(move || session.run(feed));
    let redrawing =
        live.redraw_loop_with_keys(&screen.stale, period, |theme| Some(draw(theme)), on_key);
    let exit = tokio::select! {
        result = running => result.map_err(|error| failed(options.command[0].display(), error))?,
        never = redrawing => match never {},
    };
    drop(raw_keys);
    if !exit.status.success() && !exit.was_signalled {
        // Copy the screen to stderr, or the program's error message would vanish with the layer.
        for line in lock(&emulator).text().lines() {
            let _ = writeln!(io::stderr(), "{}", printable(line));
        }
    }
    if options.layer.keep {
        live.keep(&draw(live.cog.theme())).await?;
    }
    Failure::check_exit_status(exit.status)
}

/// Returns the terminal input that stands for one of the panel's keys: an arrow key's escape
/// sequence, Enter or Escape.
fn key_sequence(key: Meaning, emulator: &Emulator) -> String {
    match key {
        Meaning::Up | Meaning::Counterclockwise => emulator.arrow_key_sequence('A'),
        Meaning::Down | Meaning::Next | Meaning::Clockwise => emulator.arrow_key_sequence('B'),
        Meaning::Right => emulator.arrow_key_sequence('C'),
        Meaning::Left => emulator.arrow_key_sequence('D'),
        Meaning::Select => "\r".into(),
        Meaning::Back => "\x1b".into(),
    }
}

/// Returns the font to use without `--font` on a panel of `size` dots: 6x10 if that leaves room for
/// a few words on a few lines (20 columns and 4 rows), and otherwise 5x8.
fn default_font(size: Size) -> Font {
    let grid = Font::F6X10.grid_size(size);
    if grid.width >= 20 && grid.height >= 4 { Font::F6X10 } else { Font::F5X8 }
}

/// Runs the blocking function `work` on a new thread and waits for its result. Unlike a thread of
/// tokio's `spawn_blocking`, this thread is not waited for when the process exits.
async fn run_in_thread<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    let (sender, receiver) = oneshot::channel();
    thread::Builder::new().spawn(move || {
        let _ = sender.send(work());
    })?;
    receiver.await.map_err(io::Error::other)?
}
