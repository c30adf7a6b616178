//! The handle to one panel, with its methods for power, brightness, notices and layers.

use std::time::Duration;

use embedded_graphics_core::geometry::Size;
use embedded_graphics_core::primitives::Rectangle;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zbus::{DynamicType, Type, Variant};

use crate::connection::{ROOT_PATH, replace_nul};
use crate::status::{COG, PANEL, TFT};
use crate::{Client, Error, Layer, Notice, Result, Shortfall, Statistics, Status, TextStyle};

/// A greyscale picture that was read from the daemon by [`Panel::snapshot`] or
/// [`Panel::notice_picture`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The picture's width and height, in pixels. Each pixel is one dot of the panel.
    pub size: Size,
    /// One byte per pixel, row by row from the top left, where 0 is black and 255 is white.
    pub pixels: Vec<u8>,
}

impl Snapshot {
    /// Builds a snapshot from the reply to the D-Bus method `Snapshot` or `NoticePicture`.
    fn from_reply((width, height, pixels): (u32, u32, Vec<u8>)) -> Self {
        Self { size: Size::new(width, height), pixels }
    }
}

/// A handle to one panel, obtained from a [`Client`].
///
/// The handle refers to the panel by name, so it stays valid through reloads and restarts of the
/// daemon. Power, brightness and keys work on any panel. Contrast, notices and layers require a COG
/// (a small LCD or OLED).
///
/// # Errors
///
/// Besides the errors that each method lists, a call can fail with:
///
/// - [`Error::NotAllowed`] if it requires root or the group `video`, and the caller is neither.
/// - [`Error::NotSupported`] if it requires a COG, and the panel is a TFT.
/// - [`Error::Gone`] if a reload has removed the panel.
/// - [`Error::NotRunning`] if the daemon has stopped.
#[derive(Clone, Debug)]
pub struct Panel {
    pub(crate) client: Client,
    name: String,
    /// The panel's D-Bus object path.
    pub(crate) path: String,
    /// The D-Bus interface for this kind of panel: [`COG`] or [`TFT`].
    pub(crate) interface: &'static str,
    /// The panel's size in dots when this handle was created.
    size: Size,
}

/// Converts `time` to milliseconds, or fails if they do not fit in a `u32` (about 49 days).
///
/// The result is rounded up, because the daemon takes a timeout of 0 to mean "never".
pub(crate) fn millis(time: Duration) -> Result<u32> {
    let millis = time.as_nanos().div_ceil(1_000_000).try_into();
    millis.map_err(|_| Error::InvalidArgument("the time is too long; use under 49 days".into()))
}

/// Converts a notice's timeout to the daemon's `timeout_ms`: 0 ("never") for `None`, and otherwise
/// at least 1. Fails if the timeout exceeds about 49 days.
pub(crate) fn timeout_millis(timeout: Option<Duration>) -> Result<u32> {
    match timeout {
        Some(timeout) => Ok(millis(timeout)?.max(1)),
        None => Ok(0),
    }
}

impl Panel {
    /// Creates a handle to the panel that `status` describes, without calling the daemon.
    pub(crate) fn new(client: Client, status: &Status) -> Self {
        Self {
            client,
            name: status.name.clone(),
            path: format!("{ROOT_PATH}/panel/{}", status.name),
            interface: if status.tft().is_some() { TFT } else { COG },
            size: Size::new(status.width, status.height),
        }
    }

    /// Calls a method of the panel's D-Bus object, and returns the decoded reply.
    pub(crate) async fn call<R: DeserializeOwned + Type>(
        &self,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> Result<R> {
        self.client.daemon.call(&self.path, interface, method, arguments).await
    }

    /// Sets a property of the panel's `org.paneld.Cog1` interface.
    async fn set_cog_property(&self, property: &str, value: Variant<'_>) -> Result<()> {
        self.client.daemon.set(&self.path, COG, property, value).await
    }

    /// Returns the panel's name in `paneld.toml`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the panel's size in dots, after rotation, as it was when this handle was created. A
    /// reload can change the size; [`Panel::status`] has the current one.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Fetches the panel's current status from the daemon. Any user may call this.
    ///
    /// # Errors
    ///
    /// [`Error::Gone`] if a reload has removed the panel.
    pub async fn status(&self) -> Result<Status> {
        let panels = self.client.status().await?;
        panels.into_iter().find(|panel| panel.name == self.name).ok_or(Error::Gone)
    }

    /// Switches the panel on (`true`) or off, and waits until it has reached that state. A panel
    /// that has failed is retried at once. Requires root or the group `video`.
    ///
    /// # Errors
    ///
    /// - [`Error::Fault`] if the panel fails, or is a TFT without video. Such a TFT comes on by
    ///   itself when its video starts.
    /// - [`Error::Superseded`] if a later request for the opposite state takes over.
    /// - [`Error::LimitExceeded`] if 64 calls are already waiting for panels.
    pub async fn set_power(&self, on: bool) -> Result<()> {
        self.call(PANEL, "SetPower", &on).await
    }

    /// Sets the brightness of the backlight or OLED, from 0 (light off) to 100. Requires root or
    /// the group `video`.
    ///
    /// The steps look even to the eye. The daemon saves any value but 0 for its next start.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if `brightness` is above 100.
    /// - [`Error::NotSupported`] if the panel has no backlight and is not an OLED.
    pub async fn set_brightness(&self, brightness: u32) -> Result<()> {
        self.fade_brightness(brightness, Duration::ZERO).await
    }

    /// Starts a fade from the current level to `brightness`, from 0 (light off) to 100, that lasts
    /// `fade`. Returns without waiting for the fade to end. Requires root or the group `video`.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if `brightness` is above 100, or `fade` is over one hour.
    /// - [`Error::NotSupported`] if the panel has no backlight and is not an OLED.
    pub async fn fade_brightness(&self, brightness: u32, fade: Duration) -> Result<()> {
        self.call(PANEL, "FadeBrightness", &(brightness, millis(fade)?)).await
    }

    /// Adds `step` (-100 to 100) to the brightness atomically, and returns the new brightness.
    /// Requires root or the group `video`.
    ///
    /// The result stops at 100, and on the way down at 1, so a step never turns the light off. The
    /// light fades to the new level over `fade`; the call does not wait for that.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if `step` is out of range, or `fade` is over one hour.
    /// - [`Error::NotSupported`] if the panel has no backlight and is not an OLED.
    pub async fn step_brightness(&self, step: i32, fade: Duration) -> Result<u32> {
        self.call(PANEL, "StepBrightness", &(step, millis(fade)?)).await
    }

    /// Sets the contrast, from 0 to 100. Requires a COG, and root or the group `video`.
    ///
    /// 50 is an LCD's datasheet voltage, or an OLED's usual current. The daemon saves the value for
    /// its next start.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if `contrast` is above 100.
    pub async fn set_contrast(&self, contrast: u32) -> Result<()> {
        self.set_cog_property("Contrast", contrast.into()).await
    }

    /// Adds `step` (-100 to 100) to the contrast atomically, and returns the new contrast, which
    /// stops at 0 and 100. Requires a COG, and root or the group `video`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if `step` is out of range.
    pub async fn step_contrast(&self, step: i32) -> Result<u32> {
        self.call(COG, "StepContrast", &step).await
    }

    /// Sets whether dark and light are swapped in everything that the panel shows. The daemon saves
    /// the setting for its next start. Requires a COG, and root or the group `video`.
    pub async fn set_inverted(&self, inverted: bool) -> Result<()> {
        self.set_cog_property("Inverted", inverted.into()).await
    }

    /// Sets the maximum frame rate, from 1 to 120 frames per second. Requires a COG, and root or
    /// the group `video`.
    ///
    /// The value is not saved: the daemon starts with `fps` from `paneld.toml`, by default 30.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if `fps` is out of range.
    pub async fn set_refresh_rate(&self, fps: u32) -> Result<()> {
        self.set_cog_property("RefreshRate", fps.into()).await
    }

    /// Covers the panel with `text`, wrapped and in the largest font that fits. Requires a COG, and
    /// root or the group `video`.
    ///
    /// The text becomes the unnamed [notice](Notice), with priority 0. It stays, even after this
    /// program has exited, until `timeout` expires (never, with `None`), it is replaced, or
    /// [`Panel::clear`] is called. [`Panel::post_text`] has more options.
    ///
    /// # Errors
    ///
    /// - [`Error::LimitExceeded`] if `text` is longer than 4096 bytes.
    /// - [`Error::InvalidArgument`] if `timeout` is over about 49 days.
    pub async fn show_text(&self, text: &str, timeout: Option<Duration>) -> Result<()> {
        self.call(COG, "ShowText", &(replace_nul(text), timeout_millis(timeout)?)).await
    }

    /// Covers the panel with a picture, which is scaled to fit and dithered. Requires a COG, and
    /// root or the group `video`.
    ///
    /// `pixels` holds a picture of `size`: one byte per pixel, row by row, where 0 is black and 255
    /// is white. The picture becomes the unnamed [notice](Notice), with priority 0. It stays, even
    /// after this program has exited, until `timeout` expires (never, with `None`), it is replaced,
    /// or [`Panel::clear`] is called.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if a side is not 1 to 8192, `size` does not match the length of
    ///   `pixels`, or `timeout` is over about 49 days.
    /// - [`Error::LimitExceeded`] if the picture has more than 2048 × 2048 pixels in all.
    pub async fn show_picture(
        &self,
        size: Size,
        pixels: &[u8],
        timeout: Option<Duration>,
    ) -> Result<()> {
        let arguments = (size.width, size.height, Bytes(pixels), timeout_millis(timeout)?);
        self.call(COG, "ShowPicture", &arguments).await
    }

    /// Removes the unnamed notice, which [`Panel::show_text`] and [`Panel::show_picture`] post, if
    /// there is one. Named notices and layers stay. Requires a COG, and root or the group `video`.
    pub async fn clear(&self) -> Result<()> {
        self.call(COG, "Clear", &()).await
    }

    /// Posts `text` as a notice, and returns the characters that have no glyph and whether the text
    /// was cut off. Requires a COG, and root or the group `video`.
    ///
    /// The notice replaces any other of the same name, and stays after this program has exited.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if a field of `notice` or `style` is out of range.
    /// - [`Error::LimitExceeded`] if `text` is longer than 4096 bytes, the notice's name is longer
    ///   than 64 bytes, or this would be the panel's 17th named notice.
    /// - [`Error::Superseded`] if [`Notice::follows`] identifies a notice that no longer exists.
    pub async fn post_text(
        &self,
        notice: &Notice,
        text: &str,
        style: &TextStyle,
    ) -> Result<Shortfall> {
        let (_id, shortfall) = self.post_text_with_id(notice, text, style).await?;
        Ok(shortfall)
    }

    /// Posts `text` as a notice, and returns the notice's ID, the characters that have no glyph,
    /// and whether the text was cut off.
    ///
    /// Put the ID in [`Notice::follows`] to update the notice only while nobody else has replaced
    /// or cleared it. The behaviour, permissions and errors are those of [`Panel::post_text`].
    pub async fn post_text_with_id(
        &self,
        notice: &Notice,
        text: &str,
        style: &TextStyle,
    ) -> Result<(u64, Shortfall)> {
        let mut options = notice.options()?;
        options.extend(style.options()?);
        let (id, missing, cut_off): (u64, String, bool) =
            self.call(COG, "PostTextWith", &(replace_nul(text), options)).await?;
        Ok((id, Shortfall { missing: missing.chars().collect(), cut_off }))
    }

    /// Posts a picture as a notice, scaled to fit the notice's area and dithered. Requires a COG,
    /// and root or the group `video`.
    ///
    /// `pixels` holds a picture of `size`: one byte per pixel, row by row, where 0 is black and 255
    /// is white. The notice replaces any other of the same name, and stays after this program has
    /// exited.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if a side is not 1 to 8192, `size` does not match the length of
    ///   `pixels`, or a field of `notice` is out of range.
    /// - [`Error::LimitExceeded`] if the picture has more than 2048 × 2048 pixels in all, the
    ///   notice's name is longer than 64 bytes, or this would be the panel's 17th named notice.
    /// - [`Error::Superseded`] if [`Notice::follows`] identifies a notice that no longer exists.
    pub async fn post_picture(&self, notice: &Notice, size: Size, pixels: &[u8]) -> Result<()> {
        self.post_picture_with_id(notice, size, pixels).await?;
        Ok(())
    }

    /// Posts a picture of one byte per pixel as a notice, and returns the notice's ID.
    ///
    /// Put the ID in [`Notice::follows`] to update the notice only while nobody else has replaced
    /// or cleared it. The behaviour, permissions and errors are those of [`Panel::post_picture`].
    pub async fn post_picture_with_id(
        &self,
        notice: &Notice,
        size: Size,
        pixels: &[u8],
    ) -> Result<u64> {
        let arguments = (size.width, size.height, Bytes(pixels), notice.options()?);
        self.call(COG, "PostPictureWith", &arguments).await
    }

    /// Posts a picture with lines that scroll over it, and returns the notice's ID. Only panelctl
    /// uses this, for text that it renders from a font file.
    ///
    /// Each strip is the 1-bit image of a scrolling line, up to 32 dots high. As in the D-Bus
    /// option `strips`, the tuple holds its top row, whether it moves to the right, its shade, and
    /// its columns, in which bit 0 is the top dot. Only the speed and pause of `style` are used.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub async fn post_picture_with_strips(
        &self,
        notice: &Notice,
        (size, pixels): (Size, &[u8]),
        strips: Vec<(u32, bool, u8, Vec<u32>)>,
        style: &TextStyle,
    ) -> Result<u64> {
        let mut options = notice.options()?;
        options.extend(style.scroll_options()?);
        options.insert("strips", strips.into());
        self.call(COG, "PostPictureWith", &(size.width, size.height, Bytes(pixels), options)).await
    }

    /// Removes the notice called `name`, whichever program posted it. It is not an error if there
    /// is no such notice. Requires a COG, and root or the group `video`.
    pub async fn clear_notice(&self, name: &str) -> Result<()> {
        self.call(COG, "ClearNotice", &replace_nul(name)).await
    }

    /// Returns the name and priority of each notice, from top to bottom. The unnamed notice has an
    /// empty name. Requires a COG, and root or the group `video`.
    pub async fn notices(&self) -> Result<Vec<(String, i32)>> {
        self.call(COG, "ListNotices", &()).await
    }

    /// Creates a layer that covers `area`, which is in dots. Requires a COG, and root or the group
    /// `video`.
    ///
    /// The layer shows nothing until its first [`Layer::present`]. A layer with a higher `priority`
    /// lies on top, and so does the newer of two equal layers.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if `area` is empty, or does not lie within the panel.
    /// - [`Error::LimitExceeded`] if the panel already has 256 layers, or 128 from this client.
    pub async fn create_layer(&self, area: Rectangle, priority: i32) -> Result<Layer> {
        Layer::create(self.clone(), area, priority).await
    }

    /// Creates a layer that covers the whole panel, with priority 0. The permissions and errors are
    /// those of [`Panel::create_layer`].
    pub async fn layer(&self) -> Result<Layer> {
        self.create_layer(Rectangle { size: self.size, ..Rectangle::zero() }, 0).await
    }

    /// Returns the picture that the daemon sends to the panel: the source (the mirrored
    /// framebuffer), layers and notices combined, with inversion applied. Requires a COG, and root
    /// or the group `video`.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        self.call(COG, "Snapshot", &()).await.map(Snapshot::from_reply)
    }

    /// Returns the picture of the notice called `name`, even if that notice is covered. Requires a
    /// COG, and root or the group `video`.
    ///
    /// The picture has the size of the notice's area. It omits scrolling lines, and is not affected
    /// by [`Panel::set_inverted`].
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] if there is no such notice.
    pub async fn notice_picture(&self, name: &str) -> Result<Snapshot> {
        self.call(COG, "NoticePicture", &replace_nul(name)).await.map(Snapshot::from_reply)
    }

    /// Returns the panel's counters of frames, bus traffic and errors. Requires a COG. Any user may
    /// call this.
    pub async fn statistics(&self) -> Result<Statistics> {
        let counters = self.call(COG, "Statistics", &()).await?;
        Ok(Statistics::from_counters(&counters))
    }

    /// Resets and reinitialises the panel's controller, and waits until that is done. Requires a
    /// COG, and root or the group `video`.
    ///
    /// The panel blinks. A panel that is off is reset when it is next switched on.
    ///
    /// # Errors
    ///
    /// - [`Error::Fault`] if the panel fails.
    /// - [`Error::Superseded`] if someone switches the power meanwhile.
    /// - [`Error::LimitExceeded`] if 64 calls are already waiting for panels.
    pub async fn reinitialize(&self) -> Result<()> {
        self.call(COG, "Reinitialize", &()).await
    }
}

/// A byte slice that is serialised as a D-Bus byte array (`ay`) in one copy. Serde would serialise
/// a plain `&[u8]` one element at a time.
#[derive(Type)]
#[zbus(signature = "ay")]
pub(crate) struct Bytes<'a>(pub &'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: serde::Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}
