//! `org.paneld.Cog1`

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use paneld_core::cog::FPS;
use paneld_core::picture::{BLACK, Picture, Size};
use paneld_core::text::{Overflow, Pace, Style};
use paneld_core::words::quoted;
use zbus::message::Header;
use zbus::object_server::SignalEmitter;
use zbus::{Connection, ObjectServer, OwnedObjectPath, fdo, interface};

use super::error::Result;
use super::options::{Options, choice};
use super::panel::PanelHandle;
use super::{caller, layer};
use crate::clients::limits::{self, percent, within};
use crate::clients::notices::{self, Posting};
use crate::clients::stack;
use crate::registry::Registry;

type StackEntry = (&'static str, u64, String, String, i32, (u32, u32, u32, u32), bool, u32);

pub fn picture_for_dbus(picture: &Picture) -> (u32, u32, Vec<u8>) {
    (picture.size().width as u32, picture.size().height as u32, picture.pixels().into())
}

pub struct Cog(pub PanelHandle);

impl Cog {
    fn size(&self) -> Size {
        self.0.panel.config().size()
    }

    fn registry(&self) -> &Registry {
        &self.0.endpoint.registry
    }
}

#[interface(name = "org.paneld.Cog1", introspection_docs = false)]
impl Cog {
    #[zbus(property)]
    fn framebuffer(&self) -> String {
        self.0.endpoint.framebuffer(&self.0.panel)
    }

    #[zbus(property)]
    fn theme(&self) -> &str {
        self.0.panel.theme().name()
    }

    #[zbus(property)]
    fn grey_levels(&self) -> u32 {
        self.0.panel.levels().count()
    }

    #[zbus(property)]
    fn idle(&self) -> bool {
        self.0.panel.status().is_idle
    }

    #[zbus(property)]
    fn contrast(&self) -> u32 {
        self.0.panel.wishes().contrast.into()
    }

    #[zbus(property)]
    fn set_contrast(&self, contrast: u32) -> fdo::Result<()> {
        let wanted = percent("a contrast", contrast)?;
        self.0.panel.wish(|wishes| wishes.contrast = wanted);
        self.0.endpoint.record_signalled(&self.0.panel, "Contrast", contrast.into());
        Ok(())
    }

    #[zbus(property)]
    fn inverted(&self) -> bool {
        self.0.panel.wishes().inverted
    }

    #[zbus(property)]
    fn set_inverted(&self, inverted: bool) {
        self.0.panel.wish(|wishes| wishes.inverted = inverted);
        self.0.endpoint.record_signalled(&self.0.panel, "Inverted", inverted.into());
    }

    #[zbus(property)]
    fn refresh_rate(&self) -> u32 {
        self.0.panel.wishes().fps
    }

    #[zbus(property)]
    fn set_refresh_rate(&self, fps: u32) -> fdo::Result<()> {
        let fps = within("a refresh rate", fps, FPS)?;
        self.0.panel.wish(|wishes| wishes.fps = fps);
        self.0.endpoint.record_signalled(&self.0.panel, "RefreshRate", fps.into());
        Ok(())
    }

    #[zbus(out_args("contrast"))]
    fn step_contrast(&self, step: i32) -> fdo::Result<(u32,)> {
        let step = within("a step", step, -100..=100)?;
        Ok(self.0.panel.wish(|wishes| {
            wishes.contrast = (i32::from(wishes.contrast) + step).clamp(0, 100) as u8;
            (wishes.contrast.into(),)
        }))
    }

    fn show_text(&self, text: &str, timeout_ms: u32) -> fdo::Result<()> {
        self.post_text("", 0, timeout_ms, text, "", "", false).map(drop)
    }

    fn show_picture(
        &self,
        width: u32,
        height: u32,
        pixels: &[u8],
        timeout_ms: u32,
    ) -> fdo::Result<()> {
        self.post_picture("", 0, timeout_ms, width, height, pixels)
    }

    fn clear(&self) {
        notices::clear(self.registry(), &self.0.panel, "");
    }

    // The signature is the interface's.
    #[allow(clippy::too_many_arguments)]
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
        let (font, align) = (choice("font", font)?, choice("alignment", align)?);
        let posting = Posting { name: name.into(), priority, timeout_ms, ..Posting::default() };
        let overflow = if scroll { Overflow::Scroll(Pace::default()) } else { Overflow::Wrap };
        let style = Style { font, align, overflow, ..Style::default() };
        let posted = posting.text(self.registry(), &self.0.panel, text, style)?;
        Ok((posted.missing, posted.is_cut_off))
    }

    #[zbus(out_args("id", "missing", "cut_off"))]
    fn post_text_with(&self, text: &str, options: Options) -> Result<(u64, String, bool)> {
        let (posting, style) = options.for_a_text(self.size())?;
        let posted = posting.text(self.registry(), &self.0.panel, text, style)?;
        Ok((posted.id, posted.missing, posted.is_cut_off))
    }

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
        posting.picture(
            self.registry(),
            &self.0.panel,
            Size::new(width as usize, height as usize),
            pixels,
            Vec::new(),
        )?;
        Ok(())
    }

    #[zbus(out_args("id"))]
    fn post_picture_with(
        &self,
        width: u32,
        height: u32,
        pixels: &[u8],
        options: Options,
    ) -> Result<(u64,)> {
        let (posting, strips) = options.for_a_picture(self.size())?;
        let size = Size::new(width as usize, height as usize);
        Ok((posting.picture(self.registry(), &self.0.panel, size, pixels, strips)?,))
    }

    fn clear_notice(&self, name: &str) {
        notices::clear(self.registry(), &self.0.panel, name);
    }

    #[zbus(out_args("notices"))]
    fn list_notices(&self) -> (Vec<(String, i32)>,) {
        let scene = self.0.panel.scene_now();
        (scene
            .notices()
            .iter()
            .rev()
            .map(|notice| (notice.name.clone(), notice.priority))
            .collect(),)
    }

    #[zbus(out_args("width", "height", "pixels"))]
    fn notice_picture(&self, name: &str) -> fdo::Result<(u32, u32, Vec<u8>)> {
        let scene = self.0.panel.scene_now();
        let notice = scene.notices().iter().find(|notice| notice.name == name);
        let missing = || fdo::Error::InvalidArgs(format!("there is no notice {}", quoted(name)));
        Ok(picture_for_dbus(&notice.ok_or_else(missing)?.picture))
    }

    #[zbus(out_args("stack"))]
    fn list_stack(&self) -> (Vec<StackEntry>,) {
        let for_dbus = |entry: stack::Entry| {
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
        (stack::list(&self.0.panel).into_iter().map(for_dbus).collect(),)
    }

    // The signature is the interface's.
    #[allow(clippy::too_many_arguments)]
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
        let area = limits::area([x, y, width, height], self.size())?;
        Ok((layer::create(&self.0, server, &header, area, priority).await?,))
    }

    #[zbus(out_args("width", "height", "pixels"))]
    fn snapshot(&self) -> (u32, u32, Vec<u8>) {
        let mut picture = Picture::filled(self.size(), BLACK);
        let is_inverted = self.inverted();
        let empty = self.0.panel.config().cog().map_or(BLACK, |cog| cog.empty_shade(is_inverted));
        let scene = self.0.panel.scene_now();
        scene.compose(&mut picture, empty);
        scene.shift(&mut picture);
        if is_inverted {
            picture.invert();
        }
        picture_for_dbus(&picture)
    }

    #[zbus(out_args("counters"))]
    fn statistics(&self) -> (BTreeMap<&'static str, u64>,) {
        let counters = &self.0.panel.counters;
        let notices = self.0.panel.scene_now().notices().len() as u64;
        (BTreeMap::from([
            ("frames", counters.frames.load(Relaxed)),
            ("dropped_frames", counters.dropped.load(Relaxed)),
            ("bytes", counters.bytes.load(Relaxed)),
            ("transfers", counters.transfers.load(Relaxed)),
            ("bus_microseconds", counters.bus_micros.load(Relaxed)),
            ("repairs", counters.repairs.load(Relaxed)),
            ("errors", counters.errors.load(Relaxed)),
            ("layers", self.0.panel.scene().layers().len() as u64),
            ("notices", notices),
        ]),)
    }

    async fn wake(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.0.request(connection, |_| {}).await
    }

    async fn press(
        &self,
        key: &str,
        long: bool,
        #[zbus(header)] header: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> fdo::Result<()> {
        self.0.press(key, long, caller::user(connection, &header).await)
    }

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

    #[zbus(signal)]
    pub async fn key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;

    #[zbus(signal)]
    pub async fn real_key(
        emitter: &SignalEmitter<'_>,
        key: &str,
        action: &str,
        layers: &[u64],
    ) -> zbus::Result<()>;

    async fn reinitialize(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.0.request(connection, |wishes| wishes.restarts += 1).await
    }
}
