//! Where the pages come from, and whether that has been edited.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use paneld_core::picture::Size;
use paneld_core::theme::Theme;
use paneld_pages::Pictures;
use paneld_pages::file::{BUILT_IN, DEFAULT_PATH, Pages, Row};
use paneld_render::picture_file::split::MAX_BYTES;
use paneld_render::picture_file::svg;

use crate::args;
use crate::failure::{Failure, Outcome};
use crate::linux::ceiling::Ceiling;

/// A file's inode, length and time of change.
type Stamp = Option<(u64, u64, i64, i64)>;

pub struct PagesFile {
    named: Option<PathBuf>,
    only: Option<String>,
    stamp: Stamp,
}

impl PagesFile {
    pub fn new(options: &args::Pages) -> Self {
        Self { named: options.file.clone(), only: options.page.clone(), stamp: None }
    }

    fn path(&self) -> &Path {
        self.named.as_deref().unwrap_or(Path::new(DEFAULT_PATH))
    }

    fn stamp(&self) -> Stamp {
        self.path()
            .metadata()
            .ok()
            .map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
    }

    fn is_built_in(&self) -> bool {
        self.named.is_none() && self.stamp.is_none()
    }

    pub fn name(&self) -> String {
        if self.is_built_in() {
            "the built-in pages".into()
        } else {
            self.path().display().to_string()
        }
    }

    /// Since it was last loaded. A pipe can be read only once.
    pub fn was_edited(&self) -> bool {
        self.stamp() != self.stamp && (self.path().is_file() || !self.path().exists())
    }

    pub fn load(&mut self) -> Outcome<(Pages, Pictures)> {
        self.stamp = self.stamp();
        let pages = if self.is_built_in() {
            Pages::parse(&self.name(), BUILT_IN)
        } else {
            Pages::load(self.path())
        };
        let mut pages = pages.map_err(|fault| Failure::Failed(fault.0))?;
        self.only.iter().try_for_each(|name| pages.keep_only(name)).map_err(Failure::Usage)?;
        let mut pictures = Pictures::new();
        for row in pages.pages.iter().flat_map(|page| &page.rows) {
            if let Row::Picture(path) = row {
                let bytes = picture(path).map_err(|why| {
                    Failure::Failed(path.place.fault(format!("{}: {why}", path.display())).0)
                })?;
                pictures.insert(path.value.clone(), bytes);
            }
        }
        Ok((pages, pictures))
    }
}

/// The bytes of a file that can be drawn.
fn picture(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    if path.exists() && !path.is_file() {
        return Err("it is not a file; name a picture".into());
    }
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .map_err(|error| format!("{error}; check the path"))?;
    let _ceiling =
        svg::is_one(&bytes).then(|| Ceiling::set(svg::MAX_WORKING_BYTES, svg::TOO_LARGE));
    paneld_pages::picture(&bytes, Size::new(128, 64), Theme::Dark).map(|_| bytes)
}
