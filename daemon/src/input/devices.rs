//! The thread that reads all input devices. It opens and closes the devices that the panels name as
//! they are plugged in and removed.

use std::io::{self, PipeReader};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

use paneld_config::DeviceName;
use paneld_core::Fault;
use paneld_core::clock::Moment;
use paneld_linux::clock;
use paneld_linux::input::{self, DeviceWatch, FoundDevice};
use rustix::event::{EventfdFlags, eventfd};

use super::device::Device;
use super::{Listener, Wakeup};

/// The time that udev may take to give paneld access to a device that has just appeared. A device
/// that is missing or cannot be opened is reported as a fault only after this time.
const UDEV_GRACE_PERIOD: Duration = Duration::from_secs(2);

/// When a scan of the input devices reports a fault that is new.
#[derive(Clone, Copy, PartialEq)]
enum NewFaults {
    /// A new fault is reported at once.
    Report,
    /// A new fault is reported only if another scan still finds it after `UDEV_GRACE_PERIOD`.
    Defer,
}

/// The state of the thread that reads all input devices.
struct Devices<'a> {
    /// The panels that name input devices.
    listeners: &'a [Listener],
    /// The inotify watch that becomes readable when devices may have appeared or disappeared.
    watch: DeviceWatch,
    /// An eventfd that becomes readable when a panel is dimmed by being idle, or wakes from that.
    dimming_eventfd: Arc<OwnedFd>,
    /// The devices that some panel names and that are open.
    open: Vec<Device<'a>>,
    /// The devices that some panel names but that could not be opened, each with its error.
    unopened: Vec<(FoundDevice, io::Error)>,
    /// The fault of each of `listeners`, at the same index. It describes the first of that panel's
    /// device names whose device is missing or could not be opened.
    faults: Vec<Option<Fault>>,
    /// The time at which to scan the devices again and report the faults that were held back to
    /// give udev time, or `None` if no scan is scheduled.
    rescan_at: Option<Moment>,
}

/// Runs the thread that reads the input devices of `listeners`, until the `stop` pipe is closed.
///
/// If the devices cannot be watched, it returns early, and leaves that as each panel's fault.
pub fn listen(listeners: &[Listener], stop: &PipeReader) {
    let result = Devices::new(listeners).and_then(|devices| devices.run(stop));
    for Listener { panel, config } in listeners {
        let fault = match (&result, config.input.first()) {
            (Err(error), Some(name)) => {
                let remedy =
                    "raise fs.inotify.max_user_instances and max_user_watches, and restart paneld";
                Some(name.place.fault(format!("the devices cannot be watched: {error}; {remedy}")))
            }
            _ => None,
        };
        panel.report_device_fault(fault.as_ref());
        panel.report_device_keys(Vec::new());
        panel.set_dimming_eventfd(None);
    }
}

impl<'a> Devices<'a> {
    /// Creates the inotify watch, and registers an eventfd with each panel to be notified when it
    /// is dimmed. No device is opened yet.
    fn new(listeners: &'a [Listener]) -> io::Result<Self> {
        let dimming_eventfd = Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?);
        for listener in listeners {
            listener.panel.set_dimming_eventfd(Some(dimming_eventfd.clone()));
        }
        Ok(Self {
            listeners,
            watch: DeviceWatch::new()?,
            dimming_eventfd,
            open: Vec::new(),
            unopened: Vec::new(),
            faults: vec![None; listeners.len()],
            rescan_at: None,
        })
    }

    /// Runs the event loop until the `stop` pipe is closed. Returns an error if the inotify watches
    /// cannot be renewed.
    fn run(mut self, stop: &PipeReader) -> io::Result<()> {
        self.scan(NewFaults::Report)?;
        loop {
            let open_before = self.open.len();
            self.step_devices();
            if self.open.len() < open_before {
                self.schedule_rescan();
            }
            self.report_faults();

            let deadline =
                self.open.iter().filter_map(Device::deadline).chain(self.rescan_at).min();
            let fds = [self.watch.as_fd(), self.dimming_eventfd.as_fd()]
                .into_iter()
                .chain(self.open.iter().map(Device::as_fd));
            let Wakeup::Ready(ready) = super::wait(fds, deadline, stop) else { return Ok(()) };
            let has_watch_event = ready[0];
            let has_dimming_changed = ready[1];
            if has_dimming_changed {
                // Reading an eventfd resets it. The next step grabs or releases the touchscreens.
                let _ = rustix::io::read(&self.dimming_eventfd, &mut [0; 8]);
            }
            let is_rescan_due = self.rescan_at.is_some_and(|at| at <= clock::now());
            if is_rescan_due {
                self.rescan_at = None;
            }
            if has_watch_event || is_rescan_due {
                // Close removed devices first: one may have a successor with the same node and
                // name.
                self.step_devices();
                self.scan(if is_rescan_due { NewFaults::Report } else { NewFaults::Defer })?;
            }
        }
    }

    /// Handles the pending events of every open device, and closes each device that fails, as a
    /// removed one does.
    fn step_devices(&mut self) {
        self.open.retain_mut(|device| device.step().is_ok());
    }

    /// Schedules a scan of the input devices for `UDEV_GRACE_PERIOD` from now, unless one is
    /// already scheduled.
    fn schedule_rescan(&mut self) {
        self.rescan_at.get_or_insert(clock::now() + UDEV_GRACE_PERIOD);
    }

    /// Lists the machine's input devices, opens those that a panel names, and closes all others.
    /// Then updates each panel's fault and list of keys, but with `NewFaults::Defer` leaves a new
    /// fault to a later scan. Returns an error only if the inotify watches cannot be renewed.
    fn scan(&mut self, new_faults: NewFaults) -> io::Result<()> {
        let names = self.listeners.iter().flat_map(|listener| &listener.config.input);
        self.watch.renew(names.map(|name| &name.value))?;
        let mut previously_open = std::mem::take(&mut self.open);
        self.unopened.clear();
        for found in input::devices() {
            let listeners: Vec<_> = self
                .listeners
                .iter()
                .filter(|listener| listener.config.input.iter().any(|name| found.matches(name)))
                .collect();
            if listeners.is_empty() {
                continue;
            }
            let opened = match previously_open.iter().position(|device| device.found == found) {
                Some(index) => Ok(previously_open.remove(index)),
                None => Device::open(&found),
            };
            match opened {
                Ok(mut device) => {
                    device.listeners = listeners;
                    self.open.push(device);
                }
                Err(error) => self.unopened.push((found, error)),
            }
        }

        for (index, listener) in self.listeners.iter().enumerate() {
            let fault = self.first_fault(listener);
            if new_faults == NewFaults::Report || fault.is_none() {
                self.faults[index] = fault;
            } else if fault != self.faults[index] {
                self.schedule_rescan();
            }
            let keys =
                self.devices_of(listener).flat_map(|device| device.found.abilities.meanings());
            listener.panel.report_device_keys(keys.collect());
        }
        Ok(())
    }

    /// Returns the open devices that send their events to `listener`.
    fn devices_of(&self, listener: &Listener) -> impl Iterator<Item = &Device<'a>> {
        self.open.iter().filter(move |device| {
            device.listeners.iter().any(|other| std::ptr::eq(*other, listener))
        })
    }

    /// Returns a fault for the first of `listener`'s device names whose device is missing or could
    /// not be opened, or `None` if all are open.
    fn first_fault(&self, listener: &Listener) -> Option<Fault> {
        listener.config.input.iter().find_map(|name| {
            let problem = self.describe_problem(name)?;
            Some(name.place.fault(problem))
        })
    }

    /// Returns a message for the user if a device that matches `name` could not be opened, or if no
    /// device matches it. Returns `None` if all that match are open.
    fn describe_problem(&self, name: &DeviceName) -> Option<String> {
        match self.unopened.iter().find(|(found, _)| found.matches(name)) {
            Some((found, error)) if error.kind() == io::ErrorKind::PermissionDenied => {
                Some(format!(
                    "paneld may not read {found}; `panelctl doctor` prints the udev rule that lets it"
                ))
            }
            Some((found, error)) => {
                Some(format!("{found} will not open: {error}; check it, and dmesg"))
            }
            None if self.open.iter().any(|device| device.found.matches(name)) => None,
            None => Some(input::missing_device_message(name)),
        }
    }

    /// Sets or clears the device fault of every panel. A device that another program has grabbed
    /// (holds exclusively) takes precedence over one that is missing or could not be opened.
    fn report_faults(&self) {
        for (listener, scan_fault) in self.listeners.iter().zip(&self.faults) {
            let grabbed = self.devices_of(listener).find(|device| device.is_grabbed_elsewhere());
            let grab_fault = grabbed.zip(listener.config.input.first()).map(|(device, name)| {
                name.place.fault(format!(
                    "another program has grabbed {}, so no touch wakes the panel; switch that program's \
                     grab off",
                    device.found
                ))
            });
            listener.panel.report_device_fault(grab_fault.as_ref().or(scan_fault.as_ref()));
        }
    }
}
