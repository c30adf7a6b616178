//! The commands of `panelctl`, with a file or a folder for each.

mod adjust;
mod clear;
mod doctor;
mod keys;
mod menu;
mod pages;
mod qr;
mod run;
mod show;
mod status;
mod terminal;
mod test_pattern;
mod text;
mod view;
mod wake;

use paneld_client::Need;
use paneld_core::picture::Size;

use crate::args::{Command, Invert, Power};
use crate::linux;
use crate::shared::failure::Outcome;
use crate::shared::svg_process;
use crate::shared::target::Target;

pub async fn run(command: Command, target: &Target) -> Outcome {
    match command {
        Command::Status { json } => {
            status::print(&target.client().await?, target.panel.as_deref(), json).await?
        }
        Command::Brightness { value, fade } => {
            adjust::brightness(target, value, fade.unwrap_or_default()).await?
        }
        Command::Contrast { value } => adjust::contrast(target, value).await?,
        Command::On | Command::Power { state: Power::On } => {
            target.panel(Need::Any).await?.set_power(true).await?
        }
        Command::Off | Command::Power { state: Power::Off } => {
            target.panel(Need::Any).await?.set_power(false).await?
        }
        Command::Invert { state } => {
            let panel = target.cog().await?;
            let inverted = match state {
                Invert::Toggle => panel.status().await?.cog().is_some_and(|cog| !cog.inverted),
                state => state == Invert::On,
            };
            panel.set_inverted(inverted).await?;
        }
        Command::Text(options) => text::show(target, &options).await?,
        Command::Show(options) => show::show(target, &options).await?,
        Command::Qr { text, notice } => qr::show(target, &text, &notice).await?,
        Command::Clear { name, all } => clear::run(target, name, all).await?,
        Command::Run(options) => run::run(target, options).await?,
        Command::Pages(options) => pages::run(target, &options).await?,
        Command::Menu(options) => menu::run(target, &options).await?,
        Command::Keys { json, real } => keys::print(target, json, real).await?,
        Command::Press { key, long } => target.panel(Need::Keys).await?.press(&key, long).await?,
        Command::Wake => wake::run(target).await?,
        Command::Linger { device } => run::linger(&device)?,
        Command::HoldMemory { bytes } => linux::memory::hold(bytes)?,
        Command::DrawSvg { scale, width, height } => {
            svg_process::serve(&scale, Size::new(width.into(), height.into()))?
        }
        Command::Terminal(options) => terminal::run(target, &options).await?,
        Command::Screenshot { file } => view::screenshot(&target.cog().await?, &file).await?,
        Command::Watch => view::watch(&target.cog().await?).await?,
        Command::TestPattern => test_pattern::show(&target.cog_handle().await?).await?,
        Command::Reinitialize => target.cog().await?.reinitialize().await?,
        Command::Reload => target.client().await?.reload().await?,
        Command::Doctor { config } => doctor::examine(&config, target).await?,
    }
    Ok(())
}
