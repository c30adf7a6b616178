//! The `panelctl` command.

mod args;
mod doctor;
mod failure;
mod input;
mod pattern;
mod show;
mod status;
mod view;

use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use args::{Args, Command, Invert, Power};
use clap::Parser;
use failure::{Failure, Outcome};
use paneld::picture::Size;
use paneld::words::printable;
use paneld_client::{Adjustment, Client, Need, Panel};

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let Args { panel, bus, command } = Args::parse();
    let Err(failure) = run(command, &Target { panel, bus }).await else { return ExitCode::SUCCESS };
    if failure.exit_code() != 0 {
        let _ = writeln!(io::stderr(), "panelctl: {}", printable(&failure.to_string()));
    }
    failure.exit_code().into()
}

/// Prints a line. Unlike `println!`, it does not panic at a closed pipe.
fn say(line: impl std::fmt::Display) -> Outcome {
    Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
}

/// The daemon and panel that the flags name.
struct Target {
    panel: Option<String>,
    bus: Option<String>,
}

impl Target {
    async fn client(&self) -> Outcome<Client> {
        Ok(match &self.bus {
            Some(bus) => Client::connect_to(bus.parse()?).await?,
            None => Client::connect().await?,
        })
    }

    async fn panel(&self, need: Need) -> Outcome<Panel> {
        Ok(self.client().await?.select(self.panel.as_deref(), need).await?)
    }

    async fn cog(&self) -> Outcome<Panel> {
        self.panel(Need::Cog).await
    }
}

async fn run(command: Command, target: &Target) -> Outcome {
    // As on D-Bus, a time-out of 0 is none.
    let lasting = |timeout: Option<Duration>| timeout.filter(|timeout| !timeout.is_zero());
    match command {
        Command::Status { json } => {
            status::print(&target.client().await?, target.panel.as_deref(), json).await?
        }
        Command::Brightness { value, fade } => {
            brightness(target, value, fade.unwrap_or_default()).await?
        }
        Command::Contrast { value } => contrast(target, value).await?,
        Command::Power { state } => {
            target.panel(Need::Any).await?.set_power(state == Power::On).await?
        }
        Command::Invert { state } => {
            let panel = target.cog().await?;
            let inverted = match state {
                Invert::Toggle => panel.status().await?.cog().is_some_and(|cog| !cog.inverted),
                state => state == Invert::On,
            };
            panel.set_inverted(inverted).await?;
        }
        Command::Text { words, timeout } => {
            let text = input::text(&words)?;
            target.cog().await?.show_text(&text, lasting(timeout)).await?;
        }
        Command::Show(options) => {
            show::show(&target.cog().await?, &options, lasting(options.timeout)).await?
        }
        Command::Clear => target.cog().await?.clear().await?,
        Command::Screenshot { file } => view::screenshot(&target.cog().await?, &file).await?,
        Command::Watch => view::watch(&target.cog().await?).await?,
        Command::TestPattern => pattern::show(&target.cog().await?).await?,
        Command::Reinitialize => target.cog().await?.reinitialize().await?,
        Command::Reload => target.client().await?.reload().await?,
        Command::Doctor { config } => doctor::examine(&config, target).await?,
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

fn failed(thing: impl std::fmt::Display, problem: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("{thing}: {problem}"))
}
