//! Finds out which display the user wants to set up: one that is configured already, one that
//! answers on I2C, or one that the user describes.

use paneld_config::{Bus, PanelConfig, Profile};

use crate::catalog::{self, Catalog, HATS, LCDS, OLEDS};
use crate::draft::Draft;
use crate::edit::Edit;
use crate::i2c_module::{self, Survey};
use crate::probe::Chip;
use crate::session::Session;
use crate::{MANUAL, Step, Stop, find_model, services, spi_module, wiring};

/// An answer to the question which display to set up.
#[derive(Clone)]
enum Candidate {
    /// The panel of this name in the configuration.
    Configured(String),
    /// An OLED that answers on I2C, and that no panel is configured for.
    Found(Chip),
    /// The configured panel of this name, whose module now answers as this chip.
    Moved(String, Chip),
    Another,
}

/// An answer to the question what is on the user's desk.
#[derive(Clone, Copy)]
enum Appearance {
    FourPins,
    SevenPins,
    Lcd,
    Hat,
    Tft,
    KnownModel,
}

/// Asks which display to set up, and returns the configuration with that display in it.
pub fn select_display(session: &mut Session<'_>) -> Step<Draft> {
    let profile = session.options.profile()?;
    let is_named = |panel: &&PanelConfig| session.options.panel.as_ref() == Some(&panel.name);
    let named_panel = session.config().panels.iter().find(is_named).cloned();
    if let (Some(panel), Some(device)) = (&named_panel, &session.options.i2c)
        && i2c_module::address_on(panel, device).is_none()
    {
        return Err(Stop::Usage(format!(
            "--i2c: the panel {} is not on {}; leave this option out, or give a new panel another name",
            panel.name,
            device.display()
        )));
    }
    match (named_panel, profile) {
        (Some(panel), _) if panel.tft().is_some() => Err(refuse_tft()),
        (Some(panel), Some(profile)) if profile.model != panel.model => {
            replace_model(session, &panel, profile)
        }
        (Some(panel), _) => Draft::propose(session.config(), &panel.name, &[]),
        (None, Some(profile)) => select_by_model(session, profile),
        (None, None) => select_without_model(session),
    }
}

/// Returns the reason for stopping when the display is a TFT.
fn refuse_tft() -> Stop {
    Stop::Failed(format!(
        "setup does not configure a TFT, because a wrong pin can damage one; follow {MANUAL}/tft.md"
    ))
}

/// Returns the configured small displays that the command line does not rule out.
fn configured_candidates(session: &Session<'_>) -> Vec<PanelConfig> {
    // Here `--panel` can only be the name for a new panel.
    if session.options.panel.is_some() {
        return Vec::new();
    }
    let is_on_named_bus = |panel: &&PanelConfig| match &session.options.i2c {
        Some(device) => i2c_module::address_on(panel, device).is_some(),
        None => true,
    };
    session.cogs().filter(is_on_named_bus).cloned().collect()
}

/// Returns the choice that stands for the configured `panel`.
fn configured_choice(panel: &PanelConfig) -> (String, Candidate) {
    let place = match panel.cog().map(|cog| &cog.bus) {
        Some(Bus::I2c { device, address }) => format!(" at {address:#04X} on {}", device.display()),
        Some(Bus::Spi { device, .. }) => format!(" on {}", device.display()),
        None => String::new(),
    };
    let label = format!("{}, the configured {}{place}", panel.name, panel.model);
    (label, Candidate::Configured(panel.name.clone()))
}

/// Returns the index of the panel that setup has earlier put the status pages on.
fn position_of_pages(session: &Session<'_>, panels: &[PanelConfig]) -> Option<usize> {
    let name = services::panel_of_pages(session)?;
    panels.iter().position(|panel| panel.name == name)
}

/// Selects a display of the model that `--model` names.
fn select_by_model(session: &mut Session<'_>, profile: &'static Profile) -> Step<Draft> {
    let mut configured = configured_candidates(session);
    configured.retain(|panel| panel.model == profile.model);
    if !configured.is_empty() {
        let mut choices: Vec<_> = configured.iter().map(configured_choice).collect();
        choices.push((format!("Another {}", profile.model), Candidate::Another));
        let default = position_of_pages(session, &configured).unwrap_or(0);
        if let Candidate::Configured(name) = ask_which(session, &choices, default)? {
            return Draft::propose(session.config(), &name, &[]);
        }
    }
    add_model(session, profile)
}

fn ask_which(
    session: &mut Session<'_>,
    choices: &[(String, Candidate)],
    default: usize,
) -> Step<Candidate> {
    session.user.choose("Which display do you want to set up?", choices, default)
}

/// Selects a display when the command line names none.
fn select_without_model(session: &mut Session<'_>) -> Step<Draft> {
    let configured = configured_candidates(session);
    let survey = i2c_module::survey(session)?;
    let mut choices: Vec<_> = configured.iter().map(configured_choice).collect();
    for chip in &survey.new_oleds {
        choices.push((format!("The new OLED at {:#04X}", chip.address), Candidate::Found(*chip)));
    }
    for name in &survey.silent_panels {
        for chip in survey.new_oleds.iter().filter(|_| session.options.panel.is_none()) {
            let label = format!(
                "{name}, which no longer answers because it has moved to {:#04X}",
                chip.address
            );
            choices.push((label, Candidate::Moved(name.clone(), *chip)));
        }
    }
    let candidate = match &choices[..] {
        [] => Candidate::Another,
        [(_, found @ Candidate::Found(_))] => found.clone(),
        _ => {
            choices.push(("Another display".into(), Candidate::Another));
            let default = default_candidate(session, &configured, &survey);
            ask_which(session, &choices, default)?
        }
    };
    match candidate {
        Candidate::Configured(name) => Draft::propose(session.config(), &name, &[]),
        Candidate::Found(chip) => match i2c_module::describe_found(session, chip)? {
            Some(draft) => Ok(draft),
            None => ask_appearance(session, &survey),
        },
        Candidate::Moved(name, chip) => {
            Draft::propose(session.config(), &name, &[Edit::set_hex("address", chip.address)])
        }
        Candidate::Another => ask_appearance(session, &survey),
    }
}

/// Returns the index of the default among the `configured` panels followed by the new OLEDs.
///
/// A new OLED is the default only if no configured one answers. A second run with `--yes` therefore
/// picks the same display as the first, even if two are connected.
fn default_candidate(session: &Session<'_>, configured: &[PanelConfig], survey: &Survey) -> usize {
    let answering =
        configured.iter().position(|panel| survey.answering_panels.contains(&panel.name));
    if answering.is_none() && !survey.new_oleds.is_empty() {
        return configured.len();
    }
    position_of_pages(session, configured).or(answering).unwrap_or(0)
}

/// Asks what the display looks like, and then for its model and wiring.
fn ask_appearance(session: &mut Session<'_>, survey: &Survey) -> Step<Draft> {
    if session.options.i2c.is_some() {
        return i2c_module::add_unknown_oled(session, survey);
    }
    let choices = [
        ("An OLED with four pins (I2C)", Appearance::FourPins),
        ("An OLED with seven pins or more (SPI)", Appearance::SevenPins),
        ("A black and white LCD, such as a Multi-Inno COG (SPI)", Appearance::Lcd),
        ("A HAT or bonnet that plugs onto the header", Appearance::Hat),
        ("A colour TFT", Appearance::Tft),
        ("A model whose name I know", Appearance::KnownModel),
    ];
    let choices = choices.map(|(label, appearance)| (label.to_owned(), appearance));
    match session.user.choose("What kind of display is it?", &choices, 0)? {
        Appearance::FourPins => i2c_module::add_unknown_oled(session, survey),
        Appearance::SevenPins => {
            let profile = ask_model(session, "How large is it, across the diagonal?", OLEDS)?;
            spi_module::add(session, profile)
        }
        Appearance::Lcd => {
            let profile = ask_model(session, "Which LCD is it?", LCDS)?;
            spi_module::add(session, profile)
        }
        Appearance::Hat => {
            let profile = ask_model(session, "Which HAT is it?", HATS)?;
            add_model(session, profile)
        }
        Appearance::Tft => Err(refuse_tft()),
        Appearance::KnownModel => {
            session.user.paragraph("`paneld --models` lists the models.");
            let profile = session.user.ask("Model", OLEDS[0].0, find_model)?;
            add_model(session, profile)
        }
    }
}

fn ask_model(
    session: &mut Session<'_>,
    question: &str,
    models: &Catalog,
) -> Step<&'static Profile> {
    session.user.choose(question, &catalog::choices(models), 0)
}

/// Adds a display of a known model, after finding out which bus it is on.
fn add_model(session: &mut Session<'_>, profile: &'static Profile) -> Step<Draft> {
    if profile.kind != "cog" {
        return Err(refuse_tft());
    }
    let is_on_i2c = if session.options.i2c.is_some() {
        true
    } else if profile.is_hat() {
        catalog::is_i2c_hat(profile)
    } else if catalog::has_i2c(profile) {
        let choices = [("Four (I2C)".to_owned(), true), ("Seven or more (SPI)".to_owned(), false)];
        session.user.choose("How many pins does the module have?", &choices, 0)?
    } else {
        false
    };
    let draft = if is_on_i2c {
        i2c_module::add(session, profile)?
    } else {
        spi_module::add(session, profile)?
    };
    offer_hat_keys(session, draft)
}

/// Changes the model of the configured `panel`, which keeps its bus if the new model allows that.
fn replace_model(
    session: &mut Session<'_>,
    panel: &PanelConfig,
    profile: &'static Profile,
) -> Step<Draft> {
    if profile.kind != "cog" {
        return Err(refuse_tft());
    }
    let is_spi_hat = profile.is_hat() && !catalog::is_i2c_hat(profile);
    let may_be_on_i2c = catalog::has_i2c(profile) && (!is_spi_hat || session.options.i2c.is_some());
    let draft = match panel.cog().map(|cog| &cog.bus) {
        Some(Bus::I2c { device, address }) if may_be_on_i2c => {
            i2c_module::draft_for(session, &panel.name, profile, device, *address)?
        }
        _ => spi_module::replace(session, panel, profile)?,
    };
    offer_hat_keys(session, draft)
}

/// Asks whether paneld should read a HAT's buttons, if the draft's model has any.
pub fn offer_hat_keys(session: &mut Session<'_>, draft: Draft) -> Step<Draft> {
    if !draft.panel.keys.is_empty() {
        return Ok(draft);
    }
    // The configuration refuses this key unless the model has buttons whose pins are free.
    let Ok(with_keys) = draft.edited(&[Edit::set("keys", true)]) else { return Ok(draft) };
    if wiring::find_pin_conflict(&session.board, session.config(), &with_keys).is_some() {
        return Ok(draft);
    }
    session.user.paragraph(
        "The HAT's buttons can turn the pages and open a menu. No other program can read them then.",
    );
    let wants_keys = session.user.confirm("Let paneld read the buttons?", false)?;
    Ok(if wants_keys { with_keys } else { draft })
}
