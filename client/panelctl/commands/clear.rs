//! `panelctl clear`

use super::pages;
use crate::shared::failure::Outcome;
use crate::shared::notice::AREA_PREFIX;
use crate::shared::target::Target;

pub async fn run(target: &Target, name: Option<String>, all: bool) -> Outcome {
    let panel = target.cog().await?;
    match name {
        Some(name) => panel.clear_notice(&name).await?,
        None => {
            let names: Vec<String> =
                panel.notices().await?.into_iter().map(|(name, _)| name).collect();
            let is_unnamed =
                |name: &String| name.is_empty() || name.starts_with(AREA_PREFIX);
            // A script that takes down its own message must not hide an alert as well.
            let means_the_alerts = !names.iter().any(is_unnamed);
            for name in &names {
                if all
                    || is_unnamed(name)
                    || means_the_alerts && name.starts_with(pages::ALERT_PREFIX)
                {
                    panel.clear_notice(name).await?;
                }
            }
        }
    }
    Ok(())
}
