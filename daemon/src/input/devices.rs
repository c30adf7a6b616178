//! Keeps the input devices that the panels name open, as they come and go.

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

use super::Listener;
use super::device::Device;

/// udev takes up to this long to give paneld a device that has just come. Until then, that is no fault.
const UDEV_GRACE_PERIOD: Duration = Duration::from_secs(2);

struct Devices<'a> {
    listeners: &'a [Listener],
    watch: DeviceWatch,
    /// It can be read when a panel has begun or ceased to wait for a touch.
    dimming_eventfd: Arc<OwnedFd>,
    open: Vec<Device<'a>>,
    /// Those that are named, but would not open.
    refused: Vec<(FoundDevice, io::Error)>,
    /// By listener: what is wrong with the first of its names that has no open device.
    faults: Vec<Option<Fault>>,
    /// When to look at the devices again, and say what is wrong.
    look_again: Option<Moment>,
}

pub fn listen(listeners: &[Listener], stop: &PipeReader) {
    let outcome = Devices::new(listeners).and_then(|devices| devices.run(stop));
    for (panel, config) in listeners {
        let fault = outcome.as_ref().err().zip(config.input.first()).map(|(error, name)| {
            let remedy =
                "raise fs.inotify.max_user_instances and max_user_watches, and restart paneld";
            name.place.fault(format!("the devices cannot be watched: {error}; {remedy}"))
        });
        panel.report_device_fault(fault.as_ref());
        panel.report_device_keys(Vec::new());
        panel.set_dimming_eventfd(None);
    }
}

impl<'a> Devices<'a> {
    fn new(listeners: &'a [Listener]) -> io::Result<Self> {
        let dimming_eventfd = Arc::new(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?);
        listeners
            .iter()
            .for_each(|(panel, _)| panel.set_dimming_eventfd(Some(dimming_eventfd.clone())));
        let (open, refused, faults) = (Vec::new(), Vec::new(), vec![None; listeners.len()]);
        Ok(Self {
            listeners,
            watch: DeviceWatch::new()?,
            dimming_eventfd,
            open,
            refused,
            faults,
            look_again: None,
        })
    }

    fn run(mut self, stop: &PipeReader) -> io::Result<()> {
        self.look(true)?;
        loop {
            let before = self.open.len();
            self.open.retain_mut(|device| device.step().is_ok());
            if self.open.len() < before {
                self.look_again.get_or_insert(clock::now() + UDEV_GRACE_PERIOD);
            }
            self.report_faults();

            let due = self.open.iter().filter_map(Device::deadline).chain(self.look_again).min();
            let inputs = [self.watch.as_fd(), self.dimming_eventfd.as_fd()].into_iter();
            let Some(ready) =
                super::wait(inputs.chain(self.open.iter().map(Device::as_fd)), due, stop)
            else {
                return Ok(());
            };
            if ready[1] {
                let _ = rustix::io::read(&self.dimming_eventfd, &mut [0; 8]);
            }
            let is_due = self.look_again.take_if(|at| *at <= clock::now()).is_some();
            if ready[0] || is_due {
                // One that has gone may have a successor with the same node and name.
                self.open.retain_mut(|device| device.step().is_ok());
                self.look(is_due)?;
            }
        }
    }

    /// Opens those that are named, and closes the others. A new fault counts only if it `is_final`.
    fn look(&mut self, is_final: bool) -> io::Result<()> {
        let names = self.listeners.iter().flat_map(|(_, config)| &config.input);
        self.watch.renew(names.map(|name| &name.value))?;
        let mut before = std::mem::take(&mut self.open);
        self.refused.clear();
        for found in input::devices() {
            let names_it =
                |(_, config): &&Listener| config.input.iter().any(|name| found.is_called(name));
            let listeners: Vec<_> = self.listeners.iter().filter(names_it).collect();
            if listeners.is_empty() {
                continue;
            }
            let kept = before.extract_if(.., |device| device.found == found).next();
            match kept.map_or_else(|| Device::open(&found), Ok) {
                Ok(mut device) => {
                    device.listeners = listeners;
                    self.open.push(device);
                }
                Err(error) => self.refused.push((found, error)),
            }
        }

        for (at, listener) in self.listeners.iter().enumerate() {
            let fault = self.fault_of(listener);
            if is_final || fault.is_none() {
                self.faults[at] = fault;
            } else if fault != self.faults[at] {
                self.look_again.get_or_insert(clock::now() + UDEV_GRACE_PERIOD);
            }
            let keys = self.open_for(listener).flat_map(|device| device.found.abilities.meanings());
            listener.0.report_device_keys(keys.collect());
        }
        Ok(())
    }

    fn open_for(&self, listener: &Listener) -> impl Iterator<Item = &Device<'a>> {
        self.open
            .iter()
            .filter(move |device| device.listeners.iter().any(|own| std::ptr::eq(*own, listener)))
    }

    fn fault_of(&self, (_, config): &Listener) -> Option<Fault> {
        config.input.iter().find_map(|name| Some(name.place.fault(self.trouble_with(name)?)))
    }

    fn trouble_with(&self, name: &DeviceName) -> Option<String> {
        match self.refused.iter().find(|(found, _)| found.is_called(name)) {
            Some((found, error)) if error.kind() == io::ErrorKind::PermissionDenied => {
                Some(format!(
                    "paneld may not read {found}; `panelctl doctor` prints the udev rule that lets it"
                ))
            }
            Some((found, error)) => {
                Some(format!("{found} will not open: {error}; check it, and dmesg"))
            }
            None if self.open.iter().any(|device| device.found.is_called(name)) => None,
            None => Some(input::missing(name)),
        }
    }

    fn report_faults(&self) {
        for (listener, fault) in self.listeners.iter().zip(&self.faults) {
            let hidden = self.open_for(listener).find(|device| device.is_hidden());
            let hidden = hidden.zip(listener.1.input.first()).map(|(device, name)| {
                name.place.fault(format!(
                    "another program has grabbed {}, so no touch wakes the panel; switch that program's \
                     grab off",
                    device.found
                ))
            });
            listener.0.report_device_fault(hidden.as_ref().or(fault.as_ref()));
        }
    }
}
