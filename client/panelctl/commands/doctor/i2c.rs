//! A module on I2C. Only the addresses that its controller can have are touched.

use std::path::PathBuf;

use paneld_config::{CogConfig, Located, i2c_number};
use paneld_core::Fault;
use paneld_linux::i2c::{self, I2c};
use paneld_linux::machine::Machine;

use super::advice::BootChange;
use super::report::{Finding, Report, SEE_BELOW, check_access};

const FASTEST_HZ: u32 = 400_000;

/// Tells whether the bus is there to be used.
pub fn bus(device: &Located<PathBuf>, report: &mut Report) -> bool {
    let if_missing = i2c::if_missing(device, &format!("I2C is switched off; {SEE_BELOW}"));
    let Err(problem) = check_access(device, true, &if_missing) else { return true };
    report.findings.push(Finding::Problem(device.place.fault(problem)));
    if !device.exists() && i2c::adapter(device).is_none() {
        report.boot_changes.push(BootChange::I2c(i2c_number(device).unwrap_or(1)));
    }
    false
}

pub fn examine(machine: &Machine, cog: &CogConfig, address: u8, report: &mut Report) {
    let device = cog.bus.device();
    if !bus(device, report) {
        return;
    }
    report.add(&device.place, answer(cog, address));

    let Some(number) = i2c_number(device) else { return };
    let hz = machine.i2c_node(number).and_then(|node| node.cells("clock-frequency").pop());
    let advice = match hz {
        Some(FASTEST_HZ..) => return,
        Some(hz) => {
            report.boot_changes.extend((number == 1).then_some(BootChange::FastI2c));
            format!("it runs at {} kHz, and the module takes 400 kHz", hz / 1000)
        }
        None => "its clock is not revealed; the usual 100 kHz can be raised to 400 kHz".into(),
    };
    report.findings.push(Finding::Note(format!("i2c: {advice}, for more frames a second")));
}

fn answer(cog: &CogConfig, address: u8) -> Result<String, Fault> {
    let device = cog.bus.device();
    let (path, mut module) = (device.display(), I2c::open(device, address, SEE_BELOW)?);
    match module.probe() {
        Ok(()) => return Ok(format!("{address:#04X} answers on {path}")),
        Err(error) if !i2c::is_unanswered(&error) => return Err(module.explain(&error)),
        Err(_) => {}
    }
    let answers = |other: &&u8| {
        **other != address
            && I2c::open(device, **other, "").is_ok_and(|mut module| module.probe().is_ok())
    };
    let remedy = match cog.module.controller.i2c_addresses.iter().find(answers) {
        Some(other) => {
            format!(", but something does at {other:#04X}; set `address = {other:#04X}`")
        }
        None if cog.reset.is_some() => {
            "; check the module's power and wires, and start paneld, which lifts `reset`".into()
        }
        None => "; check the module's power, that SDA and SCL are not swapped, and that a reset \
                 pin is high"
            .into(),
    };
    Err(device.place.fault(format!("nothing answers at {address:#04X} on {path}{remedy}")))
}
