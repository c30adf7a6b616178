//! The D-Bus interface `org.paneld.Cog1`, which a small LCD or OLED has in addition to `Panel1`.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use paneld_core::cog::FPS;
use paneld_core::picture::{BLACK, Picture, Size};
use paneld_core::text::{Overflow, Pace, Style};
use paneld_core::user_text::quoted;
use zbus::message::Header;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, ObjectServer, OwnedObjectPath, fdo, interface};

use super::error::Result;
use super::options::{Options, parse_choice};
use super::panel::PanelHandle;
use super::{caller, layer};
use crate::clients::limits::{self, check_percent, check_range};
use crate::clients::notices::{self, Posting};
use crate::clients::stack;
use crate::panel::Panel;
use crate::registry::Registry;

/// One element of the reply to `ListStack`: the kind, id, name, program, priority, area (x, y,
/// width and height), whether it is visible, and the milliseconds left, or 0 if it never expires.
type StackEntry = (&'static str, u64, String, String, i32, (u32, u32, u32, u32), bool, u32);

/// Returns the value of the `Framebuffer` property: the path of the panel's built-in framebuffer (a
/// file that paneld creates for programs to draw in), or an empty string if the panel mirrors
/// something else.
pub fn framebuffer_for_dbus(registry: &Registry, panel: &Panel) -> String {
    registry.framebuffer_path(panel).map(|path| path.display().to_string()).unwrap_or_default()
}

/// Converts a picture into its D-Bus form: its width, its height, and one byte for each pixel.
pub fn picture_for_dbus(picture: &Picture) -> (u32, u32, Vec<u8>) {
    (picture.size().width as u32, picture.size().height as u32, picture.pixels().into())
}

/// The implementation of `org.paneld.Cog1` for one small LCD or OLED on one connection.
pub struct Cog {
    /// The panel, and the connection on which it is exported.
    pub handle: PanelHandle,
}

impl Cog {
    /// Returns the panel's size in dots, after rotation.
    fn size(&self) -> Size {
        self.handle.panel.config().size()
    }

    /// Returns the daemon's shared state.
    fn registry(&self) -> &Registry {
        &self.handle.endpoint.registry
    }
}

#[interface(name = "org.paneld.Cog1", introspection_docs = false)]
impl Cog {
    /// Returns the path of the built-in framebuffer (a file that paneld creates for programs to
    /// draw in), or an empty string if the panel mirrors something else.
    #[zbus(property)]
    fn framebuffer(&self) -> String {
        framebuffer_for_dbus(self.registry(), &self.handle.panel)
    }

    /// Returns `dark` or `light`: the background that clients should use to match what paneld
    /// draws.
    #[zbus(property)]
    fn theme(&self) -> &str {
        self.handle.panel.theme().name()
    }

    /// Returns the number of shades that a dot can have: 2, or 16 on a grey OLED.
    #[zbus(property)]
    fn grey_levels(&self) -> u32 {
        self.handle.panel.levels().count()
    }

    /// Returns true if the panel is idle. That usually dims or darkens it, but not if, for example,
    /// it is already no brighter than its idle brightness.
    #[zbus(property)]
    fn idle(&self) -> bool {
        self.handle.panel.status().is_idle
    }

    /// Returns the requested contrast, from 0 to 100.
    #[zbus(property)]
    fn contrast(&self) -> u32 {
        self.handle.panel.wishes().contrast.into()
    }

    /// Sets the contrast. Fails unless the value is from 0 to 100.
    #[zbus(property)]
    fn set_contrast(&self, contrast: u32) -> fdo::Result<()> {
        let percent = check_percent("a contrast", contrast)?;
        self.handle.panel.update_wishes(|wishes| wishes.contrast = percent);
        self.handle.endpoint.record_signalled(&self.handle.panel, "Contrast", contrast.into());
        Ok(())
    }

    /// Returns true if dark and light are swapped in everything that the panel shows.
    #[zbus(property)]
    fn inverted(&self) -> bool {
        self.handle.panel.wishes().inverted
    }

    /// Sets whether dark and light are swapped in everything that the panel shows.
    #[zbus(property)]
    fn set_inverted(&self, inverted: bool) {
        self.handle.panel.update_wishes(|wishes| wishes.inverted = inverted);
        self.handle.endpoint.record_signalled(&self.handle.panel, "Inverted", inverted.into());
    }

    /// Returns the maximum number of frames per second that are sent to the panel.
    #[zbus(property)]
    fn refresh_rate(&self) -> u32 {
        self.handle.panel.wishes().fps
    }

    /// Sets the maximum number of frames per second. Fails unless the value is from 1 to 120. The
    /// rate is not saved with the settings.
    #[zbus(property)]
    fn set_refresh_rate(&self, fps: u32) -> fdo::Result<()> {
        let fps = check_range("a refresh rate", fps, FPS, "frames a second")?;
        self.handle.panel.update_wishes(|wishes| wishes.fps = fps);
        self.handle.endpoint.record_signalled(&self.handle.panel, "RefreshRate", fps.into());
        Ok(())
    }

    /// Adds `step` (-100 to 100) to the contrast atomically, and returns the new contrast, which
    /// stops at 0 and at 100.
    #[zbus(out_args("contrast"))]
    fn step_contrast(&self, step: i32) -> fdo::Result<(u32,)> {
        let step = check_range("a step", step, -100..=100, "percent")?;
        let contrast = self.handle.panel.update_wishes(|wishes| {
            wishes.contrast = (i32::from(wishes.contrast) + step).clamp(0, 100) as u8;
            wishes.contrast
        });
        Ok((contrast.into(),))
    }

    /// Posts `text` as the unnamed notice, with priority 0 and the default style. The notice is
    /// removed after `timeout_ms` milliseconds, or never if that is 0.
    fn show_text(&self, text: &str, timeout_ms: u32) -> fdo::Result<()> {
        self.post_text("", 0, timeout_ms, text, "", "", false)?;
        Ok(())
    }

    /// Posts a picture with one byte for each pixel as the unnamed notice, with priority 0. The
    /// notice is removed after `timeout_ms` milliseconds, or never if that is 0.
    fn show_picture(
        &self,
        width: u32,
        height: u32,
        pixels: &[u8],
        timeout_ms: u32,
    ) -> fdo::Result<()> {
        self.post_picture("", 0, timeout_ms, width, height, pixels)
    }

    /// Removes the unnamed notice, if there is one.
    fn clear(&self) {
        notices::clear(self.registry(), &self.handle.panel, "");
    }

    /// Posts `text` as a notice, replacing any notice called `name`. A `timeout_ms` of 0 means no
    /// timeout, and an empty `font` or `align` leaves the choice to the daemon. With `scroll`, a
    /// long line scrolls instead of wrapping. Returns the characters that have no glyph, and
    /// whether the text was cut off.
    #[allow(clippy::too_many_arguments, reason = "the D-Bus interface fixes the signature")]
    #[zbus(out_args("missing", "cut_off"))]
    fn post_text(
        &self,
        name: &str,
        priority: i32,
        timeout_ms: u32,
        text: &str,
        font: &str,
        align: &str,
        scroll: bool,
    ) -> fdo::Result<(String, bool)> {
        let font = parse_choice("font", font)?;
        let align = parse_choice("alignment", align)?;
        let posting = Posting { name: name.into(), priority, timeout_ms, ..Posting::default() };
        let overflow = if scroll { Overflow::Scroll(Pace::default()) } else { Overflow::Wrap };
        let style = Style { font, align, overflow, ..Style::default() };
        let posted = posting.post_text(self.registry(), &self.handle.panel, text, style)?;
        Ok((posted.missing, posted.is_cut_off))
    }

    /// Posts `text` as a notice that `options` describes. Returns the notice's id, the characters
    /// that have no glyph, and whether the text was cut off.
    #[zbus(out_args("id", "missing", "cut_off"))]
    fn post_text_with(&self, text: &str, options: Options) -> Result<(u64, String, bool)> {
        let (posting, style) = options.into_text_notice(self.size())?;
        let posted = posting.post_text(self.registry(), &self.handle.panel, text, style)?;
        Ok((posted.id, posted.missing, posted.is_cut_off))
    }

    /// Posts a picture with one byte for each pixel as a notice, replacing any notice called
    /// `name`. The picture is scaled to fit and dithered. A `timeout_ms` of 0 means no timeout.
    fn post_picture(
        &self,
        name: &str,
        priority: i32,
        timeout_ms: u32,
        width: u32,
        height: u32,
        pixels: &[u8],
    ) -> fdo::Result<()> {
        let posting = Posting { name: name.into(), priority, timeout_ms, ..Posting::default() };
        let size = Size::new(width as usize, height as usize);
        posting.post_picture(self.registry(), &self.handle.panel, size, pixels, Vec::new())?;
        Ok(())
    }

    /// Posts a picture with one byte for each pixel as a notice that `options` describes, and
    /// returns the notice's id.
    #[zbus(out_args("id"))]
    fn post_picture_with(
        &self,
        width: u32,
        height: u32,
        pixels: &[u8],
        options: Options,
    ) -> Result<(u64,)> {
        let (posting, strips) = options.into_picture_notice(self.size())?;
        let size = Size::new(width as usize, height as usize);
        let id = posting.post_picture(self.registry(), &self.handle.panel, size, pixels, strips)?;
        Ok((id,))
    }

    /// Removes the notice called `name`, if there is one.
    fn clear_notice(&self, name: &str) {
        notices::clear(self.registry(), &self.handle.panel, name);
    }

    /// Returns the name and priority of each notice, from top to bottom.
    #[zbus(out_args("notices"))]
    fn list_notices(&self) -> (Vec<(String, i32)>,) {
        let scene = self.handle.panel.scene_now();
        let top_first = scene.notices().iter().rev();
        let notices = top_first.map(|notice| (notice.name.clone(), notice.priority)).collect();
        (notices,)
    }

    /// Returns the width, height and pixels of the notice called `name`, without its scrolling
    /// lines of text and before inversion. Fails if there is no such notice.
    #[zbus(out_args("width", "height", "pixels"))]
    fn notice_picture(&self, name: &str) -> fdo::Result<(u32, u32, Vec<u8>)> {
        let scene = self.handle.panel.scene_now();
        let Some(notice) = scene.notices().iter().find(|notice| notice.name == name) else {
            return Err(fdo::Error::InvalidArgs(format!("there is no notice {}", quoted(name))));
        };
        Ok(picture_for_dbus(&notice.picture))
    }

    /// Returns all menus, notices and layers that lie over the panel's source framebuffer, from top
    /// to bottom.
    #[zbus(out_args("stack"))]
    fn list_stack(&self) -> (Vec<StackEntry>,) {
        let for_dbus = |entry: stack::Entry| {
            // 0 means no timeout, so a notice that is about to expire reports at least 1 ms.
            let ms_left = entry.time_left.map_or(0, |left| (left.as_millis() as u32).max(1));
            let area = layer::area_for_dbus(entry.area);
            (
                entry.kind,
                entry.id,
                entry.name,
                entry.program,
                entry.priority,
                area,
                entry.is_visible,
                ms_left,
            )
        };
        (stack::list(&self.handle.panel).into_iter().map(for_dbus).collect(),)
    }

    /// Creates a layer that the caller owns, covering the given rectangle in dots, and returns its
    /// object path. The layer shows from its first `Present`, and is destroyed when the caller
    /// disconnects.
    #[allow(clippy::too_many_arguments, reason = "the D-Bus interface fixes the signature")]
    #[zbus(out_args("layer"))]
    async fn create_layer(
        &self,
        x: u32,
        y: u32,
        width: u32,
        height: u32,
        priority: i32,
        #[zbus(header)] header: Header<'_>,
        #[zbus(object_server)] server: &ObjectServer,
    ) -> Result<(OwnedObjectPath,)> {
        let area = limits::check_area([x, y, width, height], self.size())?;
        let path = layer::create(&self.handle, server, &header, area, priority).await?;
        Ok((path,))
    }

    /// Returns the width, height and pixels of the picture that the glass is given: the source
    /// framebuffer as it was last read, with the layers, notices and inversion applied.
    #[zbus(out_args("width", "height", "pixels"))]
    fn snapshot(&self) -> (u32, u32, Vec<u8>) {
        let mut picture = Picture::filled(self.size(), BLACK);
        let is_inverted = self.inverted();
        let empty_shade =
            self.handle.panel.config().cog().map_or(BLACK, |cog| cog.empty_shade(is_inverted));
        let scene = self.handle.panel.scene_now();
        scene.compose(&mut picture, empty_shade);
        scene.apply_shift(&mut picture);
        if is_inverted {
            picture.invert();
        }
        picture_for_dbus(&picture)
    }

    /// Returns, by name, the panel's counters since it was started, such as frames and bytes sent,
    /// and its current numbers of layers and notices.
    #[zbus(out_args("counters"))]
    fn statistics(&self) -> (BTreeMap<&'static str, u64>,) {
        let counters = &self.handle.panel.counters;
        let notices = self.handle.panel.scene_now().notices().len() as u64;
        (BTreeMap::from([
            ("frames", counters.frames.load(Relaxed)),
            ("dropped_frames", counters.dropped_frames.load(Relaxed)),
            ("bytes", counters.bytes.load(Relaxed)),
            ("transfers", counters.transfers.load(Relaxed)),
            ("bus_microseconds", counters.bus_micros.load(Relaxed)),
            ("repairs", counters.repairs.load(Relaxed)),
            ("errors", counters.errors.load(Relaxed)),
            ("layers", self.handle.panel.scene().layers().len() as u64),
            ("notices", notices),
        ]),)
    }

    /// Wakes the panel if it is idle, restarts its idle timer, and waits until its thread has done
    /// so.
    async fn wake(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.handle.request_and_wait(connection, |_| {}).await
    }

    /// Simulates a press and release of `key`, which is a long press if `long` is true. This emits
    /// `KeyDetails` with the caller's user id, and `Key`, but not `RealKey`. A press that wakes a
    /// dark panel emits none of them.
    async fn press(
        &self,
        key: &str,
        long: bool,
        #[zbus(header)] header: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> fdo::Result<()> {
        let user = caller::user_id(connection, &header).await;
        self.handle.press(key, long, user)
    }

    /// Emits the `KeyDetails` signal, which precedes each `Key` and adds to its arguments. `real`
    /// is true if a `RealKey` follows. `user` is the user id that called `Press`, or `u32::MAX` if
    /// there is none or it is unknown. `menu_open` is true if a menu was showing.
    #[zbus(signal)]
    pub async fn key_details(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
        real: bool,
        user: u32,
        menu_open: bool,
    ) -> zbus::Result<()>;

    /// Emits the `Key` signal, which reports any key event, except those of a keystroke that wakes
    /// a dark panel. `action` is `press`, `long`, `repeat` or `release`. `layers` holds the ids of
    /// the layers that the event is meant for.
    #[zbus(signal)]
    pub async fn key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;

    /// Emits the `RealKey` signal, which follows `Key` with the same arguments if the event came
    /// from a physical input rather than from `Press`.
    #[zbus(signal)]
    pub async fn real_key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;

    /// Resets and initialises the controller, which makes the glass blink, and returns when that is
    /// done. A panel that is off does this when it is next switched on.
    async fn reinitialize(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.handle.request_and_wait(connection, |wishes| wishes.restarts += 1).await
    }
}
