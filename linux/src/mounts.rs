//! The kernel's table of mounted file systems.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

#[derive(Debug, PartialEq, Eq)]
pub struct Mount {
    /// The major and minor number. The major is 0 if no single disk holds it.
    pub device: (u32, u32),
    /// The folder of the file system that is mounted: `/`, unless this is a bind mount.
    pub root: PathBuf,
    pub point: PathBuf,
    pub kind: PathBuf,
    /// Like `/dev/sda1`.
    pub source: PathBuf,
}

/// Those of `/proc/self/mountinfo`. One that covers another comes after it.
pub fn parse(table: &[u8]) -> Vec<Mount> {
    let mount = |line: &[u8]| {
        let mut fields = line.split(|byte| *byte == b' ').skip(2);
        let device = device_number(str::from_utf8(fields.next()?).ok()?)?;
        let (root, point) = (unescape(fields.next()?), unescape(fields.next()?));
        let mut fields = fields.skip_while(|field| *field != b"-").skip(1).map(unescape);
        Some(Mount { device, root, point, kind: fields.next()?, source: fields.next()? })
    };
    table.split(|byte| *byte == b'\n').filter_map(mount).collect()
}

/// Of text like `8:1`.
pub fn device_number(text: &str) -> Option<(u32, u32)> {
    let (major, minor) = text.trim().split_once(':')?;
    Some((major.parse().ok()?, minor.parse().ok()?))
}

/// The table has `\040` for a space.
fn unescape(field: &[u8]) -> PathBuf {
    let mut parts = field.split(|byte| *byte == b'\\');
    let mut bytes = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at(part.len().min(3));
        bytes.extend(str::from_utf8(digits).ok().and_then(|n| u8::from_str_radix(n, 8).ok()));
        bytes.extend(rest);
    }
    OsString::from_vec(bytes).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mount_is_read_with_its_spaces_and_whatever_tags_it_has() {
        let table =
            b"36 25 8:1 / /mnt/My\\040Disk rw shared:1 master:2 - ext4 /dev/sda1 rw\nnonsense\n";
        let [root, point, kind, source] =
            ["/", "/mnt/My Disk", "ext4", "/dev/sda1"].map(Into::into);
        assert_eq!(parse(table), [Mount { device: (8, 1), root, point, kind, source }]);
    }
}
