//! Which peripheral has which pin of a Pi.
//!
//! Unless the pin controller is strict, such a line looks free, and requesting it takes it from the
//! peripheral until the next boot.

use std::path::Path;
use std::{fmt, fs};

use paneld_config::is_header_chip;

use super::device_tree::Node;
use super::list;

/// A Pi 5's SoC has pins of its own, under another controller.
const HEADER_CONTROLLERS: [&str; 3] =
    ["brcm,bcm2835-gpio", "brcm,bcm2711-gpio", "raspberrypi,rp1-gpio"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peripheral {
    Spi,
    Dpi,
    Pwm,
    I2c,
    Uart,
    Other,
}

impl Peripheral {
    fn from_name(name: &str) -> Option<Self> {
        let words = [
            ("spi", Self::Spi),
            ("dpi", Self::Dpi),
            ("pwm", Self::Pwm),
            ("i2c", Self::I2c),
            ("serial", Self::Uart),
            ("uart", Self::Uart),
        ];
        words.into_iter().find(|(word, _)| name.contains(word)).map(|(_, kind)| kind)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PinOwner {
    pub gpio: u32,
    pub peripheral: Peripheral,
    pub name: String,
    /// `None` if only debugfs knows of it.
    pub node: Option<Node>,
}

impl fmt::Display for PinOwner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = ["SPI", "DPI", "PWM", "I2C", "a UART"].get(self.peripheral as usize);
        match kind {
            Some(kind) => write!(f, "{kind} ({})", self.name),
            None => f.write_str(&self.name),
        }
    }
}

pub fn from_device_tree(tree: &Node) -> Vec<PinOwner> {
    let (mut groups, mut users) = (Vec::new(), Vec::new());
    tree.visit(&mut |node| {
        let phandles = node.cells("pinctrl-0");
        if !phandles.is_empty() {
            users.push((node.clone(), phandles));
        }
        if node.strings("compatible").iter().any(|name| HEADER_CONTROLLERS.contains(&&**name)) {
            node.visit(&mut |group| {
                groups.extend(group.cells("phandle").first().map(|id| (*id, group.clone())));
            });
        }
    });
    let mut owners = Vec::new();
    for (node, phandles) in users {
        for (_, group) in groups.iter().filter(|(id, _)| phandles.contains(id)) {
            // Old overlays hang DPI's pins on whatever node is at hand.
            let peripheral = Peripheral::from_name(&node.name()).or(Peripheral::from_name(&group.name()));
            group.visit(&mut |part| {
                owners.extend(muxed_pins(part).into_iter().map(|gpio| PinOwner {
                    gpio,
                    peripheral: peripheral.unwrap_or(Peripheral::Other),
                    name: node.name(),
                    node: Some(node.clone()),
                }));
            });
        }
    }
    owners.sort_by_key(|owner| (owner.peripheral as u8, owner.gpio));
    owners
}

/// The pins that a group gives a function other than GPIO.
///
/// A Pi 5's own groups name their `pins`, and overlays add `brcm,pins` to them. Its kernel then takes
/// only those, even if they are none, with `brcm,function` if there is one and else with `function`.
fn muxed_pins(group: &Node) -> Vec<u32> {
    let is_muxed = group.strings("function").first().is_some_and(|name| !name.starts_with("gpio"));
    let pins = if group.has("brcm,pins") {
        group.cells("brcm,pins")
    } else {
        let names = group.strings("pins");
        names.iter().filter_map(|pin| pin.strip_prefix("gpio")?.parse().ok()).collect()
    };
    if !group.has("brcm,pins") || !group.has("brcm,function") {
        return if is_muxed { pins } else { Vec::new() };
    }
    // There is one function for all or one for each; 0 and 1 are input and output.
    let numbered = pins.into_iter().zip(group.cells("brcm,function").into_iter().cycle());
    numbered.filter(|(_, function)| *function > 1).map(|(pin, _)| pin).collect()
}

/// Only root can read this, but it also shows the pins that the firmware alone has muxed.
pub fn from_debugfs(root: &Path) -> Vec<PinOwner> {
    let mut owners = Vec::new();
    for (name, directory) in list(root.join("sys/kernel/debug/pinctrl")) {
        if !name.find("pinctrl-").is_some_and(|start| is_header_chip(&name[start..])) {
            continue;
        }
        for file in ["pinmux-pins", "pins"] {
            let text = fs::read_to_string(directory.join(file)).unwrap_or_default();
            owners.extend(text.lines().filter_map(parse_debugfs_line));
        }
    }
    owners
}

/// `pin 9 (gpio9): [device] 3f204000.spi ... function alt0 ...`, or without the colon and the device
/// in the file `pins`.
fn parse_debugfs_line(line: &str) -> Option<PinOwner> {
    let gpio = line.strip_prefix("pin ")?.split(' ').next()?.parse().ok()?;
    let function = line.split_once(" function ")?.1.split(' ').next()?;
    if function.starts_with("gpio") || matches!(function, "none" | "sys_rio") {
        return None;
    }
    let device = line.split_once("): ").map(|(_, rest)| rest.trim_start_matches("device "));
    let device = device.and_then(|rest| rest.split(' ').next());
    Some(PinOwner {
        gpio,
        peripheral: device.and_then(Peripheral::from_name).unwrap_or(Peripheral::Other),
        name: device.map_or_else(|| format!("the firmware's function {function}"), String::from),
        node: None,
    })
}
