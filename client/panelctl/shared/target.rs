//! The daemon and panel that the flags name.

use embedded_graphics_core::geometry::Point;
use embedded_graphics_core::primitives::Rectangle;
use paneld_client::{Client, Need, Notice, Panel};
use paneld_core::picture::Size;

use crate::args;
use crate::shared::cog_handle::{CogHandle, mention_if_dark};
use crate::shared::failure::{Failure, Outcome};
use crate::shared::geometry::for_the_client;

#[derive(Clone)]
pub struct Target {
    pub panel: Option<String>,
    pub bus: Option<String>,
    /// Whether the service is started if it is not running.
    pub may_start: bool,
}

impl Target {
    pub async fn client(&self) -> Outcome<Client> {
        Ok(match (&self.bus, self.may_start) {
            (Some(bus), true) => Client::connect_to(bus.parse()?).await?,
            (Some(bus), false) => Client::connect_if_running(bus.parse()?).await?,
            (None, true) => Client::connect().await?,
            (None, false) => Client::find().await?,
        })
    }

    pub async fn panel(&self, need: Need) -> Outcome<Panel> {
        Ok(self.client().await?.select(self.panel.as_deref(), need).await?)
    }

    pub async fn cog(&self) -> Outcome<Panel> {
        self.panel(Need::Cog).await
    }

    /// A COG to show something on. If that will not be seen, the user is told.
    pub async fn cog_handle(&self) -> Outcome<CogHandle> {
        let cog = CogHandle::find(self.client().await?, self.panel.as_deref()).await?;
        mention_if_dark(&cog.status, self.panel.as_deref());
        Ok(cog)
    }
}

/// What the name of a notice begins with that was given an area but no name.
pub const AREA_PREFIX: &str = "area:";

impl args::Notice {
    /// With the size of what it covers.
    pub fn for_the_daemon(&self, command: &str, cog: &CogHandle) -> Outcome<(Notice, Size)> {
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
            notice.area(Rectangle::new(Point::new(x as i32, y as i32), for_the_client(size))),
            size,
        ))
    }
}
