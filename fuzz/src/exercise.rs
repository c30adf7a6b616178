//! Feeds arbitrary bytes to the project's own parsers, for the fuzzer and for `tests/untrusted.rs`.
//!
//! Each public function returns whether its input was accepted, and must never panic.

use std::io::{self, Read};
use std::sync::LazyLock;
use std::time::Duration;

use framebuffer::{FixScreeninfo, VarScreeninfo};
use futures_util::FutureExt;
use paneld::embedded::{Header, Options, convert_client_picture};
use paneld_config::{Config, PROFILES, Pin, PwmChannel, config_for};
use paneld_core::clock::Moment;
use paneld_core::cog::decoder::EmulatedOled;
use paneld_core::cog::module::Module;
use paneld_core::input::keys::{Action, Meaning};
use paneld_core::picture::still::Diffusion;
use paneld_core::picture::{
    Conversion, Converter, Filter, Layout, Levels, Picture, Rect, Scale, Size, still,
};
use paneld_core::text::{self, Overflow, Pace};
use paneld_core::theme::Theme;
use paneld_core::user_text;
use paneld_linux::i2c_requests::{self, Caller, SmbusTransfer};
use paneld_linux::{mounts, source};
use paneld_pages::file::Pages;
use paneld_pages::menu::{Context as MenuContext, Controls, Menu, MenuPainter};
use paneld_pages::value::{Lines, Reading, Readings};
use paneld_pages::{Pager, Painter};
use paneld_render::picture_file::split;
use paneld_render::terminal::Emulator;
use zbus::wire::LE;
use zbus::wire::serialized::{Context, Data};

/// The size of the panel for which pictures and text are rendered.
const PANEL_SIZE: Size = Size::new(100, 65);

/// Removes a number of one to five bytes from the front of `bytes`, and returns it. Most numbers
/// are small, so that they get past a parser's first checks. Missing bytes count as 0.
fn take_number(bytes: &mut &[u8]) -> u32 {
    let mut byte = || bytes.split_off_first().copied().unwrap_or(0);
    match byte() {
        small @ ..0xf0 => small.into(),
        0xf0..0xfc => u16::from_le_bytes([byte(), byte()]).into(),
        0xfc..0xff => u32::from_le_bytes([byte(), byte(), byte(), byte()]),
        0xff => u32::MAX,
    }
}

/// Converts the pixels in `bytes` to dots, and asserts that each dot has a valid level. The last
/// five bytes choose the crop, the filter and the scaling.
fn convert(layout: &Layout, bytes: &[u8]) {
    let [x, y, width, height, mode] =
        bytes.last_chunk().copied().unwrap_or_default().map(usize::from);
    let crop = Rect { x: x / 8, y: y / 8, size: Size::new(width, height) };
    let conversion = Conversion {
        crop: (mode % 2 == 1).then_some(crop),
        filter: [Filter::Average, Filter::Nearest][mode / 2 % 2],
        scale: [Scale::Fit, Scale::Fill, Scale::None][mode / 4 % 3],
        levels: choose_levels(bytes),
        ..Conversion::default()
    };
    let dots = Converter::convert_once(conversion, layout, bytes, PANEL_SIZE);
    assert!(dots.pixels().iter().all(|dot| dot % conversion.levels.step() == 0));
}

/// Parses `bytes` as Xvfb's screen file, and converts its pixels. Returns whether the header was
/// accepted.
pub fn xvfb(bytes: &[u8]) -> bool {
    let Ok(layout) = source::xwd_layout(&mut &*bytes) else { return false };
    convert(&layout, bytes);
    true
}

/// Reads a framebuffer device's geometry from the front of `bytes`, and converts the rest as its
/// pixels. Returns whether the geometry was accepted.
pub fn geometry(mut bytes: &[u8]) -> bool {
    let mut var = VarScreeninfo::default();
    let mut fix = FixScreeninfo::default();
    let fields = [
        &mut var.xres,
        &mut var.yres,
        &mut var.xres_virtual,
        &mut var.yres_virtual,
        &mut var.xoffset,
        &mut var.yoffset,
        &mut var.bits_per_pixel,
        &mut var.grayscale,
        &mut var.red.offset,
        &mut var.red.length,
        &mut var.green.offset,
        &mut var.green.length,
        &mut var.blue.offset,
        &mut var.blue.length,
        &mut fix.visual,
        &mut fix.line_length,
        &mut fix.smem_len,
    ];
    for field in fields {
        *field = take_number(&mut bytes);
    }
    let Ok(layout) = source::fbdev_layout(&var, &fix, || Some([170; 256])) else { return false };
    convert(&layout, bytes);
    true
}

/// Gives the daemon a picture as a client would: `bytes` has its width, its height and then its
/// pixels. Returns whether the picture was accepted.
pub fn picture(mut bytes: &[u8]) -> bool {
    let width = take_number(&mut bytes) as usize;
    let height = take_number(&mut bytes) as usize;
    let size = Size::new(width, height);
    let received =
        convert_client_picture(size, bytes, PANEL_SIZE, Theme::Dark, choose_levels(bytes));
    let Ok(picture) = received else { return false };
    assert_eq!(picture.size(), PANEL_SIZE);
    true
}

/// Parses `bytes` as the name of a PWM channel and as that of a GPIO pin. Returns whether it is
/// valid as either.
pub fn pin(bytes: &[u8]) -> bool {
    let text = user_text::decode(bytes);
    let is_pwm_channel = PwmChannel::parse(&text).is_ok();
    let Ok(pin) = Pin::parse(&text) else { return is_pwm_channel };
    // Formatting the pin must not panic either.
    drop(pin.to_string());
    true
}

/// Typesets `bytes` as a notice's text, in a style that its length and its first and last bytes
/// choose. Returns whether the picture has the panel's size.
pub fn message(bytes: &[u8]) -> bool {
    let style = text::Style {
        overflow: [Overflow::Wrap, Overflow::Cut, Overflow::Scroll(Pace::default())]
            [bytes.len() % 3],
        size: bytes.first().filter(|byte| **byte > 127).map(|byte| usize::from(byte % 123 + 6)),
        bar_percent: bytes.last().copied().filter(|byte| *byte <= 100),
        ..Default::default()
    };
    let mut typeset =
        text::typeset(&user_text::decode_keeping_line_endings(bytes), style, PANEL_SIZE);
    for strip in &typeset.strips {
        strip.draw(&mut typeset.picture, Rect::from_size(PANEL_SIZE), Duration::from_secs(3));
    }
    typeset.picture.size() == PANEL_SIZE
}

/// Parses `bytes` as `paneld.toml`, and returns whether it is valid.
pub fn configuration(bytes: &[u8]) -> bool {
    Config::parse("fuzz", &user_text::decode(bytes)).is_ok()
}

/// Converts a still picture for the panel. `bytes` has a number that chooses the scaling, then the
/// width, and then the pixels. Returns whether the picture could be converted.
pub fn still_picture(mut bytes: &[u8]) -> bool {
    let scale = take_number(&mut bytes) as usize;
    let width = take_number(&mut bytes) as usize;
    // Each byte becomes four equal pixels, which makes the cells that the scaling looks for.
    let pixels: Vec<u8> = bytes.iter().flat_map(|byte| [*byte; 4]).collect();
    let size = Size::new(width, pixels.len() / width.max(1));
    let Some(gray) = Picture::from_pixels(size, pixels[..size.width * size.height].into()) else {
        return false;
    };
    let conversion = Conversion {
        scale: [Scale::Fit, Scale::Fill, Scale::None][scale % 3],
        ..Conversion::default()
    };
    let diffusion = if scale % 2 == 1 { Diffusion::On } else { Diffusion::Off };
    let Ok(dots) = still::convert(&gray, conversion, diffusion, PANEL_SIZE) else {
        return false;
    };
    assert_eq!(dots.size(), PANEL_SIZE);
    true
}

/// Splits `bytes` into picture files, as `panelctl show -` does. Returns whether it found any.
pub fn stream(mut bytes: &[u8]) -> bool {
    let length = bytes.len();
    let mut pieces = 0;
    while let Ok(Some(piece)) = split::read_next(&mut bytes, pieces == 0) {
        pieces += 1;
        assert!(piece.bytes.len() <= length && pieces <= length);
    }
    pieces > 0
}

/// Feeds `bytes` to the terminal emulator in small parts, and draws the screen. Returns whether
/// the picture has the panel's size.
pub fn terminal(bytes: &[u8]) -> bool {
    let font = text::Font::F6X10;
    let Ok(mut emulator) = Emulator::new(font.grid_size(PANEL_SIZE), bytes.len() % 2 == 1) else {
        return false;
    };
    for part in bytes.chunks(7) {
        drop(emulator.feed(part));
    }
    drop(emulator.text());
    text::draw_grid(&emulator.rows(), font, PANEL_SIZE).size() == PANEL_SIZE
}

/// Parses `bytes` as `pages.toml`, gives its values ordinary, extreme and missing readings, and
/// draws its menu and pages. The input's length chooses between two sizes of panel. Returns whether
/// the file is valid.
pub fn pages(bytes: &[u8]) -> bool {
    let Ok(pages) = Pages::parse("fuzz", &user_text::decode(bytes)) else { return false };
    let mut readings = Readings::new(&pages.values);
    for round in 0..2 {
        for (index, value) in pages.values.iter().enumerate() {
            readings.latest[index] = match (index + round + bytes.len()) % 5 {
                0 => Reading::from_output("-21437.5 \x1b[1m°", value).unwrap_or_default(),
                1 => Reading::Missing,
                2 => Reading::Absent,
                3 => Reading::rounded(1e300, 0),
                _ => Reading::rounded(-1e-300, 0),
            };
            readings.add_point(index);
        }
    }
    let size = [PANEL_SIZE, Size::new(16, 96)][bytes.len() % 2];
    let title = pages.menu_title.clone();
    let mut menu = Menu::new(title, pages.menu.clone(), Controls::default(), None, Moment::ZERO);
    let mut painter = MenuPainter::default();
    let context = MenuContext { readings: &readings, is_running: &|_| false, now: Moment::ZERO };
    for key in
        [Meaning::Select, Meaning::Up, Meaning::Select, Meaning::Back, Meaning::Down].repeat(2)
    {
        menu.handle_key(key, Action::Press, context);
        if let Some(view) = menu.view(context) {
            let _ = painter.draw(&view, size, Theme::Dark, context.now);
        }
    }
    let mut pager = Pager::new(pages, Painter::new(size, Theme::Dark, false), Moment::ZERO);
    for now in [1, 100, 200].map(Duration::from_secs).map(Moment::from_origin) {
        while pager.turn_if_due(&readings, now) {}
        pager.draw(&readings, now, |_, _| Err(String::new()));
        pager.update_alerts(&readings, now);
    }
    true
}

/// Extracts three status page values (plain, by a regular expression and by a JSON path) from
/// `bytes`, as from the output of a file or a command, both whole and line by line. Returns whether
/// any value got a number from the whole text.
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
    for part in bytes.chunks(9) {
        drop(lines.feed(part, values));
    }
    let text = user_text::decode_keeping_line_endings(bytes);
    let numbers: Vec<_> = values
        .iter()
        .filter_map(|value| Reading::from_output(&text, value).ok()?.number())
        .collect();
    assert!(numbers.iter().all(|number| number.is_finite()));
    !numbers.is_empty()
}

/// Parses `bytes` as `/proc/self/mountinfo`, and returns whether it lists any mount.
pub fn mount_table(bytes: &[u8]) -> bool {
    !mounts::parse(bytes).is_empty()
}

/// Returns two levels (black and white) if the input's length is even, and 16 greys if it is odd.
fn choose_levels(bytes: &[u8]) -> Levels {
    if bytes.len().is_multiple_of(2) { Levels::Two } else { Levels::Sixteen }
}

/// Sends I2C messages to an emulated OLED. `bytes` has a number that chooses the module, and then
/// the messages, each after a byte with its length. Returns whether the module can be emulated.
pub fn oled(mut bytes: &[u8]) -> bool {
    static MODULES: LazyLock<Vec<Module>> = LazyLock::new(|| {
        let panels =
            PROFILES.iter().filter_map(|profile| config_for(profile.model).ok()?.panels.pop());
        panels
            .filter_map(|panel| Some(panel.cog()?.module.clone()))
            .filter(|module| EmulatedOled::new(module).is_some())
            .collect()
    });
    let module = &MODULES[take_number(&mut bytes) as usize % MODULES.len()];
    let Some(mut chip) = EmulatedOled::new(module) else {
        return false;
    };
    let mut now = Moment::ZERO;
    while let Some((length, rest)) = bytes.split_first() {
        let message;
        (message, bytes) = rest.split_at(rest.len().min(usize::from(*length)));
        chip.on_message(message, now);
        now = chip.deadline().unwrap_or(now);
        if let Some(picture) = chip.take_picture(now, bytes.is_empty()) {
            assert_eq!(picture.size(), chip.size());
        }
    }
    true
}

/// A pretend process that calls i2c-dev, and whose memory is the fuzzer's input.
struct Program<'a> {
    /// The process's memory, starting at address 0.
    memory: &'a [u8],
    /// The size of the process's pointers: 4 or 8.
    pointer_bytes: usize,
}

impl Caller for Program<'_> {
    fn pointer_bytes(&self) -> usize {
        self.pointer_bytes
    }

    fn read(&self, address: u64, into: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(address).ok().and_then(|address| self.memory.get(address..));
        rest.ok_or(io::ErrorKind::NotFound)?.read_exact(into)
    }
}

/// Decodes `bytes` as the argument of an SMBus ioctl, of a vectored read or write, and of an
/// `I2C_RDWR` ioctl, from both a 32-bit and a 64-bit process. Returns whether any ioctl was
/// accepted.
pub fn i2c_calls(bytes: &[u8]) -> bool {
    let mut is_accepted = false;
    for pointer_bytes in [4, 8] {
        let program = Program { memory: bytes, pointer_bytes };
        if let Ok(mut transfer) = SmbusTransfer::read(&program, 0) {
            transfer.answer_with(0x46);
            assert!(transfer.written().len() <= 34 && transfer.reply().len() <= 34);
            is_accepted = true;
        }
        let buffer_count = bytes.first().copied().unwrap_or(0);
        let _ = i2c_requests::read_iovecs(&program, 0, buffer_count.into());
        is_accepted |= i2c_requests::read_messages(&program, 0).is_ok();
    }
    is_accepted
}

/// Reads D-Bus messages from `stream`, parsing each header and skipping each body, as the daemon
/// does with a message that it drops. Returns whether there was at least one whole message.
pub fn dbus_headers(mut stream: &[u8]) -> bool {
    let mut buffer = Vec::new();
    let mut count = 0;
    let reading = async {
        while let Ok(header) = Header::read(&mut stream, &mut buffer).await {
            assert!(header.length >= 16 && buffer.capacity() < 32 << 10);
            let skipped = header.skip_message(&mut stream, &mut buffer).await;
            if skipped.is_ok() {
                count += 1;
            }
        }
    };
    reading.now_or_never().is_some() && count > 0
}

/// Parses `bytes` as the D-Bus dictionary of a notice's options. Returns whether they are valid for
/// a text or for a picture.
pub fn dbus_options(bytes: &[u8]) -> bool {
    let data = Data::new(bytes, Context::new(LE, 0));
    let read = || data.deserialize::<Options>().ok().map(|(options, _)| options);
    let suits_text = read().is_some_and(|options| options.into_text_notice(PANEL_SIZE).is_ok());
    let suits_picture =
        read().is_some_and(|options| options.into_picture_notice(PANEL_SIZE).is_ok());
    suits_text || suits_picture
}
