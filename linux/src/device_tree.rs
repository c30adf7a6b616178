//! The device tree, as sysfs shows it to anyone. (`/proc/device-tree` is hidden from the service.)

use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node(pub PathBuf);

impl Node {
    /// That of the machine whose files lie under `root`.
    pub fn root(root: &Path) -> Option<Self> {
        root.join("sys/firmware/devicetree/base").canonicalize().ok().map(Self)
    }

    /// That of a device's folder in sysfs.
    pub fn of(device: &Path) -> Option<Self> {
        device.join("of_node").canonicalize().ok().map(Self)
    }

    pub fn name(&self) -> String {
        self.0.file_name().unwrap_or_default().to_string_lossy().into()
    }

    pub fn parent(&self) -> Option<Self> {
        self.0.parent().map(|parent| Self(parent.into()))
    }

    pub fn has(&self, property: &str) -> bool {
        self.0.join(property).exists()
    }

    pub fn cells(&self, property: &str) -> Vec<u32> {
        let bytes = fs::read(self.0.join(property)).unwrap_or_default();
        bytes.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect()
    }

    pub fn strings(&self, property: &str) -> Vec<String> {
        let bytes = fs::read(self.0.join(property)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).split_terminator('\0').map(String::from).collect()
    }

    pub fn children(&self) -> impl Iterator<Item = Self> + use<> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let directories = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        directories.map(|entry| Self(entry.path()))
    }

    /// This node and all below it, but for those that are disabled.
    pub fn visit(&self, visitor: &mut dyn FnMut(&Self)) {
        if self.strings("status").first().is_none_or(|status| status.starts_with("ok")) {
            visitor(self);
            self.children().for_each(|child| child.visit(visitor));
        }
    }
}
