//! Parses `/proc/self/mountinfo`, the kernel's table of mounted file systems.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

/// A mounted file system, from one line of `/proc/self/mountinfo`.
#[derive(Debug, PartialEq, Eq)]
pub struct Mount {
    /// The device's major and minor number. The major is 0 if no single disk holds the file system.
    pub device: (u32, u32),
    /// The directory within the file system that is mounted: `/`, unless this is a bind mount.
    pub root: PathBuf,
    /// The mount point.
    pub mount_point: PathBuf,
    /// The file system type, such as `ext4`.
    pub fs_type: PathBuf,
    /// The device or other source that was mounted, such as `/dev/sda1`.
    pub source: PathBuf,
}

/// Parses the contents of `/proc/self/mountinfo`, skipping malformed lines. A mount that covers
/// another comes after it in the result.
pub fn parse(table: &[u8]) -> Vec<Mount> {
    table.split(|byte| *byte == b'\n').filter_map(parse_line).collect()
}

/// Parses one line of `/proc/self/mountinfo`. Returns `None` if it is malformed.
fn parse_line(line: &[u8]) -> Option<Mount> {
    // The first two fields are the IDs of the mount and of its parent.
    let mut fields = line.split(|byte| *byte == b' ').skip(2);
    let device = parse_device_number(str::from_utf8(fields.next()?).ok()?)?;
    let root = unescape(fields.next()?);
    let point = unescape(fields.next()?);
    // The mount options and any number of tags follow, up to a lone hyphen.
    let mut fields = fields.skip_while(|field| *field != b"-").skip(1);
    let kind = unescape(fields.next()?);
    let source = unescape(fields.next()?);
    Some(Mount { device, root, mount_point: point, fs_type: kind, source })
}

/// Parses text like `8:1` into a major and minor device number. Returns `None` if it is malformed.
pub fn parse_device_number(text: &str) -> Option<(u32, u32)> {
    let (major, minor) = text.trim().split_once(':')?;
    Some((major.parse().ok()?, minor.parse().ok()?))
}

/// Decodes the octal escapes in a field of the mount table, such as `\040` for a space.
fn unescape(field: &[u8]) -> PathBuf {
    let mut parts = field.split(|byte| *byte == b'\\');
    let mut bytes = parts.next().unwrap_or_default().to_vec();
    for part in parts {
        let (digits, rest) = part.split_at(part.len().min(3));
        if let Ok(digits) = str::from_utf8(digits)
            && let Ok(byte) = u8::from_str_radix(digits, 8)
        {
            bytes.push(byte);
        }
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
        assert_eq!(
            parse(table),
            [Mount { device: (8, 1), root, mount_point: point, fs_type: kind, source }]
        );
    }
}
