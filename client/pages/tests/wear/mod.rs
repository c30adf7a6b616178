//! Measures how long each dot of a 128x64 OLED is lit during a day of the built-in pages, on a
//! virtual clock.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::picture::{BLACK, Picture, Size};
use paneld_core::scene::Scene;
use paneld_core::theme::Theme;
use paneld_pages::{Painter, fill};

use crate::machine;

const SIZE: Size = Size::new(128, 64);
/// The length of a day, in seconds.
const DAY: u32 = 86_400;
/// The interval at which the picture is moved slightly to spread an OLED's wear, as setup sets it.
pub const SHIFT: Duration = Duration::from_secs(60);

/// Returns the fraction of a day for which the most-lit dot is lit, and the mean over all dots.
/// `shift` is the interval at which the picture is moved slightly, or `None` to keep it still.
/// `only` names a single page to show, or is `None` for all built-in pages in turn. The picture is
/// sampled once in `every` seconds.
pub fn wear(shift: Option<Duration>, only: Option<&str>, every: u32) -> [f64; 2] {
    let (mut pages, mut readings) = machine::built_in();
    if let Some(name) = only {
        pages.keep_only(name).unwrap();
    }
    let mut painter = Painter::new(SIZE, Theme::Dark, false);
    let mut scene = Scene::new(Picture::filled(SIZE, BLACK));
    scene.set_shift(shift, Moment::ZERO);
    let mut seconds_lit = vec![0; SIZE.width * SIZE.height];
    for second in 0..DAY {
        machine::record(&pages, &mut readings, second);
        if second % every != 0 {
            continue;
        }
        let turn = second as usize / pages.pages[0].turn.as_secs() as usize;
        painter.reset_style();
        painter.draw(&fill(&pages.pages[turn % pages.pages.len()], &readings), 0, |_, _| {
            Err(String::new())
        });
        let mut picture = painter.picture().clone();
        scene.advance(Moment::from_origin(Duration::from_secs(second.into())));
        scene.apply_shift(&mut picture);
        for (sum, dot) in seconds_lit.iter_mut().zip(picture.pixels()) {
            *sum += if *dot == BLACK { 0 } else { every };
        }
    }
    let shares = || seconds_lit.iter().map(|seconds| f64::from(*seconds) / f64::from(DAY));
    [shares().fold(0.0, f64::max), shares().sum::<f64>() / seconds_lit.len() as f64]
}
