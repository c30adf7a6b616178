//! Tests the planners and the driver, by decoding the bytes that they send with a simulated module.

use paneld_config::{CogConfig, PROFILES};
use paneld_core::cog::module::{Controller, Module};
use paneld_core::cog::{DisplaySettings, Driver};
use paneld_core::picture::{Picture, Size, WHITE};
use proptest::prelude::*;

use crate::scenes;
use crate::support::{
    Bench, MODELS, cog, cog_text, i2c_text, noise, noise_for, noise_in, parse_cog, proptest_config,
};

/// The display settings that most tests use: contrast 50, not inverted, and full brightness.
pub const DEFAULT_SETTINGS: DisplaySettings =
    DisplaySettings { contrast: 50, inverted: false, brightness: Some(100.0) };

/// Returns a simulated module and its driver, which has shown the picture `first` and whose traffic
/// counts are reset.
pub fn started(config: &CogConfig, first: &Picture) -> (Bench, Driver) {
    let (bench, mut driver) = Bench::wired(config);
    driver.show(first, DEFAULT_SETTINGS).unwrap();
    driver.take_traffic();
    (bench, driver)
}

/// Shows `frames` in turn, and returns the mean bus time of all but the first, in microseconds.
pub fn mean_micros(config: &CogConfig, frames: &[Picture]) -> f64 {
    let (_bench, mut driver) = started(config, &frames[0]);
    for frame in &frames[1..] {
        driver.show(frame, DEFAULT_SETTINGS).unwrap();
    }
    driver.take_traffic().micros as f64 / (frames.len() - 1) as f64
}

/// Returns `picture` moved up by `lines`, or down if that is negative, with white coming in.
pub fn scrolled(picture: &Picture, lines: isize) -> Picture {
    let size = picture.size();
    Picture::from_fn(size, |x, y| {
        y.checked_add_signed(lines)
            .filter(|y| *y < size.height)
            .map_or(WHITE, |y| picture.row(y)[x])
    })
}

/// Something that happens to the picture, the settings or the module between two frames.
#[derive(Clone, Debug)]
enum Event {
    /// The picture moves up by this many rows, or down if it is negative.
    Scroll(isize),
    /// The picture moves left by this many columns.
    ScrollAcross(usize),
    /// A rectangle of random dots, which `seed` determines, is drawn. `x` and `y` are taken modulo
    /// the picture's size.
    Patch { x: usize, y: usize, size: Size, seed: u64 },
    /// The contrast, inversion and brightness change.
    Look(DisplaySettings),
    /// This many of the next transfers fail half-way.
    FailTransfers(u32),
    /// A transfer fails once this many more bytes have been sent.
    CutAfter(usize),
    /// A static discharge corrupts the controller, and the driver is asked to repair it.
    StaticAndRepair,
    /// The driver resends the settings and the next part of the controller's memory, if it can
    /// repair this controller in parts.
    RepairSlice,
    /// The module is unplugged for one update, and loses power.
    Replug,
    /// The driver puts the controller into power save.
    Sleep,
}

/// Returns a strategy that generates random events.
fn any_event() -> impl Strategy<Value = Event> {
    let patch = (0..256usize, 0..128usize, 1..140usize, 1..70usize, any::<u64>());
    prop_oneof![
        4 => (-65..65isize).prop_map(Event::Scroll),
        2 => (1..20usize).prop_map(Event::ScrollAcross),
        6 => patch.prop_map(|(x, y, width, height, seed)| {
            Event::Patch { x, y, size: Size::new(width, height), seed }
        }),
        1 => (0..=100u8, any::<bool>(), prop::option::weighted(0.8, 1.0..100.0))
            .prop_map(|(contrast, inverted, light)| Event::Look(DisplaySettings { contrast, inverted, brightness: light })),
        3 => prop_oneof![0..50usize, 0..1200usize, 0..9000usize].prop_map(Event::CutAfter),
        1 => Just(Event::Replug),
        1 => (1..4u32).prop_map(Event::FailTransfers),
        1 => Just(Event::StaticAndRepair),
        2 => Just(Event::RepairSlice),
        1 => Just(Event::Sleep),
    ]
}

/// Returns a strategy that generates any built-in model, or custom glass on any controller, on
/// either bus and with any offsets and mirroring.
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
    let unusual = [wide_dots, whole_memory]
        .map(|glass| ("custom", Controller::named("SSD1322").unwrap(), glass.into()));
    let modules = prop::sample::select(profiles.chain(custom).chain(unusual).collect::<Vec<_>>());
    let choices = (modules, any::<[bool; 4]>(), any::<[u8; 2]>());
    choices.prop_map(|((model, controller, glass_keys), flags, [column, row])| {
        let [mirror_x, mirror_y, extra_row_at_top, prefers_i2c] = flags;
        let uses_i2c = prefers_i2c && !controller.i2c_addresses.is_empty();
        let config_text = if uses_i2c { i2c_text } else { cog_text };
        let module = parse_cog(&config_text(model, &glass_keys)).module;

        let spare_columns = controller.memory.width - module.size.width;
        let column = usize::from(column) % (spare_columns + 1).min(225);
        let rows =
            if controller.has_row_wiring_keys { module.commons } else { controller.memory.height };
        let row = usize::from(row) % (rows - module.scrolling_rows() + 1);
        let moves_extra_row = extra_row_at_top && module.extra_row.is_some();
        let extra_row = if moves_extra_row { "extra_row = 'top'" } else { "" };
        let keys = format!(
            "{glass_keys}mirror_x = {mirror_x}\nmirror_y = {mirror_y}\n\
             column_offset = {column}\nrow_offset = {row}\n{extra_row}"
        );
        parse_cog(&config_text(model, &keys))
    })
}

/// Returns `frame` moved left by `columns`, with white coming in at the right.
fn scrolled_left(frame: &Picture, columns: usize) -> Picture {
    Picture::from_fn(frame.size(), |x, y| frame.row(y).get(x + columns).copied().unwrap_or(WHITE))
}

/// Returns what the glass should show for `frame`, after the module's mirroring and any inversion.
fn expected_picture(module: &Module, frame: &Picture, settings: DisplaySettings) -> Picture {
    let Size { width, height } = module.size;
    let mut picture = Picture::from_fn(module.size, |x, y| {
        let x = if module.mirror_x { width - 1 - x } else { x };
        let y = if module.mirror_y { height - 1 - y } else { y };
        frame.row(y)[x]
    });
    if settings.inverted {
        picture.invert();
    }
    picture
}

/// Returns the number of property test cases to run. It is lower under a CPU emulator, where the
/// full number would take over five minutes.
fn case_count() -> u32 {
    if std::env::var_os("PANELD_TEST_RUNNER").is_some() { 500 } else { 2000 }
}

proptest! {
    #![proptest_config(proptest_config(case_count()))]

    #[test]
    fn the_glass_equals_the_last_frame(
        config in any_module(),
        events in prop::collection::vec(any_event(), 1..40),
    ) {
        let module = &config.module;
        let mut frame = noise_for(&config, 1);
        let mut settings = DEFAULT_SETTINGS;
        let (bench, mut driver) = started(&config, &frame);
        for event in events {
            match event {
                Event::Scroll(lines) => frame = scrolled(&frame, lines),
                Event::ScrollAcross(columns) => frame = scrolled_left(&frame, columns),
                Event::Patch { x, y, size, seed } => {
                    let patch = noise_in(module.controller.levels, size, seed);
                    frame.blit(&patch, x % module.size.width, y % module.size.height);
                }
                // An injected fault may make this fail.
                Event::RepairSlice => _ = driver.repair_slice(),
                Event::Look(new) => {
                    let light = if module.emits_light() { new.brightness } else { DEFAULT_SETTINGS.brightness };
                    settings = DisplaySettings { brightness: light, ..new };
                }
                Event::CutAfter(bytes) => bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(bytes)),
                Event::Replug => {
                    bench.sim_panel(|sim_panel| sim_panel.unplugged = true);
                    driver.force_full_update();
                    let noticed = driver.show(&frame, settings).is_err();
                    prop_assert_eq!(noticed, matches!(config.bus, paneld_config::Bus::I2c { .. }));
                    bench.sim_panel(|sim_panel| sim_panel.unplugged = false);
                    driver.force_full_update();
                }
                Event::FailTransfers(count) => bench.fail_transfers(count),
                Event::StaticAndRepair => {
                    bench.glass(|glass| glass.static_discharge());
                    driver.force_full_update();
                }
                Event::Sleep => _ = driver.sleep(),
            }
            // Retry until the injected faults are used up.
            while driver.show(&frame, settings).is_err() {}

            let expected = expected_picture(module, &frame, settings);
            let state = bench.glass(|glass| glass.state());
            prop_assert_eq!(state.is_showing, settings.brightness.is_some());
            prop_assert!(settings.brightness.is_none() || bench.picture() == expected);
            let volume = module.drive.register_value(settings.contrast);
            prop_assert!(settings.brightness != DEFAULT_SETTINGS.brightness || state.contrast_register == volume);
        }
        prop_assert_eq!(bench.glass(|glass| glass.violations.clone()), Vec::<String>::new());
    }
}

/// Returns the least possible bus time, in microseconds, to change a 128x64 LCD from `before` to
/// `after`. It tries by brute force every start line (scroll offset), and every way to split the
/// changes into runs, which are writes to consecutive columns.
fn optimal_micros(before: &Picture, after: &Picture) -> u64 {
    let for_start = |start: usize| {
        let page = |page: usize| {
            let stale = |x: usize| {
                (8 * page..8 * page + 8)
                    .any(|line| before.row(line)[x] != after.row((line + 64 - start) % 64)[x])
            };
            // `least[x]` is the least cost of getting the first `x` columns right. A run takes two
            // transfers of 20 µs, and 2 µs for each of its three address bytes and its data.
            let mut least = vec![0];
            for end in 1..=128 {
                let run =
                    (0..end).map(|from| least[from] + 2 * 20 + 2 * (3 + end - from) as u64).min();
                least.push(if stale(end - 1) { run.unwrap() } else { least[end - 1] });
            }
            least[128]
        };
        // Moving the start line takes one byte, and a transfer too if there is no run to join.
        match (start, (0..8).map(page).sum()) {
            (0, runs) => runs,
            (_, 0) => 22,
            (_, runs) => runs + 2,
        }
    };
    (0..64).map(for_start).min().unwrap()
}

#[test]
fn the_plan_is_optimal_for_randomly_scrolled_and_patched_frames() {
    let config = cog(MODELS[0], "");
    let mut random = fastrand::Rng::with_seed(1);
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
        assert!(planned <= optimal_micros(before, &after) as f64, "{name}");
    }
}

#[test]
fn scrolling_costs_only_the_new_lines() {
    for model in &MODELS[..3] {
        for (more, lines) in [("", 1), ("", -3), ("mirror_y = true", 5), ("mirror_y = true", -8)] {
            let config = cog(model, more);
            let first = noise(config.module.size, 2);
            let page_micros = 46 + 2 * config.module.size.width;
            // New lines touch at most two pages, and the 65th row is a third.
            let pages = 2 + usize::from(config.module.extra_row.is_some());
            let micros = mean_micros(&config, &[first.clone(), scrolled(&first, lines)]);
            assert!(micros <= (2 + pages * page_micros) as f64, "{model} {more} {lines}: {micros}");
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
            driver.show(&frame, DisplaySettings { contrast, ..DEFAULT_SETTINGS }).unwrap();
            bench.glass(|glass| glass.state().contrast_register)
        };
        let volumes: Vec<u8> = (0..=100).map(volume).collect();
        assert!(volumes.is_sorted());
        assert_eq!((volumes[50], volumes[100]), (normal, highest));
        assert!(bench.glass(|glass| glass.highest_volts) <= volts + 0.5);
    }
}
