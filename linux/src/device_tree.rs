//! Reads the device tree through sysfs, where any user can read it. (`/proc/device-tree` is hidden
//! from the service.)

use std::fs;
use std::path::{Path, PathBuf};

/// A device tree node, identified by the canonical path of its directory in sysfs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node(pub PathBuf);

impl Node {
    /// Returns the root node of the device tree, or `None` if the machine has none. `root` is the
    /// directory that contains `sys`, normally `/`.
    pub fn root(root: &Path) -> Option<Self> {
        root.join("sys/firmware/devicetree/base").canonicalize().ok().map(Self)
    }

    /// Returns the node that describes the device whose sysfs directory is `device`, or `None` if
    /// the device has no `of_node` link.
    pub fn of_device(device: &Path) -> Option<Self> {
        device.join("of_node").canonicalize().ok().map(Self)
    }

    /// Returns the node's name, including its unit address, such as `spi@7e204000`.
    pub fn name(&self) -> String {
        self.0.file_name().unwrap_or_default().to_string_lossy().into()
    }

    pub fn parent(&self) -> Option<Self> {
        self.0.parent().map(|parent| Self(parent.into()))
    }

    /// Returns true if the node has a property (or a child node) called `property`.
    pub fn has_property(&self, property: &str) -> bool {
        self.0.join(property).exists()
    }

    /// Reads a property as a list of big-endian 32-bit cells. The list is empty if the property is
    /// missing.
    pub fn cells(&self, property: &str) -> Vec<u32> {
        let bytes = fs::read(self.0.join(property)).unwrap_or_default();
        bytes.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect()
    }

    /// Reads a property as a list of NUL-terminated strings. The list is empty if the property is
    /// missing.
    pub fn strings(&self, property: &str) -> Vec<String> {
        let bytes = fs::read(self.0.join(property)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).split_terminator('\0').map(String::from).collect()
    }

    /// Returns the node's direct children, including disabled ones, in no particular order.
    pub fn children(&self) -> impl Iterator<Item = Self> + use<> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let directories = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        directories.map(|entry| Self(entry.path()))
    }

    /// Calls `visitor` on this node and then on its descendants, depth first. A disabled node is
    /// skipped together with its descendants.
    pub fn visit(&self, visitor: &mut dyn FnMut(&Self)) {
        let is_enabled =
            self.strings("status").first().is_none_or(|status| status.starts_with("ok"));
        if !is_enabled {
            return;
        }
        visitor(self);
        for child in self.children() {
            child.visit(visitor);
        }
    }
}
