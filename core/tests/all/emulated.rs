//! The OLED that `panelctl run --as` gives a program.

use std::time::Duration;

use paneld_core::decoder::EmulatedOled;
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
        chip.message(&message, Duration::ZERO);
    }
    lit(chip.take_picture(Duration::ZERO, true))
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
            chip.message(&message, Duration::ZERO);
        }
        assert_eq!(
            lit((1..=3).filter_map(|step| chip.take_picture(step * 20 * MS, step == 3)).last()),
            expected
        );
        chip.message(&[0, 0x2e], 60 * MS);
        chip.take_picture(100 * MS, false);
        assert_eq!(chip.deadline(), None);
    }
}

#[test]
fn a_frame_is_shown_when_it_is_whole_in_whatever_order_and_after_whatever_came_before() {
    for pages in [[0, 1, 2, 3, 4, 5, 6, 7], [7, 6, 5, 4, 3, 2, 1, 0]] {
        let (mut chip, mut now) = (chip("SSD1306-128x64"), Duration::ZERO);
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
