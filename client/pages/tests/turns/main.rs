//! What shows when, on a virtual clock that moves only to the deadlines that the pager gives.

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

struct Panel {
    pager: Pager,
    readings: Readings,
    now: Moment,
    due: Option<Moment>,
    /// How often an alert has come that would wake it.
    wakes: usize,
}

/// With the values `a`, `b` and `c`.
fn parse(text: &str) -> Pages {
    Pages::parse("p", &format!("values = {{ a.file = 'a', b.file = 'b', c.file = 'c' }}\n{text}"))
        .unwrap()
}

impl Panel {
    fn new(text: &str) -> Self {
        let (pages, painter) = (parse(text), Painter::new(Size::new(128, 32), Theme::Dark, false));
        let readings = Readings::new(&pages.values);
        let pager = Pager::new(pages, painter, Moment::ZERO);
        let mut panel = Self { pager, readings, now: Moment::ZERO, due: None, wakes: 0 };
        panel.step();
        panel
    }

    fn step(&mut self) {
        let (pager, readings, now) = (&mut self.pager, &self.readings, self.now);
        while pager.choose(readings, now) {}
        let next_alert = pager.update_alerts(readings, now);
        for shown in pager.alerts.shown(&pager.pages) {
            self.wakes += usize::from(shown.is_new);
            pager.alerts.mark_posted(shown.alert);
        }
        self.due = earliest([next_alert, pager.draw(readings, now, |_, _| Err(String::new())).1]);
        assert!(self.due.is_none_or(|due| due > now), "it would never sleep");
    }

    fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while let Some(due) = self.due.filter(|due| *due <= end) {
            self.now = due;
            self.step();
        }
        self.now = end;
    }

    /// `--` is a missing reading.
    fn set(&mut self, name: &str, output: &str) {
        let at = self.pager.pages.values.iter().position(|value| value.name == name).unwrap();
        let reading = Reading::of_output(output, &self.pager.pages.values[at]);
        self.readings.latest[at] = if output == "--" { Reading::Missing } else { reading.unwrap() };
        self.step();
    }

    fn press(&mut self, meaning: Option<Meaning>) {
        self.pager.press(meaning, &self.readings, self.now);
        self.step();
    }

    fn edit(self, text: &str) -> Self {
        let mut panel = Self { pager: self.pager.with_pages(parse(text), self.now), ..self };
        panel.step();
        panel
    }

    /// The alert's text, or else the page's name, or else a dot.
    fn seen(&self) -> String {
        let alert =
            self.pager.alerts.shown(&self.pager.pages).into_iter().next().map(|shown| shown.text);
        alert.or(self.pager.page().map(|page| page.name.clone())).unwrap_or(".".into())
    }

    /// What is seen now and after each further second.
    fn film(&mut self, seconds: usize) -> String {
        let frame = |_| {
            let seen = self.seen();
            self.wait(SECOND);
            seen
        };
        (0..seconds).map(frame).collect()
    }
}
