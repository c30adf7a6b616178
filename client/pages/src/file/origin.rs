//! Where a value comes from.

use std::path::PathBuf;
use std::time::Duration;

/// What is told of memory or a disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    Percent,
    Used,
    Free,
    Total,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Both,
    Down,
    Up,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Disk {
    pub path: PathBuf,
    /// There is no reading unless something is mounted just there.
    pub is_mount_point: bool,
}

/// An interface that is `None` is the one that `ip` tells of.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    Host,
    Address(Option<String>),
    Interface,
    Traffic(Option<String>, Way),
    Cpu,
    Load,
    Memory(Share),
    Disk(Disk, Share),
    Temperature,
    UnderVoltage,
    Uptime,
    /// With its usual format.
    Clock(&'static str),
    /// Its path may have a `*`.
    File(PathBuf),
    Command(Vec<String>),
    Follow(Vec<String>),
}

impl Origin {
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

    pub(super) fn default_period(&self) -> Duration {
        Duration::from_secs(match self {
            Self::Disk(Disk { is_mount_point: false, .. }, _) => 30,
            Self::Host | Self::Load | Self::Memory(_) | Self::Command(_) | Self::Disk(..) => 5,
            Self::Temperature | Self::UnderVoltage | Self::Traffic(..) => 2,
            _ => 1,
        })
    }

    /// Whether one run or read serves both.
    pub fn shares_read_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Disk(own, _), Self::Disk(other, _)) => own == other,
            _ => self.gives_output() && self == other,
        }
    }

    /// Whether it gives text of any kind, from which a value may pick.
    pub(super) fn gives_output(&self) -> bool {
        matches!(self, Self::File(_) | Self::Command(_) | Self::Follow(_))
    }

    /// Whether it takes two readings to tell.
    pub fn is_rate(&self) -> bool {
        matches!(self, Self::Cpu | Self::Traffic(..))
    }

    /// Whether it is known to lie from 0 to 100.
    pub(super) fn is_within_100(&self) -> bool {
        matches!(
            self,
            Self::Cpu
                | Self::Temperature
                | Self::Memory(Share::Percent)
                | Self::Disk(_, Share::Percent)
        )
    }

    pub(super) fn counts_bytes(&self) -> bool {
        matches!(self, Self::Memory(_) | Self::Disk(..) | Self::Traffic(..))
            && !self.is_within_100()
    }

    pub(super) fn is_only_text(&self) -> bool {
        matches!(self, Self::Host | Self::Address(_) | Self::Interface | Self::Clock(_))
    }

    /// What can be named after it, with a dot.
    pub(super) fn parts(&self) -> Vec<(&'static str, Self)> {
        let shares = [("used", Share::Used), ("free", Share::Free), ("total", Share::Total)];
        let ways = [("down", Way::Down), ("up", Way::Up), ("traffic", Way::Both)];
        match self {
            Self::Memory(_) => shares.map(|(name, share)| (name, Self::Memory(share))).into(),
            Self::Disk(disk, _) => {
                shares.map(|(name, share)| (name, Self::Disk(disk.clone(), share))).into()
            }
            Self::Address(own @ Some(_)) => {
                ways.map(|(name, way)| (name, Self::Traffic(own.clone(), way))).into()
            }
            Self::Traffic(None, _) => {
                ways[..2].iter().map(|(name, way)| (*name, Self::Traffic(None, *way))).collect()
            }
            _ => Vec::new(),
        }
    }
}
