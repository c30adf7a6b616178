//! Tests the emulated OLED that `panelctl run --as` gives to a program.
//!
//! Each I2C message starts with a control byte: `0x00` before instructions, `0x40` before data, and
//! `0x80` before a single instruction byte that is followed by another control byte.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::cog::decoder::EmulatedOled;
use paneld_core::picture::{Picture, Rect, WHITE};

use crate::support::cog;

const MS: Duration = Duration::from_millis(1);

/// Returns an emulation of the built-in `model`.
fn emulate(model: &str) -> EmulatedOled {
    EmulatedOled::new(&cog(model, "").module).unwrap()
}

/// Returns the x and y of each white dot in `picture`, row by row. Panics if there is no picture.
fn lit_dots(picture: Option<Picture>) -> Vec<(usize, usize)> {
    let picture = picture.unwrap();
    Rect::from_size(picture.size()).dots().filter(|(x, y)| picture.row(*y)[*x] == WHITE).collect()
}

/// Sends `model` the instructions `before`, the data bytes 1 and 2, and the instructions `then`.
/// Returns the dots that are lit afterwards. Each is given as its x and y.
fn lit_after(model: &str, before: &[u8], then: &[u8]) -> Vec<(usize, usize)> {
    let mut chip = emulate(model);
    for message in [[&[0], before].concat(), vec![0x40, 1, 2], [&[0], then].concat()] {
        chip.on_message(&message, Moment::ZERO);
    }
    lit_dots(chip.take_picture(Moment::ZERO, true))
}

#[test]
fn the_chip_starts_upright_and_follows_each_addressing_mode_and_direction() {
    let lit_after = |before: &[u8], then: &[u8]| lit_after("SSD1306-128x64", before, then);
    assert_eq!(lit_after(&[], &[]), [(0, 0), (1, 1)]);
    assert_eq!(lit_after(&[0xb2, 0x0f, 0x17], &[]), [(127, 16), (0, 17)]);
    assert_eq!(lit_after(&[0x20, 0, 0x21, 5, 5, 0x22, 1, 0xff], &[]), [(5, 8), (5, 17)]);
    assert_eq!(lit_after(&[0x20, 1], &[]), [(0, 0), (0, 9)]);
    assert_eq!(lit_after(&[0xa0], &[0xc0]), [(126, 62), (127, 63)]);
    assert_eq!(lit_after(&[], &[0xa0]), [(0, 0), (1, 1)], "A0 acts on later writes only");
    assert_eq!(lit_after(&[], &[0x41]), [(1, 0), (0, 63)]);
    assert_eq!(lit_after(&[], &[0xd3, 63]), [(0, 1), (1, 2)]);
    assert_eq!((lit_after(&[], &[0xa7]).len(), lit_after(&[], &[0xae]).len()), (8190, 0));
}

#[test]
fn the_chip_tolerates_the_invalid_instructions_that_real_programs_send() {
    assert_eq!(
        lit_after("SSD1306-128x64", &[0xad, 0x30, 0xfd, 0x16, 0x8d, 0x10, 0xff, 0xda, 2], &[]),
        [(0, 0), (1, 1)]
    );
    assert_eq!(lit_after("SSD1309-128x64", &[0x8d, 0x14], &[]), [(0, 0), (1, 1)]);
    assert_eq!(
        lit_after("SH1106-128x64", &[0x20, 0x10, 0x8d, 0x14, 0xad, 0x8b, 0x02], &[]),
        [(0, 0), (1, 1)]
    );
}

#[test]
fn the_hardware_scroll_runs_until_it_is_stopped() {
    for (setup, expected) in [
        (&[0x26, 0, 0, 7, 0, 0, 0xff][..], [(3, 0), (4, 1)]),
        (&[0x27, 0, 0, 7, 7, 0, 0xff], [(125, 0), (126, 1)]),
        (&[0xa3, 0, 32, 0x29, 0, 1, 7, 7, 2], [(0, 26), (1, 27)]),
    ] {
        let mut chip = emulate("SSD1306-128x64");
        for message in [vec![0x40, 1, 2], [&[0], setup, &[0x2f]].concat()] {
            chip.on_message(&message, Moment::ZERO);
        }
        let mut last_picture = None;
        for step in 1..=3 {
            let picture = chip.take_picture(Moment::from_origin(step * 20 * MS), step == 3);
            last_picture = picture.or(last_picture);
        }
        assert_eq!(lit_dots(last_picture), expected);
        chip.on_message(&[0, 0x2e], Moment::from_origin(60 * MS));
        chip.take_picture(Moment::from_origin(100 * MS), false);
        assert_eq!(chip.deadline(), None);
    }
}

#[test]
fn a_frame_is_shown_once_complete_in_either_page_order_and_after_a_partial_update() {
    for pages in [[0, 1, 2, 3, 4, 5, 6, 7], [7, 6, 5, 4, 3, 2, 1, 0]] {
        let mut chip = emulate("SSD1306-128x64");
        let mut now = Moment::ZERO;
        chip.on_message(&[0x80, 0xb5, 0x40, 1], now);
        assert!(chip.take_picture(now, false).is_none());
        now = chip.deadline().unwrap();
        assert_eq!(
            lit_dots(chip.take_picture(now, false)),
            [(0, 40)],
            "a part is shown after a pause"
        );
        for frame in 1..6 {
            let mut shown = Vec::new();
            for page in pages {
                now += 20 * MS;
                let header = [0x80, 0xb0 + page, 0x80, 0, 0x80, 0x10, 0x40];
                let data = [255 * (frame % 2); 128];
                chip.on_message(&[&header[..], &data[..]].concat(), now);
                shown.extend(
                    chip.take_picture(now + 19 * MS, false)
                        .map(|picture| lit_dots(Some(picture)).len()),
                );
            }
            assert_eq!(shown, [8192 * usize::from(frame % 2)], "{pages:?}, frame {frame}");
        }
    }
}

/// Sends the messages of `round` 40 times, and returns the share of the time, from 0 to 1, in which
/// the shown picture has a lit dot. The first ten rounds are not counted.
///
/// Each message takes its time at 400 kHz and is followed by `gap`, or by `pause` if it is the last
/// of a round.
fn share_lit(chip: &mut EmulatedOled, round: &[Vec<u8>], gap: Duration, pause: Duration) -> f64 {
    let mut now = Moment::ZERO;
    let mut is_lit = false;
    let mut lit_samples = 0u32;
    let mut samples = 0u32;
    for count in 0..40 {
        for (index, message) in round.iter().enumerate() {
            chip.on_message(message, now);
            let bus_free_at = now + Duration::from_nanos(22_500) * (message.len() as u32 + 1);
            chip.pause_from(bus_free_at);
            let next = bus_free_at + if index + 1 == round.len() { pause } else { gap };
            while now < next {
                if let Some(picture) = chip.take_picture(now, false) {
                    is_lit = picture.pixels().contains(&WHITE);
                }
                now += MS / 10;
                if count >= 10 {
                    samples += 1;
                    if is_lit {
                        lit_samples += 1;
                    }
                }
            }
        }
    }
    f64::from(lit_samples) / f64::from(samples)
}

/// Returns the two I2C messages that set the address to `page` and `column`, and write `data`
/// there.
fn write_messages(page: u8, column: u8, data: &[u8]) -> [Vec<u8>; 2] {
    [vec![0, 0xb0 + page, column & 15, 0x10 | (column >> 4)], [&[0x40], data].concat()]
}

#[test]
fn the_picture_that_the_program_pauses_on_is_shown() {
    let clear = || (0..8).flat_map(|page| write_messages(page, 0, &[0; 128]));
    let rounds: [Vec<_>; 8] = [
        clear().chain((0..8).flat_map(|page| write_messages(page, 0, &[page; 128]))).collect(),
        clear().chain(clear()).chain(write_messages(0, 0, &[0x7e; 128])).collect(),
        clear().chain(write_messages(0, 0, &[0x7e; 60])).collect(),
        clear().chain(write_messages(0, 0, &[0x7e; 128])).collect(),
        clear()
            .chain(write_messages(3, 20, &[0x7e; 60]))
            .chain(write_messages(5, 0, &[1; 9]))
            .collect(),
        [write_messages(3, 48, &[0; 16]), write_messages(3, 48, &[255; 16])].concat(),
        [write_messages(0, 0, &[0; 128]), write_messages(0, 0, &[255; 40])].concat(),
        [
            write_messages(1, 0, &[0; 8]),
            write_messages(4, 0, &[0; 8]),
            write_messages(1, 0, &[1; 8]),
            write_messages(4, 0, &[1; 8]),
        ]
        .concat(),
    ];
    for (index, round) in rounds.iter().enumerate() {
        for (gap, pause) in
            [(MS / 10, 10), (MS / 10, 33), (3 * MS, 100), (MS, 500), (10 * MS, 1000)]
        {
            let share = share_lit(&mut emulate("SSD1306-128x64"), round, gap, pause * MS);
            assert_eq!(share, 1.0, "program {index}, with {gap:?} and {pause} ms");
        }
    }
}

#[test]
fn lines_that_are_erased_and_drawn_without_any_pause_are_all_shown() {
    for lines in [1, 3, 8] {
        let mut chip = emulate("SSD1306-128x64");
        let mut now = Moment::ZERO;
        let mut shown = Vec::new();
        for page in (0..lines).cycle().take(400) {
            for message in
                [write_messages(page, 0, &[0; 100]), write_messages(page, 0, &[1; 30])].concat()
            {
                now += Duration::from_micros(200 + 22 * message.len() as u64);
                chip.on_message(&message, now);
                shown.extend(
                    chip.take_picture(now, false).map(|picture| lit_dots(Some(picture)).len()),
                );
            }
        }
        assert!(
            shown.len() > 10 && shown.iter().all(|dots| *dots == 30 * usize::from(lines)),
            "{shown:?}"
        );
    }
}

#[test]
fn a_program_that_never_pauses_is_still_shown() {
    let mut chip = emulate("SSD1306-128x64");
    let mut now = Moment::ZERO;
    let mut shown = 0;
    for count in 0..1000u32 {
        for message in write_messages(2, 8, &[count as u8; 8]) {
            now += MS / 2;
            chip.on_message(&message, now);
            let picture = chip.take_picture(now, false);
            if picture.is_some() {
                shown += 1;
            }
        }
    }
    assert!(shown >= 20, "{shown} pictures in a second");
}

#[test]
fn a_stall_within_a_whole_frame_shows_no_half_of_it() {
    let mut chip = emulate("SSD1306-128x64");
    let mut now = Moment::ZERO;
    for frame in 0..20u8 {
        for page in 0..8 {
            for message in write_messages(page, 0, &[255 * (frame % 2); 128]) {
                chip.on_message(&message, now);
            }
            now += if page == frame % 8 { 500 * MS } else { 3 * MS };
            let shown = chip.take_picture(now, false).map(|picture| lit_dots(Some(picture)).len());
            let whole = (page == 7).then_some(8192 * usize::from(frame % 2));
            // After a stall on a white frame, the black one that follows is taken for a clear.
            assert!(
                shown == whole || (shown.is_none() && frame % 8 == 0),
                "{frame}, {page}: {shown:?}"
            );
        }
    }
}

#[test]
fn small_glass_shows_the_last_rows_of_a_longer_upward_scan() {
    let at_row_16 =
        |setup: &[u8]| lit_after("SSD1306-64x48", &[setup, &[0xb2, 0x00, 0x12]].concat(), &[]);
    assert_eq!(at_row_16(&[0xa8, 47, 0xc8]), [(0, 16), (1, 17)]);
    assert_eq!(at_row_16(&[0xa8, 63, 0xc8]), [(0, 0), (1, 1)]);
    assert_eq!(at_row_16(&[0xa8, 63, 0xc0]), [(1, 30), (0, 31)]);
}

#[test]
fn a_first_picture_stays_as_it_is_whichever_way_the_driver_scans() {
    let mut first = Picture::filled(emulate("SSD1306-128x64").size(), 0);
    first.row_mut(20)[30] = WHITE;
    for (setup, new_dot) in [(&[0, 0xa1, 0xc8], (0, 0)), (&[0, 0xa0, 0xc0], (127, 63))] {
        let mut chip = emulate("SSD1306-128x64");
        chip.start_from(first.clone());
        chip.on_message(setup, Moment::ZERO);
        chip.on_message(&[0x40, 1], Moment::ZERO);
        let dots = lit_dots(chip.take_picture(Moment::ZERO, true));
        assert!(dots.len() == 2 && dots.contains(&(30, 20)) && dots.contains(&new_dot), "{dots:?}");
    }
}

/// Sends `messages` to an emulated `model`. Returns true if, after any of them, the program appears
/// to be written for another module.
fn is_ever_ruled_out(model: &str, messages: &[Vec<u8>]) -> bool {
    let mut chip = emulate(model);
    messages.iter().any(|message| {
        chip.on_message(message, Moment::ZERO);
        chip.expected.rules_out(chip.module())
    })
}

#[test]
fn a_program_for_an_ssd1327_fits_it_whenever_it_sets_its_window() {
    let settings = vec![0, 0xae, 0xa0, 0x51, 0xa2, 0, 0xa8, 127, 0xaf];
    let window = vec![0, 0x15, 0, 63, 0x75, 0, 127];
    let data = |length: usize| [vec![0x40], vec![0xff; length]].concat();
    for messages in [
        [settings.clone(), window.clone(), data(64)].as_slice(),
        &[window.clone(), settings.clone(), data(64)],
        &[settings.clone(), data(8192)],
    ] {
        assert!(!is_ever_ruled_out("SSD1327-128x128", messages));
        assert!(is_ever_ruled_out("SSD1306-128x64", messages));
    }
    assert!(is_ever_ruled_out("SH1107-128x128", &[settings, window, data(64)]));
}

#[test]
fn an_sh1106_driver_fits_an_sh1107_only_if_it_is_set_for_128_rows() {
    let program = |multiplex: u8, offset: u8, pages: u8| {
        let mut messages = vec![vec![0, 0xa8, multiplex, 0xd3, offset, 0x8d, 0x14]];
        for page in 0..pages {
            messages.extend(write_messages(page, 2, &[0xff; 128]));
        }
        messages
    };
    let for_128_rows = program(0xff, 2, 16);
    assert!(!is_ever_ruled_out("SH1107-128x128", &for_128_rows));
    for model in ["SH1106-128x64", "SH1107-64x128", "SSD1327-128x128"] {
        assert!(is_ever_ruled_out(model, &for_128_rows), "{model}");
    }
    assert!(is_ever_ruled_out("SH1107-128x128", &program(0x3f, 0, 8)));
    assert!(!is_ever_ruled_out("SH1106-128x64", &program(0xff, 0, 8)));
}
