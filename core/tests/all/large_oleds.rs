//! Tests the SSD1322, SSD1327 and SH1107: the bytes that they are sent, their recovery from failed
//! transfers, and their bus time.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use paneld_config::CogConfig;
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::SimPin;
use paneld_core::cog::module::Controller;
use paneld_core::cog::{Driver, I2c, Port, Repair, Slice, Spi, Transport, Wires};
use paneld_core::picture::{BLACK, Picture, Size, WHITE};

use crate::driver::{DEFAULT_SETTINGS, mean_micros, scrolled, started};
use crate::scenes::{self, SCENES};
use crate::support::{NoDelay, cog, i2c_text, noise, noise_for, parse_cog, python};

/// The models that are tested here. The tests rely on the order: only the first has no I2C, and
/// only the last has its updates planned in memory pages of eight rows, rather than line by line.
pub const LARGE_OLEDS: [&str; 5] =
    ["SSD1322-256x64", "SSD1327-128x128", "SH1107-128x128", "SH1107-64x128", "SSD1305-128x32"];

/// A port that records what is written to it.
#[derive(Clone)]
struct Recorder {
    /// The bytes of each write, which all clones share.
    writes: Rc<RefCell<Vec<Vec<u8>>>>,
    /// The bus clock frequency that the port reports, in Hz.
    hz: u32,
}

impl Port for Recorder {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.writes.borrow_mut().push(bytes.into());
        Ok(())
    }

    fn hz(&self) -> u32 {
        self.hz
    }
}

/// Returns the SPI transfers or I2C messages that start a module and show a black picture.
fn start_up(config: &CogConfig) -> Vec<Vec<u8>> {
    let port = Recorder { writes: Rc::default(), hz: config.module.spi_hz };
    let rs = SimPin { sim_panel: Default::default(), key: "rs".into() };
    let transport: Box<dyn Transport> = match config.bus.pins()[..] {
        [] => Box::new(I2c::new(port.clone())),
        _ => Box::new(Spi::new(port.clone(), config.module.spi_hz, 0, rs, None)),
    };
    let wires = Wires { transport, reset: None, delay: Box::new(NoDelay) };
    Driver::new(&config.module, wires)
        .show(&Picture::filled(config.module.size, BLACK), DEFAULT_SETTINGS)
        .unwrap();
    port.writes.take()
}

#[test]
fn each_large_oled_gets_its_makers_values() {
    let custom = |name, width, height, more| {
        format!("controller = '{name}'\nwidth = {width}\nheight = {height}\n{more}")
    };
    for (model, keys, wanted) in [
        (
            "SSD1322-256x64",
            String::new(),
            "FD 12,CA 3F,A0 14 11,A2 00,AB 01,B4 A0 FD,C7 0F,B6 08,B3 91,C1 9F,B1 E2,BB 1F,BE 07,\
             D1 A2 20,9B B4 00,A6,A1 00 15 1C 5B 75 00 3F 5C,00 AF",
        ),
        ("SSD1322-256x64-ZJY", String::new(), "CA 3F,A0 16 11,15 18 57 75 00 3F 5C"),
        (
            "SSD1327-128x128",
            String::new(),
            "BB FD 12,A8 7F,A0 51,A2 00,AB 01,BC 08,D5 62,81 80,B1 11,B3 00,A4,15 00 3F 75 00 7F",
        ),
        ("SH1107-128x128", String::new(), "A8 7F,D3 00,20,D5 50,D9 22,DB 35,A0 C0,AD 8A,DC 00"),
        ("SH1107-64x128", String::new(), "A8 3F,D3 60,D5 51,81 6F,A0 C0,AD 8A"),
        ("custom", custom("SH1107", 64, 128, ""), "D5 51"),
        ("custom", custom("SH1107", 80, 128, "own_supply = true"), "A8 4F,D3 68,D5 50,AD 8B"),
        ("custom", custom("SSD1327", 96, 96, "row_offset = 32"), "A8 5F,A2 20,15 08 37"),
        ("custom", custom("SSD1327", 128, 128, "remap = 0x53"), "A0 51"),
        ("custom", custom("SSD1327", 128, 128, "remap = 0x42"), "A0 42"),
        (
            "custom",
            custom("SSD1322", 256, 64, "remap = 0x16\ncolumn_offset = 96"),
            "A0 16 11,15 18 57",
        ),
        ("custom", custom("SSD1322", 128, 64, "dot_width = 2"), "15 1C 5B"),
    ] {
        let sent: String = start_up(&cog(model, &keys))
            .concat()
            .iter()
            .map(|byte| format!("{byte:02X} "))
            .collect();
        for bytes in wanted.split(',') {
            assert!(sent.contains(bytes), "{model} {keys} lacks {bytes}");
        }
    }
}

#[test]
fn transfers_fit_spidevs_buffer_and_are_short_on_a_slow_bus() {
    let longest = |config| start_up(&config).iter().map(Vec::len).max().unwrap();
    assert_eq!(longest(cog("SSD1322-256x64", "")), 4096);
    assert_eq!(longest(cog("SSD1322-256x64", "spi_hz = 100_000")), 132);
    for model in &LARGE_OLEDS[1..] {
        assert!(longest(parse_cog(&i2c_text(model, ""))) <= 137, "{model}");
    }
}

#[test]
fn the_driver_recovers_without_a_blink_from_a_cut_at_any_byte_of_the_settings() {
    let on_i2c = LARGE_OLEDS[1..].iter().map(|model| parse_cog(&i2c_text(model, "")));
    for config in on_i2c.chain(LARGE_OLEDS.map(|model| cog(model, ""))) {
        let frames = [1, 2].map(|seed| noise_for(&config, seed));
        let (bench, mut driver) = started(&config, &frames[0]);
        for cut in (0..100).chain([201, 1023]) {
            bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(cut));
            driver.force_full_update();
            assert!(driver.show(&frames[cut % 2], DEFAULT_SETTINGS).is_err());
            driver.show(&frames[cut % 2], DEFAULT_SETTINGS).unwrap();
            assert!(bench.picture() == frames[cut % 2], "{:?} cut at {cut}", config.bus);
        }
        assert_eq!(bench.glass(|glass| (glass.blinks, glass.violations.clone())), (0, Vec::new()));
    }
}

/// Returns the configuration of each SSD1322, SSD1327 and SH1107 model on every bus that it has.
/// The clock is so slow that a repair (a resend of all memory) is split into several parts.
fn on_slow_buses() -> impl Iterator<Item = CogConfig> {
    let on_i2c = LARGE_OLEDS[1..4].iter().map(|model| parse_cog(&i2c_text(model, "")));
    on_i2c.chain(LARGE_OLEDS[..4].iter().map(|model| cog(model, "spi_hz = 100_000")))
}

/// An interrupted transfer can leave a filler byte in the start line register. If that were
/// corrected last, the picture would be displaced for as long as a frame takes to send.
#[test]
fn a_recovery_sets_the_start_line_before_it_rewrites_memory() {
    for config in on_slow_buses() {
        let frame = noise_for(&config, 1);
        let (bench, mut driver) = started(&config, &frame);
        for repairs_slice in [true, false] {
            bench.glass(|glass| glass.static_discharge());
            bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(120));
            let failed = if repairs_slice {
                driver.repair_slice().is_err()
            } else {
                driver.show(&frame, DEFAULT_SETTINGS).is_err()
            };
            assert!(failed);
            assert_eq!(bench.glass(|glass| glass.state().start_line), 0, "{:?}", config.bus);
        }
    }
}

#[test]
fn the_driver_recovers_from_a_cut_at_any_byte_of_a_scroll_a_slice_or_a_sleep() {
    type Action<'a> = &'a dyn Fn(&mut Driver) -> Result<(), Fault>;
    for config in on_slow_buses() {
        let first = noise_for(&config, 1);
        let moved = scrolled_along_start_line(config.module.controller.name, &first, 1);
        let (bench, mut driver) = started(&config, &first);
        // Each action is paired with whether it may blank the display.
        let actions: [(Action<'_>, bool); 3] = [
            (&|driver| driver.show(&moved, DEFAULT_SETTINGS), false),
            (&|driver| driver.repair_slice().map(drop), false),
            (&|driver| driver.sleep(), true),
        ];
        for (action, may_blink) in actions {
            // Within a slice's data one byte is like the next, so later positions are only sampled.
            for cut in (0..150).chain((150..).step_by(97)) {
                bench.sim_panel(|sim_panel| sim_panel.cut_after = Some(cut));
                let succeeded = action(&mut driver).is_ok();
                bench.sim_panel(|sim_panel| sim_panel.cut_after = None);
                driver.show(&first, DEFAULT_SETTINGS).unwrap();
                assert!(bench.picture() == first, "{:?} cut at {cut}", config.bus);
                if succeeded {
                    break;
                }
            }
            assert!(may_blink || bench.glass(|glass| glass.blinks) == 0);
        }
        assert_eq!(bench.glass(|glass| glass.violations.clone()), Vec::<String>::new());
    }
}

/// Returns `picture` scrolled by `lines` in the direction in which `model`'s start line acts: left
/// for an SH1107, and otherwise up.
fn scrolled_along_start_line(model: &str, picture: &Picture, lines: isize) -> Picture {
    if !model.starts_with("SH") {
        return scrolled(picture, lines);
    }
    let dot = |x: usize, y| picture.row(y).get(x.wrapping_add_signed(lines)).copied();
    Picture::from_fn(picture.size(), |x, y| dot(x, y).unwrap_or(WHITE))
}

#[test]
fn a_round_of_slices_also_repairs_memory_that_is_out_of_view() {
    for model in &LARGE_OLEDS[..4] {
        let config = match *model {
            "SSD1322-256x64" => cog(model, "spi_hz = 500_000"),
            _ => parse_cog(&i2c_text(model, "")),
        };
        let first = noise_for(&config, 1);
        // If memory is larger than the glass, scrolling leaves the first picture's edge in memory.
        let moved = scrolled_along_start_line(model, &first, 9);
        let (bench, mut driver) = started(&config, &first);
        driver.show(&moved, DEFAULT_SETTINGS).unwrap();
        bench.glass(|glass| glass.static_discharge());
        assert!(driver.repairs_in_slices());
        let mut slices = std::iter::repeat_with(|| driver.repair_slice().unwrap().unwrap());
        let earlier: Vec<_> = slices.by_ref().take_while(|slice| !slice.is_last).collect();
        assert_eq!(earlier.len() as u32 + 1, earlier[0].count);
        assert!(earlier.iter().all(|slice| slice.bus_time.as_millis() < 60), "{earlier:?}");
        assert!(bench.picture() == moved, "{model}");
        driver.show(&first, DEFAULT_SETTINGS).unwrap();
        assert!(bench.picture() == first, "{model}");
    }
}

#[test]
fn the_pause_after_a_slice_depends_on_how_long_the_slice_took() {
    let ms = Duration::from_millis;
    let repair = Repair { interval: ms(5000), is_default: true };
    let slice = Slice { count: 16, is_last: false, bus_time: ms(50) };
    let at = |millis| Moment::from_origin(ms(millis));
    let next = [0, 50, 70, 60_000].map(|took| repair.next_after_slice(slice, at(0), at(took)));
    assert_eq!(next, [1050, 1050, 1470, 2100].map(at));
}

#[test]
#[ignore = "needs luma and Adafruit's drivers; run tests/run"]
fn the_ssd1322_takes_at_most_lumas_bus_time_in_each_scene_and_two_fifths_in_total() {
    let config = cog("SSD1322-256x64", "");
    let mut paneld_total = 0.0;
    let mut luma_total = 0.0;
    for scenes::Scene { name, .. } in SCENES {
        let frames = scenes::stretched(name);
        let paneld = mean_micros(&config, &frames);
        let luma = python::luma_mean_micros(&frames);
        assert!(paneld <= luma, "{name}: {paneld} against {luma}");
        if name != "noise" {
            paneld_total += paneld;
            luma_total += luma;
        }
    }
    assert!(paneld_total <= 0.4 * luma_total, "{paneld_total} against {luma_total}");
}

#[test]
#[ignore = "needs luma and Adafruit's drivers; run tests/run"]
fn the_ssd1322_takes_at_most_two_percent_more_bus_time_than_luma_for_random_patches() {
    let config = cog("SSD1322-256x64", "");
    let mut random = fastrand::Rng::with_seed(1322);
    let black = Picture::filled(config.module.size, BLACK);
    let patched = |_| {
        let mut picture = black.clone();
        for _ in 0..random.usize(1..7) {
            let size = Size::new(random.usize(1..90), random.usize(1..40));
            picture.blit(&Picture::filled(size, WHITE), random.usize(..256), random.usize(..64));
        }
        [black.clone(), picture]
    };
    let frames: Vec<Picture> = (0..300).flat_map(patched).collect();
    let lumas = python::play(python::VENV_PYTHON, "luma.oled.ssd1322", &frames);
    let mut worst: f64 = 0.0;
    for (pair, luma) in frames.chunks(2).zip(lumas.chunks(2)) {
        let luma: f64 = luma[1].iter().map(|(_, bytes)| 20.0 + 0.8 * bytes.len() as f64).sum();
        worst = worst.max(mean_micros(&config, pair) / luma);
    }
    assert!(worst <= 1.02, "{worst}");
}

#[test]
fn scrolling_costs_only_the_new_lines() {
    for model in &LARGE_OLEDS[..4] {
        for (more, lines) in [("", 1), ("", -3), ("mirror_x = true\nmirror_y = true", 8)] {
            let config = cog(model, more);
            let first = noise_for(&config, 2);
            let Size { width, height } = config.module.size;
            let (_bench, mut driver) = started(&config, &first);
            driver
                .show(&scrolled_along_start_line(model, &first, lines), DEFAULT_SETTINGS)
                .unwrap();
            let line_bytes = if model.starts_with("SH") { height / 8 } else { width / 2 };
            let sent = driver.take_traffic().bytes;
            let max_bytes = (line_bytes + 3) * lines.unsigned_abs() + 10;
            assert!(sent <= max_bytes as u64, "{model} {more} {lines}: {sent}");
        }
    }
}

#[test]
fn an_unchanged_frame_sends_nothing_and_scroll_can_be_forbidden() {
    for model in LARGE_OLEDS {
        let config = cog(model, "scroll = false");
        let frame = noise_for(&config, 3);
        assert_eq!(mean_micros(&config, &[frame.clone(), frame.clone()]), 0.0);
        let (bench, mut driver) = started(&config, &frame);
        driver.show(&scrolled_along_start_line(model, &frame, 8), DEFAULT_SETTINGS).unwrap();
        assert_eq!(bench.glass(|glass| glass.state().start_line), 0);
    }
}

#[test]
fn every_large_controller_drives_glass_as_large_as_its_memory() {
    for controller in Controller::all().filter(|controller| controller.memory.height > 64) {
        let name = controller.name;
        let Size { width, height } = controller.memory;
        let config =
            cog("custom", &format!("controller = '{name}'\nwidth = {width}\nheight = {height}"));
        let mut frame = noise_for(&config, 1);
        let (bench, mut driver) = started(&config, &frame);
        for lines in [50, 50, -7] {
            frame = scrolled_along_start_line(name, &frame, lines);
            driver.show(&frame, DEFAULT_SETTINGS).unwrap();
            assert!(bench.picture() == frame, "{name}");
        }
    }
}

/// No supported chip has these sizes of memory, but a future one may not have 128 lines.
#[test]
fn the_planner_uses_the_size_of_the_controllers_memory() {
    for (name, memory) in [("SSD1327", Size::new(128, 80)), ("SH1107", Size::new(96, 128))] {
        let mut config = cog("custom", &format!("controller = '{name}'\nwidth = 64\nheight = 64"));
        let original = config.module.controller.clone();
        config.module.controller = Box::leak(Box::new(Controller { memory, ..original }));
        let mut frame = noise_for(&config, 1);
        let (bench, mut driver) = started(&config, &frame);
        for _ in 0..20 {
            frame = scrolled_along_start_line(name, &frame, 7);
            frame.blit(&noise(Size::new(9, 9), 1), 54, 54);
            driver.show(&frame, DEFAULT_SETTINGS).unwrap();
            assert!(bench.picture() == frame, "{name}");
        }
        assert_ne!(bench.glass(|glass| glass.state().start_line), 0);
    }
}
