//! Tests which page or alert shows when, on a virtual clock that steps from one of the pager's
//! deadlines to the next.

mod alerts;
mod pages;

use std::time::Duration;

use paneld_core::clock::{Moment, earliest};
use paneld_core::input::keys::Meaning;
use paneld_core::picture::Size;
use paneld_core::theme::Theme;
use paneld_pages::file::Pages;
use paneld_pages::value::{Reading, Readings};
use paneld_pages::{Pager, Painter};

const SECOND: Duration = Duration::from_secs(1);

/// A simulated 128x32 panel that shows status pages and alerts as panelctl's event loop would.
struct Panel {
    /// The state machine under test, which chooses and draws the page or alert to show.
    pager: Pager,
    /// The latest results of the pages' values, which the test sets.
    readings: Readings,
    /// The current time on the virtual clock.
    now: Moment,
    /// The time at which the event loop must next run, or `None` if only a key or a reading can
    /// change anything.
    due: Option<Moment>,
    /// The number of times so far that an alert was shown for the first time after its condition
    /// was met. Each would wake an idle panel.
    wakes: usize,
}

/// Parses `text` as a pages file that also defines the values `a`, `b` and `c`.
fn parse(text: &str) -> Pages {
    Pages::parse("p", &format!("values = {{ a.file = 'a', b.file = 'b', c.file = 'c' }}\n{text}"))
        .unwrap()
}

impl Panel {
    /// Starts a panel with the pages file `text`.
    fn new(text: &str) -> Self {
        let pages = parse(text);
        let painter = Painter::new(Size::new(128, 32), Theme::Dark, false);
        let readings = Readings::new(&pages.values);
        let pager = Pager::new(pages, painter, Moment::ZERO);
        let mut panel = Self { pager, readings, now: Moment::ZERO, due: None, wakes: 0 };
        panel.step();
        panel
    }

    /// Runs one iteration of the event loop at the current time.
    fn step(&mut self) {
        let pager = &mut self.pager;
        let readings = &self.readings;
        let now = self.now;
        while pager.turn_if_due(readings, now) {}
        let next_alert = pager.update_alerts(readings, now);
        for shown in pager.alerts.shown(&pager.pages) {
            if shown.is_new {
                self.wakes += 1;
            }
            pager.alerts.mark_posted(shown.alert);
        }
        self.due = earliest([next_alert, pager.draw(readings, now, |_, _| Err(String::new())).1]);
        assert!(self.due.is_none_or(|due| due > now), "it would never sleep");
    }

    /// Advances the clock by `time`, and runs the event loop at each deadline on the way.
    fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while let Some(due) = self.due.filter(|due| *due <= end) {
            self.now = due;
            self.step();
        }
        self.now = end;
    }

    /// Gives the value `name` the reading for this `output`, where `--` means a missing reading.
    fn set(&mut self, name: &str, output: &str) {
        let at = self.pager.pages.values.iter().position(|value| value.name == name).unwrap();
        let reading = Reading::from_output(output, &self.pager.pages.values[at]);
        self.readings.latest[at] = if output == "--" { Reading::Missing } else { reading.unwrap() };
        self.step();
    }

    /// Presses a key and runs the event loop. `None` is a key that has no meaning for navigation,
    /// which dismisses alerts but turns no page.
    fn press(&mut self, meaning: Option<Meaning>) {
        self.pager.press(meaning, &self.readings, self.now);
        self.step();
    }

    /// Reloads the pages from `text`, as if the file had been edited.
    fn edit(self, text: &str) -> Self {
        let mut panel = Self { pager: self.pager.with_pages(parse(text), self.now), ..self };
        panel.step();
        panel
    }

    /// Returns the visible alert's text, or else the page's name, or "." if the panel is blank.
    fn seen(&self) -> String {
        let alert =
            self.pager.alerts.shown(&self.pager.pages).into_iter().next().map(|shown| shown.text);
        alert.or(self.pager.page().map(|page| page.name.clone())).unwrap_or(".".into())
    }

    /// Advances the clock by `seconds` seconds, and returns what was visible at the start of each,
    /// concatenated: an alert's text, a page's name, or "." for a blank panel.
    fn film(&mut self, seconds: usize) -> String {
        let frame = |_| {
            let seen = self.seen();
            self.wait(SECOND);
            seen
        };
        (0..seconds).map(frame).collect()
    }
}
