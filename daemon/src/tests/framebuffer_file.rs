//! Tests of the built-in framebuffer's file: when it is read, and how it is restored after misuse.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use paneld_core::picture::{Picture, Size};

use crate::tests::mirror::{MS, with_panel};
use crate::tests::scenes::SIZE;
use crate::tests::support::noise;

#[test]
fn the_picture_survives_truncating_removing_and_replacing_the_file() {
    with_panel("", |run| {
        let file = run.file.clone();
        let other = run.file.with_extension("other");
        let first = noise(SIZE, 1);
        run.draw(&first);
        // This returns the picture, and whether the panel has a fault, a second after `abuse`.
        let mut after = |abuse: &dyn Fn() -> std::io::Result<()>| {
            abuse().unwrap();
            run.run_for(1000 * MS);
            (run.bench.picture(), run.panel.status().fault.is_some())
        };
        assert!(after(&|| fs::write(&file, &first.pixels()[..100])) == (first.clone(), false));
        assert!(after(&|| fs::write(&file, first.pixels().repeat(3))) == (first.clone(), false));
        assert!(after(&|| fs::remove_file(&file)) == (first.clone(), false));
        assert_eq!(fs::read(&file).unwrap(), first.pixels());

        let second = noise(SIZE, 2);
        fs::write(&other, second.pixels()).unwrap();
        assert!(after(&|| fs::rename(&other, &file)) == (second.clone(), false));

        let fifo = || Ok(rustix::fs::mkfifoat(rustix::fs::CWD, &other, 0o600.into())?);
        assert!(
            after(&|| fifo().and_then(|()| fs::rename(&other, &file))) == (second.clone(), true)
        );
        let link = || std::os::unix::fs::symlink("/etc/passwd", &other);
        assert!(
            after(&|| link().and_then(|()| fs::rename(&other, &file))) == (second.clone(), true)
        );
        assert!(after(&|| fs::remove_dir_all(file.parent().unwrap())) == (second, false));
    });
}

#[test]
fn without_a_writer_the_thread_never_wakes_and_a_write_goes_out_at_once() {
    with_panel("repair_seconds = 0", |run| {
        for seed in 1..4 {
            run.run_for(200 * MS);
            assert_eq!(run.run_for(3_600_000 * MS), 0);
            fs::write(&run.file, noise(SIZE, seed).pixels()).unwrap();
            run.run_for(Duration::ZERO);
            assert_eq!(run.bench.picture(), noise(SIZE, seed));
        }
        assert_eq!(run.panel.counters.dropped_frames.load(Relaxed), 0);
    });
}

#[test]
fn the_file_is_polled_only_while_a_writer_could_have_it_mapped() {
    with_panel("repair_seconds = 0", |run| {
        let writer = File::options().write(true).open(&run.file).unwrap();
        run.run_for(60_000 * MS);
        assert!((299..=301).contains(&run.run_for(10_000 * MS)));
        drop(writer);
        run.run_for(200 * MS);
        assert_eq!(run.run_for(10_000 * MS), 0);
    });
}

#[test]
fn a_steady_writer_gets_the_rate_exactly_and_no_more() {
    for (writes_per_second, frames) in [(10, 100), (30, 300), (31, 300), (200, 300)] {
        with_panel("repair_seconds = 0", |run| {
            run.run_for(1000 * MS);
            let before = run.panel.counters.frames.load(Relaxed);
            for seed in 0..10 * writes_per_second {
                fs::write(&run.file, noise(SIZE, seed.into()).pixels()).unwrap();
                run.run_for(Duration::from_secs(1) / writes_per_second);
            }
            let sent = run.panel.counters.frames.load(Relaxed) - before;
            assert!((frames..=frames + 1).contains(&sent), "{writes_per_second}: {sent}");
        });
    }
}

#[test]
fn a_file_left_short_gets_its_size_and_its_old_rows_back() {
    for (extra_keys, bytes_per_pixel, scale) in
        [("", 1, 1), ("format = 'xrgb8888'", 4, 1), ("format = 'rgb565'\nsize = [384, 192]", 2, 3)]
    {
        with_panel(extra_keys, |run| {
            // This encodes a black and white picture in the framebuffer's format and size.
            let raw = |picture: &Picture| -> Vec<u8> {
                let size = Size::new(128 * scale * bytes_per_pixel, 64 * scale);
                Picture::from_fn(size, |x, y| picture.row(y / scale)[x / bytes_per_pixel / scale])
                    .pixels()
                    .into()
            };
            let old = noise(SIZE, 1);
            let new = noise(SIZE, 2);
            fs::write(&run.file, raw(&old)).unwrap();
            run.run_for(100 * MS);
            fs::write(&run.file, &raw(&new)[..raw(&new).len() / 4]).unwrap();
            run.run_for(1200 * MS);
            let both = Picture::from_fn(SIZE, |x, y| if y < 16 { &new } else { &old }.row(y)[x]);
            assert!(
                fs::read(&run.file).unwrap() == raw(&both) && run.bench.picture() == both,
                "{extra_keys}"
            );
        });
    }
}

#[test]
fn a_slow_write_is_not_corrupted() {
    with_panel("", |run| {
        let picture = noise(SIZE, 1);
        let mut writer = File::create(&run.file).unwrap();
        for (written, part) in picture.pixels().chunks(3000).enumerate() {
            run.run_for(5000 * MS);
            assert_eq!(fs::read(&run.file).unwrap().len(), 3000 * written);
            writer.write_all(part).unwrap();
        }
        drop(writer);

        // A loop in a shell opens the file again for each part.
        fs::write(&run.file, []).unwrap();
        for part in picture.pixels().chunks(1000) {
            run.run_for(600 * MS);
            File::options().append(true).open(&run.file).unwrap().write_all(part).unwrap();
        }
        run.run_for(2000 * MS);
        assert!(fs::read(&run.file).unwrap() == picture.pixels() && run.bench.picture() == picture);
    });
}

#[test]
fn a_writer_that_appends_for_ever_cannot_fill_the_disk_even_with_the_panel_off() {
    for power in [true, false] {
        with_panel("", |run| {
            run.panel.update_wishes(|wishes| wishes.power = power);
            let writer = File::create(&run.file).unwrap();
            let picture = noise(SIZE, 1);
            for frame in 0..1000 {
                writer.write_all_at(picture.pixels(), 8192 * frame).unwrap();
                run.run_for(MS);
                assert!(writer.metadata().unwrap().len() <= 256 << 10);
            }
            drop(writer);
            run.run_for(1200 * MS);
            assert_eq!(fs::read(&run.file).unwrap(), picture.pixels());
        });
    }
}
