//! The built-in values that the kernel gives at once.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use paneld_core::text::strip_escape_codes;
use paneld_linux::list_directory;
use paneld_pages::file::{Origin, Share};
use paneld_pages::value::{Reading, Unit};

use super::network::Network;

/// The names of a processor's own sensors, among others such as a disk's.
const CPU_SENSORS: [&str; 6] = ["cpu", "soc", "x86_pkg", "coretemp", "k10temp", "zenpower"];

/// Files of the kernel's, kept open since that is most of the cost of reading them.
#[derive(Default)]
pub struct KernelFiles(HashMap<PathBuf, File>);

impl KernelFiles {
    /// Its first few lines.
    pub fn read(&mut self, path: impl AsRef<Path>) -> Option<String> {
        let (path, mut start) = (path.as_ref(), [0; 256]);
        if !self.0.contains_key(path) {
            self.0.insert(path.into(), File::open(path).ok()?);
        }
        // Its device may have gone, and come again.
        let length = self
            .0
            .get(path)?
            .read_at(&mut start, 0)
            .inspect_err(|_| drop(self.0.remove(path)))
            .ok()?;
        Some(String::from_utf8_lossy(&start[..length]).into())
    }

    pub fn number(&mut self, path: impl AsRef<Path>) -> Option<f64> {
        self.read(path)?.split_whitespace().next()?.parse().ok()
    }
}

/// What a rate was last worked out from.
#[derive(Default)]
pub struct Counts {
    /// Such as an interface's name. The counts of another are not held against these.
    of: String,
    amount: f64,
    time: f64,
}

impl Counts {
    /// How much has happened for each unit of time since the last call.
    pub fn rate(&mut self, of: &str, amount: f64, time: f64) -> Option<f64> {
        let before = std::mem::replace(self, Self { of: of.into(), amount, time });
        (before.of == of && amount >= before.amount && time > before.time)
            .then(|| (amount - before.amount) / (time - before.time))
    }
}

#[derive(Default)]
pub struct Machine {
    files: KernelFiles,
    network: Network,
    sensor: Option<PathBuf>,
    voltage_alarm: Option<PathBuf>,
}

impl Machine {
    /// `None` if the machine has no such thing.
    pub fn read(&mut self, origin: &Origin, counts: &mut Counts) -> Option<Reading> {
        match origin {
            Origin::Host => Some(Reading::text(strip_escape_codes(
                &rustix::system::uname().nodename().to_string_lossy(),
            ))),
            Origin::Address(interface) => self.network.address(interface.as_deref()),
            Origin::Interface => self.network.interface().map(Reading::text),
            Origin::Traffic(interface, way) => {
                self.network.traffic(interface.as_deref(), *way, &mut self.files, counts)
            }
            Origin::Cpu => self.cpu(counts),
            Origin::Load => self.load(),
            Origin::Memory(share) => self.memory(*share),
            Origin::Temperature => self.temperature(),
            Origin::UnderVoltage => self.under_voltage(),
            Origin::Uptime => self.uptime(),
            Origin::Clock(_)
            | Origin::Disk(..)
            | Origin::File(_)
            | Origin::Command(_)
            | Origin::Follow(_) => None,
        }
    }

    /// At first it is the mean since the machine started.
    fn cpu(&mut self, before: &mut Counts) -> Option<Reading> {
        let stat = self.files.read("/proc/stat")?;
        let ticks: Vec<f64> = stat
            .lines()
            .next()?
            .split_whitespace()
            .skip(1)
            .take(8)
            .map_while(|ticks| ticks.parse().ok())
            .collect();
        let (all, idle) = (ticks.iter().sum::<f64>(), ticks.get(3)? + ticks.get(4)?);
        Some(Reading::rounded(100.0 * before.rate("", all - idle, all).unwrap_or(0.0).min(1.0), 0))
    }

    fn load(&mut self) -> Option<Reading> {
        Some(Reading::rounded(self.files.number("/proc/loadavg")?, 2))
    }

    fn memory(&mut self, share: Share) -> Option<Reading> {
        let info = self.files.read("/proc/meminfo")?;
        let field = |name: &str| {
            Some(1024.0 * info.split_once(name)?.1.split_whitespace().next()?.parse::<f64>().ok()?)
        };
        let (total, free) = (field("MemTotal:")?, field("MemAvailable:")?);
        Some(portion(share, total - free, free, total))
    }

    fn uptime(&mut self) -> Option<Reading> {
        let seconds = self.files.number("/proc/uptime")?;
        let minutes = seconds as u64 / 60;
        let text = match (minutes / 1440, minutes / 60 % 24, minutes % 60) {
            (0, 0, minutes) => format!("{minutes} min"),
            (0, hours, minutes) => format!("{hours} h {minutes} min"),
            (days, hours, _) => format!("{days} d {hours} h"),
        };
        Some(Reading::Known { text, number: Some(seconds), unit: Unit::None })
    }

    /// A sensor that is not there is looked for each time, since its driver may be late.
    fn temperature(&mut self) -> Option<Reading> {
        let millidegrees = self.sensor.as_ref().and_then(|sensor| self.files.number(sensor));
        let millidegrees = millidegrees.or_else(|| {
            let zones = named("/sys/class/thermal", "type", "temp");
            let all: Vec<_> =
                zones.into_iter().chain(named("/sys/class/hwmon", "name", "temp1_input")).collect();
            let own = all
                .iter()
                .find(|(name, _)| CPU_SENSORS.iter().any(|start| name.starts_with(start)));
            self.sensor = own.or(all.first()).map(|(_, file)| file.clone());
            self.files.number(self.sensor.as_ref()?)
        })?;
        Some(Reading::rounded(millidegrees / 1000.0, 0))
    }

    /// 1 while a Pi's supply is too low.
    fn under_voltage(&mut self) -> Option<Reading> {
        if self.voltage_alarm.is_none() {
            let alarms = named("/sys/class/hwmon", "name", "in0_lcrit_alarm");
            self.voltage_alarm =
                alarms.into_iter().find(|(name, _)| name == "rpi_volt").map(|(_, file)| file);
        }
        Some(Reading::rounded(self.files.number(self.voltage_alarm.as_ref()?)?, 0))
    }
}

/// The name and the `file` of each device of a class that has one.
fn named(class: &str, name: &str, file: &str) -> Vec<(String, PathBuf)> {
    let devices = list_directory(class)
        .into_iter()
        .map(|(_, device)| device)
        .filter(|device| device.join(file).exists());
    devices
        .map(|device| {
            (
                std::fs::read_to_string(device.join(name)).unwrap_or_default().trim().into(),
                device.join(file),
            )
        })
        .collect()
}

/// The percentage is of what a user could have, as `df` has it.
pub fn portion(share: Share, used: f64, free: f64, total: f64) -> Reading {
    match share {
        Share::Percent => Reading::rounded(100.0 * used / (used + free).max(1.0), 0),
        Share::Used => Reading::in_unit(used, Unit::Bytes),
        Share::Free => Reading::in_unit(free, Unit::Bytes),
        Share::Total => Reading::in_unit(total, Unit::Bytes),
    }
}
