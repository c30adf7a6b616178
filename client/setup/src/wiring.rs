//! Prints how a module is wired to a Raspberry Pi's header, and knows which pins are in use.

use paneld_config::{Bus, Config, PanelConfig, Pin, bus_pins, header_pin, spi_numbers};

use crate::draft::Draft;
use crate::session::Session;
use crate::{Board, BoardKind, MANUAL, UsedGpio, catalog};

/// The devices of the header's usual SPI bus, for its chip selects CE0 and CE1.
pub const SPI_DEVICES: [&str; 2] = ["/dev/spidev0.0", "/dev/spidev0.1"];

/// One line of a wiring table.
struct Wire {
    /// The purpose of the wire, such as "Clock".
    signal: &'static str,
    /// The label or number of the module's pin.
    module_pin: String,
    /// The pin of the board that the wire goes to.
    board_pin: String,
}

/// Returns the pins that are in use on `board`, or that one of `panels` names.
pub fn used_gpios(board: &Board, panels: &[PanelConfig]) -> Vec<UsedGpio> {
    let mut used = Vec::new();
    for pin in panels.iter().flat_map(PanelConfig::pins) {
        used.extend(pin.gpio().map(|gpio| UsedGpio { gpio, user: pin.place.setting() }));
    }
    used.extend(board.used_gpios.iter().cloned());
    used
}

/// Returns a message if a pin that `draft` adds to its panel belongs to something else on the board,
/// such as a TFT's parallel video, or to a bus that a panel needs. The pins that the file on disk
/// gives the panel are the user's own choice, and are not checked.
pub fn find_pin_conflict(board: &Board, current: &Config, draft: &Draft) -> Option<String> {
    if board.kind == BoardKind::Other {
        return None;
    }
    let mut used = board.used_gpios.clone();
    for pin in bus_pins(&draft.config.panels) {
        used.push(UsedGpio { gpio: pin.gpio, user: pin.role });
    }
    let old_panel = current.panels.iter().find(|panel| panel.name == draft.name());
    let old_pins = old_panel.map(PanelConfig::pins).unwrap_or_default();
    let mut new_pins = draft.panel.pins().into_iter().filter(|pin| !old_pins.contains(pin));
    let UsedGpio { gpio, user } =
        new_pins.find_map(|pin| used.iter().find(|used| pin.gpio() == Some(used.gpio)))?;
    Some(format!("GPIO{gpio} is in use ({user})"))
}

/// Prints the wires to check when no module answers on I2C.
pub fn print_i2c_checks(session: &mut Session<'_>) {
    session.user.paragraph("Shut the board down, unplug it, and check the module's four wires:");
    let is_on_header = session.board.kind == BoardKind::RaspberryPi
        && (session.options.i2c.is_none() || session.options.i2c == session.board.header_i2c);
    let board_pins = if is_on_header {
        ["pin 1 (3.3 V)", "pin 3 (GPIO2)", "pin 5 (GPIO3)", "pin 6 (ground)"]
    } else {
        ["3.3 V", "the bus's SDA", "the bus's SCL", "ground"]
    };
    let signals = [("Supply", "VCC"), ("Data", "SDA"), ("Clock", "SCL"), ("Ground", "GND")];
    let mut wires = Vec::new();
    for ((signal, module_pin), board_pin) in signals.into_iter().zip(board_pins) {
        wires.push(Wire { signal, module_pin: module_pin.into(), board_pin: board_pin.into() });
    }
    print_table(session, &wires);
    session.user.bullet("Modules differ in the order of VCC and GND, so follow the labels.");
    session
        .user
        .bullet("SDA and SCL are easy to swap, and the pins must be soldered to the module.");
    session.user.bullet("If the module has a reset pin (RES), connect it to 3.3 V.");
    session.user.bullet(&format!("{MANUAL}/wiring.md has a picture."));
}

/// Prints the wiring table of the draft's module on SPI, and the warnings for its model.
pub fn print_spi_wiring(session: &mut Session<'_>, draft: &Draft) {
    let model = draft.panel.model;
    session.user.paragraph(&format!("The wiring of the {model}:"));
    print_table(session, &spi_wires(session.board.kind, draft));
    for warning in catalog::warnings(model) {
        session.user.bullet(warning);
    }
    if catalog::glass_pins(model).is_some() {
        session.user.bullet("The glass's voltage converter needs the capacitors of its datasheet.");
    }
    if draft.panel.light.enable.is_some() {
        session.user.bullet(
            "A GPIO cannot supply a backlight. It switches a transistor, and the LED needs a series \
             resistor.",
        );
    }
    session.user.bullet(&format!("{MANUAL}/wiring.md has pictures."));
}

/// Returns the wires of the draft's module on SPI.
fn spi_wires(board: BoardKind, draft: &Draft) -> Vec<Wire> {
    let Bus::Spi { device, rs, cs } = &draft.cog.bus else { return Vec::new() };
    let is_pi = board != BoardKind::Other;
    let describe_gpio = |gpio: u32| Some(format!("pin {} (GPIO{gpio})", header_pin(gpio)?));
    let describe = |pin: &Pin| {
        pin.gpio().filter(|_| is_pi).and_then(describe_gpio).unwrap_or_else(|| pin.to_string())
    };
    // Only the pins of the header's usual bus are known.
    let select = spi_numbers(device).filter(|(bus, select)| is_pi && *bus == 0 && *select < 2);
    // CE0 is GPIO8, and CE1 is GPIO7.
    let select_gpio = select.map(|(_, select)| 8 - select);
    let bus_pin = |gpio: Option<u32>, name: &str| {
        let gpio = gpio.filter(|_| select.is_some());
        gpio.and_then(describe_gpio).unwrap_or_else(|| format!("{name} of {}", device.display()))
    };
    let ground = if is_pi { "pin 20 (ground)" } else { "ground" };
    let supply = if catalog::needs_lower_supply(draft.panel.model) {
        "a 3.0 V regulator, NOT 3.3 V"
    } else if is_pi {
        "pin 17 (3.3 V)"
    } else {
        "3.3 V"
    };
    let select_pin =
        cs.as_ref().map_or_else(|| bus_pin(select_gpio, "chip select"), |cs| describe(cs));

    let numbers = catalog::glass_pins(draft.panel.model);
    let numbers = numbers.as_ref();
    let wire = |signal, labels: &str, number: Option<u8>, board_pin: String| {
        let module_pin = number.map_or(labels.into(), |number| format!("pin {number}"));
        Wire { signal, module_pin, board_pin }
    };
    let mut wires = vec![
        wire("Ground", "GND", numbers.map(|pins| pins.ground), ground.into()),
        wire("Supply", "VCC, VDD", numbers.map(|pins| pins.supply), supply.into()),
        wire("Data", "SI, DIN, SDA, D1", numbers.map(|pins| pins.data), bus_pin(Some(10), "MOSI")),
        wire("Clock", "SCL, CLK, D0", numbers.map(|pins| pins.clock), bus_pin(Some(11), "SCLK")),
        wire("Register select", "DC, A0, RS", numbers.map(|pins| pins.rs), describe(rs)),
        wire("Chip select", "CS", numbers.map(|pins| pins.select), select_pin),
    ];
    if let Some(reset) = &draft.cog.reset {
        wires.push(wire("Reset", "RES, RST", numbers.map(|pins| pins.reset), describe(reset)));
    }
    if let Some(enable) = &draft.panel.light.enable {
        wires.push(wire("Backlight", "a transistor", None, describe(enable)));
    }
    wires
}

fn print_table(session: &mut Session<'_>, wires: &[Wire]) {
    session.user.line("");
    session.user.line(&format!("  {:18}{:19}{}", "Signal", "Module", "Header"));
    for Wire { signal, module_pin, board_pin } in wires {
        session.user.line(&format!("  {signal:18}{module_pin:19}{board_pin}"));
    }
    session.user.line("");
}
