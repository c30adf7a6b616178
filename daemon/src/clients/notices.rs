//! Posting and clearing notices.

use std::time::Duration;

use paneld_core::picture::Picture;
use paneld_core::scene::Notice;
use paneld_core::text::{self, Page, Strip, Style};
use paneld_core::words::{Named, quoted};
use paneld_linux::clock;

use super::limits::{MAX_NAME_BYTES, MAX_NAMED_NOTICES, at_most};
use super::{Refusal, Result};
use crate::linux;
use crate::panel::Panel;
use crate::registry::Registry;

/// Where a notice goes in the stack, and for how long; 0 is for ever.
#[derive(Clone, Copy, Default)]
pub struct Posting<'a> {
    pub name: &'a str,
    pub priority: i32,
    pub timeout_ms: u32,
}

/// An empty word leaves the choice to the daemon.
pub fn choice<T: Named>(what: &str, word: &str) -> Result<Option<T>> {
    let named = (!word.is_empty()).then(|| T::named(word)).transpose();
    named.map_err(|why| Refusal::Invalid(format!("the {what} {why}")))
}

pub fn post(
    registry: &Registry,
    panel: &Panel,
    posting: Posting<'_>,
    picture: Picture,
    strips: Vec<Strip>,
) -> Result<()> {
    let Posting { name, priority, timeout_ms } = posting;
    at_most("bytes of a name", name.len(), MAX_NAME_BYTES)?;
    let is_another = |other: &&Notice| ![name, ""].contains(&&*other.name);
    let others = panel.scene_now().notices().iter().filter(is_another).count();
    if !name.is_empty() && others >= MAX_NAMED_NOTICES {
        return Err(Refusal::OverLimit(format!(
            "{} would be over the limit of {MAX_NAMED_NOTICES} named notices; clear one first",
            quoted(name)
        )));
    }
    let now = clock::now();
    let until = (timeout_ms > 0).then(|| now + Duration::from_millis(timeout_ms.into()));
    let notice = Notice { name: name.into(), priority, strips, until, ..Notice::of(picture, now) };
    panel.change_scene(|scene| scene.post(notice));
    registry.notice_files.note(panel, name);
    Ok(())
}

/// Gives the characters that have no glyph, and whether the text was cut off.
pub fn post_text(
    registry: &Registry,
    panel: &Panel,
    posting: Posting<'_>,
    text: &str,
    style: Style,
) -> Result<(String, bool)> {
    at_most("bytes of text", text.len(), text::MAX_BYTES)?;
    let Page { picture, strips, missing, is_cut_off } =
        text::set(text, style, panel.config.size(), linux::read_glyphs);
    post(registry, panel, posting, picture, strips)?;
    Ok((missing.into_iter().collect(), is_cut_off))
}

pub fn clear(registry: &Registry, panel: &Panel, name: &str) {
    panel.change_scene(|scene| scene.clear(name));
    registry.notice_files.note(panel, name);
}

/// Names and priorities, from the top.
pub fn list(panel: &Panel) -> Vec<(String, i32)> {
    let scene = panel.scene_now();
    scene.notices().iter().rev().map(|notice| (notice.name.clone(), notice.priority)).collect()
}
