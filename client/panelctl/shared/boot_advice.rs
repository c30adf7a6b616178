//! Works out the changes to a Raspberry Pi's boot configuration that would enable the buses, PWM
//! channels and video output that the panels need. All panels are considered together, so that a
//! change for one does not take another's pins.

use std::path::Path;

use paneld_config::{
    Bus, DimmerDevice, PWM_PINS, PanelConfig, PwmPin, bus_pins, i2c_number, spi_numbers,
};
use paneld_linux::board_info::{Machine, PiModel, PwmRouting};
use paneld_linux::pin_owners::Peripheral;

/// The `config.txt` lines for 640x480 at 60 Hz over DPI (the parallel video output), in the pin
/// mode that leaves SPI0 and a PWM pin free.
const DPI_OVERLAY: [&str; 3] = [
    "dtoverlay=vc4-kms-dpi-generic,hactive=640,hfp=16,hsync=96,hbp=48",
    "dtparam=vactive=480,vfp=10,vsync=2,vbp=33",
    "dtparam=clock-frequency=25200000,rgb666-padhi",
];
/// The GPIOs that the parallel video output (`DPI_OVERLAY`) leaves free. The last two are SPI0's
/// data and clock, and the first four are the candidates for its chip selects, in order of
/// preference.
const FREE_BESIDE_DPI: [u32; 6] = [26, 27, 19, 18, 10, 11];
/// The highest number that an SPI bus has on a Raspberry Pi.
const MAX_SPI_BUS: u32 = 6;

/// A change to the boot configuration (`config.txt` or the device tree) that a panel needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BootChange {
    /// Enable the parallel video output (DPI) at 640x480, to feed a TFT.
    Dpi,
    /// Enable the PWM channel with this number, and route it to a pin of the header.
    Pwm(u32),
    /// Enable the SPI device `/dev/spidev<bus>.<select>`, where `select` is the chip select.
    Spi { bus: u32, select: u32 },
    /// Enable the I2C bus with this number, `/dev/i2c-<number>`.
    I2c(u32),
    /// Raise the clock of I2C bus 1 to 400 kHz.
    FastI2c,
}

impl BootChange {
    /// Returns the change that enables the SPI `device`, or `/dev/spidev0.0` if a Pi has no such bus.
    pub fn for_spi(device: &Path) -> Self {
        let numbers = spi_numbers(device).filter(|(bus, _)| *bus <= MAX_SPI_BUS);
        let (bus, select) = numbers.unwrap_or((0, 0));
        Self::Spi { bus, select: select.min(2) }
    }

    /// Returns the change that enables the I2C `device`, or bus 1 if its name has no number.
    pub fn for_i2c(device: &Path) -> Self {
        Self::I2c(i2c_number(device).unwrap_or(1))
    }
}

/// The state from which the advice is built: the requested changes, the pins that are taken, and
/// the output so far.
struct Adviser<'a> {
    /// The machine that the advice is for.
    machine: &'a Machine,
    /// All the configured panels, including those that doctor was not asked to check.
    panels: &'a [PanelConfig],
    /// The requested changes, sorted and without duplicates.
    boot_changes: Vec<BootChange>,
    /// The GPIOs that the configuration names or that its PWM dimmers are routed to, each with the
    /// setting that uses it, such as `tft.main.vdd`.
    used_pins: Vec<(u32, String)>,
    /// The lines that the user should add to the boot configuration.
    lines: Vec<String>,
    /// The remarks that are printed after `lines`, such as why a change cannot be made.
    notes: Vec<String>,
}

/// Returns the lines to print that explain how to make `boot_changes` on `machine` without taking a
/// pin from any of `panels`. Returns no lines if there are no changes.
pub fn advise(
    machine: &Machine,
    panels: &[PanelConfig],
    boot_changes: &[BootChange],
) -> Vec<String> {
    let mut boot_changes = boot_changes.to_vec();
    boot_changes.sort();
    boot_changes.dedup();
    if boot_changes.is_empty() {
        return Vec::new();
    }
    if machine.model == PiModel::NotAPi {
        return vec!["This is no Raspberry Pi: enable what is missing in its device tree.".into()];
    }
    let mut used_pins = Vec::new();
    for panel in panels {
        let pins = panel.pins().into_iter();
        used_pins.extend(pins.filter_map(|pin| Some((pin.gpio()?, pin.place.setting()))));
        if let Some(dimmer) = &panel.light.dimmer
            && let PwmRouting::Pins(pins) = machine.pwm_routing(dimmer)
        {
            used_pins.extend(pins.into_iter().map(|gpio| (gpio, dimmer.place.setting())));
        }
    }
    let mut adviser =
        Adviser { machine, panels, boot_changes, used_pins, lines: Vec::new(), notes: Vec::new() };
    let heading = if machine.supports_dtparam {
        adviser.plan_for_raspberry_pi_os();
        "On a Raspberry Pi, add these lines to /boot/firmware/config.txt and reboot:"
    } else {
        adviser.plan_for_debian();
        "On Debian 13, add this to /etc/default/raspi-firmware-custom, which outlasts kernel updates:"
    };
    let mut output = Vec::new();
    if !adviser.lines.is_empty() {
        output.push(heading.to_owned());
    }
    output.extend(adviser.lines.iter().map(|line| format!("  {line}")));
    output.extend(adviser.notes);
    output
}

/// Returns true if the parallel video output, as `DPI_OVERLAY` sets it up, occupies `gpio`.
fn dpi_takes(gpio: u32) -> bool {
    gpio <= 25 && !FREE_BESIDE_DPI.contains(&gpio)
}

impl Adviser<'_> {
    /// Returns true if the configuration, or the advice so far, uses `gpio`.
    fn is_used(&self, gpio: u32) -> bool {
        self.used_pins.iter().any(|(used, _)| *used == gpio)
    }

    /// Returns a description such as `GPIO5 (tft.main.vdd)` of each used pin for which `is_taken`
    /// returns true.
    fn conflicts(&self, is_taken: impl Fn(u32) -> bool) -> Vec<String> {
        let pins = self.used_pins.iter().filter(|(gpio, _)| is_taken(*gpio));
        pins.map(|(gpio, setting)| format!("GPIO{gpio} ({setting})")).collect()
    }

    /// Appends `line`, which enables `feature` on the pins `gpios`, to `lines`. If any of those
    /// pins is already used, appends the conflict to `notes` instead.
    fn add_line_or_note(&mut self, feature: &str, line: String, gpios: &[u32]) {
        let conflicts = self.conflicts(|gpio| gpios.contains(&gpio));
        if conflicts.is_empty() {
            self.lines.push(line);
        } else {
            self.notes.push(format!(
                "{feature} would take {}; move that, and run doctor again.",
                conflicts.join(", ")
            ));
        }
    }

    /// Fills in `lines` and `notes` for Raspberry Pi OS, whose `config.txt` takes `dtparam` and
    /// `dtoverlay` lines for all the changes.
    fn plan_for_raspberry_pi_os(&mut self) {
        let mut beside_dpi = self.machine.has_dpi();
        if self.boot_changes.contains(&BootChange::Dpi) {
            match self.check_dpi_pins() {
                Ok(()) => {
                    self.lines.extend(DPI_OVERLAY.map(String::from));
                    beside_dpi = true;
                }
                Err(note) => self.notes.push(note),
            }
        }
        self.plan_pwm(beside_dpi);
        for bus in 0..=MAX_SPI_BUS {
            self.plan_spi(bus, beside_dpi);
        }
        for change in self.boot_changes.clone() {
            match change {
                BootChange::I2c(1) if !beside_dpi => {
                    self.add_line_or_note("I2C", "dtparam=i2c_arm=on".into(), &[2, 3]);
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
    }

    /// Checks that DPI (the parallel video output) can be enabled without taking a pin that is in
    /// use. The error is a note that lists what the user must move.
    fn check_dpi_pins(&self) -> Result<(), String> {
        let mut conflicts = self.conflicts(dpi_takes);
        // Chip selects are left out here, because a bus that is not yet enabled can have its chip
        // select on any pin.
        for pin in bus_pins(self.panels) {
            if !pin.is_select && dpi_takes(pin.gpio) {
                conflicts.push(format!("GPIO{} ({})", pin.gpio, pin.role));
            }
        }
        for dimmer in self.panels.iter().filter_map(|panel| panel.light.dimmer.as_ref()) {
            if let DimmerDevice::Pwm { channel, .. } = &dimmer.value
                && self.boot_changes.contains(&BootChange::Pwm(channel.channel))
                && self.free_pwm_pin(channel.channel, true).is_none()
            {
                conflicts.push(format!("the channel {channel} ({})", dimmer.place.setting()));
            }
        }
        let spi_gpios = self.spi_gpios_taken_by_dpi();
        conflicts.extend(spi_gpios.iter().map(|gpio| format!("GPIO{gpio} (SPI)")));
        if conflicts.is_empty() {
            return Ok(());
        }
        let mut note = format!(
            "If the TFT is fed from DPI, that leaves only GPIO10, 11, 18, 19, 26 and 27. Move {}, \
             and run doctor again.",
            conflicts.join(", ")
        );
        if !spi_gpios.is_empty() {
            note += " For SPI, the overlay spi0-1cs takes cs0_pin=N and no_miso.";
        }
        Err(note)
    }

    /// Returns the GPIOs of already enabled SPI buses that DPI (the parallel video output) would
    /// take: the panels' chip selects, and any of GPIO7 to GPIO9 that SPI owns.
    fn spi_gpios_taken_by_dpi(&self) -> Vec<u32> {
        let mut gpios = Vec::new();
        for cog in self.panels.iter().filter_map(PanelConfig::cog) {
            if matches!(cog.bus, Bus::Spi { .. })
                && let Some((bus, select)) = spi_numbers(cog.bus.device())
                && !self.boot_changes.contains(&BootChange::Spi { bus, select })
                && let Some(gpio) = self.machine.spi_select_gpio(bus, select)
                && dpi_takes(gpio)
            {
                gpios.push(gpio);
            }
        }
        gpios.extend((7..=9).filter(|gpio| {
            self.machine.owners(*gpio).any(|owner| owner.peripheral == Peripheral::Spi)
        }));
        gpios
    }

    /// Returns an unused pin that PWM `channel` can be routed to, or `None` if there is none. If
    /// `beside_dpi` is true, the pin must also be one that DPI (the parallel video output) leaves
    /// free.
    fn free_pwm_pin(&self, channel: u32, beside_dpi: bool) -> Option<PwmPin> {
        // Only a Pi 5 has more than two channels, so a higher number implies that model.
        let reaches = |pin: &PwmPin| match self.machine.model {
            PiModel::Unknown if channel >= 2 => pin.pi5_channel == channel,
            _ => self.machine.pwm_channel(pin.gpio) == Some(channel),
        };
        let is_free = |PwmPin { gpio, .. }: &PwmPin| {
            let is_bus_pin = bus_pins(self.panels).iter().any(|pin| pin.gpio == *gpio);
            !self.is_used(*gpio) && !is_bus_pin && (!beside_dpi || FREE_BESIDE_DPI.contains(gpio))
        };
        // The two PWM pins that only a Pi 5 has are skipped, because the serial port uses them.
        PWM_PINS.into_iter().filter(|pin| pin.channel.is_some()).filter(reaches).find(is_free)
    }

    /// Appends to `lines` the overlay that routes the requested PWM channels to free pins, and
    /// marks those pins as used. Only the first two are routed, and a channel without a free pin
    /// gets an entry in `notes`. `beside_dpi` is true if the parallel video output is or will be
    /// enabled.
    fn plan_pwm(&mut self, beside_dpi: bool) {
        let mut pins = Vec::new();
        for change in self.boot_changes.clone() {
            let BootChange::Pwm(channel) = change else { continue };
            match self.free_pwm_pin(channel, beside_dpi) {
                Some(pin) => pins.push(pin),
                None => self.notes.push(format!(
                    "No pin that PWM channel {channel} can reach is free; choose another channel."
                )),
            }
        }
        self.used_pins.extend(pins.iter().map(|pin| (pin.gpio, "pwm".into())));
        let line = match &pins[..] {
            [] => return,
            [pin] => format!("dtoverlay=pwm,pin={},func={}", pin.gpio, pin.function),
            [first, second, ..] => format!(
                "dtoverlay=pwm-2chan,pin={},func={},pin2={},func2={}",
                first.gpio, first.function, second.gpio, second.function
            ),
        };
        self.lines.push(line);
        let note = if self.machine.model == PiModel::Pi5 {
            "Name the chip 1f00098000.pwm, since its number moves. Its channels 0 to 3 \
             are GPIO12, 13, 18 and 19."
        } else {
            "Also change the line that turns the audio jack on to dtparam=audio=off: the jack \
             and the backlight upset each other."
        };
        self.notes.push(note.into());
    }

    /// Appends to `lines` the line that enables SPI bus `bus` with enough chip selects, or to
    /// `notes` the reason why its pins are not free. Does nothing unless that bus was requested.
    /// `beside_dpi` is true if the parallel video output is or will be enabled.
    fn plan_spi(&mut self, bus: u32, beside_dpi: bool) {
        let selects = self.boot_changes.iter().filter_map(|change| match *change {
            BootChange::Spi { bus: requested, select } if requested == bus => Some(select),
            _ => None,
        });
        let Some(highest_select) = selects.max() else { return };
        let max_selects = if bus == 1 { 3 } else { 2 };
        let select_count = (highest_select + 1).min(max_selects);
        let overlay = format!("dtoverlay=spi{bus}-{select_count}cs");
        // A bus takes its data and clock pins, and then a pin for each chip select.
        let select_count = select_count as usize;
        match bus {
            0 if beside_dpi => {
                let mut line = overlay;
                let mut spare = FREE_BESIDE_DPI[..4].iter().filter(|gpio| !self.is_used(**gpio));
                for select in 0..select_count {
                    let Some(gpio) = spare.next() else {
                        self.notes.push("Beside DPI no pin is left for SPI's select.".into());
                        return;
                    };
                    line += &format!(",cs{select}_pin={gpio}");
                }
                self.add_line_or_note("SPI", line + ",no_miso", &[10, 11]);
            }
            _ if beside_dpi => self.notes.push("Beside DPI only SPI0 has its pins.".into()),
            // `dtparam=spi=on` would take GPIO7 (the second chip select) and GPIO9 (MISO).
            0 if self.is_used(7) || self.is_used(9) => {
                let line = overlay + if self.is_used(9) { ",no_miso" } else { "" };
                self.add_line_or_note("SPI", line, &[10, 11, 8, 7][..2 + select_count]);
            }
            0 => self.add_line_or_note("SPI", "dtparam=spi=on".into(), &[8, 10, 11]),
            1 => self.add_line_or_note(
                "SPI1",
                overlay,
                &[19, 20, 21, 18, 17, 16][..3 + select_count],
            ),
            _ => self.lines.push(overlay),
        }
    }

    /// Fills in `lines` and `notes` for Debian. Its device trees take no parameters and it ships no
    /// overlay for PWM or DPI, so only SPI0 on a Pi 4 can be enabled.
    fn plan_for_debian(&mut self) {
        let mut lacking = Vec::new();
        for change in self.boot_changes.clone() {
            match change {
                BootChange::Spi { bus: 0, .. } if self.machine.model == PiModel::Pi4 => {
                    // The overlay also assigns GPIO18 to GPIO21 to I2S.
                    let gpios = [7, 8, 9, 10, 11, 18, 19, 20, 21];
                    self.add_line_or_note(
                        "Debian's SPI overlay",
                        "dtoverlay=pi4-spidev".into(),
                        &gpios,
                    );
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
        if lacking.is_empty() {
            return;
        }
        let lacking = lacking.join(", ");
        let note = if self.machine.model == PiModel::Pi5 {
            format!(
                "For {lacking}, a Pi 5 needs Raspberry Pi's own kernel, as in Raspberry Pi OS; \
                 Debian's has no drivers for it."
            )
        } else {
            format!(
                "Debian's device tree has no setting for {lacking}. Use Raspberry Pi OS, or name an \
                 overlay of your own in /etc/default/raspi-firmware-custom."
            )
        };
        self.notes.push(note);
    }
}
