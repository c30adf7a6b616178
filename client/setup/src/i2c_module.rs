//! Finds an OLED on I2C, asks which model it is, and drafts its table.

use std::path::{Path, PathBuf};

use paneld_config::{Bus, PanelConfig, Profile, i2c_number};

use crate::catalog::{self, HATS, OLEDS};
use crate::draft::{Draft, model_edits};
use crate::edit::Edit;
use crate::probe::{self, Chip};
use crate::selection::offer_hat_keys;
use crate::session::Session;
use crate::{BusKind, DeviceState, Step, Stop, buses, wiring};

/// The bus that the profiles of the HATs on I2C name.
const HAT_DEVICE: &str = "/dev/i2c-1";
/// The address that a panel has unless its table gives another.
const DEFAULT_ADDRESS: u8 = 0x3c;

/// What setup has found on the I2C bus before it asks its first question about the display.
#[derive(Default)]
pub struct Survey {
    /// The names of the configured panels whose module answers.
    pub answering_panels: Vec<String>,
    /// The names of the other panels that are configured on that bus.
    pub silent_panels: Vec<String>,
    /// The chips that may be OLEDs, and that no panel is configured for.
    pub new_oleds: Vec<Chip>,
    /// The addresses of the chips that have turned out to be something else.
    other_chips: Vec<u8>,
}

/// Returns the I2C bus that setup may touch: the one that `--i2c` names, or else the header's.
fn allowed_device(session: &Session<'_>) -> Step<PathBuf> {
    let device = session.options.i2c.as_ref().or(session.board.header_i2c.as_ref());
    device.cloned().ok_or_else(|| {
        Stop::Failed(
            "setup cannot tell which I2C bus is on this board's header, and tries none unasked; name \
             it like `--i2c /dev/i2c-1` (`ls /dev/i2c-*` lists the buses)"
                .into(),
        )
    })
}

/// Returns the address of `panel` if it is on the I2C bus `device`.
pub fn address_on(panel: &PanelConfig, device: &Path) -> Option<u8> {
    let Bus::I2c { device: configured, address } = &panel.cog()?.bus else { return None };
    let has_same_number =
        i2c_number(device).is_some() && i2c_number(device) == i2c_number(configured);
    (configured.value == device || has_same_number).then_some(*address)
}

/// Returns the name of the panel that is configured at `address` on `device`.
fn panel_at(session: &Session<'_>, device: &Path, address: u8) -> Option<String> {
    let panel = session.cogs().find(|panel| address_on(panel, device) == Some(address))?;
    Some(panel.name.clone())
}

/// Looks for OLEDs if the bus is on. A problem with the bus is only printed, because the user may
/// have a display on SPI.
pub fn survey(session: &mut Session<'_>) -> Step<Survey> {
    let mut survey = Survey::default();
    let Ok(device) = allowed_device(session) else { return Ok(survey) };
    if session.host.device_state(&device) != DeviceState::Ready {
        return Ok(survey);
    }
    let scan = probe::scan(session, &device);
    for problem in scan.problems {
        session.user.paragraph(&format!("Note: {problem}."));
    }
    let mut new_chips = Vec::new();
    for chip in scan.chips {
        match panel_at(session, &device, chip.address) {
            Some(name) => survey.answering_panels.push(name),
            None => new_chips.push(chip),
        }
    }
    for panel in session.cogs().filter(|panel| address_on(panel, &device).is_some()) {
        if !survey.answering_panels.contains(&panel.name) {
            survey.silent_panels.push(panel.name.clone());
        }
    }
    survey.new_oleds = probe::identify(session, &device, &new_chips)?;
    let is_oled = |address: &u8| survey.new_oleds.iter().any(|oled| oled.address == *address);
    let addresses = new_chips.iter().map(|chip| chip.address);
    survey.other_chips = addresses.filter(|address| !is_oled(address)).collect();
    Ok(survey)
}

/// Turns the bus on if necessary, and returns its device and the chips that answer on it.
fn find_chips(session: &mut Session<'_>) -> Step<(PathBuf, Vec<Chip>)> {
    let panels = session.config().panels.clone();
    buses::enable(session, BusKind::I2c, &allowed_device(session)?, &panels)?;
    // The header's bus is known for certain only once it is on.
    let device = allowed_device(session)?;
    if session.planned_devices.contains(&device) {
        session.user.paragraph(
            "Setup would then look for the module. This plan assumes that it is at 0x3C.",
        );
        return Ok((device, vec![Chip::assumed()]));
    }
    let scan = probe::scan(session, &device);
    if !scan.chips.is_empty() {
        return Ok((device, scan.chips));
    }
    if let Some(problem) = scan.problems.into_iter().next() {
        wiring::print_i2c_checks(session);
        return Err(Stop::Failed(problem));
    }
    let chips = probe::scan_by_writing(session, &device)?;
    Ok((device, chips))
}

/// Picks one of `chips`, and asks the user if there are two. One that no panel is configured for is
/// the default. If there is none, this names the wires to check, and stops setup.
fn pick_chip(session: &mut Session<'_>, device: &Path, chips: &[Chip]) -> Step<Chip> {
    match chips {
        [] => {
            wiring::print_i2c_checks(session);
            Err(Stop::Failed(format!("no display answers at 0x3C or 0x3D on {}", device.display())))
        }
        [chip] => Ok(*chip),
        _ => {
            let owners: Vec<_> =
                chips.iter().map(|chip| panel_at(session, device, chip.address)).collect();
            let mut choices = Vec::new();
            for (chip, owner) in chips.iter().zip(&owners) {
                let note =
                    owner.as_ref().map(|name| format!(", in place of {name}")).unwrap_or_default();
                choices.push((format!("{:#04X}{note}", chip.address), *chip));
            }
            let default = owners.iter().position(Option::is_none).unwrap_or(0);
            session.user.choose(
                "Two chips answer. Which address does the display have?",
                &choices,
                default,
            )
        }
    }
}

/// Adds an OLED of a known model.
pub fn add(session: &mut Session<'_>, profile: &'static Profile) -> Step<Draft> {
    let (device, chips) = find_chips(session)?;
    let chip = pick_chip(session, &device, &chips)?;
    draft_at(session, profile, &device, chip.address)
}

/// Adds an OLED of which the user knows only that it is on I2C. The chips in `survey` are not
/// written to again.
pub fn add_unknown_oled(session: &mut Session<'_>, survey: &Survey) -> Step<Draft> {
    let (device, chips) = find_chips(session)?;
    let mut oleds = Vec::new();
    for chip in chips {
        if let Some(known) = survey.new_oleds.iter().find(|known| known.address == chip.address) {
            oleds.push(*known);
        } else if panel_at(session, &device, chip.address).is_some() {
            oleds.push(chip);
        } else if !survey.other_chips.contains(&chip.address) {
            oleds.extend(probe::identify(session, &device, &[chip])?);
        }
    }
    let chip = pick_chip(session, &device, &oleds)?;
    let choices = model_choices();
    let profile = ask_model(session, chip, &choices, |profile| Some(profile.model))?;
    let draft = draft_at(session, profile, &device, chip.address)?;
    offer_hat_keys(session, draft)
}

/// Asks which model the OLED that setup has found is. Returns `None` if the user wants to set up
/// another display instead.
pub fn describe_found(session: &mut Session<'_>, chip: Chip) -> Step<Option<Draft>> {
    let mut choices: Vec<_> =
        model_choices().into_iter().map(|(label, profile)| (label, Some(profile))).collect();
    if session.options.i2c.is_none() {
        choices.push(("Another display, which is not on I2C".into(), None));
    }
    let model_of = |profile: &Option<&'static Profile>| profile.map(|profile| profile.model);
    let Some(profile) = ask_model(session, chip, &choices, model_of)? else { return Ok(None) };
    let draft = draft_at(session, profile, &allowed_device(session)?, chip.address)?;
    offer_hat_keys(session, draft).map(Some)
}

/// Returns the OLEDs and HATs that can be on I2C, as the choices of a question.
fn model_choices() -> Vec<(String, &'static Profile)> {
    let oleds =
        catalog::choices(OLEDS).into_iter().filter(|(_, profile)| catalog::has_i2c(profile));
    let hats =
        catalog::choices(HATS).into_iter().filter(|(_, profile)| catalog::is_i2c_hat(profile));
    oleds.chain(hats).collect()
}

/// Asks which of `choices` the `chip` is. The default is the one for which `model_of` gives the
/// chip's guess.
fn ask_model<T: Clone>(
    session: &mut Session<'_>,
    chip: Chip,
    choices: &[(String, T)],
    model_of: impl Fn(&T) -> Option<&'static str>,
) -> Step<T> {
    let mut question = "How large is the display, across the diagonal?".to_owned();
    let mut default = 0;
    if let Some(guess) = chip.guess {
        question = format!("It answers like an {guess}, but that is only a guess. {question}");
        default =
            choices.iter().position(|(_, choice)| model_of(choice) == Some(guess)).unwrap_or(0);
    }
    session.user.choose(&question, choices, default)
}

/// Drafts the table of the module at `address` on `device`: the one that is configured there, or
/// else a new one.
fn draft_at(
    session: &mut Session<'_>,
    profile: &'static Profile,
    device: &Path,
    address: u8,
) -> Step<Draft> {
    let Some(name) = panel_at(session, device, address) else {
        return draft_for(session, &session.new_panel_name(), profile, device, address);
    };
    if session.options.panel.as_ref().is_some_and(|wanted| *wanted != name) {
        return Err(Stop::Failed(format!(
            "the display at {address:#04X} is configured already, as {name}; use `--panel {name}`, or \
             set a second module to the other address"
        )));
    }
    let configured = Draft::propose(session.config(), &name, &[])?;
    if configured.panel.model == profile.model {
        return Ok(configured);
    }
    session.user.paragraph(&format!(
        "The display at {address:#04X} is the panel {name}, whose model is now {}.",
        configured.panel.model
    ));
    draft_for(session, &name, profile, device, address)
}

/// Drafts the table `name`, which may exist already, for a module at `address` on `device`.
pub fn draft_for(
    session: &Session<'_>,
    name: &str,
    profile: &'static Profile,
    device: &Path,
    address: u8,
) -> Step<Draft> {
    let mut edits = model_edits(session.config(), name, profile);
    let is_implied = catalog::is_i2c_hat(profile) && device == Path::new(HAT_DEVICE);
    if !is_implied {
        edits.push(Edit::set("i2c", device.to_string_lossy().as_ref()));
    }
    if address != DEFAULT_ADDRESS {
        edits.push(Edit::set_hex("address", address));
    }
    Draft::propose(session.config(), name, &edits)
}
