//! Shows a test picture, and corrects the configuration until the user says that it is right.

use std::collections::VecDeque;

use crate::catalog::{self, OLEDS};
use crate::corrections::{self, Symptom};
use crate::draft::{Draft, model_edits};
use crate::session::Session;
use crate::{MANUAL, Step, Stop, wiring};

/// The search for a cure for one symptom.
struct Search {
    symptom: Symptom,
    /// The configuration with which the symptom was first seen. Each candidate is a version of it,
    /// so a correction that does not help leaves nothing behind.
    base: Draft,
    /// The corrections that have not been tried yet.
    candidates: VecDeque<Draft>,
}

/// An answer to the question what to do when no correction is left.
#[derive(Clone, Copy, PartialEq)]
enum NextStep {
    LookAgain,
    OtherModel,
    Keep,
    GiveUp,
}

/// Checks that the daemon can drive the panel of `draft`, which has been applied, and has the user
/// judge the picture. Returns the configuration that is in the file at the end.
pub fn confirm_picture(session: &mut Session<'_>, mut draft: Draft) -> Step<Draft> {
    if session.options.dry_run {
        session.user.paragraph("Setup would then show a test picture, and ask what you see.");
        return Ok(draft);
    }
    if !session.is_daemon_running() {
        return Ok(draft);
    }
    let mut search: Option<Search> = None;
    loop {
        let switched_on = session.host.switch_on(draft.name());
        stop_on_fault(session, &draft, switched_on)?;
        if session.options.yes {
            return Ok(draft);
        }
        session.host.show_test_picture(draft.name()).map_err(Stop::Failed)?;
        let answer = ask_what_shows(session, &draft);
        session.host.hide_test_picture();
        let Some(symptom) = answer? else { return Ok(draft) };
        if symptom == Symptom::Nothing && !draft.is_on_spi() {
            // A wire may have come loose, which no correction would cure.
            let restarted = session.host.reinitialize(draft.name());
            stop_on_fault(session, &draft, restarted)?;
        }

        let mut current = match search.take() {
            Some(search) if search.symptom == symptom => search,
            _ => start_search(session, &draft, symptom),
        };
        if let Some(corrected) = try_next_candidate(session, &mut current)? {
            draft = corrected;
            search = Some(current);
            continue;
        }
        let next_step = ask_next_step(session, &current.base, symptom)?;
        draft = match next_step {
            NextStep::GiveUp => {
                return Err(Stop::Failed(format!(
                    "the picture is not right; see {MANUAL}/troubleshooting.md"
                )));
            }
            NextStep::OtherModel => ask_other_model(session, &current.base)?,
            NextStep::LookAgain | NextStep::Keep => current.base,
        };
        session.apply_draft(&draft)?;
        if next_step == NextStep::Keep {
            return Ok(draft);
        }
    }
}

/// Stops setup if `result`, that of a request to the daemon about the draft's panel, is a fault.
fn stop_on_fault(session: &mut Session<'_>, draft: &Draft, result: Result<(), String>) -> Step {
    session.user.check_interrupt()?;
    if result.is_err() && !draft.is_on_spi() {
        wiring::print_i2c_checks(session);
    }
    result.map_err(|fault| Stop::Failed(format!("paneld cannot drive the display: {fault}")))
}

/// Asks what the display shows. Returns `None` if the picture is right.
fn ask_what_shows(session: &mut Session<'_>, draft: &Draft) -> Step<Option<Symptom>> {
    let size = draft.cog.size();
    let label = if size.width.min(size.height) > 20 {
        format!(", the text {size} in the middle,")
    } else {
        String::new()
    };
    let question = format!(
        "The display should now show a triangle in its top left corner{label} and a frame along all \
         four edges, which is dashed at the bottom. What do you see?"
    );
    let choices = [
        ("Right: yes, exactly that", None),
        ("Nothing", Some(Symptom::Nothing)),
        ("Upside down: the triangle is at the bottom", Some(Symptom::UpsideDown)),
        ("Mirrored: the triangle is at the top right", Some(Symptom::Mirrored)),
        ("Noise at one edge, or that edge of the frame is cut off", Some(Symptom::NoiseAtEdge)),
        ("Every other row is missing or out of order", Some(Symptom::EveryOtherRow)),
        ("On its side", Some(Symptom::Sideways)),
        ("Something else", Some(Symptom::Other)),
    ];
    session.user.choose(&question, &choices.map(|(label, symptom)| (label.to_owned(), symptom)), 0)
}

/// Starts to look for a cure for `symptom`. If a module on SPI shows nothing, a wire is the most
/// likely cause, so its wiring is printed first.
fn start_search(session: &mut Session<'_>, draft: &Draft, symptom: Symptom) -> Search {
    if symptom == Symptom::Nothing && draft.is_on_spi() {
        session.user.paragraph(
            "SPI cannot be read back, so setup cannot tell whether the module is connected. A loose \
             or swapped wire is the most likely cause.",
        );
        wiring::print_spi_wiring(session, draft);
    }
    let candidates = corrections::candidates(draft, symptom).into();
    Search { symptom, base: draft.clone(), candidates }
}

/// Offers the remaining corrections in turn, and returns the first that the user accepts, which has
/// then been applied. Returns `None` if none is left.
fn try_next_candidate(session: &mut Session<'_>, search: &mut Search) -> Step<Option<Draft>> {
    while let Some(candidate) = search.candidates.pop_front() {
        if session.offer_draft("try a correction", &candidate)? {
            return Ok(Some(candidate));
        }
    }
    Ok(None)
}

/// Says what else may cause `symptom`, and asks how to go on.
fn ask_next_step(session: &mut Session<'_>, draft: &Draft, symptom: Symptom) -> Step<NextStep> {
    let is_oled = draft.cog.module.emits_light();
    let panelctl = session.panelctl_for(draft.name());
    let advice = match symptom {
        Symptom::Nothing if is_oled => {
            "Check the module's supply and wires, and that the model is right.".into()
        }
        Symptom::Nothing => format!(
            "Check the module's supply, wires and backlight. If you keep the configuration, you can \
             also try `{panelctl} contrast 100`."
        ),
        _ => format!(
            "If you keep the configuration, `{panelctl} test-pattern` explains the settings for a \
             picture that is shifted, cut off, negative or faint."
        ),
    };
    let question = format!("Setup has no more corrections for that. {advice} What now?");
    let mut choices = vec![("Show the test picture again".to_owned(), NextStep::LookAgain)];
    if OLEDS.iter().any(|(model, _)| *model == draft.panel.model) {
        choices.push(("Choose another model".into(), NextStep::OtherModel));
    }
    choices.push(("Keep the configuration, and go on".into(), NextStep::Keep));
    choices.push(("Give up, and restore the old configuration".into(), NextStep::GiveUp));
    session.user.choose(&question, &choices, 0)
}

/// Asks which other OLED the display is, and returns `draft` with that model.
fn ask_other_model(session: &mut Session<'_>, draft: &Draft) -> Step<Draft> {
    let mut choices = catalog::choices(OLEDS);
    choices.retain(|(_, profile)| draft.is_on_spi() || catalog::has_i2c(profile));
    let default = choices.iter().position(|(_, profile)| profile.model == draft.panel.model);
    let profile = session.user.choose("Which model is it?", &choices, default.unwrap_or(0))?;
    if profile.model == draft.panel.model {
        return Ok(draft.clone());
    }
    Draft::propose(&draft.config, draft.name(), &model_edits(&draft.config, draft.name(), profile))
}
