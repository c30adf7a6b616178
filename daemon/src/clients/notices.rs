//! Posts and clears the clients' notices in a panel's scene.

use std::time::Duration;

use paneld_core::idle::Activity;
use paneld_core::picture::{Picture, Rect, Size};
use paneld_core::scene::Notice;
use paneld_core::text::{self, Strip, Style, Typeset};
use paneld_core::user_text::quoted;
use paneld_linux::clock;

use super::limits::{MAX_NAME_BYTES, MAX_NAMED_NOTICES, check_limit};
use super::{Refusal, Result, convert_client_picture};
use crate::panel::Panel;
use crate::registry::Registry;

/// A client's request to post a notice, apart from the text or picture itself.
#[derive(Default)]
pub struct Posting {
    /// The notice's name, which may be empty. The notice replaces any other of the same name.
    pub name: String,
    /// The notice's priority. A higher one lies on top, and one above 0 makes the notice an alert,
    /// which can wake an idle panel.
    pub priority: i32,
    /// The time after which the notice is removed, in milliseconds. 0 means never.
    pub timeout_ms: u32,
    /// The name of the program that posts the notice, for `ListStack`. It may be empty.
    pub program: String,
    /// The part of the panel that the notice covers, or `None` for the whole panel.
    pub area: Option<Rect>,
    /// The id of the notice of which this is the next frame, or `None` for a new notice. The
    /// request is rejected if that notice has been replaced or cleared.
    pub follows: Option<u64>,
    /// True if the notice should neither wake an idle panel nor keep the panel awake.
    pub is_quiet: bool,
    /// True if the notice is a splash screen, which shows only until something else is drawn.
    pub is_splash: bool,
}

/// The result of posting a text notice.
pub struct PostedText {
    /// The notice's id.
    pub id: u64,
    /// The characters of the text for which there is no glyph.
    pub missing: String,
    /// True if part of the text did not fit and is not shown.
    pub is_cut_off: bool,
}

impl Posting {
    /// Returns the notice's size in dots: that of its area, or else that of the whole panel.
    fn notice_size(&self, panel: &Panel) -> Size {
        self.area.map_or(panel.config().size(), |area| area.size)
    }

    /// Renders `text` in `style` and in the panel's theme, and posts the result as a notice.
    pub fn post_text(
        self,
        registry: &Registry,
        panel: &Panel,
        text: &str,
        style: Style,
    ) -> Result<PostedText> {
        check_limit("bytes of text", text.len(), text::MAX_TEXT_BYTES)?;
        let Typeset { picture, strips, missing, is_cut_off } =
            text::typeset(text, style, self.notice_size(panel)).themed(panel.theme());
        let id = self.post(registry, panel, picture, strips)?;
        Ok(PostedText { id, missing: missing.into_iter().collect(), is_cut_off })
    }

    /// Scales and dithers a client's picture, posts it as a notice with `strips` (pre-rendered
    /// lines of text) scrolling over it, and returns the notice's id. `pixels` has one byte for
    /// each pixel of a picture of `size`.
    pub fn post_picture(
        self,
        registry: &Registry,
        panel: &Panel,
        size: Size,
        pixels: &[u8],
        strips: Vec<Strip>,
    ) -> Result<u64> {
        let picture = convert_client_picture(
            size,
            pixels,
            self.notice_size(panel),
            panel.theme(),
            panel.levels(),
        )?;
        self.post(registry, panel, picture, strips)
    }

    /// Posts a rendered picture as a notice, writes the file that restores it after a crash, and
    /// returns its id. A new alert (a priority above 0) can wake an idle panel, unless `is_quiet`
    /// is set.
    ///
    /// Fails if a limit is exceeded, or if the notice that `follows` refers to no longer exists.
    fn post(
        self,
        registry: &Registry,
        panel: &Panel,
        picture: Picture,
        strips: Vec<Strip>,
    ) -> Result<u64> {
        let Self { name, priority, timeout_ms, program, area, follows, is_quiet, is_splash } = self;
        check_limit("bytes of a name", name.len(), MAX_NAME_BYTES)?;
        check_limit("bytes of a program's name", program.len(), MAX_NAME_BYTES)?;
        let is_alert = priority > 0;

        let scene = panel.scene_now();
        let replaced = scene.notices().iter().find(|notice| notice.name == name);
        let replaces_alert = replaced.is_some_and(|notice| notice.priority > 0);
        let replaced_id = replaced.map(|notice| notice.id);
        let named_count = scene.notices().iter().filter(|notice| !notice.name.is_empty()).count();
        drop(scene);

        if follows.is_some() && follows != replaced_id {
            return Err(Refusal::Replaced);
        }
        if replaced_id.is_none() && !name.is_empty() && named_count >= MAX_NAMED_NOTICES {
            return Err(Refusal::OverLimit(format!(
                "{} would be over the limit of {MAX_NAMED_NOTICES} named notices; clear one first",
                quoted(&name)
            )));
        }
        // An update of an existing alert is quiet, so that repeated updates cannot keep the glass
        // lit for ever.
        let is_quiet = is_quiet || (is_alert && replaces_alert);
        let id = follows.unwrap_or_else(super::new_id);
        let now = clock::now();
        let notice = Notice {
            name: name.clone(),
            id,
            program,
            priority,
            top_left: area.map_or([0; 2], |area| [area.x, area.y]),
            strips,
            is_quiet,
            is_splash,
            expires_at: (timeout_ms > 0).then(|| now + Duration::from_millis(timeout_ms.into())),
            ..Notice::new(picture, now)
        };
        panel.change_scene(|scene| scene.post_notice(notice));
        if is_alert && !is_quiet {
            panel.on_activity(Activity::Alert);
        }
        registry.notice_files.update(panel, &name);
        Ok(id)
    }
}

/// Removes the notice called `name` if it exists, and deletes the file that would restore it after
/// a crash. An empty name refers to the unnamed notice.
pub fn clear(registry: &Registry, panel: &Panel, name: &str) {
    panel.change_scene(|scene| scene.remove_notice(name));
    registry.notice_files.update(panel, name);
}
