use std::time::Duration;

use embedded_graphics_core::prelude::{Point, Size};
use embedded_graphics_core::primitives::Rectangle;

use crate::status::COG;
use crate::{Panel, Result};

/// The kinds of thing that lie over a panel's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StackKind {
    /// It stays until it is cleared or times out, and lies over every layer but a menu.
    Notice,
    /// It stays while its program runs.
    Layer,
}

/// A notice or a layer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StackEntry {
    /// Which of them it is.
    pub kind: StackKind,
    /// As [`Layer::id`](crate::Layer::id) or [`Panel::post_picture_with_id`] gives it.
    pub id: u64,
    /// A notice's name, which may be empty; empty for a layer.
    pub name: String,
    /// What made it, or empty if that is not known.
    pub program: String,
    /// Higher lies on top of the others of its kind.
    pub priority: i32,
    /// Where it lies.
    pub area: Rectangle,
    /// A layer may be hidden, or have no picture yet.
    pub visible: bool,
    /// Until a notice times out.
    pub time_left: Option<Duration>,
}

type DbusStackEntry = (String, u64, String, String, i32, (u32, u32, u32, u32), bool, u32);

impl Panel {
    /// All that lies over the source, from the top.
    pub async fn stack(&self) -> Result<Vec<StackEntry>> {
        let (listed, mut stack): (Vec<DbusStackEntry>, _) =
            (self.call(COG, "ListStack", &()).await?, Vec::new());
        for (kind, id, mut name, mut program, priority, (x, y, width, height), visible, ms) in
            listed
        {
            let kind = if kind == "notice" { StackKind::Notice } else { StackKind::Layer };
            if kind == StackKind::Layer {
                let owner = std::mem::take(&mut name);
                if program.is_empty() {
                    program = self.client.daemon.process_name(&owner).await.unwrap_or(owner);
                }
            }
            let area = Rectangle::new(Point::new(x as i32, y as i32), Size::new(width, height));
            let time_left = (ms > 0).then(|| Duration::from_millis(ms.into()));
            stack.push(StackEntry { kind, id, name, program, priority, area, visible, time_left });
        }
        Ok(stack)
    }
}
