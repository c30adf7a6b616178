//! The command-line arguments of `paneld`.
//!
//! `xtask` includes this file to generate the man page, so the file may depend only on clap. The
//! doc comments below are the `--help` text.

use std::path::PathBuf;

/// Run small LCDs, OLEDs and LVDS TFTs, and offer them over D-Bus
///
/// paneld mirrors a framebuffer onto small LCDs and OLEDs over SPI or I2C, and runs an LVDS TFT's power
/// and backlight sequence on GPIO. It runs in the foreground, reloads its configuration on SIGHUP,
/// and on SIGTERM or SIGINT powers the panels down in order and exits.
#[derive(clap::Parser)]
#[command(
    name = "paneld",
    version,
    after_help = "Example:\n  paneld --simulate SSD1306-128x64",
    after_long_help = "\
Examples:
  paneld --simulate SSD1306-128x64
  paneld --check --config paneld.toml

Exit status: 0 after an orderly stop, 2 for wrong usage, 75 if another paneld is running, 78 for a \
wrong configuration, 1 for anything else.

RUNTIME_DIRECTORY (else /run/paneld) holds the framebuffer files, and STATE_DIRECTORY (else \
/var/lib/paneld) the saved settings. The simulator uses the user's own folders.

See also panelctl(1) and paneld.toml(5)."
)]
pub struct Args {
    /// The configuration [default: /etc/paneld/paneld.toml]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,

    /// The D-Bus to join: system, session or an address [default: system]
    #[arg(long, value_name = "BUS")]
    pub bus: Option<String>,

    /// Drive simulated panels and draw them here: MODEL, or those of --config
    #[arg(long, value_name = "MODEL")]
    pub simulate: Option<Option<String>>,

    /// List the models, and exit
    #[arg(long, visible_alias = "list-models", exclusive = true)]
    pub models: bool,

    /// Replace the saved settings with standard input, for a service whose sandbox cannot
    #[arg(long, hide = true, exclusive = true)]
    pub save_settings: bool,

    /// Wait before the service starts, and longer after each failure in a row
    #[arg(long, hide = true, exclusive = true)]
    pub back_off: bool,

    /// Have the running daemon read its configuration again, without D-Bus, and exit
    #[arg(long, exclusive = true)]
    pub reload: bool,

    /// Check the configuration and exit, without touching any hardware
    #[arg(long)]
    pub check: bool,

    /// Take the panels down in order and exit, when no daemon is running
    #[arg(long, conflicts_with_all = ["simulate", "check", "bus"])]
    pub power_down: bool,
}

#[cfg(test)]
mod tests {
    use clap::{CommandFactory, Parser};

    use super::*;

    #[test]
    fn the_help_has_examples_that_parse() {
        for help in [Args::command().render_help(), Args::command().render_long_help()] {
            let help = help.to_string();
            let section = help.lines().skip_while(|line| !line.starts_with("Example")).skip(1);
            let examples: Vec<_> = section.take_while(|line| !line.is_empty()).collect();
            assert!(!examples.is_empty(), "{help}");
            for example in examples {
                assert!(Args::try_parse_from(example.split_whitespace()).is_ok(), "{example}");
            }
        }
    }
}
