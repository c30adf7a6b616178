//! The `panelctl` command.

mod args;
mod cog_handle;
mod doctor;
mod failure;
mod input;
mod keys;
mod linux;
mod live;
mod menu;
mod pages;
mod pattern;
mod qr;
mod rendering;
mod run;
mod show;
mod status;
mod svg_process;
mod target;
mod terminal;
mod text;
mod typesetting;
mod view;
mod witness;

use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitCode;
use std::time::Duration;

use args::{Args, Command, Invert, Power};
use failure::{Failure, Outcome};
use paneld_client::{Adjustment, Error, Need};
use paneld_core::clock::parse_time;
use paneld_core::picture::Size;
use paneld_core::words::printable;
use target::Target;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let (Args { panel, bus, command }, may_be_text) = input::arguments();
    linux::process::keep_the_status_of_children();
    let target = Target { panel, bus, may_start: !only_looks(&command) };
    let Err(failure) = run(command, &target).await else { return ExitCode::SUCCESS };
    match &failure {
        Failure::Command(status) => {
            status.signal().into_iter().for_each(crate::linux::process::die_of)
        }
        Failure::Daemon(Error::NoSuchPanel(why)) if !may_be_text.is_empty() => {
            warn(format!("{why}. If {may_be_text:?} is part of the text, put -- before it"))
        }
        _ if failure.exit_code() != 0 => warn(&failure),
        _ => {}
    }
    failure.exit_code().into()
}

/// Such a command does not start the service.
fn only_looks(command: &Command) -> bool {
    use Command::*;
    matches!(
        command,
        Status { .. }
            | Screenshot { .. }
            | Watch
            | Keys { .. }
            | Doctor { .. }
            | Brightness { value: None, .. }
            | Contrast { value: None }
    )
}

fn warn(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "panelctl: {}", printable(&line.to_string()));
}

/// Prints a line. Unlike `println!`, it does not panic at a closed pipe.
fn say(line: impl std::fmt::Display) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
}

async fn run(command: Command, target: &Target) -> Outcome {
    match command {
        Command::Status { json } => {
            status::print(&target.client().await?, target.panel.as_deref(), json).await?
        }
        Command::Brightness { value, fade } => {
            brightness(target, value, fade.unwrap_or_default()).await?
        }
        Command::Contrast { value } => contrast(target, value).await?,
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
        Command::Clear { name, all } => clear(target, name, all).await?,
        Command::Run(options) => run::run(target, options).await?,
        Command::Pages(options) => pages::run(target, &options).await?,
        Command::Menu(options) => menu::run(target, &options).await?,
        Command::Keys { json, real } => keys::print(target, json, real).await?,
        Command::Press { key, long } => target.panel(Need::Keys).await?.press(&key, long).await?,
        Command::Wake => wake(target).await?,
        Command::Linger { device } => run::linger(&device)?,
        Command::HoldMemory { bytes } => linux::memory::hold(bytes)?,
        Command::DrawSvg { scale, width, height } => {
            svg_process::serve(&scale, Size::new(width.into(), height.into()))?
        }
        Command::Terminal(options) => terminal::run(target, &options).await?,
        Command::Screenshot { file } => view::screenshot(&target.cog().await?, &file).await?,
        Command::Watch => view::watch(&target.cog().await?).await?,
        Command::TestPattern => pattern::show(&target.cog_handle().await?).await?,
        Command::Reinitialize => target.cog().await?.reinitialize().await?,
        Command::Reload => target.client().await?.reload().await?,
        Command::Doctor { config } => doctor::examine(&config, target).await?,
    }
    Ok(())
}

async fn wake(target: &Target) -> Outcome {
    let panel = target.panel(Need::Keys).await?;
    cog_handle::mention_if_dark(&panel.status().await?, target.panel.as_deref());
    Ok(panel.wake().await?)
}

async fn clear(target: &Target, name: Option<String>, all: bool) -> Outcome {
    let panel = target.cog().await?;
    match name {
        Some(name) => panel.clear_notice(&name).await?,
        None => {
            let names: Vec<String> =
                panel.notices().await?.into_iter().map(|(name, _)| name).collect();
            let is_unnamed =
                |name: &String| name.is_empty() || name.starts_with(target::AREA_PREFIX);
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

async fn brightness(target: &Target, value: Option<String>, fade: Duration) -> Outcome {
    let adjustment = value.map(|value| value.parse()).transpose()?;
    let panel = target.panel(Need::Backlight).await?;
    match adjustment {
        None => say(panel.status().await?.brightness.unwrap_or(0)),
        Some(Adjustment::To(value)) => Ok(panel.fade_brightness(value, fade).await?),
        Some(Adjustment::By(step)) => say(panel.step_brightness(step, fade).await?),
    }
}

async fn contrast(target: &Target, value: Option<String>) -> Outcome {
    let adjustment = value.map(|value| value.parse()).transpose()?;
    let panel = target.cog().await?;
    match adjustment {
        None => say(panel.status().await?.cog().map_or(0, |cog| cog.contrast)),
        Some(Adjustment::To(value)) => Ok(panel.set_contrast(value).await?),
        Some(Adjustment::By(step)) => say(panel.step_contrast(step).await?),
    }
}

/// The client library's size, as the picture code takes it.
fn in_dots(size: embedded_graphics_core::geometry::Size) -> Size {
    Size::new(size.width as usize, size.height as usize)
}

fn for_the_client(size: Size) -> embedded_graphics_core::geometry::Size {
    embedded_graphics_core::geometry::Size::new(size.width as u32, size.height as u32)
}

fn failed(thing: impl std::fmt::Display, problem: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("{thing}: {problem}"))
}
