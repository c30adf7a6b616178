//! Says which I2C and SPI buses are on, without opening any of them.

use std::path::Path;

/// The name, in `/dev` and in sysfs, of the I2C bus on a Raspberry Pi's header.
const HEADER_I2C: &str = "i2c-1";

/// Returns one line on I2C and one on SPI, for the machine whose `dev` and `sys` directories are in
/// `root`. On a Raspberry Pi (`is_pi`), the first line is about the header's bus.
pub fn describe(root: &Path, is_pi: bool) -> [String; 2] {
    let spi = match device_files(root, "spidev").as_slice() {
        [] => "SPI is off.".into(),
        devices => format!("SPI is on: {}.", devices.join(", ")),
    };
    [describe_i2c(root, is_pi), spi]
}

/// Returns the line on I2C.
fn describe_i2c(root: &Path, is_pi: bool) -> String {
    let mut devices = device_files(root, "i2c-");
    let mut adapters = names_with_prefix(&root.join("sys/bus/i2c/devices"), "i2c-");
    let mut others = Vec::new();
    if is_pi {
        // A Pi has buses for HDMI and cameras even while the one on its header is off.
        (devices, others) = devices.into_iter().partition(|device| device.ends_with(HEADER_I2C));
        adapters.retain(|adapter| adapter == HEADER_I2C);
    }
    let state = if !devices.is_empty() {
        format!("I2C is on: {}.", devices.join(", "))
    } else if !adapters.is_empty() {
        "I2C is on, but has no device file until the module i2c-dev is loaded.".into()
    } else {
        "I2C is off.".into()
    };
    if others.is_empty() {
        return state;
    }
    format!("{state} Besides the header's usual bus, this Pi has {}.", others.join(", "))
}

/// Returns the absolute paths of the files in `root`'s `dev` whose names start with `prefix`.
fn device_files(root: &Path, prefix: &str) -> Vec<String> {
    let names = names_with_prefix(&root.join("dev"), prefix);
    names.iter().map(|name| format!("/dev/{name}")).collect()
}

/// Returns the names in `directory` that start with `prefix`, in sorted order.
fn names_with_prefix(directory: &Path, prefix: &str) -> Vec<String> {
    let names = paneld_linux::list_directory(directory).into_iter().map(|(name, _)| name);
    names.filter(|name| name.starts_with(prefix)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Describes a machine that has only the given paths.
    fn describe_machine(paths: &[&str], is_pi: bool) -> [String; 2] {
        let root = tempfile::tempdir().unwrap();
        for path in paths {
            std::fs::create_dir_all(root.path().join(path)).unwrap();
        }
        describe(root.path(), is_pi)
    }

    #[test]
    fn a_bus_is_on_if_it_has_a_device_file() {
        assert_eq!(describe_machine(&["dev/null"], true), ["I2C is off.", "SPI is off."]);
        assert_eq!(
            describe_machine(&["dev/i2c-1", "dev/spidev0.0", "dev/spidev0.1"], true),
            ["I2C is on: /dev/i2c-1.", "SPI is on: /dev/spidev0.0, /dev/spidev0.1."]
        );
    }

    #[test]
    fn on_a_pi_the_buses_of_hdmi_do_not_count() {
        let paths = ["dev/i2c-21", "sys/bus/i2c/devices/i2c-21"];
        let [on_pi, _] = describe_machine(&paths, true);
        assert!(on_pi.starts_with("I2C is off.") && on_pi.contains("/dev/i2c-21"), "{on_pi}");
        assert_eq!(describe_machine(&paths, false)[0], "I2C is on: /dev/i2c-21.");
    }

    #[test]
    fn a_bus_without_its_device_file_needs_the_module() {
        let [i2c, _] = describe_machine(&["sys/bus/i2c/devices/i2c-1"], true);
        assert!(i2c.starts_with("I2C is on") && i2c.contains("i2c-dev"), "{i2c}");
    }
}
