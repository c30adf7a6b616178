//! The planner and driver, judged by what the simulated glass makes of their bytes.

use paneld_config::{CogConfig, PROFILES};
use paneld_core::cog::module::Controller;
use paneld_core::cog::{Driver, Look};
use paneld_core::picture::{Picture, Size, WHITE};
use proptest::prelude::*;

use crate::scenes;
use crate::support::{
    Bench, MODELS, cog, cog_of, cog_text, i2c_text, noise, noise_for, noise_in, seeded,
};

pub const USUAL: Look = Look { contrast: 50, inverted: false, light: Some(100.0) };

pub fn started(config: &CogConfig, first: &Picture) -> (Bench, Driver) {
    let (bench, mut driver) = Bench::wired(config);
    driver.show(first, USUAL).unwrap();
    driver.take_traffic();
    (bench, driver)
}

pub fn mean_micros(config: &CogConfig, frames: &[Picture]) -> f64 {
    let (_bench, mut driver) = started(config, &frames[0]);
    frames[1..].iter().for_each(|frame| driver.show(frame, USUAL).unwrap());
    driver.take_traffic().micros as f64 / (frames.len() - 1) as f64
}

/// Moves the picture up by `lines`, with white coming in.
pub fn scrolled(picture: &Picture, lines: isize) -> Picture {
    let size = picture.size();
    Picture::from_fn(size, |x, y| {
        y.checked_add_signed(lines)
            .filter(|y| *y < size.height)
            .map_or(WHITE, |y| picture.row(y)[x])
    })
}

#[derive(Clone, Debug)]
enum Event {
    Scroll(isize),
    ScrollAcross(usize),
    Patch(usize, usize, Size, u64),
    Look(Look),
    FailTransfers(u32),
    CutAfter(usize),
    StaticAndRepair,
    RepairASlice,
    /// The module is without power for one update.
    Replug,
    Sleep,
}

fn event() -> impl Strategy<Value = Event> {
    let patch = (0..256usize, 0..128usize, 1..140usize, 1..70usize, any::<u64>());
    prop_oneof![
        4 => (-65..65isize).prop_map(Event::Scroll),
        2 => (1..20usize).prop_map(Event::ScrollAcross),
        6 => patch.prop_map(|(x, y, w, h, seed)| Event::Patch(x, y, Size::new(w, h), seed)),
        1 => (0..=100u8, any::<bool>(), prop::option::weighted(0.8, 1.0..100.0))
            .prop_map(|(contrast, inverted, light)| Event::Look(Look { contrast, inverted, light })),
        3 => prop_oneof![0..50usize, 0..1200usize, 0..9000usize].prop_map(Event::CutAfter),
        1 => Just(Event::Replug),
        1 => (1..4u32).prop_map(Event::FailTransfers),
        1 => Just(Event::StaticAndRepair),
        2 => Just(Event::RepairASlice),
        1 => Just(Event::Sleep),
    ]
}

/// Any model, or other glass on any controller; on either bus; bonded and mirrored in any way.
fn any_module() -> impl Strategy<Value = CogConfig> {
    let profiles = PROFILES
        .iter()
        .filter_map(|profile| Some((profile.model, profile.controller()?, String::new())));
    let custom = Controller::all().map(|controller| {
        let name = controller.name;
        let volts = if controller.has_key("volts") { "volts = 7.0" } else { "" };
        let height = if controller.memory.width > 100 { 37 } else { 21 };
        (
            "custom",
            controller,
            format!("controller = '{name}'\nwidth = 91\nheight = {height}\n{volts}\n"),
        )
    });
    let wide_dots =
        "controller = 'SSD1322'\nwidth = 128\nheight = 64\ndot_width = 2\nremap = 0x16\n";
    let whole_memory = "controller = 'SSD1322'\nwidth = 480\nheight = 128\n";
    let odd = [wide_dots, whole_memory]
        .map(|glass| ("custom", Controller::named("SSD1322").unwrap(), glass.into()));
    let modules = prop::sample::select(profiles.chain(custom).chain(odd).collect::<Vec<_>>());
    (modules, any::<[bool; 4]>(), any::<[u8; 2]>()).prop_map(|((model, controller, more), [x, y, top, i2c], [column, row])| {
        let wired = if i2c && !controller.i2c_addresses.is_empty() { i2c_text } else { cog_text };
        let module = cog_of(&wired(model, &more)).module;
        let column = usize::from(column) % (controller.memory.width - module.size.width + 1).min(225);
        let rows = if controller.has_row_wiring_keys { module.commons } else { controller.memory.height };
        let row = usize::from(row) % (rows - module.lines() + 1);
        let extra = if top && module.extra_row.is_some() { "extra_row = 'top'" } else { "" };
        cog_of(&wired(model, &format!("{more}mirror_x = {x}\nmirror_y = {y}\ncolumn_offset = {column}\nrow_offset = {row}\n{extra}")))
    })
}

/// Under an emulator, all would take over five minutes.
fn cases() -> u32 {
    if std::env::var_os("PANELD_TEST_RUNNER").is_some() { 500 } else { 2000 }
}

proptest! {
    #![proptest_config(seeded(cases()))]

    #[test]
    fn the_glass_equals_the_last_frame(config in any_module(), events in prop::collection::vec(event(), 1..40)) {
        let module = &config.module;
        let Size { width, height } = module.size;
        let (mut frame, mut look) = (noise_for(&config, 1), USUAL);
        let (bench, mut driver) = started(&config, &frame);
        for event in events {
            match event {
                Event::Scroll(lines) => frame = scrolled(&frame, lines),
                Event::ScrollAcross(columns) => frame = Picture::from_fn(module.size, |x, y| frame.row(y).get(x + columns).copied().unwrap_or(WHITE)),
                Event::Patch(x, y, size, seed) => frame.blit(&noise_in(module.controller.levels, size, seed), x % width, y % height),
                Event::RepairASlice => _ = driver.repair_a_slice(),
                Event::Look(new) => look = Look { light: if module.emits_light() { new.light } else { USUAL.light }, ..new },
                Event::CutAfter(bytes) => bench.station(|station| station.cut_after = Some(bytes)),
                Event::Replug => {
                    bench.station(|station| station.unplugged = true);
                    driver.distrust();
                    let noticed = driver.show(&frame, look).is_err();
                    prop_assert_eq!(noticed, matches!(config.bus, paneld_config::Bus::I2c { .. }));
                    bench.station(|station| station.unplugged = false);
                    driver.distrust();
                }
                Event::FailTransfers(count) => bench.fail_transfers(count),
                Event::StaticAndRepair => {
                    bench.glass(|glass| glass.upset());
                    driver.distrust();
                }
                Event::Sleep => _ = driver.sleep(),
            }
            while driver.show(&frame, look).is_err() {}

            let mut seen = Picture::from_fn(module.size, |x, y| {
                frame.row(if module.mirror_y { height - 1 - y } else { y })[if module.mirror_x { width - 1 - x } else { x }]
            });
            if look.inverted {
                seen.invert();
            }
            let state = bench.glass(|glass| glass.state());
            prop_assert_eq!(state.is_showing, look.light.is_some());
            prop_assert!(look.light.is_none() || bench.picture() == seen);
            prop_assert!(look.light != USUAL.light || state.volume == module.drive.register_value(look.contrast));
        }
        prop_assert_eq!(bench.glass(|glass| glass.violations.clone()), Vec::<String>::new());
    }
}

/// The cost model's optimum for one frame by brute force: every start line, every split into runs.
fn least_micros(before: &Picture, after: &Picture) -> u64 {
    let for_start = |start: usize| {
        let page = |page: usize| {
            let stale = |x: usize| {
                (8 * page..8 * page + 8)
                    .any(|line| before.row(line)[x] != after.row((line + 64 - start) % 64)[x])
            };
            // `least[x]` is the cost of getting the first `x` columns right.
            let mut least = vec![0];
            for end in 1..=128 {
                let run =
                    (0..end).map(|from| least[from] + 2 * 20 + 2 * (3 + end - from) as u64).min();
                least.push(if stale(end - 1) { run.unwrap() } else { least[end - 1] });
            }
            least[128]
        };
        match (start, (0..8).map(page).sum()) {
            (0, runs) => runs,
            (_, 0) => 22,
            (_, runs) => runs + 2,
        }
    };
    (0..64).map(for_start).min().unwrap()
}

#[test]
fn no_plan_is_cheaper_on_frames_that_no_scene_has() {
    let (config, mut random) = (cog(MODELS[0], ""), fastrand::Rng::with_seed(1));
    for scenes::Scene { name, .. } in scenes::SCENES.into_iter().cycle().take(24) {
        let frames = scenes::load(name);
        let before = &frames[random.usize(..119)];
        let mut after = scrolled(before, random.isize(-20..20));
        for _ in 0..random.usize(..6) {
            after.blit(
                &noise(Size::new(random.usize(1..9), 3), 0),
                random.usize(..128),
                random.usize(..64),
            );
        }
        let planned = mean_micros(&config, &[before.clone(), after.clone()]);
        assert!(planned <= least_micros(before, &after) as f64, "{name}");
    }
}

#[test]
fn scrolling_costs_only_the_new_lines() {
    for model in &MODELS[..3] {
        for (more, lines) in [("", 1), ("", -3), ("mirror_y = true", 5), ("mirror_y = true", -8)] {
            let config = cog(model, more);
            let first = noise(config.module.size, 2);
            let page = 46 + 2 * config.module.size.width;
            // New lines touch at most two pages, and the 65th row is a third.
            let pages = 2 + usize::from(config.module.extra_row.is_some());
            let micros = mean_micros(&config, &[first.clone(), scrolled(&first, lines)]);
            assert!(micros <= (2 + pages * page) as f64, "{model} {more} {lines}: {micros}");
        }
    }
}

#[test]
fn an_unchanged_frame_sends_nothing() {
    for config in MODELS.map(|model| cog(model, "")) {
        assert_eq!(
            mean_micros(&config, &[noise(config.module.size, 3), noise(config.module.size, 3)]),
            0.0
        );
    }
}

#[test]
fn contrast_stays_within_half_a_volt_of_the_datasheet() {
    for (model, volts, normal, highest) in
        [(0, 9.0, 40, 47), (1, 9.5, 48, 55), (2, 12.0, 54, 61), (3, 7.5, 16, 25)]
    {
        let config = cog(MODELS[model], "");
        let frame = noise(config.module.size, 4);
        let (bench, mut driver) = started(&config, &frame);
        let volume = |contrast| {
            driver.show(&frame, Look { contrast, ..USUAL }).unwrap();
            bench.glass(|glass| glass.state().volume)
        };
        let volumes: Vec<u8> = (0..=100).map(volume).collect();
        assert!(volumes.is_sorted());
        assert_eq!((volumes[50], volumes[100]), (normal, highest));
        assert!(bench.glass(|glass| glass.highest_volts) <= volts + 0.5);
    }
}
