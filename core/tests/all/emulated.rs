//! The OLED that `panelctl run --as` gives a program.

use std::time::Duration;

use paneld_core::clock::Moment;
use paneld_core::cog::decoder::EmulatedOled;
use paneld_core::picture::{Picture, Rect, WHITE};

use crate::support::cog;

const MS: Duration = Duration::from_millis(1);

fn chip(model: &str) -> EmulatedOled {
    EmulatedOled::new(&cog(model, "").module).unwrap()
}

fn lit(picture: Option<Picture>) -> Vec<(usize, usize)> {
    let picture = picture.unwrap();
    Rect::of(picture.size()).dots().filter(|(x, y)| picture.row(*y)[*x] == WHITE).collect()
}

/// The dots that are lit after these instructions, two bytes of data, and more instructions.
fn after(model: &str, before: &[u8], then: &[u8]) -> Vec<(usize, usize)> {
    let mut chip = chip(model);
    for message in [[&[0], before].concat(), vec![0x40, 1, 2], [&[0], then].concat()] {
        chip.message(&message, Moment::ZERO);
    }
    lit(chip.take_picture(Moment::ZERO, true))
}

#[test]
fn it_starts_upright_and_follows_each_mode_and_direction() {
    let after = |before: &[u8], then: &[u8]| after("SSD1306-128x64", before, then);
    assert_eq!(after(&[], &[]), [(0, 0), (1, 1)]);
    assert_eq!(after(&[0xb2, 0x0f, 0x17], &[]), [(127, 16), (0, 17)]);
    assert_eq!(after(&[0x20, 0, 0x21, 5, 5, 0x22, 1, 0xff], &[]), [(5, 8), (5, 17)]);
    assert_eq!(after(&[0x20, 1], &[]), [(0, 0), (0, 9)]);
    assert_eq!(after(&[0xa0], &[0xc0]), [(126, 62), (127, 63)]);
    assert_eq!(after(&[], &[0xa0]), [(0, 0), (1, 1)], "A0 acts on later writes only");
    assert_eq!(after(&[], &[0x41]), [(1, 0), (0, 63)]);
    assert_eq!(after(&[], &[0xd3, 63]), [(0, 1), (1, 2)]);
    assert_eq!((after(&[], &[0xa7]).len(), after(&[], &[0xae]).len()), (8190, 0));
}

#[test]
fn it_forgives_what_real_programs_send() {
    assert_eq!(
        after("SSD1306-128x64", &[0xad, 0x30, 0xfd, 0x16, 0x8d, 0x10, 0xff, 0xda, 2], &[]),
        [(0, 0), (1, 1)]
    );
    assert_eq!(after("SSD1309-128x64", &[0x8d, 0x14], &[]), [(0, 0), (1, 1)]);
    assert_eq!(
        after("SH1106-128x64", &[0x20, 0x10, 0x8d, 0x14, 0xad, 0x8b, 0x02], &[]),
        [(0, 0), (1, 1)]
    );
}

#[test]
fn it_scrolls_by_itself_until_it_is_stopped() {
    for (setup, expected) in [
        (&[0x26, 0, 0, 7, 0, 0, 0xff][..], [(3, 0), (4, 1)]),
        (&[0x27, 0, 0, 7, 7, 0, 0xff], [(125, 0), (126, 1)]),
        (&[0xa3, 0, 32, 0x29, 0, 1, 7, 7, 2], [(0, 26), (1, 27)]),
    ] {
        let mut chip = chip("SSD1306-128x64");
        for message in [vec![0x40, 1, 2], [&[0], setup, &[0x2f]].concat()] {
            chip.message(&message, Moment::ZERO);
        }
        assert_eq!(
            lit(
                (1..=3)
                    .filter_map(
                        |step| chip.take_picture(Moment::from_origin(step * 20 * MS), step == 3)
                    )
                    .last()
            ),
            expected
        );
        chip.message(&[0, 0x2e], Moment::from_origin(60 * MS));
        chip.take_picture(Moment::from_origin(100 * MS), false);
        assert_eq!(chip.deadline(), None);
    }
}

#[test]
fn a_frame_is_shown_when_it_is_whole_in_whatever_order_and_after_whatever_came_before() {
    for pages in [[0, 1, 2, 3, 4, 5, 6, 7], [7, 6, 5, 4, 3, 2, 1, 0]] {
        let (mut chip, mut now) = (chip("SSD1306-128x64"), Moment::ZERO);
        chip.message(&[0x80, 0xb5, 0x40, 1], now);
        assert!(chip.take_picture(now, false).is_none());
        now = chip.deadline().unwrap();
        assert_eq!(lit(chip.take_picture(now, false)), [(0, 40)], "a part is shown after a pause");
        for frame in 1..6 {
            let mut shown = Vec::new();
            for page in pages {
                now += 20 * MS;
                chip.message(
                    &[
                        &[0x80, 0xb0 + page, 0x80, 0, 0x80, 0x10, 0x40],
                        &[255 * (frame % 2); 128][..],
                    ]
                    .concat(),
                    now,
                );
                shown.extend(
                    chip.take_picture(now + 19 * MS, false).map(|picture| lit(Some(picture)).len()),
                );
            }
            assert_eq!(shown, [8192 * usize::from(frame % 2)], "{pages:?}, frame {frame}");
        }
    }
}

/// The share of the time in which anything is shown lit, once it has had ten rounds. Each message
/// takes its time at 400 kHz and then this `gap`, and each round ends in a `pause`.
fn share_lit(chip: &mut EmulatedOled, round: &[Vec<u8>], gap: Duration, pause: Duration) -> f64 {
    let (mut now, mut is_lit) = (Moment::ZERO, false);
    let (mut lit, mut all) = (0, 0);
    for count in 0..40 {
        for (at, message) in round.iter().enumerate() {
            chip.message(message, now);
            let free = now + Duration::from_nanos(22_500) * (message.len() as u32 + 1);
            chip.pause_from(free);
            let next = free + if at + 1 == round.len() { pause } else { gap };
            while now < next {
                if let Some(picture) = chip.take_picture(now, false) {
                    is_lit = picture.pixels().contains(&WHITE);
                }
                now += MS / 10;
                if count >= 10 {
                    (lit, all) = (lit + u32::from(is_lit), all + 1);
                }
            }
        }
    }
    f64::from(lit) / f64::from(all)
}

fn put(page: u8, column: u8, data: &[u8]) -> [Vec<u8>; 2] {
    [vec![0, 0xb0 + page, column & 15, 0x10 | (column >> 4)], [&[0x40], data].concat()]
}

#[test]
fn what_is_shown_is_the_picture_that_the_program_pauses_on() {
    let clear = || (0..8).flat_map(|page| put(page, 0, &[0; 128]));
    let rounds: [Vec<_>; 8] = [
        clear().chain((0..8).flat_map(|page| put(page, 0, &[page; 128]))).collect(),
        clear().chain(clear()).chain(put(0, 0, &[0x7e; 128])).collect(),
        clear().chain(put(0, 0, &[0x7e; 60])).collect(),
        clear().chain(put(0, 0, &[0x7e; 128])).collect(),
        clear().chain(put(3, 20, &[0x7e; 60])).chain(put(5, 0, &[1; 9])).collect(),
        [put(3, 48, &[0; 16]), put(3, 48, &[255; 16])].concat(),
        [put(0, 0, &[0; 128]), put(0, 0, &[255; 40])].concat(),
        [put(1, 0, &[0; 8]), put(4, 0, &[0; 8]), put(1, 0, &[1; 8]), put(4, 0, &[1; 8])].concat(),
    ];
    for (at, round) in rounds.iter().enumerate() {
        for (gap, pause) in
            [(MS / 10, 10), (MS / 10, 33), (3 * MS, 100), (MS, 500), (10 * MS, 1000)]
        {
            let share = share_lit(&mut chip("SSD1306-128x64"), round, gap, pause * MS);
            assert_eq!(share, 1.0, "program {at}, with {gap:?} and {pause} ms");
        }
    }
}

#[test]
fn lines_that_are_erased_and_drawn_without_any_pause_are_all_shown() {
    for lines in [1, 3, 8] {
        let (mut chip, mut now, mut shown) = (chip("SSD1306-128x64"), Moment::ZERO, Vec::new());
        for page in (0..lines).cycle().take(400) {
            for message in [put(page, 0, &[0; 100]), put(page, 0, &[1; 30])].concat() {
                now += Duration::from_micros(200 + 22 * message.len() as u64);
                chip.message(&message, now);
                shown.extend(chip.take_picture(now, false).map(|picture| lit(Some(picture)).len()));
            }
        }
        assert!(
            shown.len() > 10 && shown.iter().all(|dots| *dots == 30 * usize::from(lines)),
            "{shown:?}"
        );
    }
}

#[test]
fn a_program_that_never_pauses_is_shown_all_the_same() {
    let (mut chip, mut now, mut shown) = (chip("SSD1306-128x64"), Moment::ZERO, 0);
    for count in 0..1000u32 {
        for message in put(2, 8, &[count as u8; 8]) {
            now += MS / 2;
            chip.message(&message, now);
            shown += u32::from(chip.take_picture(now, false).is_some());
        }
    }
    assert!(shown >= 20, "{shown} pictures in a second");
}

#[test]
fn a_stall_within_a_whole_frame_shows_no_half_of_it() {
    let (mut chip, mut now) = (chip("SSD1306-128x64"), Moment::ZERO);
    for frame in 0..20u8 {
        for page in 0..8 {
            put(page, 0, &[255 * (frame % 2); 128])
                .iter()
                .for_each(|part| _ = chip.message(part, now));
            now += if page == frame % 8 { 500 * MS } else { 3 * MS };
            let shown = chip.take_picture(now, false).map(|picture| lit(Some(picture)).len());
            let whole = (page == 7).then_some(8192 * usize::from(frame % 2));
            // After a stall on a white frame, the black one that follows is taken for a clearing.
            assert!(
                shown == whole || shown.is_none() && frame % 8 == 0,
                "{frame}, {page}: {shown:?}"
            );
        }
    }
}

#[test]
fn small_glass_shows_the_last_rows_of_a_longer_upward_scan() {
    let at_row_16 =
        |setup: &[u8]| after("SSD1306-64x48", &[setup, &[0xb2, 0x00, 0x12]].concat(), &[]);
    assert_eq!(at_row_16(&[0xa8, 47, 0xc8]), [(0, 16), (1, 17)]);
    assert_eq!(at_row_16(&[0xa8, 63, 0xc8]), [(0, 0), (1, 1)]);
    assert_eq!(at_row_16(&[0xa8, 63, 0xc0]), [(1, 30), (0, 31)]);
}

#[test]
fn a_first_picture_stays_as_it_is_whichever_way_the_driver_scans() {
    let mut first = Picture::filled(chip("SSD1306-128x64").size(), 0);
    first.row_mut(20)[30] = WHITE;
    for (setup, new_dot) in [(&[0, 0xa1, 0xc8], (0, 0)), (&[0, 0xa0, 0xc0], (127, 63))] {
        let mut chip = chip("SSD1306-128x64");
        chip.start_from(first.clone());
        chip.message(setup, Moment::ZERO);
        chip.message(&[0x40, 1], Moment::ZERO);
        let dots = lit(chip.take_picture(Moment::ZERO, true));
        assert!(dots.len() == 2 && dots.contains(&(30, 20)) && dots.contains(&new_dot), "{dots:?}");
    }
}
