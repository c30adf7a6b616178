//! `panelctl clear` removes notices from the panel.

use crate::shared::failure::Outcome;
use crate::shared::notice::{ALERT_PREFIX, AREA_PREFIX};
use crate::shared::target::Target;

/// Clears the notice called `name`, or every notice if `all` is true. With neither, this clears the
/// notices posted without `--name`, or, if there are none, the alerts of `panelctl pages`.
pub async fn run(target: &Target, name: Option<String>, all: bool) -> Outcome {
    let panel = target.cog().await?;
    if let Some(name) = name {
        return Ok(panel.clear_notice(&name).await?);
    }
    let names: Vec<String> = panel.notices().await?.into_iter().map(|(name, _)| name).collect();
    // A script that clears its own message must not hide an alert as well.
    let clears_alerts = !names.iter().any(|name| is_unnamed(name));
    for name in &names {
        let is_alert = name.starts_with(ALERT_PREFIX);
        if all || is_unnamed(name) || (clears_alerts && is_alert) {
            panel.clear_notice(name).await?;
        }
    }
    Ok(())
}

/// Returns true if the notice called `name` was posted without `--name`, so that its name is empty
/// or was generated from its `--area`.
fn is_unnamed(name: &str) -> bool {
    name.is_empty() || name.starts_with(AREA_PREFIX)
}
