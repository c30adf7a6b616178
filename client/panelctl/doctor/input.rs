//! Input devices, and the udev rules that give them to the service.

use paneld_config::{DeviceName, Located, PanelConfig};
use paneld_core::input::DeviceKind;
use paneld_linux::input::{self, FoundDevice};

use super::report::{Finding, Report, SEE_BELOW, SERVICE_USER, access};

const RULES_FILE: &str = "/etc/udev/rules.d/99-paneld-input.rules";

pub fn examine(panel: &PanelConfig, devices: &[FoundDevice], report: &mut Report) {
    for name in &panel.input {
        let named: Vec<_> = devices.iter().filter(|device| device.is_called(name)).collect();
        if named.is_empty() {
            report.add(&name.place, Err(name.place.fault(missing(name, devices))));
            report.udev_rules.extend(rule(name, None));
        }
        named.into_iter().for_each(|device| examine_one(name, device, report));
    }
}

fn missing(name: &DeviceName, devices: &[FoundDevice]) -> String {
    let has_it_within = |device: &&FoundDevice| match name {
        DeviceName::Name(part) => {
            device.name.to_lowercase().contains(&part.trim_matches('*').to_lowercase())
        }
        DeviceName::Path(_) => false,
    };
    match devices.iter().find(has_it_within) {
        Some(near) => format!("there is no input device {name}; did you mean {:?}?", near.name),
        None => input::missing(name),
    }
}

fn examine_one(name: &Located<DeviceName>, device: &FoundDevice, report: &mut Report) {
    if access(&device.node, false, "").is_ok() {
        report.add(&name.place, Ok(format!("{device} is {}", describe(device))));
    } else {
        let problem = format!("the user {SERVICE_USER} may not read {device}; {SEE_BELOW}");
        report.add(&name.place, Err(name.place.fault(problem)));
        report.udev_rules.extend(rule(name, Some(device)));
    }
    if name.value == DeviceName::Path(device.node.clone()) {
        let note =
            format!("input: this number can change at any boot; write {:?} instead", device.name);
        report.findings.push(Finding::Note(note));
    }
}

/// It fits what `name` does, and no more. The group stays, so other programs lose nothing.
fn rule(name: &DeviceName, device: Option<&FoundDevice>) -> Option<String> {
    // udev has no way to quote these, but `?` stands for any one character.
    let plain = |text: &str| text.replace(['"', '\\', '|', '[', ']', '\n'], "?");
    let by_name = |name: &str| format!("ATTRS{{name}}==\"{}\"", plain(name));
    let which = match name {
        DeviceName::Name(pattern) => by_name(pattern),
        DeviceName::Path(path) if path.to_string_lossy().starts_with("/dev/input/event") => {
            by_name(&device?.name.replace('*', "?"))
        }
        DeviceName::Path(link) => {
            format!("SYMLINK==\"{}\"", plain(&link.strip_prefix("/dev").ok()?.to_string_lossy()))
        }
    };
    Some(format!("SUBSYSTEM==\"input\", KERNEL==\"event*\", {which}, OWNER=\"{SERVICE_USER}\""))
}

fn describe(device: &FoundDevice) -> String {
    let mut keys: Vec<_> = device.abilities.meanings().into_iter().map(|key| key.name()).collect();
    keys.sort();
    keys.dedup();
    match device.abilities.kind() {
        DeviceKind::Keyboard => "a keyboard, which only wakes and dims".into(),
        DeviceKind::Touchscreen => "a touchscreen".into(),
        _ if keys.is_empty() => "a device that only wakes".into(),
        _ => format!("a device with the keys {}", keys.join(", ")),
    }
}

/// What to tell the user, line by line.
pub fn advise(devices: &[FoundDevice], mut rules: Vec<String>) -> Vec<String> {
    let mut lines = Vec::new();
    if !devices.is_empty() {
        lines.push("The input devices that `input` can name:".into());
        lines.extend(devices.iter().map(|device| format!("  {device}: {}", describe(device))));
    }
    rules.sort();
    rules.dedup();
    if !rules.is_empty() {
        lines.push(format!("To let paneld read what `input` names, add this to {RULES_FILE}:"));
        lines.extend(rules.iter().map(|rule| format!("  {rule}")));
        lines.push(
            "Then run `sudo udevadm control --reload; sudo udevadm trigger -s input`.".into(),
        );
    }
    lines
}
