//! Chooses the device and the pins for a module on SPI, and has the user confirm the wiring.

use std::path::Path;

use paneld_config::{Bus, Config, PanelConfig, Profile, module_for, spi_numbers};

use crate::draft::{BACKLIGHT_KEYS, Draft, model_edits};
use crate::edit::{self, Edit};
use crate::session::{Session, declined};
use crate::wiring::{self, SPI_DEVICES, used_gpios};
use crate::{BoardKind, MANUAL, Step, Stop};

/// The pins that setup chooses from if the usual one is taken. They have no second function that a
/// display is likely to need.
const SPARE_GPIOS: [u32; 9] = [25, 24, 23, 22, 27, 17, 16, 26, 5];

/// A key that names one of a module's pins.
struct PinKey {
    key: &'static str,
    /// The pin that the manual uses for this key.
    usual_gpio: u32,
    /// The words that ask for the pin.
    question: &'static str,
}

const RS: PinKey = PinKey { key: "rs", usual_gpio: 25, question: "Pin for DC, A0 or RS" };
const RESET: PinKey = PinKey { key: "reset", usual_gpio: 24, question: "Pin for reset, or none" };
const CS: PinKey = PinKey { key: "cs", usual_gpio: 22, question: "Pin for the chip select" };
const LED: PinKey = PinKey {
    key: "led_enable",
    usual_gpio: 23,
    question: "Pin that switches the backlight, or none",
};

/// An answer to the question whether the module is wired as setup has shown.
#[derive(Clone, Copy)]
enum Wired {
    AsShown,
    WithoutBacklightPin,
    ToOtherPins,
    NotYet,
}

/// Adds a module on SPI. If a configured panel has the first device, the user decides whether the
/// module joins or replaces that panel.
pub fn add(session: &mut Session<'_>, profile: &'static Profile) -> Step<Draft> {
    // A HAT's chip select is fixed.
    let devices = if profile.is_hat() { &SPI_DEVICES[..1] } else { &SPI_DEVICES[..] };
    let panel_on = |device: &str| {
        let is_on_device = |panel: &&PanelConfig| {
            spi_device(panel)
                .is_some_and(|used| spi_numbers(used) == spi_numbers(Path::new(device)))
        };
        session.cogs().find(is_on_device).cloned()
    };
    let others: Vec<PanelConfig> = devices.iter().filter_map(|device| panel_on(device)).collect();
    let free_device = devices.iter().copied().find(|device| panel_on(device).is_none());

    if free_device != Some(SPI_DEVICES[0]) {
        let first_label = match free_device {
            Some(device) => format!("Add it as a second display, on {device}"),
            None => "Stop, and change nothing".into(),
        };
        let mut choices = vec![(first_label, None)];
        for panel in others {
            choices.push((format!("Replace {}, the {}", panel.name, panel.model), Some(panel)));
        }
        let question =
            "A display is configured on SPI already. What should setup do with this one?";
        if let Some(panel) = session.user.choose(question, &choices, 0)? {
            return replace(session, &panel, profile);
        }
    }
    let device = free_device.ok_or_else(|| {
        Stop::Failed(format!(
            "no SPI device is free for this display; {MANUAL}/wiring.md says how several can share one"
        ))
    })?;
    draft_and_confirm(session, &session.new_panel_name(), profile, device)
}

/// Puts a module on SPI in the place of the configured `panel`, whose pins it keeps.
pub fn replace(
    session: &mut Session<'_>,
    panel: &PanelConfig,
    profile: &'static Profile,
) -> Step<Draft> {
    let device = spi_device(panel).and_then(Path::to_str).unwrap_or(SPI_DEVICES[0]);
    draft_and_confirm(session, &panel.name, profile, device)
}

/// Returns the SPI device of `panel`, or `None` if it is not on SPI.
fn spi_device(panel: &PanelConfig) -> Option<&Path> {
    match &panel.cog()?.bus {
        Bus::Spi { device, .. } => Some(device),
        Bus::I2c { .. } => None,
    }
}

/// Drafts the table `name`, which may exist already, and asks the user about its wiring.
fn draft_and_confirm(
    session: &mut Session<'_>,
    name: &str,
    profile: &'static Profile,
    device: &str,
) -> Step<Draft> {
    let config = session.config();
    let mut edits = model_edits(config, name, profile);
    edits.extend(["i2c", "address"].map(Edit::Remove));
    if profile.is_hat() {
        edits.extend(["spi", "rs", "reset", "cs"].map(Edit::Remove));
        edits.extend(BACKLIGHT_KEYS.map(Edit::Remove));
        let draft = Draft::propose(config, name, &edits)?;
        return match wiring::find_pin_conflict(&session.board, config, &draft) {
            Some(conflict) => Err(Stop::Failed(format!(
                "this HAT cannot have its pins, because {conflict}; free that pin, and run setup again"
            ))),
            None => Ok(draft),
        };
    }
    edits.push(Edit::set("spi", device));
    let pin_keys = pin_keys(config, name, profile);
    edits.extend(choose_pins(session, name, &pin_keys)?);
    let mut draft = Draft::propose(config, name, &edits)?;

    if session.board.kind == BoardKind::Other {
        session.user.paragraph(
            "Setup knows only a Raspberry Pi's header. Name each pin by its line name, or like \
             chip-label:offset; `gpioinfo` lists both.",
        );
        draft = ask_pins(session, draft, &pin_keys)?;
    }
    loop {
        wiring::print_spi_wiring(session, &draft);
        match ask_if_wired(session, &draft)? {
            Wired::AsShown => return Ok(draft),
            Wired::WithoutBacklightPin => return Ok(draft.edited(&[Edit::set(LED.key, "none")])?),
            Wired::ToOtherPins => draft = ask_pins(session, draft, &pin_keys)?,
            Wired::NotYet => {
                session
                    .user
                    .paragraph("Shut the board down, unplug it and wire the module. Then run:");
                session.user.line(&format!("  sudo panelctl setup --model {}", profile.model));
                return Err(declined());
            }
        }
    }
}

/// Returns the keys of the pins that a module of the model `profile` needs in the table `name`.
fn pin_keys(config: &Config, name: &str, profile: &Profile) -> Vec<PinKey> {
    let mut keys = vec![RS, RESET];
    let Some(module) = module_for(profile.model) else { return keys };
    if module.select_active_high {
        keys.push(CS);
    }
    let is_set = |key: &str| edit::written_value(&config.text, name, key).is_some();
    let has_dimmer = BACKLIGHT_KEYS.into_iter().any(|key| key != LED.key && is_set(key));
    if !module.emits_light() && !has_dimmer {
        keys.push(LED);
    }
    keys
}

/// Returns the edits that give a free pin to each of `keys` that the table `name` does not set.
fn choose_pins(session: &Session<'_>, name: &str, keys: &[PinKey]) -> Step<Vec<Edit>> {
    let config = session.config();
    let mut panels = config.panels.clone();
    // A HAT's pins become free when it is replaced, since its own table does not name them.
    panels.retain(|panel| {
        panel.name != name || edit::written_value(&config.text, name, "spi").is_some()
    });
    let mut taken: Vec<u32> =
        used_gpios(&session.board, &panels).iter().map(|used| used.gpio).collect();
    let mut edits = Vec::new();
    for PinKey { key, usual_gpio, .. } in keys {
        if edit::written_value(&config.text, name, key).is_some() {
            continue;
        }
        // The other keys' usual pins are tried last, so that one taken pin moves only one wire.
        let is_usual = |gpio: &u32| keys.iter().any(|other| other.usual_gpio == *gpio);
        let spares = SPARE_GPIOS.into_iter().filter(|gpio| !is_usual(gpio));
        let mut candidates = [*usual_gpio].into_iter().chain(spares).chain(SPARE_GPIOS);
        let gpio = candidates.find(|gpio| !taken.contains(gpio)).ok_or_else(|| {
            Stop::Failed(format!(
                "setup finds no free pin for `{key}`; choose the pins yourself, as {MANUAL}/wiring.md describes"
            ))
        })?;
        taken.push(gpio);
        edits.push(Edit::set(key, format!("GPIO{gpio}")));
    }
    Ok(edits)
}

fn ask_if_wired(session: &mut Session<'_>, draft: &Draft) -> Step<Wired> {
    let mut choices = vec![("Yes".to_owned(), Wired::AsShown)];
    if draft.panel.light.enable.is_some() {
        let label = "Yes, but the backlight is always on, or there is none";
        choices.push((label.into(), Wired::WithoutBacklightPin));
    }
    choices.push(("No, it is on other pins".into(), Wired::ToOtherPins));
    choices.push(("Not yet; stop, so that I can wire it".into(), Wired::NotYet));
    session.user.choose("Is the module wired like this?", &choices, 0)
}

/// Asks for the SPI device and for the pin of each of `keys`, and returns the draft with them.
fn ask_pins(session: &mut Session<'_>, draft: Draft, keys: &[PinKey]) -> Step<Draft> {
    let current = |key: &str| {
        let value = edit::written_value(&draft.config.text, draft.name(), key);
        value.and_then(|value| Some(value.as_str()?.to_owned())).unwrap_or_default()
    };
    // Each answer is checked in a table without the pins that are still to be asked, so that two
    // pins can change places. `rs` cannot be left out, so it gets a name that no line has.
    let mut edits = vec![Edit::set(RS.key, "unassigned")];
    edits.extend(keys.iter().skip(1).map(|pin| Edit::set(pin.key, "none")));
    let mut result = draft.edited(&edits)?;
    let mut questions = vec![("spi", "SPI device", current("spi"))];
    for pin in keys {
        // On another board, a Pi's pin names could be those of lines that do something else.
        let has_default = session.board.kind != BoardKind::Other;
        questions.push((
            pin.key,
            pin.question,
            if has_default { current(pin.key) } else { String::new() },
        ));
    }
    let board = session.board.clone();
    let config = session.config().clone();
    for (key, question, default) in questions {
        result = session.user.ask(question, &default, |answer| {
            let edited = result.edited(&[Edit::set(key, answer)]);
            let edited = edited.map_err(|fault| without_place(&fault.0, key))?;
            match wiring::find_pin_conflict(&board, &config, &edited) {
                Some(conflict) => Err(format!("{conflict}; choose another pin.")),
                None => Ok(edited),
            }
        })?;
    }
    Ok(result)
}

/// Returns a configuration error about `key` without its file and line, which mean nothing to a
/// user who has typed the value at a prompt.
fn without_place(message: &str, key: &str) -> String {
    message.split_once(&format!(".{key}: ")).map_or(message, |(_, problem)| problem).to_owned()
}
