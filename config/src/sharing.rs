//! Holds the panels of one file against each other.

use std::collections::HashMap;

use paneld_core::Fault;

use super::bus::{i2c_number, spi_numbers};
use super::{Bus, CogConfig, DimmerDevice, PanelConfig, Place};

pub fn refuse(panels: &[PanelConfig]) -> Result<(), Fault> {
    let mut owners: HashMap<String, &Place> = HashMap::new();
    for panel in panels {
        let pins = panel.pins().into_iter().map(|pin| (pin.identity(), &pin.place));
        let dimmer = panel.light.dimmer.iter().map(|dimmer| {
            let resource = match &dimmer.value {
                DimmerDevice::Pwm { channel, .. } => format!("PWM {channel}"),
                DimmerDevice::Kernel(name) => format!("backlight {name}"),
                DimmerDevice::Sn3218(i2c) => format!("the SN3218 on {}", i2c.display()),
            };
            (resource, &dimmer.place)
        });
        let address = panel.cog().and_then(|cog| match &cog.bus {
            Bus::I2c { device, address } => {
                Some((format!("the address {address:#04X} on {}", device.display()), &device.place))
            }
            Bus::Spi { .. } => None,
        });
        for (resource, place) in pins.chain(dimmer).chain(address) {
            if let Some(first) = owners.insert(resource.clone(), place) {
                let first = first.mention();
                return Err(place.fault(format!("{resource} is also {first}; give each its own")));
            }
        }
    }

    let on_spi = buses(panels).filter(|bus| matches!(bus, Bus::Spi { .. }));
    let buses: Vec<&Bus> = on_spi.collect();
    for (i, bus) in buses.iter().enumerate() {
        let conflicts = |other: &&&Bus| {
            other.device() == bus.device() && (other.cs().is_none() || bus.cs().is_none())
        };
        if let Some(other) = buses[..i].iter().find(conflicts) {
            return Err(bus.device().place.fault(format!(
                "{} is also {}; use another device, or give both panels a `cs` pin",
                bus.device().display(),
                other.device().place.mention()
            )));
        }
    }
    Ok(())
}

fn buses(panels: &[PanelConfig]) -> impl Iterator<Item = &Bus> {
    panels.iter().filter_map(PanelConfig::cog).map(|cog: &CogConfig| &cog.bus)
}

/// A GPIO that a panel's bus takes on a Pi, unless an overlay moves it.
pub struct BusPin<'a> {
    pub gpio: u32,
    /// Such as "SPI0's clock".
    pub role: String,
    pub is_select: bool,
    pub place: &'a Place,
}

pub fn bus_pins(panels: &[PanelConfig]) -> Vec<BusPin<'_>> {
    let mut pins = Vec::new();
    let mut add = |place, number: String, gpios: [Option<u32>; 3]| {
        for (gpio, role) in gpios.into_iter().zip(["data", "clock", "select"]) {
            let (role, is_select) = (format!("{number}'s {role}"), role == "select");
            pins.extend(gpio.map(|gpio| BusPin { gpio, role, is_select, place }));
        }
    };
    let mut i2c = Vec::new();
    for bus in buses(panels) {
        let device = bus.device();
        let (number, select) = match (bus, spi_numbers(device)) {
            (Bus::Spi { .. }, Some(numbers)) => numbers,
            _ => {
                i2c.push((&device.value, &device.place));
                continue;
            }
        };
        let (data, clock, selects): (_, _, &[u32]) = match number {
            0 => (10, 11, &[8, 7]),
            1 => (20, 21, &[18, 17, 16]),
            _ => continue,
        };
        let select = selects.get(select as usize).copied();
        add(&device.place, format!("SPI{number}"), [Some(data), Some(clock), select]);
    }
    for dimmer in panels.iter().filter_map(|panel| panel.light.dimmer.as_ref()) {
        if let DimmerDevice::Sn3218(device) = &dimmer.value {
            i2c.push((device, &dimmer.place));
        }
    }
    for (device, place) in i2c {
        if let Some(number @ (0 | 1)) = i2c_number(device) {
            add(place, format!("I2C{number}"), [Some(2 * number), Some(2 * number + 1), None]);
        }
    }
    pins
}

/// The pins of `panel` that the file's own buses need on a Pi.
pub fn clashes<'a>(
    panels: &'a [PanelConfig],
    panel: &'a PanelConfig,
) -> impl Iterator<Item = Fault> + 'a {
    let taken = bus_pins(panels);
    panel.pins().into_iter().filter_map(move |pin| {
        let BusPin { gpio, role, place, .. } =
            taken.iter().find(|bus_pin| pin.gpio() == Some(bus_pin.gpio))?;
        let setting = place.mention();
        Some(pin.place.fault(format!(
            "on a Pi, GPIO{gpio} is {role}, which {setting} needs; choose another line"
        )))
    })
}
