//! The questions and decisions of `panelctl setup`, which leads from a wired module to the status
//! pages on its display.
//!
//! This crate does no I/O. It reaches the machine through [`Host`] and the user through
//! [`Console`], so the tests run the whole dialogue against made-up machines.
//!
//! This API is internal and may change.
#![forbid(unsafe_code)]

mod buses;
mod catalog;
mod change;
mod config_file;
mod corrections;
mod dialogue;
mod draft;
mod edit;
mod host;
mod i2c_module;
mod picture_check;
mod probe;
mod selection;
mod services;
mod session;
mod spi_module;
mod wiring;

use std::path::PathBuf;

pub use dialogue::{Console, Input};
use draft::Draft;
use edit::Edit;
pub use host::{
    Board, BoardKind, BusKind, DeviceState, Distribution, Host, I2cError, LoadedPanel, Service,
    UsedGpio,
};
use paneld_config::{Profile, check_panel_name, find_profile};
use paneld_core::Fault;
use paneld_core::user_text::quoted;
use services::PagesPlan;
use session::Session;

/// The directory in which the package installs the manual.
const MANUAL: &str = "/usr/share/doc/paneld/docs";
/// The interval at which an OLED's picture is moved, so that it does not burn in.
const SHIFT_SECONDS: i64 = 60;

/// The command line of `panelctl setup`.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The model that `--model` names.
    pub model: Option<String>,
    /// The I2C device that `--i2c` names, to use instead of the header's.
    pub i2c: Option<PathBuf>,
    /// The panel that `--panel` names: one in the configuration, or the name for a new one.
    pub panel: Option<String>,
    /// True to take the default answer to every question.
    pub yes: bool,
    /// True to print the changes without making them.
    pub dry_run: bool,
}

/// The reason why setup ended before the status pages were on the display.
#[derive(Debug, PartialEq, Eq)]
pub enum Stop {
    /// The command line is invalid. Holds the message for the user.
    Usage(String),
    /// Setup cannot go on, or the user chose not to. Holds the message for the user.
    Failed(String),
    /// A signal, such as that of Ctrl-C, has arrived.
    Interrupted,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault.0)
    }
}

/// The result of one step of setup.
type Step<T = ()> = Result<T, Stop>;

impl Options {
    /// Checks the options that can be judged without looking at the machine.
    pub fn check(&self) -> Result<(), Stop> {
        let profile = self.profile()?;
        if let Some(name) = &self.panel {
            check_panel_name(name).map_err(|why| Stop::Usage(format!("--panel: {why}")))?;
        }
        let Some(device) = &self.i2c else { return Ok(()) };
        if !device.is_absolute() || device.to_str().is_none() {
            let device = quoted(&device.to_string_lossy());
            return Err(Stop::Usage(format!(
                "--i2c: {device} is not the path of a device; write it like /dev/i2c-1"
            )));
        }
        match profile {
            Some(profile) if !catalog::has_i2c(profile) => Err(Stop::Usage(format!(
                "--i2c: the {} has no I2C; leave this option out",
                profile.model
            ))),
            _ => Ok(()),
        }
    }

    /// Returns the profile of the model that `--model` names, or `None` without that option.
    fn profile(&self) -> Step<Option<&'static Profile>> {
        let Some(model) = &self.model else { return Ok(None) };
        let profile = find_model(model).map_err(|why| Stop::Usage(format!("--model: {why}")))?;
        Ok(Some(profile))
    }
}

/// Looks up a built-in model that the user has named. The error is a message with a hint.
fn find_model(model: &str) -> Result<&'static Profile, String> {
    if model.eq_ignore_ascii_case("custom") {
        return Err(format!(
            "setup knows only the built-in models; {MANUAL}/configuration.md says how to describe \
             another"
        ));
    }
    find_profile(model)
}

/// Runs the whole of setup.
///
/// If setup stops before the last question has been answered, the configuration file is restored.
/// A bus that was turned on stays on.
pub fn run(options: &Options, host: &mut dyn Host, console: &mut dyn Console) -> Result<(), Stop> {
    options.check()?;
    let mut session = Session::new(options, host, console)?;
    match configure(&mut session) {
        Ok(pages) => services::finish(&mut session, &pages),
        Err(stop) => {
            session.roll_back();
            Err(stop)
        }
    }
}

/// Finds out which display the user has, and configures it until its picture is right. Returns the
/// changes that remain to put the status pages on it.
fn configure(session: &mut Session<'_>) -> Step<PagesPlan> {
    buses::describe(session);
    let draft = selection::select_display(session)?;
    let draft = add_shift(session, draft)?;
    buses::enable_for_panel(session, &draft)?;
    session.apply_draft(&draft)?;
    let draft = picture_check::confirm_picture(session, draft)?;
    services::plan_pages(session, &draft)
}

/// Adds `shift_seconds` to the draft, and says why, if its panel is an OLED that lacks that key.
fn add_shift(session: &mut Session<'_>, draft: Draft) -> Step<Draft> {
    if !draft.cog.module.emits_light() || draft.has_key("shift_seconds") {
        return Ok(draft);
    }
    session.user.paragraph(
        "An OLED wears where it is always lit, so `shift_seconds` will move its picture by a dot now \
         and then.",
    );
    Ok(draft.edited(&[Edit::set("shift_seconds", SHIFT_SECONDS)])?)
}
