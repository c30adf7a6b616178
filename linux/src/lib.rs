//! A thin layer over the kernel's devices, which the daemon drives and `panelctl doctor` examines.
//!
//! An error of type `String` is a message for the user that names the cause and the remedy.
//!
//! This API is internal and may change.

pub mod accounts;
pub mod backlight;
pub mod board_info;
pub mod clock;
pub mod device_tree;
pub mod drm;
#[allow(unsafe_code)]
pub mod fbdev;
#[allow(unsafe_code)]
pub mod fd_store;
#[allow(unsafe_code)]
pub mod file_watch;
#[allow(unsafe_code)]
pub mod gpio;
pub mod i2c;
pub mod i2c_requests;
#[allow(unsafe_code)]
pub mod input;
pub mod mounts;
pub mod pin_owners;
pub mod pwm;
pub mod raw_mode;
pub mod sn3218;
pub mod source;
pub mod spi;
pub mod terminal_picture;

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Returns the name and path of each entry in `directory`, sorted by name. The list is empty if the
/// directory cannot be read.
pub fn list_directory(directory: impl AsRef<Path>) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let mut entries: Vec<_> =
        entries.map(|entry| (entry.file_name().to_string_lossy().into(), entry.path())).collect();
    entries.sort();
    entries
}

/// Returns a message for the user that explains why `path` could not be opened or accessed, and how
/// to fix that. `if_missing` is the remedy to suggest if the path does not exist.
pub fn describe_open_error(path: &Path, error: &io::Error, if_missing: &str) -> String {
    let path_text = path.display();
    match error.kind() {
        io::ErrorKind::NotFound => format!("{path_text} does not exist; {if_missing}"),
        io::ErrorKind::PermissionDenied => {
            format!("{path_text}: permission denied; {}", access_remedy(path))
        }
        io::ErrorKind::ResourceBusy => format!("{path_text} is busy; stop the program that has it"),
        _ => format!("{path_text}: {error}; check the device, and dmesg"),
    }
}

/// Returns advice on how to give paneld permission to access `path`: join the file's group, or
/// apply the udev rules if that group is root or unknown.
pub fn access_remedy(path: &Path) -> String {
    let gid = path.metadata().map(|metadata| metadata.gid()).ok().filter(|gid| *gid != 0);
    if let Some(group) = gid.and_then(accounts::group_name) {
        return format!(
            "add the user that runs paneld to the group {group} (usermod -aG {group} USER)"
        );
    }
    // A path in sysfs is an attribute, and its directory is the device.
    let device = if path.starts_with("/sys") { path.parent().unwrap_or(path) } else { path };
    format!(
        "give a group of the user that runs paneld access to it, as the package's udev rules \
         do for devices (`udevadm trigger {}` applies them to this one)",
        device.display()
    )
}

/// Reads a decimal number from a sysfs attribute. The error is a message for the user.
fn read_number(path: &Path) -> Result<u64, String> {
    let text = fs::read_to_string(path)
        .map_err(|error| describe_open_error(path, &error, "check its driver"))?;
    text.trim().parse().map_err(|_| format!("{} holds no number; check its driver", path.display()))
}

/// Writes a decimal number to an existing sysfs attribute. The error is a message for the user.
fn write_number(path: &Path, value: u64) -> Result<(), String> {
    let file = fs::File::options().write(true).open(path);
    file.and_then(|mut file| file.write_all(value.to_string().as_bytes())).map_err(|error| {
        describe_open_error(path, &error, "check that nothing else uses its device")
    })
}
