//! Holds a machine against a configuration. It takes no line and changes nothing, so it is safe
//! with or without a daemon running.

mod video;

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::Access;

use crate::Fault;
use crate::clock;
use crate::config::{
    CogConfig, Config, DimmerDevice, Located, PanelConfig, Pin, Place, SourceConfig,
};
use crate::linux::gpio::{CONSUMER, Known};
use crate::linux::{self, accounts, backlight, fbdev, pwm, spi};
use crate::picture::Converter;
use crate::source::Source;

const SERVICE_USER: &str = "paneld";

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
    /// The lines for a Pi's config.txt that the findings call for.
    pub config_txt: Vec<String>,
}

pub fn examine(config: &Config, panel: &PanelConfig) -> Report {
    let mut report = Report::default();
    if let Some(cog) = panel.cog() {
        report.spi(cog);
        report.source(cog);
    }
    for pin in panel.pins() {
        report.add(&pin.place, line(pin));
    }
    if let Some(dimmer) = &panel.light.dimmer {
        report.dimmer(dimmer);
    }
    if let Some(tft) = panel.tft() {
        video::examine(config, panel, tft, &mut report);
    }
    report
}

impl Report {
    fn add(&mut self, place: &Place, outcome: Result<String, Fault>) {
        let fine = |what| Finding::Fine(format!("{}: {what}", place.key));
        self.findings.push(outcome.map_or_else(Finding::Problem, fine));
    }

    fn spi(&mut self, cog: &CogConfig) {
        let outcome =
            access(&cog.spi, true, spi::IF_MISSING).map(|()| cog.spi.display().to_string());
        self.add(&cog.spi.place, outcome.map_err(|problem| cog.spi.place.fault(problem)));
        self.findings.extend(cog.caution().map(|caution| Finding::Note(caution.0)));
        if !cog.spi.exists() {
            let name = cog.spi.file_name().unwrap_or_default().to_string_lossy();
            self.config_txt.push(
                match name.strip_prefix("spidev").and_then(|n| n.split_once('.')) {
                    Some((bus @ ("1" | "2" | "3" | "4" | "5" | "6"), select)) => {
                        format!(
                            "dtoverlay=spi{bus}-{}cs",
                            select.parse::<u8>().map_or(1, |n| n.min(2) + 1)
                        )
                    }
                    _ => "dtparam=spi=on".into(),
                },
            );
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
            let note = cog.source.place.fault(format!(
                "the service cannot see {folder}; use a folder in /run or /dev/shm"
            ));
            self.findings.push(Finding::Note(note.0));
        }
        let outcome = match source.fault() {
            Some(fault) => Err(fault.clone()),
            None => access(&path, false, "").map_err(|problem| cog.source.place.fault(problem)),
        };
        self.add(&cog.source.place, outcome.map(|()| path.display().to_string()));
    }

    fn dimmer(&mut self, dimmer: &Located<DimmerDevice>) {
        let file = match &dimmer.value {
            DimmerDevice::Pwm { channel, .. } => {
                if linux::list("/sys/class/pwm").is_empty() {
                    let pin = 18 + channel.channel % 2;
                    self.config_txt.push(format!("dtoverlay=pwm,pin={pin},func=2"));
                }
                pwm::find(channel).map(|chip| chip.join("export"))
            }
            DimmerDevice::Kernel(name) => {
                backlight::find(name).map(|folder| folder.join("brightness"))
            }
        };
        let outcome = file.and_then(|file| {
            access(&file, true, "load its driver")
                .map(|()| file.with_file_name("").display().to_string())
        });
        self.add(&dimmer.place, outcome.map_err(|problem| dimmer.place.fault(problem)));
    }
}

fn line(pin: &Located<Pin>) -> Result<String, Fault> {
    let known = Known::find(pin)?;
    access(&known.chip_path(), false, "load its driver")
        .map_err(|problem| pin.place.fault(problem))?;
    match known.holder().as_deref() {
        None => Ok(format!("{} is free", pin.value)),
        Some(CONSUMER) => Ok(format!("{} is held by paneld", pin.value)),
        Some(holder) => Err(known.busy(holder)),
    }
}

/// Whether the service's user may use `path`; or the caller, where the service is not installed.
fn access(path: &Path, write: bool, if_missing: &str) -> Result<(), String> {
    let found = path.metadata().map_err(|error| linux::open_problem(path, &error, if_missing))?;
    let Some((user, groups)) = accounts::user(SERVICE_USER) else {
        let wanted = if write { Access::WRITE_OK } else { Access::READ_OK };
        return rustix::fs::access(path, wanted)
            .map_err(|error| linux::open_problem(path, &error.into(), if_missing));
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
            linux::access_remedy(path)
        )),
        _ => Ok(()),
    }
}
