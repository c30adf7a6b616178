//! A file in the runtime folder for each notice, from which the next process shows it after a crash.

use std::fs;
use std::path::PathBuf;

use paneld_core::clock::Moment;
use paneld_core::picture::{Picture, Size};
use paneld_core::scene::Notice;
use paneld_core::text::Strip;
use serde::{Deserialize, Serialize};

use super::folders::Folders;
use super::layer_files::checked_area;
use crate::panel::Panel;

/// The first line, in JSON. The pixels follow. Release 0.2 wrote the first six fields as an array.
#[derive(Serialize, Deserialize)]
struct Head {
    name: String,
    priority: i32,
    strips: Vec<Strip>,
    since: Moment,
    scrolls_since: Moment,
    until: Option<Moment>,
    #[serde(default)]
    id: u64,
    #[serde(default)]
    program: String,
    /// The x, y, width and height; without them it covers the panel.
    #[serde(default)]
    area: Option<[usize; 4]>,
}

/// It has no folder where no process can take over.
#[derive(Default)]
pub struct NoticeFiles(Option<PathBuf>);

impl NoticeFiles {
    /// Puts the notices of the `resumed` panels back into their scenes, and forgets all others.
    pub fn take_over(folders: &Folders, resumed: &[&Panel]) -> Self {
        let folder = folders.notices();
        let files = Self(fs::create_dir_all(&folder).ok().map(|()| folder.clone()));
        for (name, own) in paneld_linux::list(&folder) {
            let Some(panel) = resumed.iter().find(|panel| panel.name() == name) else {
                files.forget(&name);
                continue;
            };
            let found =
                paneld_linux::list(own).into_iter().filter_map(|(_, path)| fs::read(path).ok());
            found
                .filter_map(|bytes| parse(panel.config().size(), &bytes))
                .for_each(|notice| panel.scene().post(notice));
        }
        // Release 0.1 handed its notice over in another file.
        resumed.iter().for_each(|panel| files.note(panel, ""));
        files
    }

    /// Writes the notice of this name, and removes the files of all that have gone.
    pub fn note(&self, panel: &Panel, name: &str) {
        let Some(folder) = self.0.as_ref().map(|folder| folder.join(panel.name())) else { return };
        let file = |notice: &Notice| notice.since.since_origin().as_nanos().to_string();
        let scene = panel.scene();
        let kept: Vec<String> = scene.notices().iter().map(file).collect();
        let changed = scene.notices().iter().find(|notice| notice.name == name);
        let changed = changed.and_then(|notice| Some((folder.join(file(notice)), format(notice)?)));
        drop(scene);

        if let Some((path, bytes)) = changed {
            let draft = folder.with_extension("new");
            let written = fs::create_dir_all(&folder).and_then(|()| fs::write(&draft, bytes));
            if written.and_then(|()| fs::rename(&draft, &path)).is_err() {
                let _ = fs::remove_file(path);
            }
        }
        for (_, path) in
            paneld_linux::list(&folder).into_iter().filter(|(file, _)| !kept.contains(file))
        {
            let _ = fs::remove_file(path);
        }
    }

    /// For a panel that starts afresh.
    pub fn forget(&self, panel: &str) {
        self.0.iter().for_each(|folder| _ = fs::remove_dir_all(folder.join(panel)));
    }
}

fn format(notice: &Notice) -> Option<Vec<u8>> {
    let Notice {
        name,
        id,
        program,
        priority,
        corner: [x, y],
        picture,
        strips,
        since,
        scrolls_since,
        until,
        is_quiet: _,
    } = notice.clone();
    let area = Some([x, y, picture.size().width, picture.size().height]);
    let head = Head { name, priority, strips, since, scrolls_since, until, id, program, area };
    Some([&serde_json::to_vec(&head).ok()?[..], b"\n", picture.pixels()].concat())
}

fn parse(panel: Size, bytes: &[u8]) -> Option<Notice> {
    let (head, pixels) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n')? + 1);
    let Head { name, priority, strips, since, scrolls_since, until, id, program, area } =
        serde_json::from_slice(head).ok()?;
    let area = checked_area(panel, area.unwrap_or([0, 0, panel.width, panel.height]))?;
    let picture = Picture::from_pixels(area.size, pixels.into())?;
    Some(Notice {
        name,
        id,
        program,
        priority,
        corner: [area.x, area.y],
        picture,
        strips,
        since,
        scrolls_since,
        until,
        is_quiet: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_release_0_2_opens_and_so_does_one_of_this() {
        let time = r#"{"secs":5,"nanos":0}"#;
        let strip = r#"{"top":1,"columns":[3,0],"is_right_to_left":false}"#;
        let old = format!("[\"alert\",7,[{strip}],{time},{time},null]\n\0\0\0\0");
        let mut notice = parse(Size::new(2, 2), old.as_bytes()).unwrap();
        assert_eq!((&*notice.name, notice.priority, notice.strips[0].pace.speed), ("alert", 7, 30));
        notice.corner = [3, 4];
        assert_eq!(
            parse(Size::new(8, 8), &format(&notice).unwrap()).unwrap().area(),
            notice.area()
        );
    }
}
