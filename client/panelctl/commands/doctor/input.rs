//! Checks a panel's input devices, and suggests udev rules that let the service read them.

use paneld_config::{DeviceName, Located, PanelConfig};
use paneld_core::input::device::DeviceKind;
use paneld_linux::input::{self, FoundDevice};

use super::report::{Finding, Permission, Report, SEE_BELOW, SERVICE_USER, check_access};

/// The file to which the user is advised to add the suggested udev rules.
const RULES_FILE: &str = "/etc/udev/rules.d/99-paneld-input.rules";

/// Checks that each entry of the panel's `input` setting matches one of the machine's `devices`,
/// and that the service may read it. Adds findings, and any udev rules that are needed, to
/// `report`.
pub fn check_devices(panel: &PanelConfig, devices: &[FoundDevice], report: &mut Report) {
    for name in &panel.input {
        let named: Vec<_> = devices.iter().filter(|device| device.matches(name)).collect();
        if named.is_empty() {
            report.add(&name.place, Err(name.place.fault(missing_message(name, devices))));
            report.udev_rules.extend(udev_rule(name, None));
        }
        for device in named {
            check_device(name, device, report);
        }
    }
}

/// Returns the message for a configured `name` that matches none of `devices`. The message suggests
/// a device whose name contains `name`, if there is one.
fn missing_message(name: &DeviceName, devices: &[FoundDevice]) -> String {
    let is_near_match = |device: &&FoundDevice| match name {
        DeviceName::Name(part) => {
            // The leading space makes the part match only from the start of a word.
            let normalise = |text: &str| format!(" {}", text.trim_matches('*').to_lowercase());
            normalise(&device.name).contains(&normalise(part))
        }
        DeviceName::Path(_) => false,
    };
    match devices.iter().find(is_near_match) {
        Some(similar) => {
            format!("there is no input device {name}; did you mean {:?}?", similar.name)
        }
        None => input::missing_device_message(name),
    }
}

/// Adds to `report` whether the service may read `device`, which the configured `name` matches, and
/// a udev rule if it may not. Also adds a note if `name` is a path such as `/dev/input/event3`,
/// whose number can change.
fn check_device(name: &Located<DeviceName>, device: &FoundDevice, report: &mut Report) {
    if check_access(&device.node, Permission::Read, "").is_ok() {
        report.add(&name.place, Ok(format!("{device} is {}", describe_device(device))));
    } else {
        let problem = format!("the user {SERVICE_USER} may not read {device}; {SEE_BELOW}");
        report.add(&name.place, Err(name.place.fault(problem)));
        report.udev_rules.extend(udev_rule(name, Some(device)));
    }
    if name.value == DeviceName::Path(device.node.clone()) {
        let note =
            format!("input: this number can change at any boot; write {:?} instead", device.name);
        report.findings.push(Finding::Note(note));
    }
}

/// Returns a udev rule that makes the service's user the owner of the devices that `name` matches,
/// and of no others. The group is left unchanged, so other programs keep their access. `device` is
/// the matching device, if it is present. Returns `None` if `name` is a path that udev cannot match
/// and the device is absent.
fn udev_rule(name: &DeviceName, device: Option<&FoundDevice>) -> Option<String> {
    // udev cannot quote most special characters, so they become `?`, which matches any character.
    // A literal `?` becomes `[?]`, with NUL as its placeholder in between.
    let escape = |text: &str| {
        text.replace('?', "\0").replace(['"', '\\', '|', '[', ']'], "?").replace('\0', "[?]")
    };
    // Without `SUBSYSTEMS`, the name of any parent device would match too, such as an I2C bus.
    let by_name =
        |name: &str| format!("SUBSYSTEMS==\"input\", ATTRS{{name}}==\"{}\"", escape(name));
    let condition = match name {
        DeviceName::Name(pattern) => {
            // The kernel's name may start with spaces that the configured name leaves out.
            let spaces =
                device.map_or(0, |device| device.name.len() - device.name.trim_start().len());
            by_name(&(" ".repeat(spaces) + pattern))
        }
        // udev's `*` also matches `/`, but these two directories have no subdirectories.
        DeviceName::Path(link)
            if link.starts_with("/dev/input/by-id") || link.starts_with("/dev/input/by-path") =>
        {
            format!("SYMLINK==\"{}\"", escape(&link.strip_prefix("/dev").ok()?.to_string_lossy()))
        }
        DeviceName::Path(_) => by_name(&device?.name).replace('*', "[*]"),
    };
    Some(format!("SUBSYSTEM==\"input\", KERNEL==\"event*\", {condition}, OWNER=\"{SERVICE_USER}\""))
}

/// Describes what kind of input device `device` is and what it can do, such as "a touchscreen".
fn describe_device(device: &FoundDevice) -> String {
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

/// Returns the lines of advice on input devices: a list of the machine's `devices`, and
/// instructions for installing the udev `rules`. Each part is left out if it is empty.
pub fn advise(devices: &[FoundDevice], mut rules: Vec<String>) -> Vec<String> {
    let mut lines = Vec::new();
    if !devices.is_empty() {
        lines.push("The input devices that `input` can name:".into());
        lines.extend(
            devices.iter().map(|device| format!("  {device}: {}", describe_device(device))),
        );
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
    fn a_udev_rule_matches_only_the_named_devices() {
        let condition_for = |name: DeviceName, found: Option<&str>| {
            let device = found.map(|name| FoundDevice {
                node: "/dev/input/event3".into(),
                name: name.into(),
                abilities: Default::default(),
            });
            let rule = udev_rule(&name, device.as_ref())?;
            Some(
                rule.split_once("event*\", ")?
                    .1
                    .strip_suffix(", OWNER=\"paneld\"")?
                    .replace("SUBSYSTEMS==\"input\", ATTRS{name}", "name"),
            )
        };
        let name = |name: &str| DeviceName::Name(name.into());
        let path = |path: &str| DeviceName::Path(path.into());
        for (named, found, expected) in [
            (name("*i2c*"), None, Some(r#"name=="*i2c*""#)),
            (name("What?"), None, Some(r#"name=="What[?]""#)),
            (name("USB Pad"), Some("  USB Pad"), Some(r#"name=="  USB Pad""#)),
            (path("/dev/input/by-id/usb-*"), None, Some(r#"SYMLINK=="input/by-id/usb-*""#)),
            (path("/dev/input/*-kbd"), None, None),
            (path("/dev/input/event3"), Some("a\", RUN=\"*|b"), Some(r#"name=="a?, RUN=?[*]?b""#)),
        ] {
            assert_eq!(condition_for(named, found).as_deref(), expected);
        }
    }
}
