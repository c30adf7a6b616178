//! Input devices, and the udev rules that give them to the service.

use paneld_config::{DeviceName, Located, PanelConfig};
use paneld_core::input::device::DeviceKind;
use paneld_linux::input::{self, FoundDevice};

use super::report::{Finding, Report, SEE_BELOW, SERVICE_USER, check_access};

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
            let from_a_word_on = |text: &str| format!(" {}", text.trim_matches('*').to_lowercase());
            from_a_word_on(&device.name).contains(&from_a_word_on(part))
        }
        DeviceName::Path(_) => false,
    };
    match devices.iter().find(has_it_within) {
        Some(near) => format!("there is no input device {name}; did you mean {:?}?", near.name),
        None => input::missing(name),
    }
}

fn examine_one(name: &Located<DeviceName>, device: &FoundDevice, report: &mut Report) {
    if check_access(&device.node, false, "").is_ok() {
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
    // udev has no way to quote most of these, but `?` stands for any one character.
    let plain = |text: &str| {
        text.replace('?', "\0").replace(['"', '\\', '|', '[', ']'], "?").replace('\0', "[?]")
    };
    // Without the first part, the name of any device above it would do, such as its I2C bus's.
    let by_name = |name: &str| format!("SUBSYSTEMS==\"input\", ATTRS{{name}}==\"{}\"", plain(name));
    let which = match name {
        DeviceName::Name(pattern) => {
            let spaces =
                device.map_or(0, |device| device.name.len() - device.name.trim_start().len());
            by_name(&(" ".repeat(spaces) + pattern))
        }
        // udev's `*` would also stand for a folder, but these two have none.
        DeviceName::Path(link)
            if link.starts_with("/dev/input/by-id") || link.starts_with("/dev/input/by-path") =>
        {
            format!("SYMLINK==\"{}\"", plain(&link.strip_prefix("/dev").ok()?.to_string_lossy()))
        }
        DeviceName::Path(_) => by_name(&device?.name).replace('*', "[*]"),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_fits_no_more_than_was_named() {
        let which = |name: DeviceName, found: Option<&str>| {
            let device = found.map(|name| FoundDevice {
                node: "/dev/input/event3".into(),
                name: name.into(),
                abilities: Default::default(),
            });
            let rule = rule(&name, device.as_ref())?;
            Some(
                rule.split_once("event*\", ")?
                    .1
                    .strip_suffix(", OWNER=\"paneld\"")?
                    .replace("SUBSYSTEMS==\"input\", ATTRS{name}", "name"),
            )
        };
        let (name, path) = (
            |name: &str| DeviceName::Name(name.into()),
            |path: &str| DeviceName::Path(path.into()),
        );
        for (named, found, expected) in [
            (name("*i2c*"), None, Some(r#"name=="*i2c*""#)),
            (name("What?"), None, Some(r#"name=="What[?]""#)),
            (name("USB Pad"), Some("  USB Pad"), Some(r#"name=="  USB Pad""#)),
            (path("/dev/input/by-id/usb-*"), None, Some(r#"SYMLINK=="input/by-id/usb-*""#)),
            (path("/dev/input/*-kbd"), None, None),
            (path("/dev/input/event3"), Some("a\", RUN=\"*|b"), Some(r#"name=="a?, RUN=?[*]?b""#)),
        ] {
            assert_eq!(which(named, found).as_deref(), expected);
        }
    }
}
