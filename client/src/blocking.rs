//! The crate's API for programs that are not async.
//!
//! Each type here wraps the async type of the same name, and blocks the calling thread until the
//! daemon has replied. Do not use this module from async code.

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

/// Defines methods that block on the async methods of the same names in `crate::$async_type`.
///
/// Each method returns `Result<$result>`. With `as Wrapper`, the async method's value is put into
/// that blocking type. A link to the async method is appended to each doc comment.
macro_rules! blocking_methods {
    ($async_type:ident: $(
        $(#[$doc:meta])*
        fn $name:ident($receiver:ty $(, $argument:ident: $type:ty)*)
            -> $result:ty $(as $wrapper:ident)?;
    )*) => {$(
        $(#[$doc])*
        #[doc = ""]
        #[doc = concat!(
            "See [`crate::", stringify!($async_type), "::", stringify!($name),
            "`] for details, permissions and errors."
        )]
        pub fn $name(self: $receiver $(, $argument: $type)*) -> Result<$result> {
            block_on(self.0.$name($($argument),*))$(.map($wrapper))?
        }
    )*};
}

/// A connection to the daemon, and the blocking version of [`crate::Client`].
///
/// Clones share the connection. It keeps working after a restart of the daemon, but not after a
/// restart of D-Bus itself or of a simulator (`paneld --simulate`) that it reaches directly. In
/// those cases calls fail with [`crate::Error::NotRunning`] until you create a new client.
#[derive(Clone, Debug)]
pub struct Client(crate::Client);

impl Client {
    /// Finds the daemon and connects to it, starting the service if no daemon is running.
    ///
    /// See [`crate::Client::connect`] for the search order and errors.
    pub fn connect() -> Result<Self> {
        block_on(crate::Client::connect()).map(Self)
    }

    /// Finds a running daemon and connects to it. This never starts the service.
    ///
    /// See [`crate::Client::find`] for the search order and errors.
    pub fn find() -> Result<Self> {
        block_on(crate::Client::find()).map(Self)
    }

    /// Returns the bus on which the daemon was found. Pass a clone to [`Client::connect_to`] to
    /// reach the same daemon again.
    pub fn bus(&self) -> &Bus {
        self.0.bus()
    }

    /// Returns a handle to the panel that `status` describes, without calling the daemon.
    pub fn panel_of(&self, status: &Status) -> Panel {
        Panel(self.0.panel_of(status))
    }

    /// Connects to the daemon on `bus`, starting the service if it is not running.
    ///
    /// See [`crate::Client::connect_to`] for the errors.
    pub fn connect_to(bus: Bus) -> Result<Self> {
        block_on(crate::Client::connect_to(bus)).map(Self)
    }

    /// Connects to the daemon on `bus`. This never starts the service.
    ///
    /// See [`crate::Client::connect_if_running`] for the errors.
    pub fn connect_if_running(bus: Bus) -> Result<Self> {
        block_on(crate::Client::connect_if_running(bus)).map(Self)
    }

    blocking_methods! { Client:
        /// Returns the current status of every panel, sorted by name.
        fn status(&Self) -> Vec<Status>;
        /// Returns the panel that is called `name` in `paneld.toml`.
        fn panel(&Self, name: &str) -> Panel as Panel;
        /// Returns the only COG (small LCD or OLED). Fails if there is none, or more than one.
        fn cog(&Self) -> Panel as Panel;
        /// Returns the panel called `name`, or with `None` the only panel that meets `need`.
        fn select(&Self, name: Option<&str>, need: Need) -> Panel as Panel;
        /// Makes the daemon reload its configuration, and waits for the outcome.
        fn reload(&Self) -> ();
        /// Returns an iterator that yields the current status of each panel, and then each change.
        fn changes(&Self) -> Changes as Changes;
    }
}

/// A handle to one panel, and the blocking version of [`crate::Panel`].
///
/// Power, brightness and keys work on any panel. Contrast, notices and layers require a COG (a
/// small LCD or OLED). All calls that do more than read the status require root or the group
/// `video`.
#[derive(Clone, Debug)]
pub struct Panel(crate::Panel);

impl Panel {
    /// Returns the panel's name in `paneld.toml`.
    pub fn name(&self) -> &str {
        self.0.name()
    }

    /// Returns the panel's size in dots, after rotation, as it was when this handle was created.
    pub fn size(&self) -> Size {
        self.0.size()
    }

    blocking_methods! { Panel:
        /// Fetches the panel's current status from the daemon.
        fn status(&Self) -> Status;
        /// Switches the panel on (`true`) or off, and waits until it has reached that state.
        fn set_power(&Self, on: bool) -> ();
        /// Sets the brightness, from 0 (light off) to 100.
        fn set_brightness(&Self, brightness: u32) -> ();
        /// Starts a fade to `brightness` (0 to 100) that lasts `fade`, without waiting for its end.
        fn fade_brightness(&Self, brightness: u32, fade: Duration) -> ();
        /// Adds `step` (-100 to 100) to the brightness atomically, and returns the new brightness.
        /// The result stops at 100, and on the way down at 1. The light fades to it over `fade`.
        fn step_brightness(&Self, step: i32, fade: Duration) -> u32;
        /// Sets the contrast, from 0 to 100.
        fn set_contrast(&Self, contrast: u32) -> ();
        /// Adds `step` (-100 to 100) to the contrast atomically, and returns the new contrast. The
        /// result stops at 0 and 100.
        fn step_contrast(&Self, step: i32) -> u32;
        /// Sets whether dark and light are swapped in everything that the panel shows.
        fn set_inverted(&Self, inverted: bool) -> ();
        /// Sets the maximum frame rate, from 1 to 120 frames per second.
        fn set_refresh_rate(&Self, fps: u32) -> ();
        /// Shows `text` as the unnamed notice, until `timeout` expires or the notice is cleared or
        /// replaced. With `None` it never times out.
        fn show_text(&Self, text: &str, timeout: Option<Duration>) -> ();
        /// Shows a picture of one byte per pixel as the unnamed notice, scaled to fit the panel. It
        /// stays until `timeout` expires (never, with `None`), or it is cleared or replaced.
        fn show_picture(&Self, size: Size, pixels: &[u8], timeout: Option<Duration>) -> ();
        /// Removes the unnamed notice, which `show_text` and `show_picture` post, if there is one.
        fn clear(&Self) -> ();
        /// Posts `text` as a notice, and returns the characters that have no glyph and whether the
        /// text was cut off.
        fn post_text(&Self, notice: &Notice, text: &str, style: &TextStyle) -> Shortfall;
        /// Posts a picture of one byte per pixel as a notice, scaled to fit the notice's area.
        fn post_picture(&Self, notice: &Notice, size: Size, pixels: &[u8]) -> ();
        /// Posts `text` as a notice, and returns the notice's ID, the characters that have no
        /// glyph, and whether the text was cut off.
        fn post_text_with_id(&Self, notice: &Notice, text: &str, style: &TextStyle)
            -> (u64, Shortfall);
        /// Posts a picture of one byte per pixel as a notice, and returns the notice's ID.
        fn post_picture_with_id(&Self, notice: &Notice, size: Size, pixels: &[u8]) -> u64;
        /// Lists the panel's notices and layers, from top to bottom.
        fn stack(&Self) -> Vec<StackEntry>;
        /// Removes the notice called `name`, if there is one.
        fn clear_notice(&Self, name: &str) -> ();
        /// Returns the name and priority of each notice, from top to bottom.
        fn notices(&Self) -> Vec<(String, i32)>;
        /// Creates a layer that covers `area`. A layer with a higher `priority` lies on top.
        fn create_layer(&Self, area: Rectangle, priority: i32) -> Layer as Layer;
        /// Creates a layer that covers the whole panel, with priority 0.
        fn layer(&Self) -> Layer as Layer;
        /// Returns the picture that the daemon sends to the panel, with all layers and notices.
        fn snapshot(&Self) -> Snapshot;
        /// Returns the picture of the notice called `name`, even if that notice is covered.
        fn notice_picture(&Self, name: &str) -> Snapshot;
        /// Returns the panel's counters of frames, bus traffic and errors.
        fn statistics(&Self) -> Statistics;
        /// Resets and reinitialises the panel's controller, and waits until that is done.
        fn reinitialize(&Self) -> ();
        /// Returns an iterator over the panel's future key events, including simulated presses.
        fn keys(&Self) -> Keys as Keys;
        /// Returns an iterator over the panel's future key events, without simulated presses.
        fn real_keys(&Self) -> Keys as Keys;
        /// Returns the sorted names of the keys that the panel can currently send.
        fn key_names(&Self) -> Vec<String>;
        /// Simulates a press and release of the key called `key`, as a long press if `long` is set.
        fn press(&Self, key: &str, long: bool) -> ();
        /// Wakes the panel if it is idle (dimmed or dark for lack of activity, or at night), and
        /// restarts its idle timer.
        fn wake(&Self) -> ();
    }
}

/// A rectangle of a panel that this program draws in, and the blocking version of
/// [`crate::Layer`].
///
/// Drawing changes only a local buffer, which starts white; `BinaryColor::On` is black.
/// [`Layer::present`] shows the buffer. The layer disappears when it is dropped or the program
/// exits.
#[derive(Debug)]
pub struct Layer(crate::Layer);

impl Layer {
    /// Returns the drawing buffer: one byte per pixel, row by row, where 0 is black and 255 is
    /// white. Changes appear at the next [`Layer::present`].
    pub fn pixels_mut(&mut self) -> &mut [u8] {
        self.0.pixels_mut()
    }

    /// Returns a `Gray8` draw target for the layer's buffer. Changes appear at the next
    /// [`Layer::present`].
    pub fn greys(&mut self) -> Greys<'_> {
        self.0.greys()
    }

    /// Returns the layer's ID, as listed by [`Panel::stack`]. The ID changes when the layer is
    /// recreated after a restart of the daemon or the panel.
    pub fn id(&self) -> u64 {
        self.0.id()
    }

    /// Returns true if this layer should handle `key`, and false if it was hidden or covered when
    /// the event happened. See [`Key::is_for`] for the exact rule.
    pub fn gets(&self, key: &Key) -> bool {
        key.is_for(&self.0)
    }

    blocking_methods! { Layer:
        /// Sends the whole drawing buffer to the daemon, which shows it in a single frame.
        fn present(&mut Self) -> ();
        /// Shows (`true`) or hides the layer. A hidden layer keeps its picture.
        fn set_visible(&mut Self, visible: bool) -> ();
        /// Sets the layer's priority. A layer with a higher priority lies on top.
        fn set_priority(&mut Self, priority: i32) -> ();
        /// Sets whether the layer is a menu, which covers all else and takes all keys.
        fn set_menu(&mut Self, is_menu: bool) -> ();
        /// Sets the program name that `panelctl status` lists for this layer. It is truncated to 64
        /// bytes.
        fn set_program(&mut Self, program: &str) -> ();
        /// Removes the layer and, unlike dropping it, waits until the daemon has done so.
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

/// An iterator that blocks until a panel is added, changed or removed. [`Client::changes`] returns
/// it.
///
/// The iterator continues through restarts of the daemon, and ends when the bus or the simulator
/// exits. It is the blocking version of [`crate::Changes`].
pub struct Changes(crate::Changes);

impl Iterator for Changes {
    type Item = Change;

    fn next(&mut self) -> Option<Change> {
        block_on(self.0.next_change())
    }
}

/// An iterator that blocks until a panel's next key event. [`Panel::keys`] and
/// [`Panel::real_keys`] return it.
///
/// The iterator continues through restarts of the daemon, and ends when the bus or the simulator
/// exits. It is the blocking version of [`crate::Keys`].
pub struct Keys(crate::Keys);

impl Iterator for Keys {
    type Item = Key;

    fn next(&mut self) -> Option<Key> {
        block_on(self.0.next_key())
    }
}
