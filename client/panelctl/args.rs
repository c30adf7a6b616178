//! Defines `panelctl`'s command line.
//!
//! `xtask` compiles this file to generate the man pages and shell completions, so it may import
//! only clap and `parse_duration`. clap turns doc comments on the types below into `--help` text,
//! so notes for programmers are ordinary comments.

use std::ffi::OsString;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, Parser, Subcommand, ValueEnum};
use paneld_core::clock::parse_duration;

// Builds the last section of a command's help from its example command lines.
macro_rules! examples {
    ($line:literal) => {
        concat!("Example:\n  ", $line)
    };
    ($($line:literal),+ $(,)?) => {
        concat!("Examples:", $("\n  ", $line),+)
    };
}

/// Control the panels that paneld runs
///
/// panelctl talks to your own `paneld --simulate` if one is running, and else to the service.
/// Anyone may read the status; all else takes root or the group video.
#[derive(Parser)]
#[command(
    name = "panelctl",
    version,
    after_help = examples!("panelctl text --timeout 5 Hello"),
    after_long_help = "\
Examples:
  panelctl text --timeout 5 Hello
  panelctl --panel front brightness 50%

A TIME is a number of seconds, or has a unit: 500ms, 2s, 5m, 1h.

Exit status: 0 on success, 1 if the panel, a file or a check failed, 2 for wrong usage or a \
refused value, 3 if paneld is not running or D-Bus cannot be reached, 4 if you are not allowed. With a command, run and terminal give its status.

See also paneld(8) and paneld.toml(5)."
)]
pub struct Args {
    /// The panel, if more than one could be meant
    #[arg(short, long, global = true, value_name = "NAME")]
    pub panel: Option<String>,

    /// Where paneld is: system, session or a D-Bus address (also $PANELD_BUS)
    #[arg(long, global = true, value_name = "BUS")]
    pub bus: Option<String>,

    #[command(subcommand)]
    pub command: Command,
}

// The subcommand to run, with its arguments. With `defer`, clap builds the arguments of only the
// subcommand that is used, so a command that keeps running does not pay for the others in memory.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Find or choose a display, configure it, and put the status pages on it
    ///
    /// Setup asks a few questions, each with a default. It turns on the display's bus, writes
    /// /etc/paneld/paneld.toml, and corrects that file from what you see in a test picture. It shows
    /// each change first and keeps a backup. Ctrl-C restores the file. With --panel, it sets up that
    /// panel of the file, or gives a new one that name. The exit status is 1 if it finds no module.
    #[command(after_help = examples!(
        "sudo panelctl setup",
        "sudo panelctl setup --model MI12864J-G-7 --yes",
    ))]
    Setup(Setup),
    /// List the panels and how they are
    #[command(after_help = examples!("panelctl status --json"))]
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print or set the backlight or an OLED's own light, from 0 to 100
    #[command(after_help = examples!(
        "panelctl brightness 50% --fade 2s",
        "panelctl brightness 10%-",
    ))]
    Brightness {
        /// 50, 50%, +10%, 10%- or -10%; stepping down stops at 1
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
        /// Fade over this time, up to 1h
        #[arg(long, value_name = "TIME", value_parser = parse_short_time, requires = "value")]
        fade: Option<Duration>,
    },
    /// Print or set the contrast, from 0 to 100; 50 is an LCD's datasheet voltage, or an OLED's usual current
    #[command(after_help = examples!("panelctl contrast +5"))]
    Contrast {
        /// 50, 50%, +10%, 10%- or -10%
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
    },
    /// Switch the panel on or off, and wait until it is so
    #[command(after_help = examples!("panelctl power off"))]
    Power {
        #[arg(ignore_case = true)]
        state: Power,
    },
    /// The same as `power on`
    #[command(after_help = examples!("panelctl on --panel front"))]
    On,
    /// The same as `power off`
    #[command(after_help = examples!("panelctl off --panel front"))]
    Off,
    /// Swap dark and light
    #[command(after_help = examples!("panelctl invert on"))]
    Invert {
        #[arg(ignore_case = true, default_value = "toggle")]
        state: Invert,
    },
    /// Show a message until it times out or is cleared
    #[command(after_help = examples!(
        "panelctl text --timeout 5m 'Back in 5 minutes'",
        "panelctl text --bar 40 Volume",
        "hostname -I | panelctl text",
    ))]
    Text(Text),
    /// Show a picture, an animation or a stream of pictures
    ///
    /// It reads PNG, JPEG, GIF, WebP, SVG, BMP, TIFF, ICO, XBM and PNM. From a pipe it shows each
    /// PNM, PNG or JPEG as it arrives, and drops those that it is too slow for.
    #[command(after_help = examples!(
        "panelctl show logo.png",
        "panelctl show --dither diffuse photo.jpg",
    ))]
    Show(Show),
    /// Show a QR code, as large as it fits
    #[command(after_help = examples!("panelctl qr --timeout 1m https://example.org/"))]
    Qr {
        /// What it holds; with -, that is read from standard input
        #[arg(required = true)]
        text: Vec<OsString>,
        #[command(flatten)]
        notice: Notice,
    },
    /// Take down a message or picture; the one below it returns
    ///
    /// If there is none without a name, it puts the status pages' alerts aside, as a key does.
    #[command(after_help = examples!("panelctl clear --name alert"))]
    Clear {
        /// The one of this name, rather than those without
        #[arg(long)]
        name: Option<String>,
        /// All of them
        #[arg(long, conflicts_with = "name")]
        all: bool,
    },
    /// Run a program that finds the panel at /dev/fb0, or as an OLED on I2C
    ///
    /// The program and its children draw on a layer that goes when it ends. Its input, output,
    /// signals and exit status are its own, and the real framebuffer and console are left alone.
    #[command(after_help = examples!(
        "panelctl run -- ./my-program",
        "panelctl run --as SSD1306-128x64 -- python3 stats.py",
    ))]
    Run(Run),
    /// Make the panel a small terminal
    ///
    /// With no command and no console it shows standard input as it arrives, and its end stays as a
    /// message.
    #[command(after_help = examples!(
        "panelctl terminal -- top",
        "journalctl -f | panelctl terminal",
    ))]
    Terminal(Terminal),
    /// Show status pages in turn
    ///
    /// Without a FILE they are those of /etc/paneld/pages.toml, or else the built-in ones, which
    /// /usr/share/paneld/pages.toml holds to copy from. An edit takes effect by itself.
    #[command(after_help = examples!("panelctl pages", "panelctl pages --print my-pages.toml"))]
    Pages(Pages),
    /// Let the panel's keys choose an item or a number, and print it
    ///
    /// The menu opens over everything else. If it is left, or left alone, nothing is printed and the
    /// status is 1. It answers to real keys, and to presses by root or by your own user.
    #[command(after_help = examples!(
        "panelctl menu --title Pump on off",
        "panelctl menu --title Volume --number 40 --step 5",
    ))]
    Menu(Menu),
    /// Print what the panel's keys do, such as "up press", as it happens
    #[command(after_help = examples!("panelctl keys --real"))]
    Keys {
        /// Print a line of JSON for each
        #[arg(long)]
        json: bool,
        /// Leave out what `panelctl press` makes, which anyone in the group video may run
        #[arg(long)]
        real: bool,
    },
    /// Press a key and let it go
    #[command(after_help = examples!("panelctl press --long select"))]
    Press {
        /// Any name; up, down, left, right, select, back, next, clockwise and counterclockwise have a meaning
        key: String,
        /// Make it a long press
        #[arg(long)]
        long: bool,
    },
    /// Wake a panel that is idle
    #[command(after_help = examples!("panelctl wake --panel front"))]
    Wake,
    /// Answer the calls of what a `run` left behind
    #[command(hide = true)]
    Linger { device: String },
    /// Make the memory of the framebuffer for a `run`
    #[command(hide = true)]
    HoldMemory { bytes: u64 },
    /// Draw the SVG on standard input, under limits
    #[command(hide = true)]
    DrawSvg { scale: String, width: u16, height: u16 },
    /// Save the panel's picture
    #[command(after_help = examples!("panelctl screenshot glass.png"))]
    Screenshot {
        /// A .png, .bmp, .gif, .jpg, .tif, .webp, .pbm, .pgm or .ppm file; - is PNG on standard
        /// output
        file: PathBuf,
    },
    /// Show the panel's picture live in this terminal
    #[command(after_help = examples!("panelctl watch"))]
    Watch,
    /// Show a pattern that reveals wrong offsets and mirroring, and say how to mend them
    #[command(after_help = examples!("panelctl test-pattern"))]
    TestPattern,
    /// Reset the controller and start it afresh
    #[command(after_help = examples!("panelctl reinitialize --panel front"))]
    Reinitialize,
    /// Have paneld read its configuration again
    #[command(after_help = examples!("sudo panelctl reload"))]
    Reload,
    /// Check this machine against the configuration; paneld need not be running
    #[command(after_help = examples!("sudo panelctl doctor"))]
    Doctor {
        /// The configuration
        #[arg(long, value_name = "FILE", default_value = "/etc/paneld/paneld.toml")]
        config: PathBuf,
    },
}

// The arguments of `panelctl setup`.
#[derive(clap::Args)]
pub struct Setup {
    /// The module, as `paneld --models` names it
    #[arg(long, value_name = "MODEL")]
    pub model: Option<String>,
    /// Look for the module on this I2C bus instead of the header's, like /dev/i2c-3
    #[arg(long, value_name = "DEVICE")]
    pub i2c: Option<PathBuf>,
    /// Take every default and agree to the probe, which writes one byte to a chip at 0x3C or 0x3D
    #[arg(short, long)]
    pub yes: bool,
    /// Print the plan, and change no file or service
    #[arg(long)]
    pub dry_run: bool,
}

// The flags that name, stack, time and place the notice of `text`, `show` or `qr`.
#[derive(clap::Args)]
pub struct Notice {
    /// Stack it with others under this name, in place of one that has it already
    #[arg(long)]
    pub name: Option<String>,
    /// The highest shows
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub priority: i32,
    /// Take it down after this time
    #[arg(long, value_name = "TIME", value_parser = parse_notice_timeout)]
    pub timeout: Option<Duration>,
    /// Cover only this part of the panel; each area without a name has a notice of its own
    #[arg(long, value_name = "X,Y,W,H", value_parser = parse_area)]
    pub area: Option<[u32; 4]>,
}

// The arguments of `panelctl text`.
#[derive(clap::Args)]
pub struct Text {
    /// The message; with none, or with -, it is read from standard input
    pub words: Vec<OsString>,
    /// A built-in font such as 6x10, or a TTF or OTF file
    #[arg(long, value_name = "NAME|FILE")]
    pub font: Option<PathBuf>,
    /// The height of a line, from 6 to 128 [default: the largest that fits]
    #[arg(long, value_name = "DOTS", value_parser = whole_number(6..=128_u32, "dots"))]
    pub size: Option<u32>,
    /// Where lines start [default: a single one is centred]
    #[arg(long, ignore_case = true, value_parser = ["left".into(), PossibleValue::new("center").alias("centre"), "right".into()])]
    pub align: Option<String>,
    /// Where they lie between top and bottom
    #[arg(long, ignore_case = true, default_value = "middle", value_parser = ["top", "middle", "bottom"])]
    pub valign: String,
    /// Draw a bar under the words, filled from 0 to 100
    #[arg(long, value_name = "PERCENT", value_parser = parse_percent, allow_hyphen_values = true)]
    pub bar: Option<u32>,
    /// Cut a line that is too long, rather than wrap it
    #[arg(long, conflicts_with = "scroll")]
    pub cut: bool,
    /// Move a line that is too long, rather than wrap it
    #[arg(long)]
    pub scroll: bool,
    /// How many dots a second it moves, from 1 to 200 [default: 30]
    #[arg(long, value_name = "DOTS", requires = "scroll", value_parser = whole_number(1..=200_u32, "dots a second"))]
    pub speed: Option<u32>,
    /// How long its beginning stands still in each round, up to 1h
    #[arg(long, value_name = "TIME", requires = "scroll", value_parser = parse_short_time)]
    pub pause: Option<Duration>,
    #[command(flatten)]
    pub notice: Notice,
}

// The flags of `show` and `run` that control how a picture is converted to the panel's dots.
#[derive(clap::Args)]
pub struct Rendering {
    /// How to size it
    #[arg(long, default_value = "fit", value_parser = ["fit", "fill", "none"])]
    pub scale: String,
    /// How to show a grey that the panel lacks; diffuse suits still photographs [default: auto]
    #[arg(long, value_parser = ["auto", "ordered", "threshold", "diffuse"])]
    pub dither: Option<String>,
    /// Cut into black and white instead: the darkest shade that is white, from 1 to 255
    #[arg(long, value_name = "N", value_parser = whole_number(1..=255_u8, "as a shade, where 255 is white"))]
    pub threshold: Option<u8>,
    /// Swap black and white, the background included
    #[arg(long)]
    pub invert: bool,
    /// What lies behind and beside it [default: for a picture, the theme's ground unless that would hide it]
    #[arg(long, ignore_case = true)]
    pub background: Option<Background>,
}

// The arguments of `panelctl show`.
#[derive(clap::Args)]
pub struct Show {
    /// The picture, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub rendering: Rendering,
    /// Repeat an animation until interrupted or timed out, rather than play it once
    #[arg(long = "loop")]
    pub repeat: bool,
    /// Show it only until anything else is drawn, as for a logo at boot
    #[arg(long)]
    pub splash: bool,
    #[command(flatten)]
    pub notice: Notice,
}

// The flags of `run` and `terminal` that control the layer on which they draw.
#[derive(clap::Args)]
pub struct Layer {
    /// Of several programs, the highest shows
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub priority: i32,
    /// Leave the last picture up, until `panelctl clear` or the next program; `run` also starts from it
    #[arg(long)]
    pub keep: bool,
}

// The arguments of `panelctl run`.
#[derive(clap::Args)]
#[command(mut_arg("dither", hide_diffusion))]
pub struct Run {
    /// Be this OLED, such as SSD1306-128x64, on every /dev/i2c-N instead of a framebuffer
    #[arg(long = "as", value_name = "MODEL", conflicts_with_all = ["size", "depth"])]
    pub model: Option<String>,
    /// That module's address
    #[arg(long, default_value = "0x3C", requires = "model", value_parser = parse_address)]
    pub address: u16,
    /// Turn that module's picture clockwise, if the module lay on its side
    #[arg(long, value_name = "DEGREES", requires = "model", value_parser = ["0", "90", "180", "270"])]
    pub rotate: Option<String>,
    /// The framebuffer's pixels [default: the panel's]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<(u32, u32)>,
    /// Its bits a pixel
    #[arg(long, default_value = "32", value_parser = ["16", "32"])]
    pub depth: String,
    #[command(flatten)]
    pub layer: Layer,
    #[command(flatten)]
    pub rendering: Rendering,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    pub command: Vec<OsString>,
}

// The arguments of `panelctl pages`.
#[derive(clap::Args)]
pub struct Pages {
    /// The pages, as `man pages.toml` describes them
    pub file: Option<PathBuf>,
    /// Show only this one
    #[arg(long, value_name = "NAME")]
    pub page: Option<String>,
    /// Write the rows once, as text; paneld need not be running
    #[arg(long)]
    pub print: bool,
    /// Only check the file
    #[arg(long, conflicts_with = "print")]
    pub check: bool,
    /// Other programs, at 0, show over the pages
    #[arg(long, value_name = "N", default_value_t = -1, allow_negative_numbers = true)]
    pub priority: i32,
}

// The arguments of `panelctl terminal`.
#[derive(clap::Args)]
pub struct Terminal {
    /// The size of type [default: 6x10, or 5x8 on a small panel]
    #[arg(long)]
    pub font: Option<String>,
    /// Mirror the text around the cursor of this Linux console
    #[arg(long, value_name = "N", conflicts_with = "command", value_parser = whole_number(0..=63_u8, "as the N of /dev/ttyN"))]
    pub console: Option<u8>,
    #[command(flatten)]
    pub layer: Layer,
    /// A program to run on it, and its arguments
    #[arg(trailing_var_arg = true)]
    pub command: Vec<OsString>,
}

// The arguments of `panelctl menu`.
#[derive(clap::Args)]
pub struct Menu {
    /// What to choose from; without any, the lines of standard input. Put -- before one that starts with a minus
    #[arg(value_name = "ITEM", allow_negative_numbers = true, conflicts_with = "number")]
    pub items: Vec<OsString>,
    /// The words at its top
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub title: Option<String>,
    /// Close after so long without a key; 0 is never [default: 1m]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub timeout: Option<Duration>,
    /// Ask for a number, starting from this one
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub number: Option<f64>,
    /// The least number [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, requires = "number")]
    pub min: Option<f64>,
    /// The greatest number [default: 100]
    #[arg(long, value_name = "N", allow_negative_numbers = true, requires = "number")]
    pub max: Option<f64>,
    /// What a key adds or takes away [default: 1]
    #[arg(long, value_name = "N", allow_negative_numbers = true, requires = "number")]
    pub step: Option<f64>,
}

// The value of `--background`: the shade behind and beside a picture.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Background {
    Black,
    White,
}

// The state that `panelctl power` switches the panel to.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Power {
    On,
    Off,
}

// The argument of `panelctl invert`: whether dark and light are to be swapped.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Invert {
    On,
    Off,
    Toggle,
}

/// Takes `diffuse` out of the help of the flag `dither`. The value still parses, so that `run` can
/// explain why it does not take it.
fn hide_diffusion(dither: Arg) -> Arg {
    let values = dither.get_possible_values().into_iter().map(|value| {
        let is_diffusion = value.get_name() == "diffuse";
        value.hide(is_diffusion)
    });
    dither
        .value_parser(PossibleValuesParser::new(values))
        .help("How to show a grey that the panel lacks [default: auto]")
}

/// Parses a size such as `320x240` into (width, height), each from 1 to 4096 pixels.
fn parse_size(text: &str) -> Result<(u32, u32), String> {
    let parse_side = |side: &str| side.trim().parse().ok().filter(|side| (1..=4096).contains(side));
    let sides = text.split_once(['x', 'X', '×']);
    let size = sides.and_then(|(width, height)| parse_side(width).zip(parse_side(height)));
    size.ok_or_else(|| "write a size like 320x240, of 1 to 4096 pixels a side".into())
}

/// Parses a 7-bit I2C address. Without the prefix `0x`, decimal is tried before hexadecimal.
///
/// `0x78` and `0x7A` are read as `0x3C` and `0x3D`, because boards are often printed with twice
/// their address.
fn parse_address(text: &str) -> Result<u16, String> {
    let text = text.trim().to_lowercase();
    let number = match text.strip_prefix("0x") {
        Some(digits) => u16::from_str_radix(digits, 16).ok(),
        None => text.parse().ok().or(u16::from_str_radix(&text, 16).ok()),
    };
    match number {
        Some(doubled @ (0x78 | 0x7a)) => Ok(doubled / 2),
        Some(address @ 0x03..=0x77) => Ok(address),
        _ => Err("write an address from 0x03 to 0x77, like 0x3D".into()),
    }
}

/// Parses `X,Y,W,H` into `[left, top, width, height]`, in dots. An empty area is an error.
fn parse_area(text: &str) -> Result<[u32; 4], String> {
    let numbers: Option<Vec<u32>> =
        text.split(',').map(|number| number.trim().parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[left, top, width, height]) if width > 0 && height > 0 => {
            Ok([left, top, width, height])
        }
        _ => Err("write its left, top, width and height in dots, like 0,48,128,16".into()),
    }
}

/// Parses a percentage from 0 to 100 and rounds it to a whole number. A trailing `%` and a decimal
/// comma are accepted.
fn parse_percent(text: &str) -> Result<u32, String> {
    let digits = text.trim_end_matches('%').trim().replace(',', ".");
    match digits.parse::<f64>() {
        Ok(number) if (0.0..=100.0).contains(&number) => Ok(number.round() as u32),
        _ => Err("write a number from 0 to 100 percent".into()),
    }
}

/// Returns a parser for a whole number within `range`. In its error message, `unit` follows the
/// limits.
fn whole_number<T>(
    range: RangeInclusive<T>,
    unit: &'static str,
) -> impl Fn(&str) -> Result<T, String> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        let (min, max) = (range.start(), range.end());
        number.ok_or_else(|| format!("write a whole number from {min} to {max} {unit}"))
    }
}

/// Parses the time of a fade or a pause, which the daemon limits to an hour.
fn parse_short_time(text: &str) -> Result<Duration, String> {
    parse_time_up_to(text, Duration::from_secs(3600), "1h")
}

/// Parses a notice's timeout, which the daemon takes as 32 bits of milliseconds.
fn parse_notice_timeout(text: &str) -> Result<Duration, String> {
    parse_time_up_to(text, Duration::from_millis(u32::MAX.into()), "1193h (49 days)")
}

/// Parses a time of at most `limit`, which the error message gives as `limit_text`.
fn parse_time_up_to(text: &str, limit: Duration, limit_text: &str) -> Result<Duration, String> {
    let time = parse_duration(text)?;
    if time > limit {
        return Err(format!("write a time of at most {limit_text}"));
    }
    Ok(time)
}
