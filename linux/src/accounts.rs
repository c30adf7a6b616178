//! Looks up users and groups in `/etc/passwd` and `/etc/group`.
//!
//! System accounts are always in those files, so this avoids the name service (NSS) and the memory
//! that it costs.

use std::fs;

/// The index of the name in a line of either account file.
const NAME: usize = 0;
/// The index of the UID in a line of `/etc/passwd`, and of the GID in a line of `/etc/group`.
const ID: usize = 2;
/// The index of the primary GID in a line of `/etc/passwd`.
const PRIMARY_GID: usize = 3;
/// The index of the comma-separated member list in a line of `/etc/group`.
const MEMBERS: usize = 3;

/// Returns the colon-separated fields of each line of an account file, skipping lines that have
/// fewer than four. The list is empty if the file cannot be read.
fn read_entries(path: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap_or_default();
    let entries = text.lines().map(|line| line.split(':').map(String::from).collect::<Vec<_>>());
    entries.filter(|fields| fields.len() >= 4).collect()
}

/// Returns the GID of the group called `name`, or `None` if `/etc/group` does not list it.
pub fn group_id(name: &str) -> Option<u32> {
    let groups = read_entries("/etc/group");
    let group = groups.iter().find(|group| group[NAME] == name)?;
    group[ID].parse().ok()
}

/// Returns the name of the group whose GID is `id`, or `None` if `/etc/group` does not list it.
pub fn group_name(id: u32) -> Option<String> {
    let groups = read_entries("/etc/group");
    let mut group = groups.into_iter().find(|group| group[ID].parse() == Ok(id))?;
    Some(group.swap_remove(NAME))
}

/// Returns the UID of the user called `name` and the GIDs of all their groups, including the
/// primary group. Returns `None` if `/etc/passwd` does not list the user.
pub fn user_ids(name: &str) -> Option<(u32, Vec<u32>)> {
    let user = read_entries("/etc/passwd").into_iter().find(|user| user[NAME] == name)?;
    let uid = user[ID].parse().ok()?;
    let groups = read_entries("/etc/group");
    let gids = groups
        .iter()
        .filter(|group| group[MEMBERS].split(',').any(|member| member == name))
        .map(|group| &group[ID])
        .chain([&user[PRIMARY_GID]])
        .filter_map(|gid| gid.parse().ok());
    Some((uid, gids.collect()))
}
