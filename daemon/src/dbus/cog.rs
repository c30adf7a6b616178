//! `org.paneld.Cog1`

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use paneld_core::cog::FPS;
use paneld_core::picture::{BLACK, Picture, Rect, Size};
use paneld_core::text::Style;
use zbus::message::Header;
use zbus::{Connection, ObjectServer, OwnedObjectPath, fdo, interface};

use super::error::Result;
use super::layer;
use super::panel::Handle;
use crate::clients::limits::{percent, within};
use crate::clients::notices::{self, Posting, choice};
use crate::clients::receive_picture;

pub struct Cog(pub Handle);

impl Cog {
    fn size(&self) -> Size {
        self.0.panel.config.size()
    }
}

#[interface(name = "org.paneld.Cog1", introspection_docs = false)]
impl Cog {
    #[zbus(property(emits_changed_signal = "const"))]
    fn framebuffer(&self) -> String {
        let Handle { endpoint, panel } = &self.0;
        endpoint
            .registry
            .framebuffer(panel)
            .map(|path| path.display().to_string())
            .unwrap_or_default()
    }

    #[zbus(property)]
    fn contrast(&self) -> u32 {
        self.0.panel.wishes().contrast.into()
    }

    #[zbus(property)]
    fn set_contrast(&self, contrast: u32) -> fdo::Result<()> {
        let wanted = percent("a contrast", contrast)?;
        self.0.panel.wish(|wishes| wishes.contrast = wanted);
        self.0.endpoint.was_told(&self.0.panel, "Contrast", contrast.into());
        Ok(())
    }

    #[zbus(property)]
    fn inverted(&self) -> bool {
        self.0.panel.wishes().inverted
    }

    #[zbus(property)]
    fn set_inverted(&self, inverted: bool) {
        self.0.panel.wish(|wishes| wishes.inverted = inverted);
        self.0.endpoint.was_told(&self.0.panel, "Inverted", inverted.into());
    }

    #[zbus(property)]
    fn refresh_rate(&self) -> u32 {
        self.0.panel.wishes().fps
    }

    #[zbus(property)]
    fn set_refresh_rate(&self, fps: u32) -> fdo::Result<()> {
        let fps = within("a refresh rate", fps, FPS)?;
        self.0.panel.wish(|wishes| wishes.fps = fps);
        self.0.endpoint.was_told(&self.0.panel, "RefreshRate", fps.into());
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
        let posting = Posting { timeout_ms, ..Posting::default() };
        notices::post_text(
            &self.0.endpoint.registry,
            &self.0.panel,
            posting,
            text,
            Style::default(),
        )?;
        Ok(())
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
        notices::clear(&self.0.endpoint.registry, &self.0.panel, "");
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
        let style =
            Style { font: choice("font", font)?, align: choice("alignment", align)?, scroll };
        Ok(notices::post_text(
            &self.0.endpoint.registry,
            &self.0.panel,
            Posting { name, priority, timeout_ms },
            text,
            style,
        )?)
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
        let picture =
            receive_picture(Size::new(width as usize, height as usize), pixels, self.size())?;
        Ok(notices::post(
            &self.0.endpoint.registry,
            &self.0.panel,
            Posting { name, priority, timeout_ms },
            picture,
            Vec::new(),
        )?)
    }

    fn clear_notice(&self, name: &str) {
        notices::clear(&self.0.endpoint.registry, &self.0.panel, name);
    }

    #[zbus(out_args("notices"))]
    fn list_notices(&self) -> (Vec<(String, i32)>,) {
        (notices::list(&self.0.panel),)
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
        let panel = self.size();
        let x = within("an x", x as usize, 0..=panel.width - 1)?;
        let y = within("a y", y as usize, 0..=panel.height - 1)?;
        let width = within("a width", width as usize, 1..=panel.width - x)?;
        let height = within("a height", height as usize, 1..=panel.height - y)?;
        let area = Rect { x, y, size: Size::new(width, height) };
        Ok((layer::create(&self.0, server, &header, area, priority).await?,))
    }

    #[zbus(out_args("width", "height", "pixels"))]
    fn snapshot(&self) -> (u32, u32, Vec<u8>) {
        let size = self.size();
        let mut picture = Picture::filled(size, BLACK);
        self.0.panel.scene_now().compose(&mut picture);
        if self.inverted() {
            picture.invert();
        }
        (size.width as u32, size.height as u32, picture.pixels().into())
    }

    #[zbus(out_args("counters"))]
    fn statistics(&self) -> (BTreeMap<&'static str, u64>,) {
        let counters = &self.0.panel.counters;
        let notices = notices::list(&self.0.panel).len() as u64;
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

    async fn reinitialize(&self, #[zbus(connection)] connection: &Connection) -> Result<()> {
        self.0.request(connection, |wishes| wishes.restarts += 1).await
    }
}
