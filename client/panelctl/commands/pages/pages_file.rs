//! Where the pages come from, and whether that has been edited.

use std::path::{Path, PathBuf};

use paneld_pages::file::{BUILT_IN, DEFAULT_PATH, Pages};

use super::file_changes::{Stamp, stamp};
use super::pictures::Pictures;
use crate::args;
use crate::shared::failure::{Failure, Outcome};

pub struct PagesFile {
    named: Option<PathBuf>,
    only: Option<String>,
    is_only_checked: bool,
    stamp: Stamp,
}

impl PagesFile {
    pub fn new(options: &args::Pages) -> Self {
        Self {
            named: options.file.clone(),
            only: options.page.clone(),
            is_only_checked: options.check || options.print,
            stamp: None,
        }
    }

    fn path(&self) -> &Path {
        self.named.as_deref().unwrap_or(Path::new(DEFAULT_PATH))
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
        stamp(self.path()) != self.stamp && (self.path().is_file() || !self.path().exists())
    }

    pub fn load(&mut self) -> Outcome<(Pages, Pictures)> {
        self.stamp = stamp(self.path());
        let pages = if self.is_built_in() {
            Pages::parse(&self.name(), BUILT_IN)
        } else {
            Pages::load(self.path())
        };
        let mut pages = pages.map_err(|fault| Failure::Failed(fault.0))?;
        self.only.iter().try_for_each(|name| pages.keep_only(name)).map_err(Failure::Usage)?;
        let pictures = Pictures::read(&pages, self.is_only_checked);
        Ok((pages, pictures.map_err(|fault| Failure::Failed(fault.0))?))
    }
}
