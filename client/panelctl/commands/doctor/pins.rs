//! GPIO lines and dimmers, and the pins that they really are.

use paneld_config::{Config, DimmerDevice, Located, PanelConfig, Pin, header_pin};
use paneld_core::Fault;
use paneld_linux::gpio::{CONSUMER, FoundLine};
use paneld_linux::machine::{Machine, PiModel, PinUse, Reach};
use paneld_linux::{self, backlight, pwm};

use super::advice::BootChange;
use super::i2c;
use super::report::{Finding, Report, SEE_BELOW, check_access};

pub fn lines(machine: &Machine, config: &Config, panel: &PanelConfig, report: &mut Report) {
    for pin in panel.output_pins() {
        let gpio = line(machine, config, pin, FoundLine::find(pin), report);
        let is_power = panel.tft().is_some() && !pin.inverted;
        report.findings.extend(gpio.filter(|_| is_power).and_then(|gpio| pulled_up(pin, gpio)));
    }
    for pin in panel.input_pins() {
        let found = FoundLine::find(pin).and_then(|line| probe_key_line(line, pin, report));
        let needs_a_resistor = found.as_ref().is_ok_and(FoundLine::ignores_pulls);
        line(machine, config, pin, found, report);
        if needs_a_resistor {
            let (key, to) = (&pin.place.key, if pin.inverted { "ground" } else { "3.3 V" });
            let note = format!(
                "{key}: this chip may ignore the pull that paneld sets; fit 10 kΩ from {} to {to}",
                pin.value
            );
            report.findings.push(Finding::Note(note));
        }
    }
}

/// Only asking for its edges tells whether a line has an interrupt. All of a Pi's own have, and one
/// that is in use or may be driven is left alone.
fn probe_key_line(
    mut line: FoundLine,
    pin: &Located<Pin>,
    report: &mut Report,
) -> Result<FoundLine, Fault> {
    if line.gpio().is_some() || line.holder()?.is_some() {
        return Ok(line);
    } else if line.is_an_output()? {
        report.findings.push(Finding::Note(format!(
            "{}: {} was last an output, so doctor does not try whether it has an interrupt; start paneld, \
             and run doctor again",
            pin.place.key, pin.value
        )));
        return Ok(line);
    }
    drop(line.take_for_a_key()?);
    FoundLine::find(pin)
}

/// Tells all that is wrong with a line at once, and returns its number on a Pi's header.
pub fn line(
    machine: &Machine,
    config: &Config,
    pin: &Located<Pin>,
    found: Result<FoundLine, Fault>,
    report: &mut Report,
) -> Option<u32> {
    // A chip that cannot be opened still has a name that tells the pin.
    let gpio = found.as_ref().map_or(pin.gpio().filter(|_| machine.is_a_pi()), FoundLine::gpio);
    let pin_use = gpio.and_then(|gpio| machine.pin_use(gpio, pin, &config.panels));
    let is_needed = matches!(pin_use, Some(PinUse::Needed(_)));
    let state = found.and_then(|mut line| {
        check_access(&line.chip_path(), false, "load its driver")
            .map_err(|problem| pin.place.fault(problem))?;
        line.owner = gpio.and_then(|gpio| machine.owners(gpio).next()).map(ToString::to_string);
        match line.holder()?.as_deref() {
            Some(holder) if holder != CONSUMER && !is_needed => Err(line.busy(holder)),
            Some(_) => Ok(format!("{} is held by paneld", pin.value)),
            None => Ok(format!("{} is free", pin.value)),
        }
    });
    if state.is_err() || pin_use.is_none() {
        report.add(&pin.place, state);
    }
    report.findings.extend(pin_use.map(|pin_use| match pin_use {
        PinUse::Needed(fault) => Finding::Problem(fault),
        PinUse::Spare(caution) => Finding::Note(caution.0),
    }));
    gpio
}

/// A TFT's signal that is high from reset until paneld starts.
fn pulled_up(pin: &Located<Pin>, gpio: u32) -> Option<Finding> {
    let how = match gpio {
        2 | 3 => "by the board's 1.8 kΩ, which no pull-down overcomes; use",
        0..=8 => {
            "at reset, which raises this signal at boot unless it has a 4.7 kΩ pull-down; prefer"
        }
        _ => return None,
    };
    Some(Finding::Note(format!("{}: GPIO{gpio} is pulled up {how} GPIO9 to GPIO27", pin.place.key)))
}

pub fn dimmer(machine: &Machine, dimmer: &Located<DimmerDevice>, report: &mut Report) {
    let file = match &dimmer.value {
        DimmerDevice::Sn3218(bus) => {
            if i2c::bus(&Located { value: bus.clone(), place: dimmer.place.clone() }, report) {
                report.add(&dimmer.place, Ok(bus.display().to_string()));
            }
            return;
        }
        DimmerDevice::Kernel(name) => backlight::find(name).map(|folder| folder.join("brightness")),
        DimmerDevice::Pwm { channel, .. } => {
            let chip = pwm::find(channel);
            let has_none = paneld_linux::list("/sys/class/pwm").is_empty();
            // A Pi 5 may have only the fan's.
            let lacks_the_headers =
                machine.model == PiModel::Pi5 && channel.chip == "1f00098000.pwm";
            let lacks_a_pin = matches!(machine.dimmer_reach(dimmer), Reach::Nowhere(others)
                if others.iter().all(|(_, channel)| channel.is_none()));
            if has_none || lacks_a_pin || lacks_the_headers && chip.is_err() {
                report.boot_changes.push(BootChange::Pwm(channel.channel));
            }
            let chip = chip.map_err(|problem| match has_none {
                true => format!("there is no PWM chip; {SEE_BELOW}"),
                false => problem,
            });
            chip.map(|chip| chip.join("export"))
        }
    };
    let reach = match machine.dimmer_reach(dimmer) {
        Reach::Pins(pins) => {
            let name = |gpio: &u32| format!("GPIO{gpio} (pin {})", header_pin(*gpio).unwrap_or(0));
            format!(", which reaches {}", pins.iter().map(name).collect::<Vec<_>>().join(" and "))
        }
        _ => String::new(),
    };
    let outcome = file.and_then(|file| {
        check_access(&file, true, "load its driver")
            .map(|()| format!("{}{reach}", file.parent().unwrap_or(&file).display()))
    });
    let outcome = outcome.map_err(|problem| dimmer.place.fault(problem));
    report.add(&dimmer.place, machine.dimmer_caution(dimmer).map_or(outcome, Err));
}
