//! The same API for programs that are not async. Do not call it from async code.

use std::convert::Infallible;
use std::time::Duration;

use embedded_graphics_core::pixelcolor::BinaryColor;
use embedded_graphics_core::prelude::{DrawTarget, OriginDimensions, Pixel, Size};
use embedded_graphics_core::primitives::Rectangle;
use zbus::block_on;

use crate::{
    Bus, Change, Greys, Key, Need, Notice, Result, Shortfall, Snapshot, StackEntry, Statistics,
    Status, TextStyle,
};

/// Blocking twins of the async methods of `$twin`, with the result wrapped if a type is named.
macro_rules! blocking_methods {
    ($twin:ident: $(fn $name:ident($receiver:ty $(, $argument:ident: $type:ty)*) -> $result:ty $(as $wrap:ident)?;)*) => {$(
        #[doc = concat!("See [`crate::", stringify!($twin), "::", stringify!($name), "`].")]
        pub fn $name(self: $receiver $(, $argument: $type)*) -> Result<$result> {
            block_on(self.0.$name($($argument),*))$(.map($wrap))?
        }
    )*};
}

/// See [`crate::Client`].
#[derive(Clone, Debug)]
pub struct Client(crate::Client);

impl Client {
    /// See [`crate::Client::connect`].
    pub fn connect() -> Result<Self> {
        block_on(crate::Client::connect()).map(Self)
    }

    /// See [`crate::Client::find`].
    pub fn find() -> Result<Self> {
        block_on(crate::Client::find()).map(Self)
    }

    /// See [`crate::Client::bus`].
    pub fn bus(&self) -> &Bus {
        self.0.bus()
    }

    /// See [`crate::Client::panel_of`].
    pub fn panel_of(&self, status: &Status) -> Panel {
        Panel(self.0.panel_of(status))
    }

    /// See [`crate::Client::connect_to`].
    pub fn connect_to(bus: Bus) -> Result<Self> {
        block_on(crate::Client::connect_to(bus)).map(Self)
    }

    /// See [`crate::Client::connect_if_running`].
    pub fn connect_if_running(bus: Bus) -> Result<Self> {
        block_on(crate::Client::connect_if_running(bus)).map(Self)
    }

    blocking_methods! { Client:
        fn status(&Self) -> Vec<Status>;
        fn panel(&Self, name: &str) -> Panel as Panel;
        fn cog(&Self) -> Panel as Panel;
        fn select(&Self, name: Option<&str>, need: Need) -> Panel as Panel;
        fn reload(&Self) -> ();
        fn changes(&Self) -> Changes as Changes;
    }
}

/// See [`crate::Panel`].
#[derive(Clone, Debug)]
pub struct Panel(crate::Panel);

impl Panel {
    /// See [`crate::Panel::name`].
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// See [`crate::Panel::size`].
    pub fn size(&self) -> Size {
        self.0.size()
    }

    blocking_methods! { Panel:
        fn status(&Self) -> Status;
        fn set_power(&Self, on: bool) -> ();
        fn set_brightness(&Self, brightness: u32) -> ();
        fn fade_brightness(&Self, brightness: u32, fade: Duration) -> ();
        fn step_brightness(&Self, step: i32, fade: Duration) -> u32;
        fn set_contrast(&Self, contrast: u32) -> ();
        fn step_contrast(&Self, step: i32) -> u32;
        fn set_inverted(&Self, inverted: bool) -> ();
        fn set_refresh_rate(&Self, fps: u32) -> ();
        fn show_text(&Self, text: &str, timeout: Option<Duration>) -> ();
        fn show_picture(&Self, size: Size, pixels: &[u8], timeout: Option<Duration>) -> ();
        fn clear(&Self) -> ();
        fn post_text(&Self, notice: &Notice, text: &str, style: &TextStyle) -> Shortfall;
        fn post_picture(&Self, notice: &Notice, size: Size, pixels: &[u8]) -> ();
        fn post_text_with_id(&Self, notice: &Notice, text: &str, style: &TextStyle) -> (u64, Shortfall);
        fn post_picture_with_id(&Self, notice: &Notice, size: Size, pixels: &[u8]) -> u64;
        fn stack(&Self) -> Vec<StackEntry>;
        fn clear_notice(&Self, name: &str) -> ();
        fn notices(&Self) -> Vec<(String, i32)>;
        fn create_layer(&Self, area: Rectangle, priority: i32) -> Layer as Layer;
        fn layer(&Self) -> Layer as Layer;
        fn snapshot(&Self) -> Snapshot;
        fn notice_picture(&Self, name: &str) -> Snapshot;
        fn statistics(&Self) -> Statistics;
        fn reinitialize(&Self) -> ();
        fn keys(&Self) -> Keys as Keys;
        fn real_keys(&Self) -> Keys as Keys;
        fn key_names(&Self) -> Vec<String>;
        fn press(&Self, key: &str, long: bool) -> ();
        fn wake(&Self) -> ();
    }
}

/// See [`crate::Layer`].
#[derive(Debug)]
pub struct Layer(crate::Layer);

impl Layer {
    /// See [`crate::Layer::pixels_mut`].
    pub fn pixels_mut(&mut self) -> &mut [u8] {
        self.0.pixels_mut()
    }

    /// See [`crate::Layer::greys`].
    pub fn greys(&mut self) -> Greys<'_> {
        self.0.greys()
    }

    /// See [`crate::Layer::id`].
    pub fn id(&self) -> u64 {
        self.0.id()
    }

    /// See [`Key::is_for`].
    pub fn gets(&self, key: &Key) -> bool {
        key.is_for(&self.0)
    }

    blocking_methods! { Layer:
        fn present(&mut Self) -> ();
        fn set_visible(&mut Self, visible: bool) -> ();
        fn set_priority(&mut Self, priority: i32) -> ();
        fn set_menu(&mut Self, is_menu: bool) -> ();
        fn set_program(&mut Self, program: &str) -> ();
        fn destroy(Self) -> ();
    }
}

impl OriginDimensions for Layer {
    fn size(&self) -> Size {
        self.0.size()
    }
}

impl DrawTarget for Layer {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> std::result::Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<BinaryColor>>,
    {
        self.0.draw_iter(pixels)
    }
}

/// See [`crate::Changes`].
pub struct Changes(crate::Changes);

impl Iterator for Changes {
    type Item = Change;

    fn next(&mut self) -> Option<Change> {
        block_on(self.0.next_change())
    }
}

/// See [`crate::Keys`].
pub struct Keys(crate::Keys);

impl Iterator for Keys {
    type Item = Key;

    fn next(&mut self) -> Option<Key> {
        block_on(self.0.next_key())
    }
}
