//! Layers: rectangles of a panel that a program draws in with `embedded-graphics`.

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

/// The D-Bus interface of a layer.
const LAYER: &str = "org.paneld.Layer1";

/// An opaque rectangle of a COG panel that this program draws in. [`Panel::layer`] and
/// [`Panel::create_layer`] create one.
///
/// A layer is an `embedded-graphics` draw target, with the origin at its own top left corner.
/// Drawing changes only a local buffer, which starts white; `BinaryColor::On` is black. Nothing is
/// shown until [`Layer::present`] sends the whole buffer. The layer lies over the panel's source
/// (the framebuffer that it mirrors) and under its notices, and disappears when it is dropped or
/// the program exits.
///
/// # Restarts
///
/// The daemon loses a layer when it is restarted, or when a reload restarts the panel. The next
/// call of `present` or of a setter then recreates the layer, with its settings and the picture
/// last presented. Until that is possible, those calls fail with [`Error::NotRunning`] or
/// [`Error::Gone`], and can be retried. They fail with [`Error::InvalidArgument`] if the layer no
/// longer fits on the panel.
#[derive(Debug)]
pub struct Layer {
    panel: Panel,
    /// The layer's D-Bus object path. It is `None` before creation and after destruction.
    path: Option<OwnedObjectPath>,
    /// The layer's position and size on the panel, in dots.
    area: Rectangle,
    /// The stacking order among the panel's layers. A higher priority lies on top.
    priority: i32,
    /// False if the program has hidden the layer. A layer that is merely covered counts as visible.
    visible: bool,
    /// True if the layer is a menu, which lies over notices and other layers, and takes all keys.
    is_menu: bool,
    /// The program name that the daemon lists for this layer.
    program: String,
    /// The drawing buffer: one byte per pixel, row by row, where 0 is black and 255 is white.
    pixels: Vec<u8>,
    /// A copy of `pixels` from the last `present`, which restores the picture when the layer is
    /// recreated. It is empty before the first `present`.
    presented: Vec<u8>,
}

impl Layer {
    /// Creates a layer in the daemon, labelled with the file name of this program, and allocates a
    /// white drawing buffer for it.
    pub(crate) async fn create(panel: Panel, area: Rectangle, priority: i32) -> Result<Self> {
        let argv0 = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
        let file_name = argv0.file_name().unwrap_or_default().to_string_lossy();
        let mut layer = Self {
            panel,
            path: None,
            area,
            priority,
            visible: true,
            is_menu: false,
            program: sanitize_program_name(&file_name),
            pixels: Vec::new(),
            presented: Vec::new(),
        };
        layer.create_in_daemon().await?;
        // Allocate only now that the daemon has accepted the size, which could have been huge.
        layer.pixels = vec![Gray8::WHITE.luma(); (area.size.width * area.size.height) as usize];
        Ok(layer)
    }

    /// Creates the layer's D-Bus object and stores its path. Then sends the layer's settings, and
    /// the picture last presented if there is one.
    async fn create_in_daemon(&mut self) -> Result<()> {
        let (x, y, width, height) = area_to_dbus(self.area)?;
        let arguments = (x, y, width, height, self.priority);
        self.path = Some(self.panel.call(COG, "CreateLayer", &arguments).await?);
        // Ignore a failure, since an older daemon has no `Program` property.
        let _ = self.set_property("Program", self.program.as_str().into()).await;
        if !self.visible {
            self.set_property("Visible", false.into()).await?;
        }
        if self.is_menu {
            self.set_property("Menu", true.into()).await?;
        }
        if !self.presented.is_empty() {
            self.send_pixels().await?;
        }
        Ok(())
    }

    /// Recreates the layer if `outcome`, the result of a call on it, is [`Error::Gone`]. Returns
    /// any other outcome unchanged.
    async fn recreate_if_gone(&mut self, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(Error::Gone) => self.create_in_daemon().await,
            outcome => outcome,
        }
    }

    /// Returns the connection and the object path for calls on this layer, or [`Error::Gone`] if
    /// the layer has no path.
    fn connection_and_path(&self) -> Result<(&DaemonConnection, &str)> {
        let path = self.path.as_ref().ok_or(Error::Gone)?;
        Ok((&self.panel.client.daemon, path.as_str()))
    }

    /// Sets a D-Bus property of the layer, without recreating the layer if it is gone.
    async fn set_property(&self, property: &str, value: Variant<'_>) -> Result<()> {
        let (daemon, path) = self.connection_and_path()?;
        daemon.set(path, LAYER, property, value).await
    }

    /// Sends the `presented` buffer to the daemon, without recreating the layer if it is gone.
    async fn send_pixels(&self) -> Result<()> {
        let (daemon, path) = self.connection_and_path()?;
        daemon.call(path, LAYER, "Present", &Bytes(&self.presented)).await
    }

    /// Returns the drawing buffer: one byte per pixel, row by row, where 0 is black and 255 is
    /// white.
    ///
    /// Changes appear at the next [`Layer::present`]. The daemon dithers any grey that the panel
    /// cannot show.
    pub fn pixels_mut(&mut self) -> &mut [u8] {
        &mut self.pixels
    }

    /// Returns a `Gray8` draw target for the layer's buffer. Changes appear at the next
    /// [`Layer::present`].
    pub fn greys(&mut self) -> Greys<'_> {
        Greys { size: self.area.size, pixels: &mut self.pixels }
    }

    /// Returns the layer's ID, as listed by [`Panel::stack`]. The ID changes when the layer is
    /// recreated after a restart of the daemon or the panel.
    pub fn id(&self) -> u64 {
        let last_segment = self.path.as_ref().and_then(|path| path.rsplit('/').next());
        last_segment.and_then(|segment| segment.parse().ok()).unwrap_or(0)
    }

    /// Sends the whole drawing buffer to the daemon, which shows it in a single frame. The buffer
    /// keeps its contents.
    ///
    /// The call does not wait for the panel to update. If pictures arrive faster than the refresh
    /// rate, the daemon skips to the latest one. See [Restarts](Layer#restarts) for the errors.
    pub async fn present(&mut self) -> Result<()> {
        self.presented.clone_from(&self.pixels);
        let outcome = self.send_pixels().await;
        self.recreate_if_gone(outcome).await
    }

    /// Shows (`true`) or hides the layer. A new layer is visible, and a hidden one keeps its
    /// picture. See [Restarts](Layer#restarts) for the errors.
    pub async fn set_visible(&mut self, visible: bool) -> Result<()> {
        self.visible = visible;
        let outcome = self.set_property("Visible", visible.into()).await;
        self.recreate_if_gone(outcome).await
    }

    /// Sets the layer's priority among the panel's layers. A higher priority lies on top, and so
    /// does the newer of two equal layers. See [Restarts](Layer#restarts) for the errors.
    pub async fn set_priority(&mut self, priority: i32) -> Result<()> {
        self.priority = priority;
        let outcome = self.set_property("Priority", priority.into()).await;
        self.recreate_if_gone(outcome).await
    }

    /// Sets whether the layer is a menu. A new layer is not.
    ///
    /// A menu lies over all notices and ordinary layers. While it is the top menu,
    /// [`Key::is_for`](crate::Key::is_for) is false for every other layer. See
    /// [Restarts](Layer#restarts) for the errors.
    pub async fn set_menu(&mut self, is_menu: bool) -> Result<()> {
        self.is_menu = is_menu;
        let outcome = self.set_property("Menu", is_menu.into()).await;
        self.recreate_if_gone(outcome).await
    }

    /// Sets the program name that `panelctl status` and [`Panel::stack`] list for this layer.
    ///
    /// The name is truncated to 64 bytes, and defaults to the file name of this program. See
    /// [Restarts](Layer#restarts) for the errors.
    pub async fn set_program(&mut self, program: &str) -> Result<()> {
        self.program = sanitize_program_name(program);
        let outcome = self.set_property("Program", self.program.as_str().into()).await;
        self.recreate_if_gone(outcome).await
    }

    /// Removes the layer and, unlike dropping it, waits until the daemon has done so. It is not an
    /// error if the daemon has already lost the layer.
    pub async fn destroy(mut self) -> Result<()> {
        let path = self.path.take().ok_or(Error::Gone)?;
        match self.panel.client.daemon.call(&path, LAYER, "Destroy", &()).await {
            Err(Error::Gone) => Ok(()),
            outcome => outcome,
        }
    }
}

impl Drop for Layer {
    /// Asks the daemon to remove the layer, without waiting for a reply.
    fn drop(&mut self) {
        let Some(path) = self.path.take() else { return };
        let builder = Message::method_call(path, "Destroy")
            .destination(BUS_NAME)
            .interface(LAYER)
            .with_flags(Flags::NO_REPLY_EXPECTED | Flags::NO_AUTO_START);
        let Ok(call) = builder.build(&()) else { return };
        let connection = self.panel.client.daemon.connection.clone();
        let mut sending = Box::pin(async move { connection.send(&call).await });
        // The send nearly always completes at the first poll. If the socket is full, finish it on
        // another thread, because blocking here would stall the caller's executor.
        let is_finished = (&mut sending).now_or_never().is_some();
        if !is_finished {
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

/// A `Gray8` draw target that borrows the buffer of a [`Layer`]. [`Layer::greys`] returns it.
///
/// A panel with 16 [levels](crate::CogStatus::grey_levels) shows each `Gray4` shade exactly; those
/// are the multiples of 17. The daemon dithers any shade that the panel cannot show. Pixels outside
/// the layer are ignored.
#[derive(Debug)]
pub struct Greys<'a> {
    /// The layer's width and height, in dots.
    size: Size,
    /// The layer's drawing buffer: one byte per pixel, row by row.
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
