//! Checks the machine's video mode, as far as the kernel reveals it, against a TFT's limits.

use std::fs;

use paneld_config::{Config, PanelConfig, SourceConfig, TftConfig};
use paneld_core::Fault;
use paneld_core::picture::Size;
use paneld_linux::board_info::Machine;
use paneld_linux::{drm, fbdev, list_directory};

use super::report::{Finding, Report};
use crate::shared::boot_advice::BootChange;

/// A video mode that the kernel reports for one of the machine's outputs.
#[derive(Debug, PartialEq)]
struct Mode {
    /// The visible resolution, in pixels.
    size: Size,
    /// The mode's timing, or `None` if the kernel reveals only the resolution.
    timing: Option<Timing>,
}

/// The timing of a video mode. The totals include blanking.
#[derive(Debug, PartialEq)]
struct Timing {
    /// The pixel clock, in MHz.
    clock_mhz: f64,
    /// The total number of pixel clocks in a line.
    clocks_per_line: f64,
    /// The total number of lines in a frame.
    lines_per_frame: f64,
}

/// Adds findings to `report` on whether the TFT's connector, if one is configured, has a signal,
/// and whether any of the machine's video modes is within the TFT's limits. If no mode suits a
/// 640x480 TFT that may use DPI (the parallel video output), also records that DPI should be
/// enabled.
pub fn check_mode(
    machine: &Machine,
    config: &Config,
    panel: &PanelConfig,
    tft: &TftConfig,
    report: &mut Report,
) {
    if let Some(connector) = &tft.connector {
        let name = &connector.value;
        let exists = drm::connectors().any(|(found, _)| found.eq_ignore_ascii_case(name));
        let no_signal = |why| {
            connector.place.fault(format!("{name} has no signal, so the panel stays off: {why}"))
        };
        report.findings.push(match drm::check_signal(name) {
            Ok(()) => Finding::Fine(format!("video: {name} has a signal")),
            Err(why) if exists => Finding::Note(no_signal(why).0),
            Err(why) => Finding::Problem(no_signal(why)),
        });
    }
    let mut modes: Vec<Mode> =
        debugfs_modes().chain(device_tree_mode(machine)).chain(fbdev_modes(config)).collect();
    if modes.iter().any(|mode| mode.timing.is_some()) {
        modes.retain(|mode| mode.timing.is_some());
    }
    // There is no way to know which output feeds the TFT, so assume the one that suits it best.
    let checked = modes.iter().map(|mode| (mode, limit_violations(mode, tft)));
    let best = checked.min_by_key(|(_, violations)| violations.len());
    let suits = best.as_ref().is_some_and(|(_, violations)| violations.is_empty());
    let finding = match best {
        None => Finding::Note(
            "video: the kernel reveals no mode; see that something feeds the LVDS transmitter"
                .into(),
        ),
        Some((Mode { size, timing: None }, _)) if suits => Finding::Note(format!(
            "video: {size}; its timing shows only to root, with debugfs mounted"
        )),
        Some((mode, _)) if suits => {
            Finding::Fine(format!("video: {}, within the limits", mode.size))
        }
        Some((_, violations)) => Finding::Problem(Fault(format!(
            "tft.{}: the video mode does not suit the {}: {}; set the timing of the output that feeds it",
            panel.name,
            panel.model,
            violations.join(", ")
        ))),
    };
    report.findings.push(finding);
    if tft.size == Size::new(640, 480) && !suits && tft.may_use_dpi() {
        report.boot_changes.push(BootChange::Dpi);
    }
}

/// Returns a message for each way in which `mode` does not suit `tft`: a wrong resolution, or a
/// timing outside the TFT's limits. The list is empty if the mode is suitable.
fn limit_violations(mode: &Mode, tft: &TftConfig) -> Vec<String> {
    let mut violations = Vec::new();
    if mode.size != tft.size {
        violations.push(format!("it is {}, not {}", mode.size, tft.size));
    }
    let Some(timing) = &mode.timing else { return violations };
    for (value, limits, unit) in [
        (timing.clock_mhz, &tft.video.clock_mhz, "MHz"),
        (timing.clocks_per_line, &tft.video.line, "clocks a line"),
        (timing.lines_per_frame, &tft.video.frame, "lines a frame"),
    ] {
        if let Some(limits) = limits
            && !limits.contains(&value)
        {
            let rounded = (value * 100.0).round() / 100.0;
            let min = limits.start();
            let max = limits.end();
            violations.push(format!("{rounded} {unit} is outside {min} to {max}"));
        }
    }
    violations
}

/// Returns the active modes of all DRM devices, read from debugfs. There are none unless debugfs is
/// mounted and the caller is root.
fn debugfs_modes() -> impl Iterator<Item = Mode> {
    let states = list_directory("/sys/kernel/debug/dri")
        .into_iter()
        .filter_map(|(_, card)| fs::read_to_string(card.join("state")).ok());
    states.flat_map(|state| state.lines().filter_map(parse_drm_mode).collect::<Vec<_>>())
}

/// Parses a mode line of a DRM `state` file in debugfs. Returns `None` for any other line, and for
/// a mode whose clock is 0. The format is:
///
/// ```text
/// mode: "NAME": REFRESH KHZ WIDTH HSYNC_START HSYNC_END HTOTAL HEIGHT VSYNC_START VSYNC_END VTOTAL
/// ```
fn parse_drm_mode(line: &str) -> Option<Mode> {
    let numbers = line.trim().strip_prefix("mode: \"")?.rsplit_once("\":")?.1.split_whitespace();
    match numbers.map_while(|number| number.parse().ok()).collect::<Vec<u32>>()[..] {
        [_, khz @ (1..), width, _, _, line, height, _, _, frame, ..] => Some(Mode {
            size: Size::new(width as usize, height as usize),
            timing: Some(Timing {
                clock_mhz: f64::from(khz) / 1e3,
                clocks_per_line: line.into(),
                lines_per_frame: frame.into(),
            }),
        }),
        _ => None,
    }
}

/// Returns the mode in the device tree's `panel/panel-timing` node, or `None` if that is missing or
/// incomplete.
fn device_tree_mode(machine: &Machine) -> Option<Mode> {
    let tree = machine.tree()?;
    let read = |name: &str| {
        let values = tree.cells(&format!("panel/panel-timing/{name}"));
        // A property has one value, or three: minimum, typical and maximum.
        values.get(values.len() / 2).copied().map(f64::from)
    };
    let total = |axis| -> Option<f64> {
        ["active", "front-porch", "sync-len", "back-porch"]
            .iter()
            .map(|part| read(&format!("{axis}{part}")))
            .sum()
    };
    Some(Mode {
        size: Size::new(read("hactive")? as usize, read("vactive")? as usize),
        timing: Some(Timing {
            clock_mhz: read("clock-frequency")? / 1e6,
            clocks_per_line: total('h')?,
            lines_per_frame: total('v')?,
        }),
    })
}

/// Returns the mode of each `/dev/fb*` device that can be opened, except for a virtual framebuffer
/// that a COG in `config` mirrors.
fn fbdev_modes(config: &Config) -> impl Iterator<Item = Mode> {
    // A virtual framebuffer that a COG mirrors is not the TFT's video.
    let mirrored = fbdev::find("Virtual FB").ok().filter(|vfb| {
        config.panels.iter().filter_map(PanelConfig::cog).any(|cog| match &cog.source.value {
            SourceConfig::Path(path) => path == vfb,
            SourceConfig::Id(id) => fbdev::find(id).as_ref() == Ok(vfb),
            SourceConfig::BuiltIn(_) => false,
        })
    });
    list_directory("/dev")
        .into_iter()
        .filter(move |(name, path)| name.starts_with("fb") && Some(path) != mirrored.as_ref())
        .filter_map(|(_, path)| {
            let var = fbdev::Device::open(&path).ok()?.mode().ok()?;
            let total = |parts: [u32; 4]| parts.into_iter().map(f64::from).sum();
            let line = total([var.xres, var.left_margin, var.right_margin, var.hsync_len]);
            let frame = total([var.yres, var.upper_margin, var.lower_margin, var.vsync_len]);
            // `pixclock` is the clock period in picoseconds. KMS drivers leave it at 0.
            let timing = (var.pixclock > 0).then(|| Timing {
                clock_mhz: 1e6 / f64::from(var.pixclock),
                clocks_per_line: line,
                lines_per_frame: frame,
            });
            Some(Mode { size: Size::new(var.xres as usize, var.yres as usize), timing })
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modes_are_checked_against_the_datasheet_limits() {
        let config = paneld_config::config_for("MI0650DT-1").unwrap();
        let check = |line| {
            limit_violations(&parse_drm_mode(line).unwrap(), config.panels[0].tft().unwrap())
        };
        assert!(
            check("\tmode: \"640x480\": 60 25200 640 656 752 800 480 490 492 525 0x48 0xa")
                .is_empty()
        );
        assert_eq!(
            check("\tmode: \"640x480\": 75 31500 640 656 720 840 480 481 484 500 0x40 0xa"),
            ["500 lines a frame is outside 520 to 622"]
        );
        assert_eq!(parse_drm_mode("\tmode: \"\": 0 0 0 0 0 0 0 0 0 0 0x0 0x0"), None);
    }
}
