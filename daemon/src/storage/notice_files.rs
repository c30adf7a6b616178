//! Keeps a file for each notice in the runtime directory, so that the next process can show the
//! notice again after a crash.
//!
//! Each panel has a subdirectory. A file holds a line of JSON followed by the pixels.

use std::fs;
use std::path::PathBuf;

use paneld_core::clock::Moment;
use paneld_core::picture::{Picture, Size};
use paneld_core::scene::Notice;
use paneld_core::text::Strip;
use serde::{Deserialize, Serialize};

use super::directories::Directories;
use super::layer_files::{checked_area, split_header};
use crate::panel::Panel;

/// The first line of a notice file, in JSON. The pixels follow the line.
///
/// Release 0.2 wrote only the first six fields, as an array, so their order must not change.
#[derive(Serialize, Deserialize)]
struct NoticeHeader {
    /// The notice's name, which is empty for the unnamed notice.
    name: String,
    /// The notice's priority. A higher priority lies on top.
    priority: i32,
    /// The lines of text that scroll over the notice's picture.
    strips: Vec<Strip>,
    /// The time at which a notice of this name was first posted.
    since: Moment,
    /// The time at which the lines of text in `strips` started to scroll.
    scrolls_since: Moment,
    /// The time at which the notice expires, or `None` for never.
    until: Option<Moment>,
    /// The id that was returned to the client that posted the notice.
    #[serde(default)]
    id: u64,
    /// The name of the program that posted the notice, or empty.
    #[serde(default)]
    program: String,
    /// The notice's x, y, width and height, in dots. `None` means the whole panel.
    #[serde(default)]
    area: Option<[usize; 4]>,
}

/// The files from which the next process restores the notices after a crash. The default value
/// writes no files.
#[derive(Default)]
pub struct NoticeFiles {
    /// The directory that has a subdirectory for each panel. This is `None` if nothing is restored
    /// after a crash, as in the simulator, or if the directory could not be created.
    directory: Option<PathBuf>,
}

impl NoticeFiles {
    /// Posts the notices that a crashed process left on the `resumed` panels, which are those that
    /// carry on from that process without a restart. Invalid files are skipped silently, and the
    /// notice files of all other panels are deleted.
    ///
    /// Returns the handle through which this process writes its own notice files.
    pub fn restore(directories: &Directories, resumed: &[&Panel]) -> Self {
        let directory = directories.notices_dir();
        let files = match fs::create_dir_all(&directory) {
            Ok(()) => Self { directory: Some(directory.clone()) },
            Err(_) => Self::default(),
        };
        for (panel_name, panel_directory) in paneld_linux::list_directory(&directory) {
            let Some(panel) = resumed.iter().find(|panel| panel.name() == panel_name) else {
                files.remove_panel(&panel_name);
                continue;
            };
            for (_, path) in paneld_linux::list_directory(panel_directory) {
                let Ok(bytes) = fs::read(path) else { continue };
                if let Some(notice) = decode(panel.config().size(), &bytes) {
                    panel.scene().post_notice(notice);
                }
            }
        }
        // Release 0.1 handed its unnamed notice over in `resume.json`, so that one has no file yet.
        for panel in resumed {
            files.update(panel, "");
        }
        files
    }

    /// Writes the file of the panel's notice called `name`, if that notice exists, and deletes the
    /// files of all notices that the panel no longer has. If the write fails, that notice's file is
    /// deleted too, so a crash would lose the notice. Does nothing if no files are kept, as in the
    /// simulator.
    pub fn update(&self, panel: &Panel, name: &str) {
        let Some(directory) = &self.directory else { return };
        let directory = directory.join(panel.name());
        let scene = panel.scene();
        // A splash screen gets no file, because it can end without this function being called.
        let mut lasting = scene.notices().iter().filter(|notice| !notice.is_splash);
        let current_files: Vec<String> = lasting.clone().map(file_name).collect();
        let notice = lasting.find(|notice| notice.name == name);
        let to_write =
            notice.and_then(|notice| Some((directory.join(file_name(notice)), encode(notice)?)));
        drop(scene);

        if let Some((path, bytes)) = to_write {
            let temporary = directory.with_extension("new");
            let outcome = fs::create_dir_all(&directory)
                .and_then(|()| fs::write(&temporary, bytes))
                .and_then(|()| fs::rename(&temporary, &path));
            if outcome.is_err() {
                let _ = fs::remove_file(path);
            }
        }
        for (file, path) in paneld_linux::list_directory(&directory) {
            if !current_files.contains(&file) {
                let _ = fs::remove_file(path);
            }
        }
    }

    /// Deletes all notice files of a panel that has been removed or is starting afresh.
    pub fn remove_panel(&self, panel_name: &str) {
        if let Some(directory) = &self.directory {
            let _ = fs::remove_dir_all(directory.join(panel_name));
        }
    }
}

/// Returns the name of a notice's file: the time at which the notice was first posted, in
/// nanoseconds. That time stays the same when the notice is replaced by one of the same name.
fn file_name(notice: &Notice) -> String {
    notice.first_posted_at.since_origin().as_nanos().to_string()
}

/// Returns the contents of the file for `notice`, or `None` if its header cannot be serialised. The
/// notice's `is_quiet` flag is not stored.
fn encode(notice: &Notice) -> Option<Vec<u8>> {
    let Notice {
        name,
        id,
        program,
        priority,
        top_left: [x, y],
        picture,
        strips,
        first_posted_at: since,
        scroll_started_at: scrolls_since,
        expires_at: until,
        is_quiet: _,
        is_splash: _,
    } = notice.clone();
    let area = Some([x, y, picture.size().width, picture.size().height]);
    let header =
        NoticeHeader { name, priority, strips, since, scrolls_since, until, id, program, area };
    let json = serde_json::to_vec(&header).ok()?;
    Some([&json[..], b"\n", picture.pixels()].concat())
}

/// Parses the contents of a notice file. Returns `None` if the file is invalid or truncated, or if
/// the notice does not fit a panel of `panel_size`. The notice's `is_quiet` is always false,
/// because the file does not hold it.
fn decode(panel_size: Size, bytes: &[u8]) -> Option<Notice> {
    let (header, pixels) = split_header(bytes)?;
    let NoticeHeader { name, priority, strips, since, scrolls_since, until, id, program, area } =
        serde_json::from_slice(header).ok()?;
    let whole_panel = [0, 0, panel_size.width, panel_size.height];
    let area = checked_area(panel_size, area.unwrap_or(whole_panel))?;
    let picture = Picture::from_pixels(area.size, pixels.into())?;
    Some(Notice {
        name,
        id,
        program,
        priority,
        top_left: [area.x, area.y],
        picture,
        strips,
        first_posted_at: since,
        scroll_started_at: scrolls_since,
        expires_at: until,
        is_quiet: false,
        is_splash: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_of_release_0_2_and_of_this_release_are_decoded() {
        let time = r#"{"secs":5,"nanos":0}"#;
        let strip = r#"{"top":1,"columns":[3,0],"is_right_to_left":false}"#;
        let old = format!("[\"alert\",7,[{strip}],{time},{time},null]\n\0\0\0\0");
        let mut notice = decode(Size::new(2, 2), old.as_bytes()).unwrap();
        assert_eq!((&*notice.name, notice.priority, notice.strips[0].pace.speed), ("alert", 7, 30));
        notice.top_left = [3, 4];
        let decoded = decode(Size::new(8, 8), &encode(&notice).unwrap()).unwrap();
        assert_eq!(decoded.area(), notice.area());
    }
}
