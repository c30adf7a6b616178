//! Detects conflicts within one configuration file: pins, dimmers and bus addresses that are used
//! twice, and pins that a configured bus needs.

use std::collections::HashMap;

use paneld_core::Fault;

use super::bus::{i2c_number, spi_numbers};
use super::{Bus, CogConfig, DimmerDevice, PanelConfig, Place};

/// Fails if two settings in `panels` use the same pin, dimmer or I2C address, or if two panels
/// share an SPI device without each having a `cs` pin.
pub fn check_conflicts(panels: &[PanelConfig]) -> Result<(), Fault> {
    let mut owners: HashMap<String, &Place> = HashMap::new();
    for (resource, place) in panels.iter().flat_map(exclusive_resources) {
        let previous = owners.insert(resource.clone(), place);
        if let Some(first) = previous {
            let first = first.setting_and_line();
            return Err(place.fault(format!("{resource} is also {first}; give each its own")));
        }
    }
    check_spi_sharing(panels)
}

/// Returns the pins, dimmer and I2C address of `panel`, which nothing else may use. Each comes as a
/// description that identifies it, and the place of the setting that names it.
fn exclusive_resources(panel: &PanelConfig) -> Vec<(String, &Place)> {
    let mut resources: Vec<_> =
        panel.pins().into_iter().map(|pin| (pin.identity(), &pin.place)).collect();
    if let Some(dimmer) = &panel.light.dimmer {
        let resource = match &dimmer.value {
            DimmerDevice::Pwm { channel, .. } => format!("PWM {channel}"),
            DimmerDevice::Kernel(name) => format!("backlight {name}"),
            DimmerDevice::Sn3218(i2c) => format!("the SN3218 on {}", i2c.display()),
        };
        resources.push((resource, &dimmer.place));
    }
    if let Some(cog) = panel.cog()
        && let Bus::I2c { device, address } = &cog.bus
    {
        let resource = format!("the address {address:#04X} on {}", device.display());
        resources.push((resource, &device.place));
    }
    resources
}

/// Fails if two panels share an SPI device and either has no `cs` pin, because that one would also
/// receive the other's transfers.
fn check_spi_sharing(panels: &[PanelConfig]) -> Result<(), Fault> {
    let spi_buses: Vec<&Bus> = buses(panels).filter(|bus| matches!(bus, Bus::Spi { .. })).collect();
    for (index, bus) in spi_buses.iter().enumerate() {
        for other in &spi_buses[..index] {
            if other.device() == bus.device() && (other.cs().is_none() || bus.cs().is_none()) {
                return Err(bus.device().place.fault(format!(
                    "{} is also {}; use another device, or give both panels a `cs` pin",
                    bus.device().display(),
                    other.device().place.setting_and_line()
                )));
            }
        }
    }
    Ok(())
}

/// Returns the bus of each small LCD or OLED in `panels`.
fn buses(panels: &[PanelConfig]) -> impl Iterator<Item = &Bus> {
    panels.iter().filter_map(PanelConfig::cog).map(|cog: &CogConfig| &cog.bus)
}

/// A GPIO pin that a configured SPI or I2C bus uses on a Pi, unless an overlay moves the bus.
pub struct BusPin<'a> {
    /// The pin's GPIO (BCM) number.
    pub gpio: u32,
    /// A description of the pin's function for messages, such as "SPI0's clock".
    pub role: String,
    /// True if the pin is an SPI chip select, rather than a data or clock line.
    pub is_select: bool,
    /// The place of the setting that names the bus.
    pub place: &'a Place,
}

/// Returns the pins that the buses of `panels` and of their SN3218 backlight drivers use by default
/// on a Pi. Only SPI0, SPI1, I2C0 and I2C1 are known, and MISO is left out.
pub fn bus_pins(panels: &[PanelConfig]) -> Vec<BusPin<'_>> {
    let mut pins = Vec::new();
    let mut add = |place, bus_name: String, gpios: [Option<u32>; 3]| {
        for (gpio, signal) in gpios.into_iter().zip(["data", "clock", "select"]) {
            let Some(gpio) = gpio else { continue };
            let role = format!("{bus_name}'s {signal}");
            pins.push(BusPin { gpio, role, is_select: signal == "select", place });
        }
    };
    let mut i2c = Vec::new();
    for bus in buses(panels) {
        let device = bus.device();
        let (Bus::Spi { .. }, Some((number, select))) = (bus, spi_numbers(device)) else {
            i2c.push((&device.value, &device.place));
            continue;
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
            // I2C0 is on GPIO0 and GPIO1, and I2C1 is on GPIO2 and GPIO3.
            add(place, format!("I2C{number}"), [Some(2 * number), Some(2 * number + 1), None]);
        }
    }
    pins
}

/// Returns a warning for each pin of `panel` that one of the buses of `panels` needs on a Pi.
pub fn bus_pin_warnings<'a>(
    panels: &'a [PanelConfig],
    panel: &'a PanelConfig,
) -> impl Iterator<Item = Fault> + 'a {
    let taken = bus_pins(panels);
    panel.pins().into_iter().filter_map(move |pin| {
        let BusPin { gpio, role, place, .. } =
            taken.iter().find(|bus_pin| pin.gpio() == Some(bus_pin.gpio))?;
        let setting = place.setting_and_line();
        Some(pin.place.fault(format!(
            "on a Pi, GPIO{gpio} is {role}, which {setting} needs; choose another line"
        )))
    })
}
