//! A file in the runtime folder for each notice, from which the next process shows it after a crash.

use std::fs;
use std::path::PathBuf;

use paneld_core::clock::Moment;
use paneld_core::picture::Picture;
use paneld_core::scene::Notice;
use paneld_core::text::Strip;

use super::folders::Folders;
use crate::panel::Panel;

/// The first line, in JSON: the name, the priority, the strips and the times. The pixels follow.
type Head = (String, i32, Vec<Strip>, Moment, Moment, Option<Moment>);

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
                .filter_map(|bytes| parse(panel, &bytes))
                .for_each(|notice| panel.scene().post(notice));
        }
        // Release 0.1 handed its notice over in another file.
        resumed.iter().for_each(|panel| files.note(panel, ""));
        files
    }

    /// Writes the notice of this name, and removes the files of all that have gone.
    pub fn note(&self, panel: &Panel, name: &str) {
        let Some(folder) = self.0.as_ref().map(|folder| folder.join(panel.name())) else { return };
        let file = |notice: &Notice| notice.since.as_nanos().to_string();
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
    let Notice { name, priority, picture, strips, since, scrolls_since, until } = notice;
    let head = serde_json::to_vec(&(name, priority, strips, since, scrolls_since, until)).ok()?;
    Some([&head[..], b"\n", picture.pixels()].concat())
}

fn parse(panel: &Panel, bytes: &[u8]) -> Option<Notice> {
    let (head, pixels) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n')? + 1);
    let (name, priority, strips, since, scrolls_since, until): Head =
        serde_json::from_slice(head).ok()?;
    let picture = Picture::from_pixels(panel.config.size(), pixels.into())?;
    Some(Notice { name, priority, picture, strips, since, scrolls_since, until })
}
