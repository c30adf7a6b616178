//! Lists the notices and layers that are stacked on a panel.

use std::time::Duration;

use embedded_graphics_core::prelude::{Point, Size};
use embedded_graphics_core::primitives::Rectangle;

use crate::status::COG;
use crate::{Panel, Result};

/// Whether a [`StackEntry`] is a notice or a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StackKind {
    /// A text or picture that stays until it is cleared or times out. It lies over every layer
    /// except a menu.
    Notice,
    /// A rectangle that a running program draws in, and that disappears when the program exits. A
    /// menu is a layer too.
    Layer,
}

/// A description of one notice or layer on a panel, as returned by [`Panel::stack`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StackEntry {
    /// Whether this entry is a notice or a layer.
    pub kind: StackKind,
    /// The ID of the layer or notice, as returned by [`Layer::id`](crate::Layer::id),
    /// [`Panel::post_text_with_id`] or [`Panel::post_picture_with_id`].
    pub id: u64,
    /// The name of the notice. It is empty for the unnamed notice, and for a layer.
    pub name: String,
    /// The name of the program that created the notice or layer, or empty if that is unknown. For a
    /// layer whose owner gave no name, this is the owner's process name, or else its D-Bus name.
    pub program: String,
    /// The priority. Among entries of the same kind a higher priority lies on top, except that
    /// menus lie over all other layers.
    pub priority: i32,
    /// The rectangle of the panel that the notice or layer covers, in dots.
    pub area: Rectangle,
    /// False for a layer that is hidden or has no picture yet. Any other layer, and every notice,
    /// counts as visible even while it is covered.
    pub visible: bool,
    /// The time until the notice times out. It is `None` for a notice without a timeout, and for a
    /// layer.
    pub time_left: Option<Duration>,
}

/// One element of the reply to `ListStack`: kind, ID, name, program, priority, area (x, y, width
/// and height), visibility, and the milliseconds until the timeout (0 if there is none).
type DbusStackEntry = (String, u64, String, String, i32, (u32, u32, u32, u32), bool, u32);

impl Panel {
    /// Lists the panel's notices and layers from top to bottom: menus, then notices, then ordinary
    /// layers. Requires a COG. Any user may call this.
    pub async fn stack(&self) -> Result<Vec<StackEntry>> {
        let reply: Vec<DbusStackEntry> = self.call(COG, "ListStack", &()).await?;
        let mut stack = Vec::new();
        for (kind, id, mut name, mut program, priority, area, visible, millis_left) in reply {
            let kind = if kind == "notice" { StackKind::Notice } else { StackKind::Layer };
            if kind == StackKind::Layer {
                // For a layer, the daemon sends the owner's bus name in place of a name.
                let owner = std::mem::take(&mut name);
                if program.is_empty() {
                    program = self.client.daemon.process_name(&owner).await.unwrap_or(owner);
                }
            }
            let (x, y, width, height) = area;
            let area = Rectangle::new(Point::new(x as i32, y as i32), Size::new(width, height));
            let time_left = (millis_left > 0).then(|| Duration::from_millis(millis_left.into()));
            stack.push(StackEntry { kind, id, name, program, priority, area, visible, time_left });
        }
        Ok(stack)
    }
}
