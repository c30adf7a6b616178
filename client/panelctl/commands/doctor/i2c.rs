//! Checks an I2C bus and the module on it. Only the addresses that its controller can have are
//! probed.

use std::path::PathBuf;

use paneld_config::{CogConfig, Located, i2c_number};
use paneld_core::Fault;
use paneld_linux::board_info::Machine;
use paneld_linux::i2c::{self, I2c};

use super::report::{Finding, Permission, Report, SEE_BELOW, check_access};
use crate::shared::boot_advice::BootChange;

/// The fastest I2C clock that the modules support, in Hz.
const FAST_MODE_HZ: u32 = 400_000;

/// Returns true if the service can use the I2C bus `device`. Otherwise adds a problem to `report`,
/// and records that the bus must be enabled if it does not exist.
pub fn check_bus(device: &Located<PathBuf>, report: &mut Report) -> bool {
    let if_missing =
        i2c::missing_device_remedy(device, &format!("I2C is switched off; {SEE_BELOW}"));
    let Err(problem) = check_access(device, Permission::Write, &if_missing) else { return true };
    report.findings.push(Finding::Problem(device.place.fault(problem)));
    if !device.exists() && i2c::adapter_directory(device).is_none() {
        report.boot_changes.push(BootChange::for_i2c(device));
    }
    false
}

/// Checks that the COG's I2C bus is usable and that a display module answers at `address`, and adds
/// the findings to `report`. A bus clock that is below 400 kHz or unknown gets a note.
pub fn check_module(machine: &Machine, cog: &CogConfig, address: u8, report: &mut Report) {
    let device = cog.bus.device();
    if !check_bus(device, report) {
        return;
    }
    report.add(&device.place, probe_address(cog, address));

    let Some(number) = i2c_number(device) else { return };
    let hz = machine.i2c_node(number).and_then(|node| node.cells("clock-frequency").pop());
    let advice = match hz {
        Some(FAST_MODE_HZ..) => return,
        Some(hz) => {
            if number == 1 {
                report.boot_changes.push(BootChange::FastI2c);
            }
            format!("it runs at {} kHz, and the module takes 400 kHz", hz / 1000)
        }
        None => "its clock is not revealed; the usual 100 kHz can be raised to 400 kHz".into(),
    };
    report.findings.push(Finding::Note(format!("i2c: {advice}, for more frames a second")));
}

/// Probes `address` on the COG's I2C bus, and returns a message that a module answers there. If
/// nothing does, the display controller's other possible addresses are probed, so that the fault
/// can suggest the right one.
fn probe_address(cog: &CogConfig, address: u8) -> Result<String, Fault> {
    let device = cog.bus.device();
    let path = device.display();
    let mut module = I2c::open(device, address, SEE_BELOW)?;
    match module.probe() {
        Ok(()) => return Ok(format!("{address:#04X} answers on {path}")),
        Err(error) if !i2c::is_nack(&error) => return Err(module.transfer_fault(&error)),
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
