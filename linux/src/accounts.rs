//! The machine's own users and groups. System accounts are always in the files, so the name
//! service and the memory that it costs are left alone.

use std::fs;

/// The fields of each line of an account file.
fn read_entries(path: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap_or_default();
    let read_entries = text.lines().map(|line| line.split(':').map(String::from).collect::<Vec<_>>());
    read_entries.filter(|fields| fields.len() >= 4).collect()
}

pub fn group_id(name: &str) -> Option<u32> {
    read_entries("/etc/group").iter().find(|group| group[0] == name)?[2].parse().ok()
}

pub fn group_name(id: u32) -> Option<String> {
    Some(read_entries("/etc/group").into_iter().find(|group| group[2].parse() == Ok(id))?.swap_remove(0))
}

/// A user's id and the ids of all their groups.
pub fn user(name: &str) -> Option<(u32, Vec<u32>)> {
    let user = read_entries("/etc/passwd").into_iter().find(|user| user[0] == name)?;
    let groups = read_entries("/etc/group");
    let joined = groups.iter().filter(|group| group[3].split(',').any(|member| member == name));
    let ids = joined.map(|group| &group[2]).chain([&user[3]]).filter_map(|id| id.parse().ok());
    Some((user[2].parse().ok()?, ids.collect()))
}
