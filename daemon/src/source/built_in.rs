//! The framebuffer file that the daemon brings along.

use std::fs::{self, File, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

use super::file::{NamedFile, Window};
use crate::linux::accounts;
use crate::picture::{Converter, Layout};

pub struct BuiltIn {
    path: PathBuf,
    layout: Layout,
    /// Every byte of a new file: black or white in any of the formats.
    blank: u8,
    file: Option<NamedFile>,
    window: Window,
    warned: bool,
}

impl BuiltIn {
    /// A file of the right size keeps its picture, and stays mapped in whoever mapped it.
    pub fn new(path: PathBuf, layout: Layout, blank: u8) -> Self {
        if fs::symlink_metadata(&path).is_ok_and(|old| old.len() != layout.extent() as u64) {
            let _ = fs::remove_file(&path);
        }
        let mut built_in =
            Self { path, layout, blank, file: None, window: Window::default(), warned: false };
        // The first poll tries again, and reports what goes wrong.
        let _ = built_in.open();
        built_in
    }

    pub fn poll(&mut self, converter: &mut Converter) -> Result<bool, String> {
        let length = self.file.as_ref().and_then(|file| file.length_at(&self.path));
        let extent = self.layout.extent();
        if length.is_none() {
            self.open().map_err(|error| {
                let path = self.path.display();
                format!("{path}: {error}; remove it or mend its folder, and paneld makes a new one")
            })?;
        } else if length > Some(extent) && !std::mem::replace(&mut self.warned, true) {
            tracing::warn!(
                "{} is longer than one {} frame of {extent} bytes, and only its start is shown; \
                 write each frame over the last (ffmpeg: -f image2 -update 1), or set `size` and \
                 `format`",
                self.path.display(),
                self.layout.size()
            );
        }
        let Some(NamedFile { file, .. }) = &self.file else { return Ok(false) };
        converter.update(&self.layout, &mut self.window.over(file, extent))
    }

    fn open(&mut self) -> io::Result<()> {
        // Following a link would let its maker see any file of the daemon's on the glass.
        let open = |path| NamedFile::open(path, OFlags::NOFOLLOW);
        self.file = Some(match open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.create()?;
                open(&self.path)?
            }
            opened => opened?,
        });
        Ok(())
    }

    /// The file appears whole, with the picture of the one that was deleted, and never over one
    /// that someone else has just made.
    fn create(&self) -> io::Result<()> {
        let draft = self.path.with_extension("fb.new");
        let _ = fs::remove_file(&draft);
        fs::create_dir_all(self.path.parent().unwrap_or(Path::new("/")))?;
        let made = File::create_new(&draft).and_then(|mut file| {
            // Only a member of the group may hand a file to it; others keep it to themselves.
            let video = accounts::group_id("video");
            let shared =
                Some(file.metadata()?.gid()) == video || fchown(&file, None, video).is_ok();
            file.set_permissions(Permissions::from_mode(if shared { 0o660 } else { 0o600 }))?;
            let (blank, extent) = (io::repeat(self.blank), self.layout.extent() as u64);
            match &self.file {
                Some(old) => io::copy(&mut (&old.file).chain(blank).take(extent), &mut file)?,
                None => io::copy(&mut blank.take(extent), &mut file)?,
            };
            fs::hard_link(&draft, &self.path)
        });
        let _ = fs::remove_file(&draft);
        made.or_else(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Ok(()),
            _ => Err(error),
        })
    }
}
