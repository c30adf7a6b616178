use std::convert::Infallible;
use std::path::PathBuf;

use embedded_graphics_core::pixelcolor::{BinaryColor, Gray8, GrayColor};
use embedded_graphics_core::prelude::{DrawTarget, OriginDimensions, Pixel, Size};
use embedded_graphics_core::primitives::Rectangle;
use futures_util::FutureExt;
use zbus::message::Flags;
use zbus::{Message, OwnedObjectPath, Variant};

use crate::connection::{BUS_NAME, DaemonConnection, sanitize_program_name};
use crate::notice::area_to_dbus;
use crate::panel::Bytes;
use crate::status::COG;
use crate::{Error, Panel, Result};

const LAYER: &str = "org.paneld.Layer1";

/// A rectangle of a COG that is this program's to draw in, until it is dropped or the program ends.
///
/// Drawing changes a picture in this process, which starts white; `BinaryColor::On` is black.
/// [`Layer::present`] puts all of it on the glass at once. Every call makes the layer anew if the
/// daemon has lost it in a restart or a reload.
#[derive(Debug)]
pub struct Layer {
    panel: Panel,
    /// `None` once it is destroyed.
    path: Option<OwnedObjectPath>,
    area: Rectangle,
    priority: i32,
    visible: bool,
    is_menu: bool,
    program: String,
    pixels: Vec<u8>,
    /// What was last presented, or nothing.
    presented: Vec<u8>,
}

impl Layer {
    pub(crate) async fn create(panel: Panel, area: Rectangle, priority: i32) -> Result<Self> {
        let own = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
        let program = sanitize_program_name(&own.file_name().unwrap_or_default().to_string_lossy());
        let (pixels, presented) = (Vec::new(), Vec::new());
        let mut layer = Self {
            panel,
            path: None,
            area,
            priority,
            visible: true,
            is_menu: false,
            program,
            pixels,
            presented,
        };
        layer.create_in_daemon().await?;
        // Only now is the size known to be sane.
        layer.pixels = vec![255; (area.size.width * area.size.height) as usize];
        Ok(layer)
    }

    /// With all that it had before, if it is made anew.
    async fn create_in_daemon(&mut self) -> Result<()> {
        let (x, y, width, height) = area_to_dbus(self.area)?;
        self.path =
            Some(self.panel.call(COG, "CreateLayer", &(x, y, width, height, self.priority)).await?);
        // An older daemon does without the name.
        let _ = self.set("Program", self.program.as_str().into()).await;
        if !self.visible {
            self.set("Visible", false.into()).await?;
        }
        if self.is_menu {
            self.set("Menu", true.into()).await?;
        }
        if self.presented.is_empty() { Ok(()) } else { self.send_pixels().await }
    }

    async fn recreate_if_gone(&mut self, outcome: Result<()>) -> Result<()> {
        if matches!(outcome, Err(Error::Gone)) { self.create_in_daemon().await } else { outcome }
    }

    fn address(&self) -> Result<(&DaemonConnection, &str)> {
        Ok((&self.panel.client.daemon, self.path.as_ref().ok_or(Error::Gone)?.as_str()))
    }

    async fn set(&self, property: &str, value: Variant<'_>) -> Result<()> {
        let (daemon, path) = self.address()?;
        daemon.set(path, LAYER, property, value).await
    }

    async fn send_pixels(&self) -> Result<()> {
        let (daemon, path) = self.address()?;
        daemon.call(path, LAYER, "Present", &Bytes(&self.presented)).await
    }

    /// The picture, one byte a pixel, row by row: 0 is black, 255 white, and a grey that the
    /// panel lacks is dithered.
    pub fn pixels_mut(&mut self) -> &mut [u8] {
        &mut self.pixels
    }

    /// The same picture as a target for drawing in greys.
    pub fn greys(&mut self) -> Greys<'_> {
        Greys { size: self.area.size, pixels: &mut self.pixels }
    }

    /// Its number in [`Panel::stack`]. That changes when it is made anew.
    pub fn id(&self) -> u64 {
        self.path.as_ref().and_then(|path| path.rsplit('/').next()?.parse().ok()).unwrap_or(0)
    }

    /// Shows what has been drawn.
    pub async fn present(&mut self) -> Result<()> {
        self.presented.clone_from(&self.pixels);
        self.recreate_if_gone(self.send_pixels().await).await
    }

    /// Hides it or shows it again.
    pub async fn set_visible(&mut self, visible: bool) -> Result<()> {
        self.visible = visible;
        self.recreate_if_gone(self.set("Visible", visible.into()).await).await
    }

    /// Moves it up or down among the layers.
    pub async fn set_priority(&mut self, priority: i32) -> Result<()> {
        self.priority = priority;
        self.recreate_if_gone(self.set("Priority", priority.into()).await).await
    }

    /// As a menu it lies over the notices and all other layers, and the keys are for it alone.
    pub async fn set_menu(&mut self, is_menu: bool) -> Result<()> {
        self.is_menu = is_menu;
        self.recreate_if_gone(self.set("Menu", is_menu.into()).await).await
    }

    /// Says what draws it, for `panelctl status`. At first that is this program's name.
    pub async fn set_program(&mut self, program: &str) -> Result<()> {
        self.program = sanitize_program_name(program);
        self.recreate_if_gone(self.set("Program", self.program.as_str().into()).await).await
    }

    /// Removes it and waits until that is done, which dropping it does not.
    pub async fn destroy(mut self) -> Result<()> {
        let path = self.path.take().ok_or(Error::Gone)?;
        match self.panel.client.daemon.call(&path, LAYER, "Destroy", &()).await {
            Err(Error::Gone) => Ok(()),
            outcome => outcome,
        }
    }
}

impl Drop for Layer {
    fn drop(&mut self) {
        let Some(path) = self.path.take() else { return };
        let call = Message::method_call(path, "Destroy").destination(BUS_NAME).interface(LAYER);
        let Ok(call) = call.with_flags(Flags::NO_REPLY_EXPECTED | Flags::NO_AUTO_START).build(&())
        else {
            return;
        };
        let connection = self.panel.client.daemon.connection.clone();
        let mut sending = Box::pin(async move { connection.send(&call).await });
        // It nearly always goes out at once; a full socket must not block the caller's executor.
        if (&mut sending).now_or_never().is_none() {
            let _ = std::thread::Builder::new().spawn(|| zbus::block_on(sending));
        }
    }
}

impl OriginDimensions for Layer {
    fn size(&self) -> Size {
        self.area.size
    }
}

impl DrawTarget for Layer {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> std::result::Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<BinaryColor>>,
    {
        let shade = |color: BinaryColor| if color.is_on() { Gray8::BLACK } else { Gray8::WHITE };
        self.greys().draw_iter(pixels.into_iter().map(|Pixel(at, color)| Pixel(at, shade(color))))
    }
}

/// A [`Layer`]'s picture, to be drawn on in greys. A panel with 16
/// [levels](crate::CogStatus::grey_levels) shows each `Gray4` exactly.
#[derive(Debug)]
pub struct Greys<'a> {
    size: Size,
    pixels: &'a mut [u8],
}

impl OriginDimensions for Greys<'_> {
    fn size(&self) -> Size {
        self.size
    }
}

impl DrawTarget for Greys<'_> {
    type Color = Gray8;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> std::result::Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<Gray8>>,
    {
        let bounds = Rectangle { size: self.size, ..Rectangle::zero() };
        for Pixel(at, color) in pixels.into_iter().filter(|Pixel(at, _)| bounds.contains(*at)) {
            self.pixels[at.y as usize * self.size.width as usize + at.x as usize] = color.luma();
        }
        Ok(())
    }
}
