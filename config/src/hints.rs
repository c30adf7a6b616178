//! Recognises common mistakes in a configuration, and words the hints that its errors give.

use paneld_core::cog::module::Controller;
use paneld_core::user_text::{closest_name, quoted};

use super::PROFILES;
use super::pi_header::{HEADER, PwmPin, pwm_pin};
use super::pin::LAST_HEADER_GPIO;

/// Pairs of a key and the names that modules' labels and other drivers use for the same thing.
const KEY_ALIASES: [(&str, &[&str]); 25] = [
    ("rs", &["dc", "d/c", "d_c", "a0", "cd", "c/d", "data_command"]),
    ("reset", &["rst", "res", "nrst", "resb", "rstb"]),
    ("cs", &["ce", "ss", "nss", "csb", "cs0", "cs1", "cs2", "ce0", "ce1", "chip_select"]),
    ("led_enable", &["bl", "blk", "bla", "led", "leda", "lite", "light", "backlight_pin", "bl_en"]),
    ("address", &["addr", "i2c_addr", "i2c_address", "sa0"]),
    ("i2c", &["i2c_bus", "i2c_port", "i2c_device", "iic"]),
    ("spi", &["spidev", "spi_bus", "spi_port", "spi_device"]),
    ("spi_hz", &["speed", "baudrate", "bus_speed", "spi_speed", "frequency"]),
    ("model", &["type", "driver", "display", "chip", "module"]),
    ("rotate", &["rotation", "orientation"]),
    ("fps", &["refresh", "refresh_rate", "rate"]),
    ("mirror_x", &["flip_x", "hflip"]),
    ("mirror_y", &["flip_y", "vflip"]),
    ("vdd", &["vcc", "power"]),
    (
        "column_offset",
        &[
            "x_offset",
            "offset_x",
            "xoffset",
            "h_offset",
            "col_offset",
            "col_start",
            "colstart",
            "seg_offset",
            "segment_offset",
            "left_offset",
        ],
    ),
    (
        "row_offset",
        &[
            "y_offset",
            "offset_y",
            "yoffset",
            "v_offset",
            "row_start",
            "rowstart",
            "com_offset",
            "top_offset",
        ],
    ),
    ("theme", &["dark", "dark_mode", "colors", "colours", "inverse", "inverted"]),
    ("idle_seconds", &["timeout", "sleep", "sleep_seconds", "screensaver", "blank"]),
    ("keys", &["key", "buttons", "button", "joystick", "switches"]),
    ("knob", &["encoder", "rotary", "rotary_encoder", "dial", "wheel"]),
    ("knob_edges", &["edges", "knob_steps", "steps_per_detent", "encoder_steps"]),
    (
        "input",
        &[
            "inputs",
            "input_device",
            "evdev",
            "touch",
            "touchscreen",
            "keyboard",
            "keypad",
            "remote",
            "ir",
        ],
    ),
    ("wake_on", &["wake", "wakeup", "wake_up"]),
    ("night", &["night_mode", "night_hours", "quiet_hours", "off_hours"]),
    ("shift_seconds", &["shift", "pixel_shift", "orbit", "burn_in"]),
];

/// Pairs of a kind of display and those of its controllers that the Linux kernel drives, and paneld
/// does not.
const KERNEL_CONTROLLERS: [(&str, &[&str]); 2] = [
    ("a colour OLED", &["SSD1331", "SSD1351"]),
    (
        "a colour TFT",
        &["GC9A01", "HX8357", "ILI9163", "ILI9225", "ILI9341", "ILI9486", "ST7735", "ST7789"],
    ),
];

/// Returns the hint for an unknown `key` in a table of the given `kind`, `cog` or `tft`. `known`
/// lists the keys that the table takes. The hint gives paneld's name for the setting, a reason why
/// it does not belong here, or the nearest spelling, and failing those refers to the manual.
pub fn for_key(key: &str, kind: &str, known: &[&str]) -> String {
    let normalised = key.to_lowercase().replace('-', "_");
    let bare = normalised
        .trim_start_matches("pin_")
        .trim_start_matches("gpio_")
        .trim_end_matches("_pin")
        .trim_end_matches("_gpio");
    let known_key_for = |written: &str| {
        let entry = KEY_ALIASES.iter().find(|(_, aliases)| aliases.contains(&written));
        let name = entry.map_or(written, |(name, _)| name);
        known.iter().copied().find(|key| *key == name)
    };
    if let Some(name) = known_key_for(&normalised).or(known_key_for(bare)) {
        return format!("here it is called `{name}`");
    }
    let other_kind = if kind == "cog" { "tft" } else { "cog" };
    match bare {
        "sda" | "scl" | "mosi" | "miso" | "sck" | "sclk" | "clk" | "din" | "si" => {
            "the bus brings its own data and clock pins, so remove it and name the bus in `spi` or \
             `i2c`"
                .into()
        }
        "bus" | "port" | "device" | "interface" if kind == "cog" => {
            "name the bus like `spi = \"/dev/spidev0.0\"` or `i2c = \"/dev/i2c-1\"`".into()
        }
        "presence" | "pir" | "motion" => {
            "a motion sensor is a key, like `keys = { presence = \"!GPIO23\" }`".into()
        }
        "vcc" | "gnd" => "power is not paneld's to switch here, so remove it".into(),
        _ if super::allowed_keys(other_kind).contains(&normalised) => {
            format!("only a [{other_kind}.NAME] panel has it")
        }
        // Any two very short words are similar, so a key of one or two letters gets no suggestion.
        _ => match closest_name(key, known).filter(|_| key.len() > 2) {
            Some(name) => format!("did you mean `{name}`?"),
            None => "`man paneld.toml` lists them".into(),
        },
    }
}

/// Returns whether `name` is a word, such as "none" or "n/c", that means that no device is wired.
pub fn means_no_device(name: &str) -> bool {
    let words =
        ["none", "no", "off", "false", "null", "nil", "nc", "n/c", "n/a", "unused", "-", "-1"];
    words.iter().any(|word| word.eq_ignore_ascii_case(name))
}

/// Returns what is wrong with `name` as the name of a GPIO line, worded to follow that name in an
/// error. Returns `None` if it is none of the common mistakes. Those are a bare number, a physical
/// pin number, a supply pin, `CE0` or `CE1`, and a PWM channel.
pub fn for_pin(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let describe_header_pin = |pin: u32| match HEADER.get((pin as usize).wrapping_sub(1)) {
        Some(gpio @ ..=LAST_HEADER_GPIO) => format!("\"GPIO{gpio}\""),
        Some(_) => "power or ground".into(),
        None => "not there".into(),
    };
    if let Ok(number) = name.parse::<u32>() {
        let gpio = if number <= LAST_HEADER_GPIO { number } else { 25 };
        return Some(format!(
            "is only a number; write the GPIO's name, like \"GPIO{gpio}\". That is not the header's \
             pin {number}, which is {}",
            describe_header_pin(number)
        ));
    }
    let prefixes = ["pin ", "physical ", "board ", "header "];
    if let Some(pin) = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix)?.parse().ok()) {
        return Some(format!(
            "is no line's name; pin {pin} of a Pi's header is {}",
            describe_header_pin(pin)
        ));
    }
    let remedy = match &*name {
        "3v3" | "3.3v" | "5v" | "vcc" | "gnd" => "is not a GPIO; leave out a pin that is tied",
        "ce0" | "ce1" => "is the select of `spi` itself; leave it out",
        _ if name.starts_with("pwmchip") => "is a PWM channel, not a pin; name it in `pwm`",
        _ => return None,
    };
    Some(remedy.into())
}

/// Returns a hint on how to write the PWM channel of the Raspberry Pi's GPIO number `gpio`. The
/// hint is a general one if `gpio` is `None` or has no known channel.
pub fn for_pwm(gpio: Option<u32>) -> String {
    let Some(PwmPin { channel: Some(channel), pi5_channel: on_pi_5, .. }) = gpio.and_then(pwm_pin)
    else {
        return "write a chip and a channel, like \"pwmchip0:0\"; a plain pin goes in `led_enable`"
            .into();
    };
    format!("for that pin write \"pwmchip0:{channel}\", or on a Pi 5 \"1f00098000.pwm:{on_pi_5}\"")
}

/// Returns an error message if `name` begins with a display controller that paneld does not
/// support, or else `None`. Suggesting the nearest spelling instead would name a chip that cannot
/// work.
pub fn for_another_chip(name: &str) -> Option<String> {
    const PART_PREFIXES: [&str; 15] = [
        "SSD", "SH", "ST", "UC", "ILI", "PCD", "KS", "S6B", "HX", "GC", "NT", "HD", "IST", "CH",
        "MAX",
    ];
    let chip = name.split(['-', '_', ' ']).next()?.to_uppercase();
    let number = PART_PREFIXES.iter().find_map(|prefix| chip.strip_prefix(prefix))?;
    if let Some((what, _)) = KERNEL_CONTROLLERS
        .iter()
        .find(|(_, chips)| chips.iter().any(|known| chip.starts_with(known)))
    {
        return Some(format!(
            "the controller {} is not supported: it is for {what}, which the kernel drives as a \
             framebuffer or display of its own (on a Pi, see `dtoverlay -a`)",
            quoted(&chip)
        ));
    }
    let sorted = |name: &str| {
        let mut letters: Vec<char> = name.chars().collect();
        letters.sort();
        letters
    };
    let supported = Controller::all_names();
    let has_part_number = number.bytes().take_while(u8::is_ascii_digit).count() >= 4;
    // A supported name with two digits swapped is a typing error, and not another chip.
    let is_anagram = supported.iter().any(|known| sorted(known) == sorted(&chip));
    if !has_part_number || is_anagram {
        return None;
    }
    let chip = quoted(&chip);
    Some(format!("the controller {chip} is not supported; paneld drives {}", supported.join(", ")))
}

/// Returns a hint if the unknown `model` consists of a supported controller and a size, such as
/// `SSD1306-48x64`, or else `None`. The hint gives the model's proper spelling, or the lines that
/// describe it as a custom model.
pub fn for_another_size(model: &str) -> Option<String> {
    let model = model.to_uppercase();
    let (chip, size) = model.split_once(['-', '_', ' '])?;
    let controller = Controller::named(chip).ok()?;
    let (width, height) = size.split_once(['X', '×'])?;
    let width: u16 = width.parse().ok()?;
    let height: u16 = height.parse().ok()?;
    let has_profile = |name: &str| PROFILES.iter().any(|profile| profile.model == name);
    let proper_name = format!("{chip}-{width}x{height}");
    if has_profile(&proper_name) {
        return Some(format!("write it \"{proper_name}\""));
    }
    let rotated_name = format!("{chip}-{height}x{width}");
    let rotation_hint = if has_profile(&rotated_name) {
        format!(" (if it is an \"{rotated_name}\" on its side, use that with `rotate = 90`)")
    } else {
        String::new()
    };
    let more = match (controller.name, width, height) {
        _ if controller.has_key("volts") => ", and the `volts` of its datasheet",
        ("SSD1327", 96, 96) => "; Seeed's also takes `row_offset = 32`",
        ("SSD1322", 128, 64) => "; Newhaven's also takes `dot_width = 2` and `remap = 0x16`",
        _ => "",
    };
    Some(format!(
        "that size has no profile{rotation_hint}, so describe it with the lines `model = \"custom\"`, \
         `controller = \"{chip}\"`, `width = {width}` and `height = {height}`{more}"
    ))
}
