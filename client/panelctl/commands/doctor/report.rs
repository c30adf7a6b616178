//! Runs the hardware checks for one panel, and collects their findings in a report.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use paneld_config::{Bus, CogConfig, Config, PanelConfig, Place, SourceConfig, bus_pin_warnings};
use paneld_core::Fault;
use paneld_core::picture::Converter;
use paneld_linux::board_info::Machine;
use paneld_linux::source::Source;
use paneld_linux::{self, accounts, clock, fbdev};
use rustix::fs::Access;

use super::{i2c, pins, video};
use crate::shared::boot_advice::BootChange;

/// The name of the system user that the paneld service runs as.
pub const SERVICE_USER: &str = "paneld";
/// The remedy in a finding that refers the user to the advice printed after all the findings.
pub const SEE_BELOW: &str = "see below";
/// The directories whose files the paneld service cannot see, so that a framebuffer file in one of
/// them cannot be mirrored.
const HIDDEN_DIRECTORIES: [&str; 5] = ["/tmp", "/var/tmp", "/home", "/root", "/run/user"];

/// The result of one check, which is printed as one line of doctor's output.
#[derive(Debug, PartialEq)]
pub enum Finding {
    /// The check passed. Holds a description of what was found.
    Fine(String),
    /// Something cannot be checked, or may be wrong. A note does not make doctor fail.
    Note(String),
    /// Something is wrong and must be fixed. A problem makes doctor exit with status 1.
    Problem(Fault),
}

/// The results of checking one panel, and the changes that would fix its problems.
#[derive(Default)]
pub struct Report {
    /// The result of each check, in the order in which they are printed.
    pub findings: Vec<Finding>,
    /// The changes to the boot configuration that the findings call for. `boot_advice::advise`
    /// turns them into instructions.
    pub boot_changes: Vec<BootChange>,
    /// The udev rules that would let the service read the panel's input devices.
    pub udev_rules: Vec<String>,
}

/// Checks the bus, source, GPIO lines, dimmer and video mode of `panel`, as far as it has them, and
/// returns the findings. Input devices are checked separately, by `input::check_devices`.
pub fn check_panel(machine: &Machine, config: &Config, panel: &PanelConfig) -> Report {
    let mut report = Report::default();
    if let Some(cog) = panel.cog() {
        match cog.bus {
            Bus::Spi { .. } => report.check_spi(cog),
            Bus::I2c { address, .. } => i2c::check_module(machine, cog, address, &mut report),
        }
        report.check_source(cog);
        if cog.module.emits_light() && panel.idle.is_none() && cog.shift.is_none() {
            let note = "an OLED wears where it is always lit; `shift_seconds = 60` moves the picture about, and `idle_seconds` or `night` darken it";
            report.findings.push(Finding::Note(note.into()));
        }
    }
    report.findings.extend(panel.cautions().map(|caution| Finding::Note(caution.0)));
    pins::check_lines(machine, config, panel, &mut report);
    if let Some(dimmer) = &panel.light.dimmer {
        pins::check_dimmer(machine, dimmer, &mut report);
    }
    if let Some(tft) = panel.tft() {
        video::check_mode(machine, config, panel, tft, &mut report);
    }
    // Off a Pi, the device tree does not show which peripheral owns a pin, so look for clashes with
    // a Pi's usual bus pins instead.
    if !machine.is_pi() {
        report
            .findings
            .extend(bus_pin_warnings(&config.panels, panel).map(|clash| Finding::Note(clash.0)));
    }
    report
}

impl Report {
    /// Records the result of checking the setting at `place`: `Ok` with a description becomes
    /// `Finding::Fine`, and `Err` becomes `Finding::Problem`.
    pub fn add(&mut self, place: &Place, outcome: Result<String, Fault>) {
        let fine = |what| Finding::Fine(format!("{}: {what}", place.key));
        self.findings.push(outcome.map_or_else(Finding::Problem, fine));
    }

    /// Returns the number of findings that are problems.
    pub fn problem_count(&self) -> usize {
        self.findings.iter().filter(|finding| matches!(finding, Finding::Problem(_))).count()
    }

    /// Adds a finding on whether the service may write to the COG's SPI device. If the device does
    /// not exist, also records in `boot_changes` that SPI must be enabled.
    fn check_spi(&mut self, cog: &CogConfig) {
        let device = cog.bus.device();
        let outcome =
            check_access(device, Permission::Write, &format!("SPI is switched off; {SEE_BELOW}"));
        let outcome = outcome.map(|()| device.display().to_string());
        self.add(&device.place, outcome.map_err(|problem| device.place.fault(problem)));
        if !device.exists() {
            self.boot_changes.push(BootChange::for_spi(device));
        }
    }

    /// Adds findings on whether the COG's source (the framebuffer that it mirrors) exists and is
    /// usable, and whether the service can see and read it.
    fn check_source(&mut self, cog: &CogConfig) {
        let path = match &cog.source.value {
            SourceConfig::BuiltIn(layout) => {
                self.add(&cog.source.place, Ok(format!("built in, {}", layout.size())));
                return;
            }
            SourceConfig::Path(path) => path.clone(),
            SourceConfig::Id(id) => fbdev::find(id).unwrap_or_default(),
        };
        let mut source = Source::external(&cog.source);
        source.poll(&mut Converter::new(cog.conversion, cog.size()), clock::now());
        let hidden = HIDDEN_DIRECTORIES.into_iter().find(|folder| path.starts_with(folder));
        if let Some(folder) = hidden {
            let note = cog
                .source
                .place
                .fault(format!("the service cannot see {folder}; use a folder in /run"));
            self.findings.push(Finding::Note(note.0));
        }
        let outcome = match source.fault() {
            Some(fault) => Err(fault.clone()),
            None => check_access(&path, Permission::Read, "")
                .map_err(|problem| cog.source.place.fault(problem)),
        };
        self.add(&cog.source.place, outcome.map(|()| path.display().to_string()));
    }
}

/// The kind of access to a file that `check_access` tests for.
#[derive(Clone, Copy)]
pub enum Permission {
    Read,
    Write,
}

/// Checks that the service's user has `permission` on `path`. If that user does not exist, because
/// the service is not installed, the calling user is checked instead.
///
/// The error is a message for the user, which includes `if_missing` if the file does not exist.
pub fn check_access(path: &Path, permission: Permission, if_missing: &str) -> Result<(), String> {
    let metadata = path
        .metadata()
        .map_err(|error| paneld_linux::describe_open_error(path, &error, if_missing))?;
    let (access, mode_bit) = match permission {
        Permission::Read => (Access::READ_OK, 0o4),
        Permission::Write => (Access::WRITE_OK, 0o2),
    };
    let Some((uid, groups)) = accounts::user_ids(SERVICE_USER) else {
        return rustix::fs::access(path, access)
            .map_err(|error| paneld_linux::describe_open_error(path, &error.into(), if_missing));
    };
    // Select the mode bits of the owner, the group or others.
    let shift = if metadata.uid() == uid {
        6
    } else if groups.contains(&metadata.gid()) {
        3
    } else {
        0
    };
    if ((metadata.mode() >> shift) & mode_bit) == 0 {
        return Err(format!(
            "{}: permission denied to the user {SERVICE_USER}; {}",
            path.display(),
            paneld_linux::access_remedy(path)
        ));
    }
    Ok(())
}
