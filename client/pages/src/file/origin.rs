//! The origins of values: built-in measurements, files and commands.

use std::path::PathBuf;
use std::time::Duration;

/// Which figure a memory or disk value reports: the percentage in use, or a size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    Percent,
    Used,
    Free,
    Total,
}

/// The direction of network traffic that a value counts: received (`Down`), sent (`Up`) or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Both,
    Down,
    Up,
}

/// The file system that a disk value measures.
#[derive(Clone, Debug, PartialEq)]
pub struct Disk {
    /// A path on the file system.
    pub path: PathBuf,
    /// True if `path` must itself be a mount point. There is no reading while nothing is mounted
    /// there.
    pub is_mount_point: bool,
}

/// Where a value's readings come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// The host name.
    Host,
    /// The IP address of the named network interface. `None` means the interface that the built-in
    /// `ip` value picks.
    Address(Option<String>),
    /// The name of the network interface that the built-in `ip` value picks.
    Interface,
    /// The bytes per second on the named network interface. `None` means the interface that the
    /// built-in `ip` value picks.
    Traffic(Option<String>, Way),
    /// The CPU usage, in percent.
    Cpu,
    /// The system's load average.
    Load,
    /// The machine's RAM: the percentage in use, or a size in bytes.
    Memory(Share),
    /// A file system's space: the percentage in use, or a size in bytes.
    Disk(Disk, Share),
    /// The machine's temperature, in degrees Celsius.
    Temperature,
    /// Whether a Raspberry Pi's supply voltage is too low.
    UnderVoltage,
    /// The time since boot, whose number is in seconds.
    Uptime,
    /// The current time or date. The string is the default `strftime` format.
    Clock(&'static str),
    /// The contents of a file, whose path may contain a `*` wildcard.
    File(PathBuf),
    /// The output of a command (program and arguments) that is run for each reading.
    Command(Vec<String>),
    /// The output of a long-running command (program and arguments), read line by line.
    Follow(Vec<String>),
}

impl Origin {
    /// Returns the name and origin of each built-in value.
    pub(super) fn built_in() -> [(&'static str, Self); 13] {
        let root = Disk { path: "/".into(), is_mount_point: false };
        [
            ("host", Self::Host),
            ("ip", Self::Address(None)),
            ("interface", Self::Interface),
            ("traffic", Self::Traffic(None, Way::Both)),
            ("cpu", Self::Cpu),
            ("load", Self::Load),
            ("memory", Self::Memory(Share::Percent)),
            ("disk", Self::Disk(root, Share::Percent)),
            ("temperature", Self::Temperature),
            ("under_voltage", Self::UnderVoltage),
            ("uptime", Self::Uptime),
            ("time", Self::Clock("%H:%M")),
            ("date", Self::Clock("%a %-d %b")),
        ]
    }

    /// Returns the interval between reads for a value that has no `every` key.
    pub(super) fn default_period(&self) -> Duration {
        Duration::from_secs(match self {
            Self::Disk(Disk { is_mount_point: false, .. }, _) => 30,
            Self::Host | Self::Load | Self::Memory(_) | Self::Command(_) | Self::Disk(..) => 5,
            Self::Temperature | Self::UnderVoltage | Self::Traffic(..) => 2,
            _ => 1,
        })
    }

    /// Returns true if one read or one run of a command serves both origins: they name the same
    /// file, command or disk.
    pub fn shares_read_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Disk(disk, _), Self::Disk(other_disk, _)) => disk == other_disk,
            _ => self.gives_output() && self == other,
        }
    }

    /// Returns true for a file or a command, whose output `json` and `match` can pick from.
    pub(super) fn gives_output(&self) -> bool {
        matches!(self, Self::File(_) | Self::Command(_) | Self::Follow(_))
    }

    /// Returns true if a reading is computed from the difference between two samples, as CPU usage
    /// and network traffic are.
    pub fn is_rate(&self) -> bool {
        matches!(self, Self::Cpu | Self::Traffic(..))
    }

    /// Returns true if the readings are known to lie between 0 and 100.
    pub(super) fn is_within_100(&self) -> bool {
        matches!(
            self,
            Self::Cpu
                | Self::Temperature
                | Self::Memory(Share::Percent)
                | Self::Disk(_, Share::Percent)
        )
    }

    /// Returns true if the readings are in bytes or bytes per second.
    pub(super) fn counts_bytes(&self) -> bool {
        matches!(self, Self::Memory(_) | Self::Disk(..) | Self::Traffic(..))
            && !self.is_within_100()
    }

    /// Returns true if the readings are never numbers.
    pub(super) fn is_only_text(&self) -> bool {
        matches!(self, Self::Host | Self::Address(_) | Self::Interface | Self::Clock(_))
    }

    /// Returns the suffix and origin of each sub-value, such as the `free` of `disk.free`.
    pub(super) fn parts(&self) -> Vec<(&'static str, Self)> {
        let shares = [("used", Share::Used), ("free", Share::Free), ("total", Share::Total)];
        let ways = [("down", Way::Down), ("up", Way::Up), ("traffic", Way::Both)];
        match self {
            Self::Memory(_) => shares.map(|(name, share)| (name, Self::Memory(share))).into(),
            Self::Disk(disk, _) => {
                shares.map(|(name, share)| (name, Self::Disk(disk.clone(), share))).into()
            }
            Self::Address(interface @ Some(_)) => {
                ways.map(|(name, way)| (name, Self::Traffic(interface.clone(), way))).into()
            }
            Self::Traffic(None, _) => {
                ways[..2].iter().map(|(name, way)| (*name, Self::Traffic(None, *way))).collect()
            }
            _ => Vec::new(),
        }
    }
}
