//! Feeds arbitrary bytes to the project's own parsers. The fuzzer and the seeded tests share these;
//! each tells whether the input was accepted, and must not panic.

use std::io::{self, Read};
use std::sync::LazyLock;
use std::time::Duration;

use framebuffer::{FixScreeninfo, VarScreeninfo};
use futures_util::FutureExt;
use paneld::embedded::{Header, Options, receive_picture};
use paneld_config::{Config, PROFILES, Pin, PwmChannel, config_for};
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::EmulatedOled;
use paneld_core::cog::module::Module;
use paneld_core::input::keys::{Action, Meaning};
use paneld_core::picture::{
    Conversion, Converter, Filter, Layout, Levels, Picture, Rect, Scale, Size, still,
};
use paneld_core::text::{self, Overflow, Pace};
use paneld_core::theme::Theme;
use paneld_core::words;
use paneld_linux::i2c_dev::{self, Caller, Smbus};
use paneld_linux::{mounts, source};
use paneld_pages::file::Pages;
use paneld_pages::menu::{Context as MenuContext, Controls, Menu, MenuPainter};
use paneld_pages::value::{Lines, Reading, Readings};
use paneld_pages::{Pager, Painter};
use paneld_render::picture_file::split;
use paneld_render::terminal::Emulator;
use zbus::wire::LE;
use zbus::wire::serialized::{Context, Data};

const PANEL: Size = Size::new(100, 65);

/// Takes a number off the front of the input: mostly a small one, which gets past the first checks.
fn number(bytes: &mut &[u8]) -> u32 {
    let mut byte = || bytes.split_off_first().copied().unwrap_or(0);
    match byte() {
        small @ ..0xf0 => small.into(),
        0xf0..0xfc => u16::from_le_bytes([byte(), byte()]).into(),
        0xfc..0xff => u32::from_le_bytes([byte(), byte(), byte(), byte()]),
        0xff => u32::MAX,
    }
}

/// Converts in a way that the last bytes choose.
fn convert(layout: &Layout, bytes: &[u8]) {
    let [x, y, width, height, mode] =
        bytes.last_chunk().copied().unwrap_or_default().map(usize::from);
    let how = Conversion {
        crop: (mode & 1 == 1).then_some(Rect {
            x: x / 8,
            y: y / 8,
            size: Size::new(width, height),
        }),
        filter: [Filter::Average, Filter::Nearest][mode / 2 % 2],
        scale: [Scale::Fit, Scale::Fill, Scale::None][mode / 4 % 3],
        levels: levels_of(bytes),
        ..Conversion::default()
    };
    let dots = Converter::once(how, layout, bytes, PANEL);
    assert!(dots.pixels().iter().all(|dot| dot % how.levels.step() == 0));
}

pub fn xvfb(bytes: &[u8]) -> bool {
    source::xwd_layout(&mut &*bytes).inspect(|layout| convert(layout, bytes)).is_ok()
}

pub fn geometry(mut bytes: &[u8]) -> bool {
    let (mut var, mut fix) = (VarScreeninfo::default(), FixScreeninfo::default());
    let VarScreeninfo {
        xres,
        yres,
        xres_virtual,
        yres_virtual,
        xoffset,
        yoffset,
        bits_per_pixel,
        grayscale,
        red,
        green,
        blue,
        ..
    } = &mut var;
    let colours =
        [red, green, blue].into_iter().flat_map(|field| [&mut field.offset, &mut field.length]);
    let fields =
        [xres, yres, xres_virtual, yres_virtual, xoffset, yoffset, bits_per_pixel, grayscale];
    for field in fields.into_iter().chain(colours).chain([
        &mut fix.visual,
        &mut fix.line_length,
        &mut fix.smem_len,
    ]) {
        *field = number(&mut bytes);
    }
    source::fbdev_layout(&var, &fix, || Some([170; 256]))
        .inspect(|layout| convert(layout, bytes))
        .is_ok()
}

pub fn picture(mut bytes: &[u8]) -> bool {
    let size = Size::new(number(&mut bytes) as usize, number(&mut bytes) as usize);
    receive_picture(size, bytes, PANEL, Theme::Dark, levels_of(bytes))
        .inspect(|picture| assert_eq!(picture.size(), PANEL))
        .is_ok()
}

pub fn pin(bytes: &[u8]) -> bool {
    let text = words::decode(bytes);
    PwmChannel::parse(&text).is_ok()
        | Pin::parse(&text).inspect(|pin| drop(pin.to_string())).is_ok()
}

pub fn message(bytes: &[u8]) -> bool {
    let style = text::Style {
        overflow: [Overflow::Wrap, Overflow::Cut, Overflow::Scroll(Pace::default())]
            [bytes.len() % 3],
        size: bytes.first().filter(|byte| **byte > 127).map(|byte| usize::from(byte % 123 + 6)),
        bar: bytes.last().copied().filter(|byte| *byte <= 100),
        ..Default::default()
    };
    let mut typeset = text::set(&words::decode_as_is(bytes), style, PANEL);
    typeset.strips.iter().for_each(|strip| {
        strip.draw(&mut typeset.picture, Rect::of(PANEL), Duration::from_secs(3));
    });
    typeset.picture.size() == PANEL
}

pub fn configuration(bytes: &[u8]) -> bool {
    Config::parse("fuzz", &words::decode(bytes)).is_ok()
}

/// A picture that is sent whole, in any way of scaling it.
pub fn still_picture(mut bytes: &[u8]) -> bool {
    let (scale, width) = (number(&mut bytes) as usize, number(&mut bytes) as usize);
    // Each byte is a run of pixels, which makes the cells that the scaling looks for.
    let pixels: Vec<u8> = bytes.iter().flat_map(|byte| [*byte; 4]).collect();
    let size = Size::new(width, pixels.len() / width.max(1));
    let Some(gray) = Picture::from_pixels(size, pixels[..size.width * size.height].into()) else {
        return false;
    };
    let how = Conversion {
        scale: [Scale::Fit, Scale::Fill, Scale::None][scale % 3],
        ..Conversion::default()
    };
    still::convert(&gray, how, scale % 2 == 1, PANEL)
        .inspect(|dots| assert_eq!(dots.size(), PANEL))
        .is_ok()
}

pub fn stream(mut bytes: &[u8]) -> bool {
    let (mut pieces, length) = (0, bytes.len());
    while let Ok(Some(piece)) = split::next(&mut bytes, pieces == 0) {
        pieces += 1;
        assert!(piece.bytes.len() <= length && pieces <= length);
    }
    pieces > 0
}

pub fn terminal(bytes: &[u8]) -> bool {
    let font = text::Font::F6X10;
    let Ok(mut emulator) = Emulator::new(font.room(PANEL), bytes.len() % 2 == 1) else {
        return false;
    };
    bytes.chunks(7).for_each(|part| drop(emulator.feed(part)));
    drop(emulator.text());
    text::grid(&emulator.rows(), font, PANEL).size() == PANEL
}

/// With a value of every kind of reading, on two sizes of panel.
pub fn pages(bytes: &[u8]) -> bool {
    let Ok(pages) = Pages::parse("fuzz", &words::decode(bytes)) else { return false };
    let mut readings = Readings::new(&pages.values);
    for round in 0..2 {
        for (at, value) in pages.values.iter().enumerate() {
            readings.latest[at] = match (at + round + bytes.len()) % 5 {
                0 => Reading::of_output("-21437.5 \x1b[1m°", value).unwrap_or_default(),
                1 => Reading::Missing,
                2 => Reading::Absent,
                3 => Reading::rounded(1e300, 0),
                _ => Reading::rounded(-1e-300, 0),
            };
            readings.add_point(at);
        }
    }
    let size = [PANEL, Size::new(16, 96)][bytes.len() % 2];
    let (title, items) = (pages.menu_title.clone(), pages.menu.clone());
    let (mut menu, mut painter) =
        (Menu::new(title, items, Controls::default(), None, Moment::ZERO), MenuPainter::default());
    let context = MenuContext { readings: &readings, is_running: &|_| false, now: Moment::ZERO };
    for key in
        [Meaning::Select, Meaning::Up, Meaning::Select, Meaning::Back, Meaning::Down].repeat(2)
    {
        menu.key(key, Action::Press, context);
        menu.view(context).inspect(|view| _ = painter.draw(view, size, Theme::Dark, context.now));
    }
    let mut pager = Pager::new(pages, Painter::new(size, Theme::Dark, false), Moment::ZERO);
    for now in [1, 100, 200].map(Duration::from_secs).map(Moment::from_origin) {
        while pager.choose(&readings, now) {}
        pager.draw(&readings, now, |_, _| Err(String::new()));
        pager.update_alerts(&readings, now);
    }
    true
}

/// What a file or a command gives, whole and line by line. It is accepted if any value gets a number.
pub fn output(bytes: &[u8]) -> bool {
    static PAGES: LazyLock<Option<Pages>> = LazyLock::new(|| {
        let text = r#"page = [{ rows = [""] }]
            [values]
            a = { file = "a" }
            b = { file = "a", match = 't=(-?\d+)|(x+)$', scale = 0.001 }
            c = { file = "a", json = "a.-1.b.c", decimals = 2 }"#;
        Pages::parse("fuzz", text).ok()
    });
    let values = &PAGES.as_ref().expect("the pages are right").values[..3];
    let mut lines = Lines::default();
    bytes.chunks(9).for_each(|part| drop(lines.feed(part, values)));
    let text = words::decode_as_is(bytes);
    let numbers = values.iter().filter_map(|value| Reading::of_output(&text, value).ok()?.number());
    numbers.inspect(|number| assert!(number.is_finite())).count() > 0
}

pub fn mount_table(bytes: &[u8]) -> bool {
    !mounts::parse(bytes).is_empty()
}

fn levels_of(bytes: &[u8]) -> Levels {
    if bytes.len().is_multiple_of(2) { Levels::Two } else { Levels::Sixteen }
}

/// Messages to an emulated OLED, each after its length.
pub fn oled(mut bytes: &[u8]) -> bool {
    static MODULES: LazyLock<Vec<Module>> = LazyLock::new(|| {
        let panels =
            PROFILES.iter().filter_map(|profile| config_for(profile.model).ok()?.panels.pop());
        panels
            .filter_map(|panel| Some(panel.cog()?.module.clone()))
            .filter(|module| EmulatedOled::new(module).is_some())
            .collect()
    });
    let Some(mut chip) = EmulatedOled::new(&MODULES[number(&mut bytes) as usize % MODULES.len()])
    else {
        return false;
    };
    let mut now = Moment::ZERO;
    while let Some((length, rest)) = bytes.split_first() {
        let message;
        (message, bytes) = rest.split_at(rest.len().min(usize::from(*length)));
        chip.message(message, now);
        now = chip.deadline().unwrap_or(now);
        chip.take_picture(now, bytes.is_empty())
            .inspect(|picture| assert_eq!(picture.size(), chip.size()));
    }
    true
}

/// A program whose memory is the input.
struct Program<'a>(&'a [u8], usize);

impl Caller for Program<'_> {
    fn pointer_bytes(&self) -> usize {
        self.1
    }

    fn read(&self, address: u64, into: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(address).ok().and_then(|address| self.0.get(address..));
        rest.ok_or(io::ErrorKind::NotFound)?.read_exact(into)
    }
}

pub fn i2c_calls(bytes: &[u8]) -> bool {
    [4, 8].into_iter().fold(false, |is_accepted, pointer_bytes| {
        let program = Program(bytes, pointer_bytes);
        let smbus = Smbus::read(&program, 0).map(|mut transfer| {
            transfer.answer_with(0x46);
            assert!(transfer.written().len() <= 34 && transfer.result().len() <= 34);
        });
        let _ = i2c_dev::buffers(&program, 0, bytes.first().copied().unwrap_or(0).into());
        is_accepted | smbus.is_ok() | i2c_dev::messages(&program, 0).is_ok()
    })
}

/// What comes from the bus, as the daemon takes it when it drops every message.
pub fn dbus_headers(mut stream: &[u8]) -> bool {
    let (mut held, mut count) = (Vec::new(), 0);
    let reading = async {
        while let Ok(header) = Header::read(&mut stream, &mut held).await {
            assert!(header.length >= 16 && held.capacity() < 32 << 10);
            count += usize::from(header.skip_message(&mut stream, &mut held).await.is_ok());
        }
    };
    reading.now_or_never().is_some() && count > 0
}

pub fn dbus_options(bytes: &[u8]) -> bool {
    let data = Data::new(bytes, Context::new(LE, 0));
    let read = || data.deserialize::<Options>().ok().map(|(options, _)| options);
    read().is_some_and(|options| options.for_a_text(PANEL).is_ok())
        | read().is_some_and(|options| options.for_a_picture(PANEL).is_ok())
}
