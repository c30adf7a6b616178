use std::time::Duration;

use embedded_graphics_core::geometry::Size;
use embedded_graphics_core::primitives::Rectangle;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zbus::{DynamicType, Type, Variant};

use crate::connection::{ROOT_PATH, replace_nul};
use crate::status::{COG, PANEL, TFT};
use crate::{Client, Error, Layer, Notice, Result, Shortfall, Statistics, Status, TextStyle};

/// A picture with one byte a pixel, row by row: 0 is black and 255 white.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Its width and height.
    pub size: Size,
    /// Its pixels.
    pub pixels: Vec<u8>,
}

impl Snapshot {
    fn from_reply((width, height, pixels): (u32, u32, Vec<u8>)) -> Self {
        Self { size: Size::new(width, height), pixels }
    }
}

/// One panel. Contrast, pictures, notices and layers need a COG.
#[derive(Clone, Debug)]
pub struct Panel {
    pub(crate) client: Client,
    name: String,
    pub(crate) path: String,
    /// The interface of its kind.
    pub(crate) interface: &'static str,
    size: Size,
}

/// Rounded up, since 0 means "never" to a time-out.
pub(crate) fn millis(time: Duration) -> Result<u32> {
    let millis = time.as_nanos().div_ceil(1_000_000).try_into();
    millis.map_err(|_| Error::InvalidArgument("the time is too long; use under 49 days".into()))
}

pub(crate) fn timeout_millis(timeout: Option<Duration>) -> Result<u32> {
    timeout.map_or(Ok(0), |timeout| Ok(millis(timeout)?.max(1)))
}

impl Panel {
    pub(crate) fn new(client: Client, status: &Status) -> Self {
        let (name, size) = (status.name.clone(), Size::new(status.width, status.height));
        let interface = if status.tft().is_some() { TFT } else { COG };
        Self { client, path: format!("{ROOT_PATH}/panel/{name}"), interface, name, size }
    }

    pub(crate) async fn call<R: DeserializeOwned + Type>(
        &self,
        interface: &str,
        method: &str,
        arguments: &(impl Serialize + DynamicType),
    ) -> Result<R> {
        self.client.daemon.call(&self.path, interface, method, arguments).await
    }

    async fn set(&self, property: &str, value: Variant<'_>) -> Result<()> {
        self.client.daemon.set(&self.path, COG, property, value).await
    }

    /// Its name in the configuration.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its size in dots.
    pub fn size(&self) -> Size {
        self.size
    }

    /// Its properties as they are now.
    pub async fn status(&self) -> Result<Status> {
        self.client
            .status()
            .await?
            .into_iter()
            .find(|panel| panel.name == self.name)
            .ok_or(Error::Gone)
    }

    /// Switches it on or off, and returns once it is so.
    pub async fn set_power(&self, on: bool) -> Result<()> {
        self.call(PANEL, "SetPower", &on).await
    }

    /// Sets the backlight, from 0 (off) to 100.
    pub async fn set_brightness(&self, brightness: u32) -> Result<()> {
        self.fade_brightness(brightness, Duration::ZERO).await
    }

    /// Starts a fade to `brightness`, and returns at once.
    pub async fn fade_brightness(&self, brightness: u32, fade: Duration) -> Result<()> {
        self.call(PANEL, "FadeBrightness", &(brightness, millis(fade)?)).await
    }

    /// Adds `step` to the brightness atomically and returns the result. Stepping down stops at 1.
    pub async fn step_brightness(&self, step: i32, fade: Duration) -> Result<u32> {
        self.call(PANEL, "StepBrightness", &(step, millis(fade)?)).await
    }

    /// Sets the contrast, from 0 to 100; 50 is an LCD's datasheet voltage, or an OLED's usual current.
    pub async fn set_contrast(&self, contrast: u32) -> Result<()> {
        self.set("Contrast", contrast.into()).await
    }

    /// Adds `step` to the contrast atomically and returns the result.
    pub async fn step_contrast(&self, step: i32) -> Result<u32> {
        self.call(COG, "StepContrast", &step).await
    }

    /// Swaps dark and light.
    pub async fn set_inverted(&self, inverted: bool) -> Result<()> {
        self.set("Inverted", inverted.into()).await
    }

    /// Sets the most frames a second, from 1 to 120.
    pub async fn set_refresh_rate(&self, fps: u32) -> Result<()> {
        self.set("RefreshRate", fps.into()).await
    }

    /// Covers the panel with a message until the time-out or [`Panel::clear`], even after this
    /// program has ended.
    pub async fn show_text(&self, text: &str, timeout: Option<Duration>) -> Result<()> {
        self.call(COG, "ShowText", &(replace_nul(text), timeout_millis(timeout)?)).await
    }

    /// Likewise with a picture of one byte a pixel, which is scaled to fit and dithered.
    pub async fn show_picture(
        &self,
        size: Size,
        pixels: &[u8],
        timeout: Option<Duration>,
    ) -> Result<()> {
        self.call(
            COG,
            "ShowPicture",
            &(size.width, size.height, Bytes(pixels), timeout_millis(timeout)?),
        )
        .await
    }

    /// Takes down the text or picture that has no name.
    pub async fn clear(&self) -> Result<()> {
        self.call(COG, "Clear", &()).await
    }

    /// Posts a text among the panel's notices. It stays after this program has ended.
    pub async fn post_text(
        &self,
        notice: &Notice,
        text: &str,
        style: &TextStyle,
    ) -> Result<Shortfall> {
        Ok(self.post_text_with_id(notice, text, style).await?.1)
    }

    /// Likewise, and gives the id for [`Notice::follows`].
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

    /// Posts a picture of one byte a pixel, which is scaled to fit and dithered.
    pub async fn post_picture(&self, notice: &Notice, size: Size, pixels: &[u8]) -> Result<()> {
        self.post_picture_with_id(notice, size, pixels).await.map(drop)
    }

    /// Likewise, and gives the id for [`Notice::follows`].
    pub async fn post_picture_with_id(
        &self,
        notice: &Notice,
        size: Size,
        pixels: &[u8],
    ) -> Result<u64> {
        let arguments = (size.width, size.height, Bytes(pixels), notice.options()?);
        self.call(COG, "PostPictureWith", &arguments).await
    }

    /// For panelctl, which sets the text of a font file itself: a picture with the lines that scroll
    /// over it, as the option `strips` has them.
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

    /// Takes down the notice of this name, if there is one.
    pub async fn clear_notice(&self, name: &str) -> Result<()> {
        self.call(COG, "ClearNotice", &replace_nul(name)).await
    }

    /// Each notice's name and priority, the one that shows first.
    pub async fn notices(&self) -> Result<Vec<(String, i32)>> {
        self.call(COG, "ListNotices", &()).await
    }

    /// Makes a layer over `area`. Higher priorities lie on top.
    pub async fn create_layer(&self, area: Rectangle, priority: i32) -> Result<Layer> {
        Layer::create(self.clone(), area, priority).await
    }

    /// Makes a layer over the whole panel.
    pub async fn layer(&self) -> Result<Layer> {
        self.create_layer(Rectangle { size: self.size, ..Rectangle::zero() }, 0).await
    }

    /// The picture that the panel is given.
    pub async fn snapshot(&self) -> Result<Snapshot> {
        self.call(COG, "Snapshot", &()).await.map(Snapshot::from_reply)
    }

    /// The picture of the notice of this name.
    pub async fn notice_picture(&self, name: &str) -> Result<Snapshot> {
        self.call(COG, "NoticePicture", &replace_nul(name)).await.map(Snapshot::from_reply)
    }

    /// Its counters.
    pub async fn statistics(&self) -> Result<Statistics> {
        Ok(Statistics::from_counters(&self.call(COG, "Statistics", &()).await?))
    }

    /// Resets the controller and starts it afresh.
    pub async fn reinitialize(&self) -> Result<()> {
        self.call(COG, "Reinitialize", &()).await
    }
}

/// An `ay` that is copied whole, where serde would go through a slice byte by byte.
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
