//! `disk` and `mount`

use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{fs, io};

use paneld_linux::mounts::{self, Mount};
use paneld_pages::file::{Disk, Origin, Share, Value};
use rustix::fs::{StatVfs, major, minor, statvfs};

use super::machine::portion;
use super::reader::Answer;

pub fn read(disk: &Disk, values: &[Value]) -> Vec<Answer> {
    let figures = figures(disk).map_err(|error| format!("{}: {error}", disk.path.display()));
    let read = |value: &Value| {
        let figures = figures.as_ref()?;
        let share = if let Origin::Disk(_, share) = value.origin { share } else { Share::Percent };
        let size = |blocks: u64| blocks as f64 * figures.f_frsize as f64;
        let used = figures.f_blocks.saturating_sub(figures.f_bfree);
        portion(share, size(used), size(figures.f_bavail), size(figures.f_blocks)).adjusted(value)
    };
    values.iter().map(|value| Answer::Read(read(value), None)).collect()
}

fn table() -> io::Result<Vec<Mount>> {
    Ok(mounts::parse(&fs::read("/proc/self/mountinfo")?))
}

fn figures(Disk { path, is_mount_point }: &Disk) -> io::Result<StatVfs> {
    let found = path.metadata();
    // The service's sandbox has no devices.
    let is_a_device = found
        .as_ref()
        .map_or(path.starts_with("/dev"), |found| found.file_type().is_block_device());
    let folder = if is_a_device { where_it_is_mounted(path)? } else { path.clone() };
    // This also mounts what is mounted on demand.
    let figures =
        statvfs(&folder).map_err(|error| io::Error::other(format!("{error}; check the path")))?;
    if *is_mount_point || is_a_device {
        check_the_mount(&folder.canonicalize()?)?;
    }
    match figures.f_blocks {
        0 => Err(io::Error::other("its file system has no size; name a folder on a disk")),
        _ => Ok(figures),
    }
}

fn where_it_is_mounted(device: &Path) -> io::Result<PathBuf> {
    let in_sysfs = || {
        let file = Path::new("/sys/class/block").join(device.file_name()?).join("dev");
        mounts::parse_device_number(&fs::read_to_string(file).ok()?)
    };
    let number = device
        .metadata()
        .ok()
        .map(|found| (major(found.rdev()), minor(found.rdev())))
        .or_else(in_sysfs);
    let (table, name) = (table()?, device.canonicalize().unwrap_or(device.into()));
    let is_its = |mount: &Mount| {
        Some(mount.device) == number || mount.source == name || mount.source == device
    };
    let is_covered =
        |at: usize| table[at + 1..].iter().any(|later| later.mount_point == table[at].mount_point);
    let found = (0..table.len()).find(|at| is_its(&table[*at]) && !is_covered(*at));
    found.map(|at| table[at].mount_point.clone()).ok_or_else(|| {
        io::Error::other(
            "it is not mounted, or is not known by that name; mount it, or name its folder",
        )
    })
}

fn check_the_mount(folder: &Path) -> io::Result<()> {
    let table = table()?;
    // A sandbox mounts some folders onto themselves, to make them read-only.
    let is_onto_itself = |mount: &Mount| {
        let device = |path: &Path| path.metadata().ok().map(|found| found.dev());
        let root = mount.root.strip_prefix("/").ok().filter(|root| *root != Path::new(""));
        root.is_some_and(|root| folder.ends_with(root))
            && folder.parent().and_then(device) == device(folder)
    };
    let mount = table.iter().rfind(|mount| mount.mount_point == folder);
    let mount =
        mount.filter(|mount| mount.fs_type != Path::new("autofs") && !is_onto_itself(mount));
    let mount = mount.ok_or(io::Error::other("nothing is mounted there; check the disk"))?;
    if has_dropped_off(mount) {
        return Err(io::Error::other(
            "its disk has dropped off; check the cable and the supply, and mount it again",
        ));
    }
    Ok(())
}

/// The kernel keeps the mount of a disk that is unplugged, and its last figures.
fn has_dropped_off(Mount { device: (major, minor), source, .. }: &Mount) -> bool {
    let (folder, name) = match (major, source.strip_prefix("/dev").ok().and_then(Path::to_str)) {
        (1.., _) => ("/sys/dev/block", format!("{major}:{minor}")),
        // btrfs tells only its disk's name.
        (0, Some(name)) if ["sd", "nvme", "mmcblk"].iter().any(|kind| name.starts_with(kind)) => {
            ("/sys/class/block", name.into())
        }
        _ => return false,
    };
    Path::new(folder).exists() && !Path::new(folder).join(name).exists()
}
