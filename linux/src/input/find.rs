//! Lists the input devices and watches for new ones. Any user can read their descriptions in sysfs,
//! so no device has to be opened.

use std::ffi::c_ulong;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use paneld_config::DeviceName;
use paneld_core::input::device::Capabilities;
use paneld_core::user_text::matches_glob;
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

use crate::list_directory;

/// The directory that holds the input devices' nodes.
const NODE_DIRECTORY: &str = "/dev/input";
/// The sysfs directory that describes the input devices.
const SYSFS_DIRECTORY: &str = "/sys/class/input";

/// The description of an input device that exists, read from sysfs without opening the device.
#[derive(Clone, Debug, PartialEq)]
pub struct FoundDevice {
    /// The path of the device's node, such as `/dev/input/event3`.
    pub node: PathBuf,
    /// The kernel's name for the device. Some names start with spaces, which the `input` setting
    /// does not have to repeat.
    pub name: String,
    /// The keys, axes and properties that the device reports having.
    pub abilities: Capabilities,
}

/// Returns all evdev devices that are present, sorted by the name of their node.
pub fn devices() -> Vec<FoundDevice> {
    let nodes =
        list_directory(NODE_DIRECTORY).into_iter().filter(|(name, _)| name.starts_with("event"));
    nodes.filter_map(|(_, node)| FoundDevice::from_node(&node)).collect()
}

/// Returns the message that reports that no input device matches `name`.
pub fn missing_device_message(name: &DeviceName) -> String {
    format!(
        "there is no input device {name}; paneld takes it when it comes, and `panelctl doctor` lists \
         those that there are"
    )
}

impl FoundDevice {
    /// Reads the description of the device at `node`, such as `/dev/input/event3`, from sysfs.
    /// Returns `None` if it cannot be read, for example because the device has been removed.
    pub(super) fn from_node(node: &Path) -> Option<Self> {
        let directory = Path::new(SYSFS_DIRECTORY).join(node.file_name()?).join("device");
        let read = |file| {
            let bytes = fs::read(directory.join(file)).ok()?;
            Some(String::from_utf8_lossy(&bytes).trim_end().to_owned())
        };
        // sysfs prints a bitmap as hexadecimal words, with the highest word first.
        let codes = |file| {
            let text = read(file)?;
            let words = text.split(' ').rev().map(|word| c_ulong::from_str_radix(word, 16).ok());
            Some(set_bit_indices(&words.collect::<Option<Vec<_>>>()?))
        };
        let abilities = Capabilities {
            keys: codes("capabilities/key")?,
            relative_axes: codes("capabilities/rel")?,
            absolute_axes: codes("capabilities/abs")?,
            properties: codes("properties")?,
        };
        Some(Self { node: node.into(), name: read("name")?, abilities })
    }

    /// Returns true if the configured `name` matches this device's name, its node, or a symbolic
    /// link to its node.
    pub fn matches(&self, name: &DeviceName) -> bool {
        match name {
            DeviceName::Name(pattern) => matches_glob(self.name.trim_start(), pattern),
            DeviceName::Path(path) => {
                let pattern = path.file_name().unwrap_or_default().to_string_lossy();
                list_directory(path.parent().unwrap_or(path)).into_iter().any(|(file, link)| {
                    matches_glob(&file, &pattern)
                        && link.canonicalize().is_ok_and(|target| target == self.node)
                })
            }
        }
    }
}

impl fmt::Display for FoundDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} ({})", self.name, self.node.display())
    }
}

/// Returns the indices of the bits that are set in a kernel bitmap, whose lowest word comes first.
pub(super) fn set_bit_indices(words: &[c_ulong]) -> Vec<u16> {
    let bits =
        words.iter().flat_map(|word| (0..c_ulong::BITS).map(move |bit| ((word >> bit) & 1) == 1));
    (0..).zip(bits).filter_map(|(code, is_set)| is_set.then_some(code)).collect()
}

/// An inotify instance that becomes readable when an input device may have appeared, or its
/// permissions may have changed.
pub struct DeviceWatch(OwnedFd);

impl DeviceWatch {
    /// Creates a non-blocking inotify instance, which watches nothing until `renew` is called.
    pub fn new() -> io::Result<Self> {
        Ok(Self(inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?))
    }

    /// Discards the queued events, and watches `/dev/input`, the directories of the paths in
    /// `names`, and their ancestors. Fails only if the limit on inotify watches is reached.
    ///
    /// Call this before each scan of the devices, because their directories appear and disappear
    /// with them.
    pub fn renew<'a>(&self, names: impl Iterator<Item = &'a DeviceName>) -> io::Result<()> {
        // Drain the queue. The events' contents do not matter.
        while rustix::io::read(&self.0, &mut [0; 4096]).is_ok() {}
        let link_directories = names.filter_map(|name| match name {
            DeviceName::Path(path) => path.parent(),
            DeviceName::Name(_) => None,
        });
        let arrivals = WatchFlags::CREATE | WatchFlags::MOVED_TO | WatchFlags::MASK_ADD;
        for directory in link_directories.chain([Path::new(NODE_DIRECTORY)]) {
            // Watch from the top down, so that a directory that is created meanwhile is not missed.
            let below_root = directory.ancestors().filter(|path| path.parent().is_some());
            for path in below_root.collect::<Vec<_>>().into_iter().rev() {
                // udev sets a node's owner some time after the kernel has created the node.
                let events = if path == Path::new(NODE_DIRECTORY) {
                    arrivals | WatchFlags::ATTRIB
                } else {
                    arrivals
                };
                match inotify::add_watch(&self.0, path, events) {
                    Err(rustix::io::Errno::NOSPC) => {
                        return Err(io::Error::other("too many inotify watches"));
                    }
                    Err(_) => break,
                    Ok(_) => {}
                }
            }
        }
        Ok(())
    }
}

impl AsFd for DeviceWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
