//! How long each dot of a 128x64 OLED is lit over a day of the built-in pages, on a virtual clock.

#[path = "../tests/machine/mod.rs"]
mod machine;

use std::time::Duration;

use paneld_core::picture::{BLACK, Picture, Size};
use paneld_core::scene::Scene;
use paneld_core::theme::Theme;
use paneld_pages::{Painter, fill};

const SIZE: Size = Size::new(128, 64);
const DAY: u32 = 86_400;
/// As in the README.
const SHIFT: Duration = Duration::from_secs(60);

/// The shares of the day for which the worst dot and the mean one are lit.
fn wear(shift: Option<Duration>, only: Option<&str>) -> [f64; 2] {
    let (mut pages, mut readings) = machine::built_in();
    only.inspect(|name| pages.keep_only(name).unwrap());
    let (mut painter, mut scene) =
        (Painter::new(SIZE, Theme::Dark, false), Scene::new(Picture::filled(SIZE, BLACK)));
    scene.set_shift(shift, Duration::ZERO);
    let mut seconds_lit = vec![0; SIZE.width * SIZE.height];
    for second in 0..DAY {
        machine::record(&pages, &mut readings, second);
        let turn = second as usize / pages.pages[0].turn.as_secs() as usize;
        painter.turn_the_page();
        painter.draw(
            &fill(&pages.pages[turn % pages.pages.len()], &readings),
            0,
            &Default::default(),
        );
        let mut picture = painter.picture().clone();
        scene.advance(Duration::from_secs(second.into()));
        scene.shift(&mut picture);
        seconds_lit
            .iter_mut()
            .zip(picture.pixels())
            .for_each(|(sum, dot)| *sum += u32::from(*dot != BLACK));
    }
    let shares = || seconds_lit.iter().map(|seconds| f64::from(*seconds) / f64::from(DAY));
    [shares().fold(0.0, f64::max), shares().sum::<f64>() / seconds_lit.len() as f64]
}

fn main() {
    println!("{:40}{:>10}{:>10}", "Lit, in % of a day", "worst dot", "mean");
    for (name, shift, only) in [
        ("one still page", None, Some("address")),
        ("the pages in turn", None, None),
        ("the same, shifted (goal: 50 and 20)", Some(SHIFT), None),
    ] {
        let [worst, mean] = wear(shift, only).map(|share| 100.0 * share);
        println!("{name:40}{worst:10.1}{mean:10.1}");
    }
}
