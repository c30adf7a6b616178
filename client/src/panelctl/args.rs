//! `panelctl`'s command line. The man page is made from it, so it uses nothing but clap.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, Subcommand, ValueEnum};

/// Control the panels that paneld runs
///
/// panelctl talks to your own `paneld --simulate` if one is running, and else to the service.
/// Anyone may read the status; all else takes root or the group video.
#[derive(Parser)]
#[command(
    name = "panelctl",
    version,
    after_long_help = "\
A TIME is a number of seconds, or has a unit: 500ms, 2s, 5m, 1h.

Exit status: 0 on success, 1 if the panel, a file or a check failed, 2 for wrong usage or a \
refused value, 3 if paneld is not running, 4 if you are not allowed.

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

#[derive(Subcommand)]
pub enum Command {
    /// List the panels and how they are
    Status {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print or set the backlight, from 0 to 100
    Brightness {
        /// 50, 50%, +10%, 10%- or -10%; stepping down stops at 1
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
        /// Fade over this time
        #[arg(long, value_name = "TIME", value_parser = time, requires = "value")]
        fade: Option<Duration>,
    },
    /// Print or set the contrast, from 0 to 100; 50 is the datasheet's voltage
    Contrast {
        /// 50, 50%, +10%, 10%- or -10%
        #[arg(allow_hyphen_values = true)]
        value: Option<String>,
    },
    /// Switch the panel on or off, and wait until it is so
    Power {
        #[arg(ignore_case = true)]
        state: Power,
    },
    /// Swap dark and light
    Invert {
        #[arg(ignore_case = true, default_value = "toggle")]
        state: Invert,
    },
    /// Show a message until it times out or is cleared
    Text {
        /// The message; with none, or with -, it is read from standard input
        #[arg(allow_negative_numbers = true)]
        words: Vec<std::ffi::OsString>,
        /// Take it down after this time
        #[arg(long, value_name = "TIME", value_parser = time)]
        timeout: Option<Duration>,
    },
    /// Show a PNG, JPEG, BMP, PNM or GIF until it times out or is cleared
    Show(Show),
    /// Take down the message or picture
    Clear,
    /// Save the panel's picture as a PNG
    Screenshot {
        /// The file to write, or - for standard output
        file: PathBuf,
    },
    /// Show the panel's picture live in this terminal
    Watch,
    /// Show a pattern that reveals wrong offsets and mirroring, and say how to mend them
    TestPattern,
    /// Reset the controller and start it afresh
    Reinitialize,
    /// Have paneld read its configuration again
    Reload,
    /// Check this machine against the configuration; paneld need not be running
    Doctor {
        /// The configuration
        #[arg(long, value_name = "FILE", default_value = "/etc/paneld/paneld.toml")]
        config: PathBuf,
    },
}

#[derive(clap::Args)]
pub struct Show {
    /// The picture, or - for standard input
    pub file: PathBuf,
    /// Take it down after this time
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub timeout: Option<Duration>,
    /// How to size it
    #[arg(long, default_value = "fit", value_parser = ["fit", "fill", "none"])]
    pub scale: String,
    /// How to make greys black and white
    #[arg(long, default_value = "auto", value_parser = ["auto", "ordered", "threshold"])]
    pub dither: String,
    /// Repeat an animation until interrupted or timed out, rather than play it once
    #[arg(long = "loop")]
    pub repeat: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Power {
    On,
    Off,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Invert {
    On,
    Off,
    Toggle,
}

fn time(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units.iter().find_map(|(unit, seconds)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * seconds)
    });
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.ok_or_else(|| "write a time like 500ms, 2s, 5m or 1h".into())
}
