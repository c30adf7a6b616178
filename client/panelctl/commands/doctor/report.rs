//! Holds a machine against a configuration. It drives no line, and at most sets the pull of a key's,
//! so it is safe with or without a daemon running.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use paneld_config::{
    Bus, CogConfig, Config, PanelConfig, Place, SourceConfig, clashes, spi_numbers,
};
use paneld_core::Fault;
use paneld_core::picture::Converter;
use paneld_linux::machine::Machine;
use paneld_linux::source::Source;
use paneld_linux::{self, accounts, clock, fbdev};
use rustix::fs::Access;

use super::advice::BootChange;
use super::{i2c, pins, video};

pub const SERVICE_USER: &str = "paneld";
pub const SEE_BELOW: &str = "see below";

#[derive(Debug, PartialEq)]
pub enum Finding {
    Fine(String),
    /// Something that cannot be checked, or may be wrong.
    Note(String),
    Problem(Fault),
}

#[derive(Default)]
pub struct Report {
    pub findings: Vec<Finding>,
    /// What the findings call for, to be given to `advise`.
    pub boot_changes: Vec<BootChange>,
    /// Those that would give the service its input devices.
    pub udev_rules: Vec<String>,
}

pub fn examine(machine: &Machine, config: &Config, panel: &PanelConfig) -> Report {
    let mut report = Report::default();
    if let Some(cog) = panel.cog() {
        match cog.bus {
            Bus::Spi { .. } => report.spi(cog),
            Bus::I2c { address, .. } => i2c::examine(machine, cog, address, &mut report),
        }
        report.source(cog);
        if cog.module.emits_light() && panel.idle.is_none() && cog.shift.is_none() {
            let note = "an OLED wears where it is always lit; `shift_seconds = 60` moves the picture about, and `idle_seconds` or `night` darken it";
            report.findings.push(Finding::Note(note.into()));
        }
    }
    report.findings.extend(panel.cautions().map(|caution| Finding::Note(caution.0)));
    pins::lines(machine, config, panel, &mut report);
    if let Some(dimmer) = &panel.light.dimmer {
        pins::dimmer(machine, dimmer, &mut report);
    }
    if let Some(tft) = panel.tft() {
        video::examine(machine, config, panel, tft, &mut report);
    }
    // Where the device tree does not say who has a pin, the usual wiring has to.
    if !machine.is_a_pi() {
        report.findings.extend(clashes(&config.panels, panel).map(|clash| Finding::Note(clash.0)));
    }
    report
}

impl Report {
    pub fn add(&mut self, place: &Place, outcome: Result<String, Fault>) {
        let fine = |what| Finding::Fine(format!("{}: {what}", place.key));
        self.findings.push(outcome.map_or_else(Finding::Problem, fine));
    }

    fn spi(&mut self, cog: &CogConfig) {
        let device = cog.bus.device();
        let outcome = check_access(device, true, &format!("SPI is switched off; {SEE_BELOW}"));
        let outcome = outcome.map(|()| device.display().to_string());
        self.add(&device.place, outcome.map_err(|problem| device.place.fault(problem)));
        if !device.exists() {
            let (bus, select) = spi_numbers(device).filter(|(bus, _)| *bus <= 6).unwrap_or((0, 0));
            self.boot_changes.push(BootChange::Spi { bus, select: select.min(2) });
        }
    }

    fn source(&mut self, cog: &CogConfig) {
        let path = match &cog.source.value {
            SourceConfig::BuiltIn(layout) => {
                return self.add(&cog.source.place, Ok(format!("built in, {}", layout.size())));
            }
            SourceConfig::Path(path) => path.clone(),
            SourceConfig::Id(id) => fbdev::find(id).unwrap_or_default(),
        };
        let mut source = Source::outside(&cog.source);
        source.poll(&mut Converter::new(cog.conversion, cog.size()), clock::now());
        let hidden = ["/tmp", "/var/tmp", "/home", "/root", "/run/user"]
            .into_iter()
            .find(|folder| path.starts_with(folder));
        if let Some(folder) = hidden {
            let note = cog
                .source
                .place
                .fault(format!("the service cannot see {folder}; use a folder in /run"));
            self.findings.push(Finding::Note(note.0));
        }
        let outcome = match source.fault() {
            Some(fault) => Err(fault.clone()),
            None => check_access(&path, false, "").map_err(|problem| cog.source.place.fault(problem)),
        };
        self.add(&cog.source.place, outcome.map(|()| path.display().to_string()));
    }
}

/// Whether the service's user may use `path`; or the caller, where the service is not installed.
pub fn check_access(path: &Path, write: bool, if_missing: &str) -> Result<(), String> {
    let found =
        path.metadata().map_err(|error| paneld_linux::open_problem(path, &error, if_missing))?;
    let Some((user, groups)) = accounts::user(SERVICE_USER) else {
        let wanted = if write { Access::WRITE_OK } else { Access::READ_OK };
        return rustix::fs::access(path, wanted)
            .map_err(|error| paneld_linux::open_problem(path, &error.into(), if_missing));
    };
    let shift = if found.uid() == user {
        6
    } else if groups.contains(&found.gid()) {
        3
    } else {
        0
    };
    match (found.mode() >> shift) & if write { 0o2 } else { 0o4 } {
        0 => Err(format!(
            "{}: permission denied to the user {SERVICE_USER}; {}",
            path.display(),
            paneld_linux::access_remedy(path)
        )),
        _ => Ok(()),
    }
}
