//! Posting and clearing notices.

use std::time::Duration;

use paneld_core::idle::Activity;
use paneld_core::picture::{Picture, Rect, Size};
use paneld_core::scene::Notice;
use paneld_core::text::{self, Strip, Style, Typeset};
use paneld_core::words::quoted;
use paneld_linux::clock;

use super::limits::{MAX_NAME_BYTES, MAX_NAMED_NOTICES, check_limit};
use super::{Refusal, Result, receive_picture};
use crate::panel::Panel;
use crate::registry::Registry;

/// Where a notice goes, and for how long.
#[derive(Default)]
pub struct Posting {
    pub name: String,
    pub priority: i32,
    /// 0 is for ever.
    pub timeout_ms: u32,
    pub program: String,
    /// Without one it covers the panel.
    pub area: Option<Rect>,
    /// It is the next frame of the notice with this id, and is refused if that has gone.
    pub follows: Option<u64>,
    /// It does not wake the panel.
    pub is_quiet: bool,
}

pub struct PostedText {
    pub id: u64,
    /// The characters that have no glyph.
    pub missing: String,
    pub is_cut_off: bool,
}

impl Posting {
    fn room(&self, panel: &Panel) -> Size {
        self.area.map_or(panel.config().size(), |area| area.size)
    }

    pub fn text(
        self,
        registry: &Registry,
        panel: &Panel,
        text: &str,
        style: Style,
    ) -> Result<PostedText> {
        check_limit("bytes of text", text.len(), text::MAX_BYTES)?;
        let Typeset { picture, strips, missing, is_cut_off } =
            text::set(text, style, self.room(panel)).themed(panel.theme());
        let id = self.post(registry, panel, picture, strips)?;
        Ok(PostedText { id, missing: missing.into_iter().collect(), is_cut_off })
    }

    /// Returns the notice's id.
    pub fn picture(
        self,
        registry: &Registry,
        panel: &Panel,
        size: Size,
        pixels: &[u8],
        strips: Vec<Strip>,
    ) -> Result<u64> {
        let picture =
            receive_picture(size, pixels, self.room(panel), panel.theme(), panel.levels())?;
        self.post(registry, panel, picture, strips)
    }

    fn post(
        self,
        registry: &Registry,
        panel: &Panel,
        picture: Picture,
        strips: Vec<Strip>,
    ) -> Result<u64> {
        let Self { name, priority, timeout_ms, program, area, follows, is_quiet } = self;
        check_limit("bytes of a name", name.len(), MAX_NAME_BYTES)?;
        check_limit("bytes of a program's name", program.len(), MAX_NAME_BYTES)?;
        let scene = panel.scene_now();
        let old = scene.notices().iter().find(|notice| notice.name == name);
        // An alert that is only updated must not keep the glass lit for good.
        let is_quiet = is_quiet || priority > 0 && old.is_some_and(|old| old.priority > 0);
        let old = old.map(|notice| notice.id);
        let named = scene.notices().iter().filter(|notice| !notice.name.is_empty()).count();
        drop(scene);
        if follows.is_some() && follows != old {
            return Err(Refusal::Replaced);
        } else if old.is_none() && !name.is_empty() && named >= MAX_NAMED_NOTICES {
            return Err(Refusal::OverLimit(format!(
                "{} would be over the limit of {MAX_NAMED_NOTICES} named notices; clear one first",
                quoted(&name)
            )));
        }
        let (id, now) = (follows.unwrap_or_else(super::new_id), clock::now());
        let notice = Notice {
            name: name.clone(),
            id,
            program,
            priority,
            corner: area.map_or([0; 2], |area| [area.x, area.y]),
            strips,
            is_quiet,
            until: (timeout_ms > 0).then(|| now + Duration::from_millis(timeout_ms.into())),
            ..Notice::of(picture, now)
        };
        panel.change_scene(|scene| scene.post(notice));
        if priority > 0 && !is_quiet {
            panel.note_activity(Activity::Alert);
        }
        registry.notice_files.note(panel, &name);
        Ok(id)
    }
}

pub fn clear(registry: &Registry, panel: &Panel, name: &str) {
    panel.change_scene(|scene| scene.clear(name));
    registry.notice_files.note(panel, name);
}
