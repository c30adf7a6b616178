//! The video mode, as far as the kernel reveals it, against a TFT's limits.

use std::fs;

use paneld_config::{Config, PanelConfig, SourceConfig, TftConfig};
use paneld_core::Fault;
use paneld_core::picture::Size;
use paneld_linux::machine::Machine;
use paneld_linux::{drm, fbdev, list};

use super::advice::BootChange;
use super::report::{Finding, Report};

#[derive(Debug, PartialEq)]
struct Mode {
    size: Size,
    /// The clock in MHz, the clocks of a line and the lines of a frame.
    timing: Option<[f64; 3]>,
}

pub fn examine(
    machine: &Machine,
    config: &Config,
    panel: &PanelConfig,
    tft: &TftConfig,
    report: &mut Report,
) {
    if let Some(connector) = &tft.connector {
        let name = &connector.value;
        let exists = drm::connectors().any(|(own, _)| own.eq_ignore_ascii_case(name));
        let lacks = |why| {
            connector.place.fault(format!("{name} has no signal, so the panel stays off: {why}"))
        };
        report.findings.push(match drm::signal(name) {
            Ok(()) => Finding::Fine(format!("video: {name} has a signal")),
            Err(why) if exists => Finding::Note(lacks(why).0),
            Err(why) => Finding::Problem(lacks(why)),
        });
    }
    let mut modes: Vec<Mode> =
        from_debugfs().chain(from_device_tree(machine)).chain(from_fbdev(config)).collect();
    if modes.iter().any(|mode| mode.timing.is_some()) {
        modes.retain(|mode| mode.timing.is_some());
    }
    // Which output feeds the TFT is unknown, so the one that suits it best is taken to.
    let best =
        modes.iter().map(|mode| (mode, complaints(mode, tft))).min_by_key(|(_, found)| found.len());
    let suits = best.as_ref().is_some_and(|(_, found)| found.is_empty());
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
        Some((_, found)) => Finding::Problem(Fault(format!(
            "tft.{}: the video mode does not suit the {}: {}; set the timing of the output that feeds it",
            panel.name,
            panel.model,
            found.join(", ")
        ))),
    };
    report.findings.push(finding);
    if tft.size == Size::new(640, 480) && !suits && tft.may_use_dpi() {
        report.boot_changes.push(BootChange::Dpi);
    }
}

fn complaints(mode: &Mode, tft: &TftConfig) -> Vec<String> {
    let size = (mode.size != tft.size).then(|| format!("it is {}, not {}", mode.size, tft.size));
    let limits = [
        (&tft.video.clock_mhz, "MHz"),
        (&tft.video.line, "clocks a line"),
        (&tft.video.frame, "lines a frame"),
    ];
    let timings =
        mode.timing.into_iter().flatten().zip(limits).filter_map(|(value, (limits, unit))| {
            let (least, most) =
                limits.clone().filter(|limits| !limits.contains(&value))?.into_inner();
            Some(format!("{} {unit} is outside {least} to {most}", (value * 100.0).round() / 100.0))
        });
    size.into_iter().chain(timings).collect()
}

fn from_debugfs() -> impl Iterator<Item = Mode> {
    let states = list("/sys/kernel/debug/dri")
        .into_iter()
        .filter_map(|(_, card)| fs::read_to_string(card.join("state")).ok());
    states.flat_map(|state| state.lines().filter_map(drm_mode).collect::<Vec<_>>())
}

/// `mode: "NAME": REFRESH KHZ WIDTH HSYNC_START HSYNC_END HTOTAL HEIGHT VSYNC_START VSYNC_END VTOTAL`
fn drm_mode(line: &str) -> Option<Mode> {
    let numbers = line.trim().strip_prefix("mode: \"")?.rsplit_once("\":")?.1.split_whitespace();
    match numbers.map_while(|number| number.parse().ok()).collect::<Vec<u32>>()[..] {
        [_, khz @ (1..), width, _, _, line, height, _, _, frame, ..] => Some(Mode {
            size: Size::new(width as usize, height as usize),
            timing: Some([f64::from(khz) / 1e3, line.into(), frame.into()]),
        }),
        _ => None,
    }
}

fn from_device_tree(machine: &Machine) -> Option<Mode> {
    let tree = machine.tree()?;
    let read = |name: &str| {
        let values = tree.cells(&format!("panel/panel-timing/{name}"));
        // Of three values the typical one is in the middle.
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
        timing: Some([read("clock-frequency")? / 1e6, total('h')?, total('v')?]),
    })
}

fn from_fbdev(config: &Config) -> impl Iterator<Item = Mode> {
    // A virtual framebuffer that a COG mirrors is not the TFT's video.
    let vfb = fbdev::find("Virtual FB").ok().filter(|vfb| {
        config.panels.iter().filter_map(PanelConfig::cog).any(|cog| match &cog.source.value {
            SourceConfig::Path(path) => path == vfb,
            SourceConfig::Id(id) => fbdev::find(id).as_ref() == Ok(vfb),
            SourceConfig::BuiltIn(_) => false,
        })
    });
    list("/dev")
        .into_iter()
        .filter(move |(name, path)| name.starts_with("fb") && Some(path) != vfb.as_ref())
        .filter_map(|(_, path)| {
            let var = fbdev::Device::open(&path).ok()?.mode().ok()?;
            let total = |parts: [u32; 4]| parts.into_iter().map(f64::from).sum();
            let line = total([var.xres, var.left_margin, var.right_margin, var.hsync_len]);
            let frame = total([var.yres, var.upper_margin, var.lower_margin, var.vsync_len]);
            // Framebuffers of KMS drivers leave the clock, which is in picoseconds, at 0.
            let timing = (var.pixclock > 0).then(|| [1e6 / f64::from(var.pixclock), line, frame]);
            Some(Mode { size: Size::new(var.xres as usize, var.yres as usize), timing })
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modes_are_held_against_the_datasheet() {
        let config = paneld_config::config_for("MI0650DT-1").unwrap();
        let check = |line| complaints(&drm_mode(line).unwrap(), config.panels[0].tft().unwrap());
        assert!(
            check("\tmode: \"640x480\": 60 25200 640 656 752 800 480 490 492 525 0x48 0xa")
                .is_empty()
        );
        assert_eq!(
            check("\tmode: \"640x480\": 75 31500 640 656 720 840 480 481 484 500 0x40 0xa"),
            ["500 lines a frame is outside 520 to 622"]
        );
        assert_eq!(drm_mode("\tmode: \"\": 0 0 0 0 0 0 0 0 0 0 0x0 0x0"), None);
    }
}
