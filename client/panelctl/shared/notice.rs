//! Builds a notice from the flags that `panelctl text`, `show` and `qr` have in common.

use embedded_graphics_core::geometry::Point;
use embedded_graphics_core::primitives::Rectangle;
use paneld_client::Notice;
use paneld_core::picture::Size;

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::geometry::to_client_size;

/// What the name of a notice begins with that was given an area but no name.
pub const AREA_PREFIX: &str = "area:";

impl args::Notice {
    /// With the size of what it covers.
    pub fn to_notice(&self, command: &str, cog: &CogHandle) -> Outcome<(Notice, Size)> {
        // As on D-Bus, a time-out of 0 is none.
        let timeout = self.timeout.filter(|timeout| !timeout.is_zero());
        let mut notice = Notice::named(self.name.clone().unwrap_or_default())
            .priority(self.priority)
            .timeout(timeout);
        notice.program = format!("panelctl {command}");
        let Some([x, y, width, height]) = self.area else { return Ok((notice, cog.size())) };
        let (area, whole) = (format!("{x},{y},{width},{height}"), cog.panel.size());
        if x.saturating_add(width) > whole.width || y.saturating_add(height) > whole.height {
            return Err(Failure::Usage(format!(
                "the area {area} does not lie within the panel's {}; it is left, top, width and height",
                cog.size()
            )));
        } else if self.name.is_none() {
            notice.name = format!("{AREA_PREFIX}{area}");
        }
        let size = Size::new(width as usize, height as usize);
        Ok((
            notice.area(Rectangle::new(Point::new(x as i32, y as i32), to_client_size(size))),
            size,
        ))
    }
}
