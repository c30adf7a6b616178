//! The thin layer over the kernel, and the only place for `unsafe`.
#![allow(unsafe_code)]

pub mod accounts;
pub mod backlight;
pub mod fbdev;
pub mod gpio;
pub mod pwm;
pub mod spi;
mod store;

use std::collections::HashMap;
use std::fs;
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use embedded_hal::digital::OutputPin;

use crate::Fault;
use crate::board::{Board, Dimmer, Found};
use crate::clock::{self, Moment};
use crate::config::{CogConfig, DimmerDevice, Located, Pin, Place};
use crate::panel::lock;

/// Low among real-time threads, so that interrupt threads still come first.
const REAL_TIME_PRIORITY: i32 = 10;

pub struct Linux {
    inherited: Mutex<HashMap<String, OwnedFd>>,
    /// This runs after the service's main process, when systemd holds its lines but does not pass
    /// them on.
    after_service: bool,
}

impl Linux {
    pub fn new(after_service: bool) -> Self {
        Self { inherited: Mutex::new(store::inherit()), after_service }
    }

    /// Whether a process that crashed left lines to take over.
    pub fn has_inherited(&self) -> bool {
        !lock(&self.inherited).is_empty()
    }

    fn take(&self, pin: &Located<Pin>, high: Option<bool>) -> Result<gpio::Line, Fault> {
        let known = gpio::Known::find(pin)?;
        if self.after_service && known.holder().as_deref() == Some(gpio::CONSUMER) {
            return Ok(known.left_with_systemd());
        }
        let inherited = lock(&self.inherited).remove(&known.store_name());
        known.take(inherited, high)
    }
}

impl Board for Linux {
    type Spi = spi::Spi;
    type Pin = gpio::Line;
    type Delay = linux_embedded_hal::Delay;
    type Dimmer = SysfsDimmer;

    fn now(&self) -> Moment {
        clock::now()
    }

    fn delay(&self) -> Self::Delay {
        linux_embedded_hal::Delay
    }

    fn spi(&self, cog: &CogConfig) -> Result<spi::Spi, Fault> {
        spi::Spi::open(cog)
    }

    fn output(&self, pin: &Located<Pin>, high: bool) -> Result<gpio::Line, Fault> {
        let mut line = self.take(pin, Some(high))?;
        line.set_state(high.into())?;
        Ok(line)
    }

    fn adopt(&self, pin: &Located<Pin>) -> Result<(gpio::Line, Found), Fault> {
        let mut line = self.take(pin, None)?;
        let found = line.settle()?;
        Ok((line, found))
    }

    fn dimmer(
        &self,
        device: &Located<DimmerDevice>,
        duty: &RangeInclusive<f64>,
    ) -> Result<(SysfsDimmer, Found), Fault> {
        let opened = match &device.value {
            DimmerDevice::Pwm { channel, hz } => {
                pwm::Pwm::open(channel, *hz, duty).map(|(pwm, found)| (Sysfs::Pwm(pwm), found))
            }
            DimmerDevice::Kernel(name) => backlight::Backlight::open(name, duty)
                .map(|(backlight, found)| (Sysfs::Kernel(backlight), found)),
        };
        let (sysfs, found) = opened.map_err(|problem| device.place.fault(problem))?;
        Ok((SysfsDimmer { sysfs, place: device.place.clone() }, found))
    }
}

enum Sysfs {
    Pwm(pwm::Pwm),
    Kernel(backlight::Backlight),
}

pub struct SysfsDimmer {
    sysfs: Sysfs,
    place: Place,
}

impl Dimmer for SysfsDimmer {
    fn set(&mut self, level: f64) -> Result<(), Fault> {
        let outcome = match &mut self.sysfs {
            Sysfs::Pwm(pwm) => pwm.set(level),
            Sysfs::Kernel(backlight) => backlight.set(level),
        };
        outcome.map_err(|problem| self.place.fault(problem))
    }

    fn switch_off(&mut self) -> Result<(), Fault> {
        let outcome = match &mut self.sysfs {
            Sysfs::Pwm(pwm) => pwm.switch_off(),
            Sysfs::Kernel(backlight) => backlight.switch_off(),
        };
        outcome.map_err(|problem| self.place.fault(problem))
    }
}

/// Asks for real-time scheduling of the calling thread, and tells whether it was granted.
pub fn ask_for_real_time() -> bool {
    // SAFETY: `sched_param` is plain integers, for which zero is valid.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = REAL_TIME_PRIORITY;
    // SAFETY: the thread is the caller's own, and `parameters` outlives the call.
    unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters) == 0 }
}

/// The names and paths in a folder, in order; none if it cannot be read.
pub fn list(folder: impl AsRef<Path>) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut entries: Vec<_> =
        entries.map(|entry| (entry.file_name().to_string_lossy().into(), entry.path())).collect();
    entries.sort();
    entries
}

/// Why a device would not open, and the fix.
pub fn open_problem(path: &Path, error: &io::Error, if_missing: &str) -> String {
    let shown = path.display();
    match error.kind() {
        io::ErrorKind::NotFound => format!("{shown} does not exist; {if_missing}"),
        io::ErrorKind::PermissionDenied => {
            format!("{shown}: permission denied; {}", access_remedy(path))
        }
        io::ErrorKind::ResourceBusy => format!("{shown} is busy; stop the program that has it"),
        _ => format!("{shown}: {error}; check the device, and dmesg"),
    }
}

pub fn access_remedy(path: &Path) -> String {
    let gid = path.metadata().map(|found| found.gid()).ok().filter(|gid| *gid != 0);
    match gid.and_then(accounts::group_name) {
        Some(group) => {
            format!("add the user that runs paneld to the group {group} (usermod -aG {group} USER)")
        }
        None => "give a group of the user that runs paneld access to it, as the package's udev \
                 rules do for devices (udevadm trigger applies them)"
            .into(),
    }
}

fn read_number(path: &Path) -> Result<u64, String> {
    let text =
        fs::read_to_string(path).map_err(|error| open_problem(path, &error, "check its driver"))?;
    text.trim().parse().map_err(|_| format!("{} holds no number; check its driver", path.display()))
}

fn write_number(path: &Path, value: u64) -> Result<(), String> {
    let file = fs::File::options().write(true).open(path);
    file.and_then(|mut file| file.write_all(value.to_string().as_bytes()))
        .map_err(|error| open_problem(path, &error, "check that nothing else uses its device"))
}
