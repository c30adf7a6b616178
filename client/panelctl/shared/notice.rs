//! Builds a notice from the flags that `panelctl text`, `show` and `qr` have in common.

use embedded_graphics_core::geometry::Point;
use embedded_graphics_core::primitives::Rectangle;
use paneld_client::Notice;
use paneld_core::picture::Size;

use crate::args;
use crate::shared::cog_handle::CogHandle;
use crate::shared::failure::{Failure, Outcome};
use crate::shared::geometry::to_client_size;

/// The prefix of the name that is generated for a notice with `--area` but without `--name`, as in
/// `area:0,48,128,16`.
pub const AREA_PREFIX: &str = "area:";
/// The prefix of the name of each notice that `panelctl pages` posts for an alert.
pub const ALERT_PREFIX: &str = "pages-alert-";

impl args::Notice {
    /// Builds the notice that these flags describe, and returns it with the size in dots of the
    /// area that it covers. `command` is the subcommand that posts it, such as `text`.
    ///
    /// Fails with a usage error if `--area` extends beyond the panel.
    pub fn to_notice(&self, command: &str, cog: &CogHandle) -> Outcome<(Notice, Size)> {
        // A timeout of 0 means no timeout, as it does on D-Bus.
        let timeout = self.timeout.filter(|timeout| !timeout.is_zero());
        let mut notice = Notice::named(self.name.clone().unwrap_or_default())
            .priority(self.priority)
            .timeout(timeout);
        notice.program = format!("panelctl {command}");
        let Some([x, y, width, height]) = self.area else { return Ok((notice, cog.size())) };

        let area = format!("{x},{y},{width},{height}");
        let whole = cog.panel.size();
        if x.saturating_add(width) > whole.width || y.saturating_add(height) > whole.height {
            return Err(Failure::Usage(format!(
                "the area {area} does not lie within the panel's {}; it is left, top, width and height",
                cog.size()
            )));
        }
        if self.name.is_none() {
            notice.name = format!("{AREA_PREFIX}{area}");
        }
        let size = Size::new(width as usize, height as usize);
        let rectangle = Rectangle::new(Point::new(x as i32, y as i32), to_client_size(size));
        Ok((notice.area(rectangle), size))
    }
}
