//! Which input devices there are. sysfs tells anyone, so none is opened for it.

use std::ffi::c_ulong;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use paneld_config::DeviceName;
use paneld_core::input::device::Abilities;
use paneld_core::words::fits_pattern;
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

use crate::list;

const NODE_DIRECTORY: &str = "/dev/input";
const SYSFS_DIRECTORY: &str = "/sys/class/input";

#[derive(Clone, Debug, PartialEq)]
pub struct FoundDevice {
    pub node: PathBuf,
    /// Some begin with spaces, which `input` need not have.
    pub name: String,
    pub abilities: Abilities,
}

pub fn devices() -> Vec<FoundDevice> {
    let nodes = list(NODE_DIRECTORY).into_iter().filter(|(name, _)| name.starts_with("event"));
    nodes.filter_map(|(_, node)| FoundDevice::from_node(&node)).collect()
}

/// What to say of a name that no device has.
pub fn missing(name: &DeviceName) -> String {
    format!(
        "there is no input device {name}; paneld takes it when it comes, and `panelctl doctor` lists \
         those that there are"
    )
}

impl FoundDevice {
    pub(super) fn from_node(node: &Path) -> Option<Self> {
        let directory = Path::new(SYSFS_DIRECTORY).join(node.file_name()?).join("device");
        let read = |file| {
            Some(String::from_utf8_lossy(&fs::read(directory.join(file)).ok()?).trim_end().to_owned())
        };
        let codes = |file| {
            let text = read(file)?;
            let words = text.split(' ').rev().map(|word| c_ulong::from_str_radix(word, 16).ok());
            Some(set_bit_indices(&words.collect::<Option<Vec<_>>>()?))
        };
        let abilities = Abilities {
            keys: codes("capabilities/key")?,
            relative_axes: codes("capabilities/rel")?,
            absolute_axes: codes("capabilities/abs")?,
            properties: codes("properties")?,
        };
        Some(Self { node: node.into(), name: read("name")?, abilities })
    }

    pub fn is_called(&self, name: &DeviceName) -> bool {
        match name {
            DeviceName::Name(pattern) => fits_pattern(self.name.trim_start(), pattern),
            DeviceName::Path(path) => {
                let pattern = path.file_name().unwrap_or_default().to_string_lossy();
                list(path.parent().unwrap_or(path)).into_iter().any(|(file, link)| {
                    fits_pattern(&file, &pattern)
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

/// Of one of the kernel's bitmaps, lowest word first.
pub(super) fn set_bit_indices(words: &[c_ulong]) -> Vec<u16> {
    let bits =
        words.iter().flat_map(|word| (0..c_ulong::BITS).map(move |bit| (word >> bit) & 1 == 1));
    (0..).zip(bits).filter_map(|(code, is_set)| is_set.then_some(code)).collect()
}

/// It can be read when a device may have come, or been given to paneld.
pub struct DeviceWatch(OwnedFd);

impl DeviceWatch {
    pub fn new() -> io::Result<Self> {
        Ok(Self(inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?))
    }

    /// Call it before each look at the devices, since their folders come and go with them.
    pub fn renew<'a>(&self, names: impl Iterator<Item = &'a DeviceName>) -> io::Result<()> {
        while rustix::io::read(&self.0, &mut [0; 4096]).is_ok() {}
        let link_directories = names.filter_map(|name| match name {
            DeviceName::Path(path) => path.parent(),
            DeviceName::Name(_) => None,
        });
        let arrivals = WatchFlags::CREATE | WatchFlags::MOVED_TO | WatchFlags::MASK_ADD;
        for directory in link_directories.chain([Path::new(NODE_DIRECTORY)]) {
            // From the top down, so that a folder which is made meanwhile is not missed.
            let below_root = directory.ancestors().filter(|path| path.parent().is_some());
            for path in below_root.collect::<Vec<_>>().into_iter().rev() {
                // udev sets a node's owner some time after the kernel has made it.
                let events =
                    if path == Path::new(NODE_DIRECTORY) { arrivals | WatchFlags::ATTRIB } else { arrivals };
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
