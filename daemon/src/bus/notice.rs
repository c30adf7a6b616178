//! What the notice methods of `org.paneld.Cog1` share.

use std::sync::MutexGuard;
use std::time::Duration;

use paneld_core::picture::Picture;
use paneld_core::scene::{Notice, Scene};
use paneld_core::text::{self, Page, Strip, Style};
use paneld_core::words::{Named, quoted};
use paneld_linux::clock;
use zbus::fdo;

use super::error::at_most;
use super::panel::Handle;
use crate::linux;

/// Besides the one without a name, for which there is always room.
const MAX_NAMED: usize = 16;
const MAX_NAME_BYTES: usize = 64;

/// Where a notice goes in the stack, and for how long; 0 is for ever.
#[derive(Clone, Copy, Default)]
pub struct Posting<'a> {
    pub name: &'a str,
    pub priority: i32,
    pub timeout_ms: u32,
}

/// An empty word leaves the choice to the daemon.
pub fn choice<T: Named>(what: &str, word: &str) -> fdo::Result<Option<T>> {
    let named = (!word.is_empty()).then(|| T::named(word)).transpose();
    named.map_err(|why| fdo::Error::InvalidArgs(format!("the {what} {why}")))
}

impl Handle {
    pub fn post(
        &self,
        posting: Posting<'_>,
        picture: Picture,
        strips: Vec<Strip>,
    ) -> fdo::Result<()> {
        let Posting { name, priority, timeout_ms } = posting;
        at_most("bytes of a name", name.len(), MAX_NAME_BYTES)?;
        let is_another = |other: &&Notice| ![name, ""].contains(&&*other.name);
        let others = self.scene_now().notices().iter().filter(is_another).count();
        if !name.is_empty() && others >= MAX_NAMED {
            return Err(fdo::Error::LimitsExceeded(format!(
                "{} would be over the limit of {MAX_NAMED} named notices; clear one first",
                quoted(name)
            )));
        }
        let now = clock::now();
        let until = (timeout_ms > 0).then(|| now + Duration::from_millis(timeout_ms.into()));
        let notice =
            Notice { name: name.into(), priority, strips, until, ..Notice::of(picture, now) };
        self.panel.change_scene(|scene| scene.post(notice));
        self.link.hub.notice_files.note(&self.panel, name);
        Ok(())
    }

    /// Gives the characters that have no glyph, and whether the text was cut off.
    pub fn post_text(
        &self,
        posting: Posting<'_>,
        text: &str,
        style: Style,
    ) -> fdo::Result<(String, bool)> {
        at_most("bytes of text", text.len(), text::MAX_BYTES)?;
        let Page { picture, strips, missing, is_cut_off } =
            text::set(text, style, self.panel.config.size(), linux::read_glyphs);
        self.post(posting, picture, strips)?;
        Ok((missing.into_iter().collect(), is_cut_off))
    }

    pub fn clear(&self, name: &str) {
        self.panel.change_scene(|scene| scene.clear(name));
        self.link.hub.notice_files.note(&self.panel, name);
    }

    /// Names and priorities, from the top.
    pub fn notices(&self) -> Vec<(String, i32)> {
        let scene = self.scene_now();
        scene.notices().iter().rev().map(|notice| (notice.name.clone(), notice.priority)).collect()
    }

    /// A panel that is off does not watch the time itself, so its scene may be behind.
    pub fn scene_now(&self) -> MutexGuard<'_, Scene> {
        let mut scene = self.panel.scene();
        scene.advance(clock::now());
        scene
    }
}
