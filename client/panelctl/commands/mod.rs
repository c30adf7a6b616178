//! The commands of `panelctl`, with a file or a directory for each. Code that several commands use
//! belongs in `crate::shared`.

mod brightness;
mod clear;
mod contrast;
mod doctor;
mod invert;
mod keys;
mod menu;
mod pages;
mod power;
mod press;
mod qr;
mod reinitialize;
mod reload;
mod run;
mod screenshot;
mod setup;
mod show;
mod status;
mod terminal;
mod test_pattern;
mod text;
mod wake;
mod watch;

use paneld_core::picture::Size;

use crate::args::{Command, Power};
use crate::linux;
use crate::shared::failure::Outcome;
use crate::shared::svg_process;
use crate::shared::target::Target;

/// Runs `command` against the daemon and panel that `target` selects.
pub async fn run(command: Command, target: &Target) -> Outcome {
    match command {
        Command::Brightness { value, fade } => {
            brightness::run(target, value, fade.unwrap_or_default()).await
        }
        Command::Clear { name, all } => clear::run(target, name, all).await,
        Command::Contrast { value } => contrast::run(target, value).await,
        Command::Doctor { config } => doctor::run(target, &config).await,
        Command::Invert { state } => invert::run(target, state).await,
        Command::Keys { json, real } => keys::run(target, json, real).await,
        Command::Menu(options) => menu::run(target, &options).await,
        Command::Off => power::run(target, Power::Off).await,
        Command::On => power::run(target, Power::On).await,
        Command::Pages(options) => pages::run(target, &options).await,
        Command::Power { state } => power::run(target, state).await,
        Command::Press { key, long } => press::run(target, &key, long).await,
        Command::Qr { text, notice } => qr::run(target, &text, &notice).await,
        Command::Reinitialize => reinitialize::run(target).await,
        Command::Reload => reload::run(target).await,
        Command::Run(options) => run::run(target, options).await,
        Command::Screenshot { file } => screenshot::run(target, &file).await,
        Command::Setup(options) => setup::run(target, options).await,
        Command::Show(options) => show::run(target, &options).await,
        Command::Status { json } => status::run(target, json).await,
        Command::Terminal(options) => terminal::run(target, &options).await,
        Command::TestPattern => test_pattern::run(target).await,
        Command::Text(options) => text::run(target, &options).await,
        Command::Wake => wake::run(target).await,
        Command::Watch => watch::run(target).await,

        // These commands are hidden. panelctl runs them itself, as helper processes.
        Command::DrawSvg { scale, width, height } => {
            svg_process::serve(&scale, Size::new(width.into(), height.into()))
        }
        Command::HoldMemory { bytes } => Ok(linux::memory::run_hold_memory(bytes)?),
        Command::Linger { device } => run::linger(&device),
    }
}
