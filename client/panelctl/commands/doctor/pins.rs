//! Checks a panel's GPIO lines and its dimmer, and works out which physical pins they use.

use std::path::PathBuf;

use paneld_config::{Config, DimmerDevice, Located, PanelConfig, Pin, PwmChannel, header_pin};
use paneld_core::Fault;
use paneld_linux::board_info::{Machine, PiModel, PinConflict, PwmRouting};
use paneld_linux::gpio::{CONSUMER, FoundLine};
use paneld_linux::{self, backlight, pwm};

use super::i2c;
use super::report::{Finding, Permission, Report, SEE_BELOW, check_access};
use crate::shared::boot_advice::BootChange;

/// Checks every GPIO line that `panel` uses as an output or for a key, and adds the findings to
/// `report`, with notes about pull resistors that could cause trouble.
pub fn check_lines(machine: &Machine, config: &Config, panel: &PanelConfig, report: &mut Report) {
    for pin in panel.output_pins() {
        let gpio = check_line(machine, config, pin, FoundLine::find(pin), report);
        let is_active_high_tft_signal = panel.tft().is_some() && !pin.inverted;
        if is_active_high_tft_signal
            && let Some(gpio) = gpio
            && let Some(note) = pull_up_note(pin, gpio)
        {
            report.findings.push(note);
        }
    }
    for pin in panel.input_pins() {
        let found = FoundLine::find(pin).and_then(|line| probe_key_line(line, pin, report));
        let needs_resistor = found.as_ref().is_ok_and(FoundLine::ignores_pulls);
        check_line(machine, config, pin, found, report);
        if needs_resistor {
            let key = &pin.place.key;
            let rail = if pin.inverted { "ground" } else { "3.3 V" };
            let note = format!(
                "{key}: this chip may ignore the pull that paneld sets; fit 10 kΩ from {} to {rail}",
                pin.value
            );
            report.findings.push(Finding::Note(note));
        }
    }
}

/// Checks that a key's line supports interrupts, and returns the line for further checks. The only
/// way to find out is to request its edge events briefly. That is skipped for a Pi's own GPIOs,
/// which all have interrupts, and for a line that is in use or may be driven as an output. Skipping
/// an output adds a note to `report`.
fn probe_key_line(
    mut line: FoundLine,
    pin: &Located<Pin>,
    report: &mut Report,
) -> Result<FoundLine, Fault> {
    if line.gpio().is_some() || line.holder()?.is_some() {
        return Ok(line);
    }
    if line.is_output()? {
        report.findings.push(Finding::Note(format!(
            "{}: {} was last an output, so doctor does not try whether it has an interrupt; start paneld, \
             and run doctor again",
            pin.place.key, pin.value
        )));
        return Ok(line);
    }
    drop(line.request_key()?);
    FoundLine::find(pin)
}

/// Adds to `report` that the GPIO line of `pin` is usable, or what is wrong with it: it may be
/// missing, inaccessible, held by another program or owned by a peripheral. `found` is the result
/// of looking the line up. Returns its GPIO number if it is one of a Pi's own lines.
pub fn check_line(
    machine: &Machine,
    config: &Config,
    pin: &Located<Pin>,
    found: Result<FoundLine, Fault>,
    report: &mut Report,
) -> Option<u32> {
    // If the chip cannot be opened, the configured name still identifies the pin.
    let gpio = found.as_ref().map_or(pin.gpio().filter(|_| machine.is_pi()), FoundLine::gpio);
    let conflict = gpio.and_then(|gpio| machine.pin_conflict(gpio, pin, &config.panels));
    let is_needed = matches!(conflict, Some(PinConflict::Needed(_)));
    let state = found.and_then(|mut line| {
        check_access(&line.chip_path(), Permission::Read, "load its driver")
            .map_err(|problem| pin.place.fault(problem))?;
        line.owner = gpio.and_then(|gpio| machine.owners(gpio).next()).map(ToString::to_string);
        match line.holder()?.as_deref() {
            Some(holder) if holder != CONSUMER && !is_needed => Err(line.busy_fault(holder)),
            Some(_) => Ok(format!("{} is held by paneld", pin.value)),
            None => Ok(format!("{} is free", pin.value)),
        }
    });
    if state.is_err() || conflict.is_none() {
        report.add(&pin.place, state);
    }
    match conflict {
        Some(PinConflict::Needed(fault)) => report.findings.push(Finding::Problem(fault)),
        Some(PinConflict::Spare(caution)) => report.findings.push(Finding::Note(caution.0)),
        None => {}
    }
    gpio
}

/// Returns a note if a Pi pulls `gpio` up, since the TFT signal `pin` would then be high from reset
/// until paneld starts. Returns `None` above GPIO8.
fn pull_up_note(pin: &Located<Pin>, gpio: u32) -> Option<Finding> {
    let how = match gpio {
        2 | 3 => "by the board's 1.8 kΩ, which no pull-down overcomes; use",
        0..=8 => {
            "at reset, which raises this signal at boot unless it has a 4.7 kΩ pull-down; prefer"
        }
        _ => return None,
    };
    Some(Finding::Note(format!("{}: GPIO{gpio} is pulled up {how} GPIO9 to GPIO27", pin.place.key)))
}

/// Checks that the device that sets the brightness (an SN3218 LED driver, a kernel backlight or a
/// PWM channel) exists and that the service may write to it, and adds the findings to `report`. A
/// PWM channel must also be routed to a pin.
pub fn check_dimmer(machine: &Machine, dimmer: &Located<DimmerDevice>, report: &mut Report) {
    let control_file = match &dimmer.value {
        DimmerDevice::Sn3218(bus) => {
            let device = Located { value: bus.clone(), place: dimmer.place.clone() };
            let is_usable = i2c::check_bus(&device, report);
            if is_usable {
                report.add(&dimmer.place, Ok(bus.display().to_string()));
            }
            return;
        }
        DimmerDevice::Kernel(name) => backlight::find(name).map(|folder| folder.join("brightness")),
        DimmerDevice::Pwm { channel, .. } => {
            find_pwm_chip(machine, dimmer, channel, report).map(|chip| chip.join("export"))
        }
    };
    let reach = match machine.pwm_routing(dimmer) {
        PwmRouting::Pins(pins) => {
            let name = |gpio: &u32| format!("GPIO{gpio} (pin {})", header_pin(*gpio).unwrap_or(0));
            format!(", which reaches {}", pins.iter().map(name).collect::<Vec<_>>().join(" and "))
        }
        _ => String::new(),
    };
    let outcome = control_file.and_then(|file| {
        check_access(&file, Permission::Write, "load its driver")?;
        Ok(format!("{}{reach}", file.parent().unwrap_or(&file).display()))
    });
    let outcome = match machine.dimmer_caution(dimmer) {
        Some(caution) => Err(caution),
        None => outcome.map_err(|problem| dimmer.place.fault(problem)),
    };
    report.add(&dimmer.place, outcome);
}

/// Returns the sysfs directory of the PWM chip that has `channel`, or a message for the user. If
/// the channel first has to be enabled in the boot configuration, records that in `report`.
fn find_pwm_chip(
    machine: &Machine,
    dimmer: &Located<DimmerDevice>,
    channel: &PwmChannel,
    report: &mut Report,
) -> Result<PathBuf, String> {
    let chip = pwm::find(channel);
    let has_no_chips = paneld_linux::list_directory("/sys/class/pwm").is_empty();
    // A Pi 5 may have the fan's PWM chip without the header's.
    let lacks_header_chip =
        machine.model == PiModel::Pi5 && channel.chip == "1f00098000.pwm" && chip.is_err();
    let chip_reaches_no_pin = matches!(machine.pwm_routing(dimmer), PwmRouting::Nowhere(others)
        if others.iter().all(|(_, channel)| channel.is_none()));
    if has_no_chips || chip_reaches_no_pin || lacks_header_chip {
        report.boot_changes.push(BootChange::Pwm(channel.channel));
    }
    match chip {
        Err(_) if has_no_chips => Err(format!("there is no PWM chip; {SEE_BELOW}")),
        chip => chip,
    }
}
