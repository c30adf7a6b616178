//! Checks that no input makes a parser panic or allocate without bound. Each test takes a valid
//! sample and damages it at random, with a fixed seed.

#[path = "../fuzz/src/exercise.rs"]
mod exercise;
#[path = "../config/tests/samples/mod.rs"]
mod samples;

use samples::{MODELS, cog_text};

/// The `header_len` for a sample that may be damaged anywhere.
const WHOLE_SAMPLE: usize = usize::MAX;

/// Asserts that `exercise` accepts `sample`, and that on 3000 damaged copies of the sample it
/// neither panics nor holds 1 MiB of memory.
///
/// Bytes are changed or inserted only among the first `header_len`. If the sample is longer than
/// that, its last byte is randomised too, because that byte chooses how pixels are converted.
fn assert_survives(exercise: fn(&[u8]) -> bool, sample: &[u8], header_len: usize) {
    assert!(exercise(sample), "the undamaged sample must be accepted");
    let mut random = fastrand::Rng::with_seed(7565);
    for _ in 0..3000 {
        let mut input = sample.to_vec();
        for _ in 0..random.usize(1..4) {
            damage(&mut input, header_len, &mut random);
        }
        let mode = random.u8(..);
        if header_len < sample.len()
            && let Some(last) = input.last_mut()
        {
            *last = mode;
        }
        let memory = allocation_counter::measure(|| _ = exercise(&input));
        assert!(memory.bytes_max < (1 << 20), "{input:?}");
    }
}

/// Truncates `input` anywhere, or inserts or replaces one byte among its first `header_len`.
fn damage(input: &mut Vec<u8>, header_len: usize, random: &mut fastrand::Rng) {
    let range_end = header_len.min(input.len()).max(1);
    let index = random.usize(..range_end).min(input.len());
    match random.u8(..8) {
        0 => input.truncate(random.usize(..=input.len())),
        1 => input.insert(index, random.u8(..)),
        kind if index < input.len() => {
            let replacements = [0, 1, 0xff, b'9', random.u8(..), random.u8(..33)];
            input[index] = replacements[usize::from(kind) - 2];
        }
        _ => {}
    }
}

#[test]
fn xvfb_headers() {
    for (bits, class, colours) in [(32, 4, 0), (8, 3, 256), (1, 0, 2)] {
        // These are the fields of an XWD file's header, for a screen of 20x10.
        let header: [u32; 25] = [
            100, 7, 2, 24, 20, 10, 0, 0, 32, 0, 32, bits, 80, class, 0xff0000, 0xff00, 0xff, 8,
            256, colours, 0, 0, 0, 0, 0,
        ];
        let sample: Vec<u8> =
            header.iter().flat_map(|field| field.to_be_bytes()).chain([77; 4000]).collect();
        assert_survives(exercise::xvfb, &sample, 80);
    }
}

#[test]
fn framebuffer_geometry() {
    for bits in [1, 8, 16, 24, 32] {
        // `exercise::geometry` gives the order of these fields.
        let fields = [20, 10, 24, 30, 2, 25, bits, 0, 5, 3, 2, 3, 0, 2, 2, 100, 0xff];
        assert_survives(exercise::geometry, &[&fields[..], &[77; 3000]].concat(), fields.len());
    }
}

#[test]
fn pictures_from_the_bus() {
    assert_survives(exercise::picture, &[&[30, 20], &[77; 600][..]].concat(), 4);
}

#[test]
fn pins() {
    assert_survives(exercise::pin, b"!pinctrl-bcm2711:25", WHOLE_SAMPLE);
}

#[test]
fn messages() {
    assert_survives(
        exercise::message,
        "  Grüße,\n\n a-word-that-is-longer-than-a-line 漢\t\x1b[1mשָׁלוֹם ệ\r\x1b[K┌".as_bytes(),
        WHOLE_SAMPLE,
    );
}

#[test]
fn configurations() {
    let more = "crop = [1, 2, 30, 40]\nratio = 5\nrepair_seconds = 1.5\npwm = 'a:1'\nduty_limits_percent = [2, 90]\n\
                [tft.b]\nmodel = 'MI0650DT-1'\nvdd = 'a'\nlvds = 'b'\nt2_ms = 40\n";
    assert_survives(exercise::configuration, cog_text(MODELS[2], more).as_bytes(), WHOLE_SAMPLE);
}

#[test]
fn still_pictures() {
    for scale in 0..3 {
        let bar =
            [[scale, 200], [0; 2], [255; 2]].concat().into_iter().chain([0, 255, 255].repeat(40));
        assert_survives(exercise::still_picture, &bar.collect::<Vec<_>>(), 4);
    }
}

#[test]
fn streams() {
    let pnm = b"P5 2 2 255\nabcdP1 2 1 0 1\n--x\r\n\xff\xd8\xff\xe0\x00\x03a\xff\xd9";
    assert_survives(
        exercise::stream,
        &[&pnm[..], b"\x89PNG\r\n\x1a\n\0\0\0\0IENDabcd"].concat(),
        WHOLE_SAMPLE,
    );
}

#[test]
fn terminals() {
    let codes = "\x1b[2;3H\x1b[41m 漢\x1b[6n\x1b[44m \x1b[?1049h\x1b[1;4r\x1b[9@שלום\x1b(0lq\x1b[38;5;99;7mé\r\n";
    assert_survives(exercise::terminal, codes.as_bytes(), WHOLE_SAMPLE);
}

#[test]
fn pages() {
    let text = r#"values.a = { file = "a", scale = 0.5, decimals = 2 }
        page = [{ rows = ["💧 {a:.1} {time:%H}", { text = "{cpu}", size = "large" }, { bar = "a", min = -9 }, { qr = "{a}" }] },
                { rows = [{ left = "{ip}", right = "{{{load}" }, { graph = "a" }, { text = "b", size = 30 }] }]
        alert = [{ value = "a", above = 1 }]"#;
    assert_survives(exercise::pages, text.as_bytes(), WHOLE_SAMPLE);
    let text = r#"values.a = { follow = ["a"], json = "b[0]", match = '(\d+)', words = { 1 = "x" } }
        values.b = { value = "a", max_age = "5m", offset = 1 }
        page = [{ when = "b", rows = [{ text = "{a} {time:%^a %-d %3N} and many more words", scroll = true }] },
                { rows = [{ bar = "a", label = "{b}", max = "1 GB" }, { graph = "b", max = -5 }] }]
        alert = [{ value = "a", is = [1, "b"], for = "2s", take_turns = true }]"#;
    assert_survives(exercise::pages, text.as_bytes(), WHOLE_SAMPLE);
    let text = r#"keys = { a = ["b"], "a long" = { run = ["c"], timeout = 3 } }
        menu = [{ text = "🔊 {cpu}", value = "cpu", min = -0.5, max = 9e9, step = 0.25, run = ["a"], confirm = true },
                { text = "b", items = [{ text = "{time}" }, { text = "c", run = ["d"] }] }]"#;
    assert_survives(exercise::pages, text.as_bytes(), WHOLE_SAMPLE);
}

#[test]
fn the_output_of_files_and_commands() {
    for sample in [
        r#"{"a": [1, {"b": {"c": "−1,234.5 W"}}]}"#,
        "72 01 4b 46 : crc=57 YES\r\n\x1b[2K72 01 t=21437\n",
        "temp='1.234.567,5';x",
    ] {
        assert_survives(exercise::output, sample.as_bytes(), WHOLE_SAMPLE);
    }
    let mount = b"36 25 8:1 / /mnt/My\\040Disk rw shared:1 - ext4 /dev/sda1 rw\n";
    assert_survives(exercise::mount_table, mount, WHOLE_SAMPLE);
}

#[test]
fn messages_to_an_oled() {
    let sample = [
        0, 18, 0, 0x20, 1, 0x21, 3, 99, 0xa8, 31, 0xa3, 2, 20, 0x29, 0, 1, 7, 6, 9, 0x2f, 4, 0x40,
        1, 2, 3, 3, 0, 0xc0, 0x17, 2, 0xc0, 9,
    ];
    assert_survives(exercise::oled, &sample, WHOLE_SAMPLE);
}

#[test]
fn i2c_ioctls() {
    let words = |words: &[u32]| {
        words.iter().flat_map(|word| word.to_le_bytes()).chain([9; 40]).collect::<Vec<_>>()
    };
    // The samples are the arguments for a list of one I2C message, and for an SMBus block transfer.
    for sample in [words(&[16, 0, 1, 0, 0x3c, 5, 32, 0]), words(&[0x4000, 8, 16, 0])] {
        assert_survives(exercise::i2c_calls, &sample, WHOLE_SAMPLE);
    }
}

#[test]
fn dbus_headers() {
    let message = |path: &str| {
        let call =
            zbus::Message::method_call(path, "Get").interface("org.freedesktop.DBus.Properties");
        call.sender(":1.7").build(&("org.paneld.Panel1", "State")).unwrap().data().to_vec()
    };
    let sample = [message("/a"), message(&"/long".repeat(70)), message("/b")].concat();
    assert_survives(exercise::dbus_headers, &sample, WHOLE_SAMPLE);
}

#[test]
fn dbus_options() {
    use zbus::Variant;
    use zbus::wire::serialized::Context;
    let options = std::collections::BTreeMap::from([
        ("area", Variant::from((1u32, 2u32, 30u32, 40u32))),
        ("follows", 7u64.into()),
        ("name", "a name".into()),
        ("strips", vec![(3u32, true, 255u8, vec![1u32, 2, 3]); 2].into()),
    ]);
    let sample = zbus::wire::to_bytes(Context::new(zbus::wire::LE, 0), &options).unwrap();
    assert_survives(exercise::dbus_options, &sample, WHOLE_SAMPLE);
}
