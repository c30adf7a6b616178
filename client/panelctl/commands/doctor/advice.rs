//! The changes to the firmware's configuration that would give the panels what they lack. They are
//! worked out for all panels together, so that none takes another's pins.

use paneld_config::{Bus, DimmerDevice, PWM_PINS, PanelConfig, PwmPin, bus_pins, spi_numbers};
use paneld_linux::machine::{Machine, PiModel, Reach};
use paneld_linux::pin_owners::Peripheral;

/// 640x480 at 60 Hz, over the DPI mode that leaves SPI0 and a PWM pin free.
const DPI_OVERLAY: [&str; 3] = [
    "dtoverlay=vc4-kms-dpi-generic,hactive=640,hfp=16,hsync=96,hbp=48",
    "dtparam=vactive=480,vfp=10,vsync=2,vbp=33",
    "dtparam=clock-frequency=25200000,rgb666-padhi",
];
const FREE_BESIDE_DPI: [u32; 6] = [26, 27, 19, 18, 10, 11];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BootChange {
    Dpi,
    /// A channel.
    Pwm(u32),
    Spi {
        bus: u32,
        select: u32,
    },
    I2c(u32),
    FastI2c,
}

struct Adviser<'a> {
    machine: &'a Machine,
    panels: &'a [PanelConfig],
    boot_changes: Vec<BootChange>,
    /// The GPIOs that the configuration names or its dimmers reach, and by which key.
    used: Vec<(u32, String)>,
    lines: Vec<String>,
    notes: Vec<String>,
}

/// What to tell the user, line by line.
pub fn advise(machine: &Machine, panels: &[PanelConfig], boot_changes: &[BootChange]) -> Vec<String> {
    let mut boot_changes = boot_changes.to_vec();
    boot_changes.sort();
    boot_changes.dedup();
    if boot_changes.is_empty() {
        return Vec::new();
    } else if machine.model == PiModel::NotAPi {
        return vec!["This is no Raspberry Pi: enable what is missing in its device tree.".into()];
    }
    let mut used = Vec::new();
    for panel in panels {
        let pins = panel.pins().into_iter();
        used.extend(pins.filter_map(|pin| Some((pin.gpio()?, pin.place.setting()))));
        if let Some(dimmer) = &panel.light.dimmer
            && let Reach::Pins(pins) = machine.dimmer_reach(dimmer)
        {
            used.extend(pins.into_iter().map(|gpio| (gpio, dimmer.place.setting())));
        }
    }
    let mut adviser =
        Adviser { machine, panels, boot_changes, used, lines: Vec::new(), notes: Vec::new() };
    let heading = match machine.has_parameters {
        true => adviser.for_raspberry_pi_os(),
        false => adviser.for_debian(),
    };
    let lines = adviser.lines.iter().map(|line| format!("  {line}"));
    let heading = (!adviser.lines.is_empty()).then_some(heading.to_owned());
    heading.into_iter().chain(lines).chain(adviser.notes).collect()
}

impl Adviser<'_> {
    fn is_used(&self, gpio: u32) -> bool {
        self.used.iter().any(|(own, _)| *own == gpio)
    }

    /// Each configured pin among those that are `taken`.
    fn conflicts(&self, taken: impl Fn(u32) -> bool) -> Vec<String> {
        let pins = self.used.iter().filter(|(gpio, _)| taken(*gpio));
        pins.map(|(gpio, key)| format!("GPIO{gpio} ({key})")).collect()
    }

    /// Gives `line`, unless that would take configured pins.
    fn add_line(&mut self, what: &str, line: String, takes: &[u32]) {
        match &self.conflicts(|gpio| takes.contains(&gpio))[..] {
            [] => self.lines.push(line),
            pins => self.notes.push(format!(
                "{what} would take {}; move that, and run doctor again.",
                pins.join(", ")
            )),
        }
    }

    fn for_raspberry_pi_os(&mut self) -> &'static str {
        let adds_dpi = self.boot_changes.contains(&BootChange::Dpi) && self.dpi();
        let beside_dpi = adds_dpi || self.machine.has_dpi();
        self.pwm(beside_dpi);
        for bus in 0..=6 {
            self.spi(bus, beside_dpi);
        }
        for want in self.boot_changes.clone() {
            match want {
                BootChange::I2c(1) if !beside_dpi => {
                    self.add_line("I2C", "dtparam=i2c_arm=on".into(), &[2, 3]);
                }
                BootChange::I2c(_) if beside_dpi => self.notes.push(
                    "DPI has the usual I2C pins; the manual's TFT page lists the buses that remain."
                        .into(),
                ),
                BootChange::I2c(bus) => self.notes.push(format!(
                    "The header's I2C is /dev/i2c-1; bus {bus} takes an overlay such as i2c-gpio."
                )),
                BootChange::FastI2c => self.lines.push("dtparam=i2c_arm_baudrate=400000".into()),
                _ => {}
            }
        }
        "On a Raspberry Pi, add these lines to /boot/firmware/config.txt and reboot:"
    }

    /// Tells whether DPI can be added as things are wired.
    fn dpi(&mut self) -> bool {
        let takes = |gpio| gpio <= 25 && !FREE_BESIDE_DPI.contains(&gpio);
        let mut pins = self.conflicts(takes);
        // The select of a bus that is yet to be enabled can be put anywhere.
        let buses =
            bus_pins(self.panels).into_iter().filter(|pin| !pin.is_select && takes(pin.gpio));
        pins.extend(buses.map(|pin| format!("GPIO{} ({})", pin.gpio, pin.role)));
        let buses = self.panels.iter().filter_map(|panel| Some(&panel.cog()?.bus));
        let selects =
            buses.filter(|wiring| matches!(wiring, Bus::Spi { .. })).filter_map(|wiring| {
                let (bus, select) = spi_numbers(wiring.device())?;
                let is_on = !self.boot_changes.contains(&BootChange::Spi { bus, select });
                self.machine.spi_select(bus, select).filter(|gpio| is_on && takes(*gpio))
            });
        let muxed = (7..=9).filter(|gpio| {
            self.machine.owners(*gpio).any(|owner| owner.peripheral == Peripheral::Spi)
        });
        let spi: Vec<_> = selects.chain(muxed).map(|gpio| format!("GPIO{gpio} (SPI)")).collect();
        let dimmers = self.panels.iter().filter_map(|panel| panel.light.dimmer.as_ref());
        pins.extend(dimmers.filter_map(|dimmer| match &dimmer.value {
            DimmerDevice::Pwm { channel, .. }
                if self.boot_changes.contains(&BootChange::Pwm(channel.channel)) =>
            {
                let stuck = self.pwm_pin(channel.channel, true).is_none();
                stuck.then(|| format!("the channel {channel} ({})", dimmer.place.setting()))
            }
            _ => None,
        }));
        if pins.is_empty() && spi.is_empty() {
            self.lines.extend(DPI_OVERLAY.map(String::from));
            return true;
        }
        let mut note = format!(
            "If the TFT is fed from DPI, that leaves only GPIO10, 11, 18, 19, 26 and 27. Move {}, \
             and run doctor again.",
            [&pins[..], &spi].concat().join(", ")
        );
        if !spi.is_empty() {
            note += " For SPI, the overlay spi0-1cs takes cs0_pin=N and no_miso.";
        }
        self.notes.push(note);
        false
    }

    /// A pin that `channel` can come out at, and that nothing else has.
    fn pwm_pin(&self, channel: u32, beside_dpi: bool) -> Option<PwmPin> {
        // Only a Pi 5 has more than two.
        let reaches = |pin: &PwmPin| match self.machine.model {
            PiModel::Unknown if channel >= 2 => pin.channel_on_a_pi_5 == channel,
            _ => self.machine.pwm_channel(pin.gpio) == Some(channel),
        };
        let is_free = |PwmPin { gpio, .. }: &PwmPin| {
            let on_a_bus = bus_pins(self.panels).iter().any(|pin| pin.gpio == *gpio);
            !self.is_used(*gpio) && !on_a_bus && (!beside_dpi || FREE_BESIDE_DPI.contains(gpio))
        };
        // The two that only a Pi 5 has are the serial port's.
        PWM_PINS.into_iter().filter(|pin| pin.channel.is_some()).filter(reaches).find(is_free)
    }

    fn pwm(&mut self, beside_dpi: bool) {
        let mut pins = Vec::new();
        for want in self.boot_changes.clone() {
            let BootChange::Pwm(channel) = want else { continue };
            match self.pwm_pin(channel, beside_dpi) {
                Some(pin) => pins.push((pin.gpio, pin.function)),
                None => self.notes.push(format!(
                    "No pin that PWM channel {channel} can reach is free; choose another channel."
                )),
            }
        }
        self.used.extend(pins.iter().map(|(gpio, _)| (*gpio, "pwm".into())));
        self.lines.push(match pins[..] {
            [] => return,
            [(pin, function)] => format!("dtoverlay=pwm,pin={pin},func={function}"),
            [(pin, function), (second, its), ..] => {
                format!("dtoverlay=pwm-2chan,pin={pin},func={function},pin2={second},func2={its}")
            }
        });
        self.notes.push(match self.machine.model {
            PiModel::Pi5 => "Name the chip 1f00098000.pwm, since its number moves. Its channels 0 to 3 \
                           are GPIO12, 13, 18 and 19.",
            _ => "Also change the line that turns the audio jack on to dtparam=audio=off: the jack \
                  and the backlight upset each other.",
        }.into());
    }

    fn spi(&mut self, wanted: u32, beside_dpi: bool) {
        let selects = self.boot_changes.iter().filter_map(|want| match want {
            BootChange::Spi { bus, select } if *bus == wanted => Some(select + 1),
            _ => None,
        });
        let Some(count) = selects.max().map(|count| count.min(if wanted == 1 { 3 } else { 2 }))
        else {
            return;
        };
        let overlay = format!("dtoverlay=spi{wanted}-{count}cs");
        let mut spare = FREE_BESIDE_DPI[..4].iter().filter(|gpio| !self.is_used(**gpio));
        match wanted {
            0 if beside_dpi => {
                let moved = (0..count).map(|n| Some(format!(",cs{n}_pin={}", spare.next()?)));
                match moved.collect::<Option<String>>() {
                    Some(moved) => {
                        self.add_line("SPI", format!("{overlay}{moved},no_miso"), &[10, 11])
                    }
                    None => self.notes.push("Beside DPI no pin is left for SPI's select.".into()),
                }
            }
            _ if beside_dpi => self.notes.push("Beside DPI only SPI0 has its pins.".into()),
            0 if self.is_used(7) || self.is_used(9) => {
                let line = overlay + if self.is_used(9) { ",no_miso" } else { "" };
                self.add_line("SPI", line, &[10, 11, 8, 7][..2 + count as usize]);
            }
            0 => self.add_line("SPI", "dtparam=spi=on".into(), &[8, 10, 11]),
            1 => self.add_line("SPI1", overlay, &[19, 20, 21, 18, 17, 16][..3 + count as usize]),
            _ => self.lines.push(overlay),
        }
    }

    /// Its device trees have no parameters, and it ships no overlay for PWM or DPI.
    fn for_debian(&mut self) -> &'static str {
        let mut lacking = Vec::new();
        for want in self.boot_changes.clone() {
            match want {
                BootChange::Spi { bus: 0, .. } if self.machine.model == PiModel::Pi4 => {
                    // It also gives GPIO18 to 21 to I2S.
                    let takes = [7, 8, 9, 10, 11, 18, 19, 20, 21];
                    self.add_line("Debian's SPI overlay", "dtoverlay=pi4-spidev".into(), &takes);
                }
                BootChange::Spi { .. } => lacking.push("SPI"),
                BootChange::Dpi => lacking.push("DPI"),
                BootChange::Pwm(_) => lacking.push("PWM on the header"),
                BootChange::I2c(_) => lacking.push("that I2C bus"),
                BootChange::FastI2c => lacking.push("a faster I2C clock"),
            }
        }
        self.lines.dedup();
        self.notes.dedup();
        lacking.dedup();
        if !self.lines.is_empty() {
            self.notes.push(
                "Then run `sudo DEB_MAINT_PARAMS=configure /etc/kernel/postinst.d/z50-raspi-firmware` \
                 and reboot."
                    .into(),
            );
        }
        let lacking = lacking.join(", ");
        self.notes.extend((!lacking.is_empty()).then(|| match self.machine.model {
            PiModel::Pi5 => format!(
                "For {lacking}, a Pi 5 needs Raspberry Pi's own kernel, as in Raspberry Pi OS; \
                 Debian's has no drivers for it."
            ),
            _ => format!(
                "Debian's device tree has no setting for {lacking}. Use Raspberry Pi OS, or name an \
                 overlay of your own in /etc/default/raspi-firmware-custom."
            ),
        }));
        "On Debian 13, add this to /etc/default/raspi-firmware-custom, which outlasts kernel updates:"
    }
}
