//! `panelctl invert` swaps dark and light on a COG.

use crate::args::Invert;
use crate::shared::failure::Outcome;
use crate::shared::target::Target;

/// Turns the panel's inversion on or off, or toggles it.
pub async fn run(target: &Target, state: Invert) -> Outcome {
    let panel = target.cog().await?;
    let inverted = match state {
        Invert::On => true,
        Invert::Off => false,
        Invert::Toggle => panel.status().await?.cog().is_some_and(|cog| !cog.inverted),
    };
    Ok(panel.set_inverted(inverted).await?)
}
