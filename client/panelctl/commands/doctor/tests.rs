//! Tests pin owners, PWM pins and doctor's advice against fake device trees that are shaped like
//! those of a Pi 3, 4 and 5.

use std::fs;
use std::os::unix::fs::symlink;

use paneld_config::{Config, PanelConfig};
use paneld_linux::board_info::{Machine, PiModel, PinConflict, PwmRouting};
use tempfile::TempDir;

use super::pins;
use super::report::Report;
use crate::shared::boot_advice::{BootChange, advise};

/// The path of the device tree, relative to the root of the fake file system.
const TREE: &str = "sys/firmware/devicetree/base";
/// The configuration of a TFT whose pins are GPIO26 and GPIO27.
const TFT: &str = "[tft.main]\nmodel = 'MI0650DT-1'\nvdd = 'GPIO26'\nlvds = 'GPIO27'\n";
/// The change that enables `/dev/spidev0.0`.
const SPI: BootChange = BootChange::Spi { bus: 0, select: 0 };
/// The GPIOs that DPI takes in its `rgb666-padhi` mode.
const DPI_PINS: [u32; 22] =
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15, 16, 17, 20, 21, 22, 23, 24, 25];

/// A temporary directory that imitates a Raspberry Pi's sysfs and device tree.
struct FakePi {
    /// The directory that stands in for `/`.
    root: TempDir,
    /// The model of Pi that is imitated.
    model: PiModel,
    /// The number of pin groups created so far, which is also the latest group's phandle.
    group_count: u32,
}

impl FakePi {
    /// Creates a Pi of `model` without peripherals. Its device tree is like that of Raspberry Pi OS
    /// if `raspberry_pi_os` is true, and otherwise like Debian's.
    fn new(model: PiModel, raspberry_pi_os: bool) -> Self {
        let pi = Self { root: tempfile::tempdir().unwrap(), model, group_count: 0 };
        let (soc, controller) = match model {
            PiModel::Pi5 => ("bcm2712", "raspberrypi,rp1-gpio"),
            PiModel::Pi4 => ("bcm2711", "brcm,bcm2711-gpio"),
            _ => ("bcm2837", "brcm,bcm2835-gpio"),
        };
        pi.set_property("compatible", format!("raspberrypi,model-b\0brcm,{soc}\0"));
        pi.set_property(&format!("{}/gpio@0/compatible", pi.bus_node()), format!("{controller}\0"));
        if raspberry_pi_os {
            pi.set_property("__overrides__/spi", "");
        }
        pi
    }

    /// Returns the path of the device tree node under which the header's peripherals lie.
    fn bus_node(&self) -> &str {
        if self.model == PiModel::Pi5 { "axi/pcie@120000/rp1" } else { "soc" }
    }

    /// Writes a file at `path` under the fake root, creating its directories.
    fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        let path = self.root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    /// Writes the device tree property at the path `property`.
    fn set_property(&self, property: &str, value: impl AsRef<[u8]>) {
        self.write(&format!("{TREE}/{property}"), value);
    }

    /// Writes a device tree property that holds big-endian 32-bit cells.
    fn set_cells(&self, property: &str, cells: &[u32]) {
        self.set_property(
            property,
            cells.iter().flat_map(|cell| cell.to_be_bytes()).collect::<Vec<_>>(),
        );
    }

    /// Enables the peripheral `node` and assigns it the GPIOs `pins`, in the notation of this Pi's
    /// pin controller.
    fn with_pins(mut self, node: &str, pins: &[u32]) -> Self {
        self.group_count += 1;
        let group = format!("{}/gpio@0/group{}", self.bus_node(), self.group_count);
        self.set_cells(&format!("{group}/phandle"), &[self.group_count]);
        if self.model == PiModel::Pi5 {
            let names: String = pins.iter().map(|pin| format!("gpio{pin}\0")).collect();
            self.set_property(&format!("{group}/part/pins"), names);
            self.set_property(&format!("{group}/part/function"), "alt\0");
        } else {
            self.set_cells(&format!("{group}/brcm,pins"), pins);
            self.set_cells(&format!("{group}/brcm,function"), &[4]);
        }
        self.set_cells(&format!("{}/{node}/pinctrl-0", self.bus_node()), &[self.group_count]);
        self
    }

    /// Creates the sysfs directory `folder`, and links it to the device tree node `node`.
    fn with_device(self, folder: &str, node: &str) -> Self {
        let node = format!("{}/{node}", self.bus_node());
        self.set_property(&format!("{node}/name"), "");
        self.write(&format!("sys/{folder}/uevent"), "");
        let root = self.root.path();
        symlink(root.join(TREE).join(node), root.join("sys").join(folder).join("of_node")).unwrap();
        self
    }

    /// Enables SPI0 on GPIO9 to GPIO11, with the device `spi0.0`.
    fn with_spi(self) -> Self {
        self.with_pins("spi@0", &[9, 10, 11])
            .with_device("bus/spi/devices/spi0.0", "spi@0/spidev@0")
    }

    /// Enables the PWM peripheral `node` on the GPIOs `pins`, as `/sys/class/pwm/<chip>`.
    fn with_pwm(self, chip: &str, node: &str, pins: &[u32]) -> Self {
        self.write(&format!("sys/class/pwm/{chip}/npwm"), "4");
        self.with_pins(node, pins).with_device(&format!("class/pwm/{chip}/device"), node)
    }

    /// Reads the fake file system as a `Machine`.
    fn machine(&self) -> Machine {
        Machine::detect_under(self.root.path())
    }

    /// Configures `gpio` as the `vled` pin of the last panel in the configuration `text`, and
    /// returns how a peripheral uses that pin. Returns `None` if the pin is free.
    fn pin_use(&self, text: &str, gpio: u32) -> Option<PinConflict> {
        let panels = parse_panels(&format!("{text}\nvled = 'GPIO{gpio}'"));
        let pin = panels.last().unwrap().tft().unwrap().vled.as_ref().unwrap();
        self.machine().pin_conflict(gpio, pin, &panels)
    }

    /// Returns doctor's advice on making `boot_changes` for the configuration `text`, as one
    /// string.
    fn advice(&self, text: &str, boot_changes: &[BootChange]) -> String {
        advise(&self.machine(), &parse_panels(text), boot_changes).join("\n")
    }
}

/// Returns the configuration of a COG on SPI0, followed by the lines `extra`.
fn cog_text(extra: &str) -> String {
    let wiring = "spi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'";
    format!("[cog.front]\nmodel = 'MI12864J-G-7'\n{wiring}\n{extra}")
}

/// Parses the configuration `text` and returns its panels.
fn parse_panels(text: &str) -> Vec<PanelConfig> {
    Config::parse("p.toml", text).unwrap().panels
}

/// Asserts that a peripheral owns the pin and that the message contains `owner`. `is_needed`
/// selects whether `PinConflict::Needed` or `PinConflict::Spare` is expected.
#[track_caller]
fn assert_use(pin_use: Option<PinConflict>, is_needed: bool, owner: &str) {
    let (Some(PinConflict::Needed(fault)) | Some(PinConflict::Spare(fault))) = &pin_use else {
        panic!("it is free")
    };
    assert!(
        fault.0.contains(owner) && matches!(pin_use, Some(PinConflict::Needed(_))) == is_needed,
        "{pin_use:?}"
    );
}

#[test]
fn a_pin_owned_by_a_peripheral_is_a_problem_only_if_a_panel_needs_that_peripheral() {
    for model in [PiModel::UpToPi3, PiModel::Pi4, PiModel::Pi5] {
        let pi = FakePi::new(model, true)
            .with_spi()
            .with_pins("serial@0", &[14, 15])
            .with_pins("i2c@0", &[2, 3]);
        let pi = pi.with_device("bus/i2c/devices/i2c-1", "i2c@0").with_pwm(
            "pwmchip0",
            "pwm@98000",
            &[12],
        );
        let pi = pi.with_pins("spi@1", &[20, 21]);
        pi.set_property(&format!("{}/spi@1/status", pi.bus_node()), "disabled\0");
        assert_eq!(pi.machine().model, model);

        let with_cog = cog_text(TFT);
        assert_use(pi.pin_use(&with_cog, 10), true, "SPI (spi@0), which the panel front needs");
        assert_use(pi.pin_use(&with_cog, 9), false, "SPI (spi@0)");
        assert_use(pi.pin_use(TFT, 10), false, "SPI (spi@0)");
        assert_use(pi.pin_use(TFT, 14), false, "a UART");
        assert_use(pi.pin_use(TFT, 3), false, "I2C");
        assert_use(
            pi.pin_use(&format!("[cog.a]\nmodel = 'adafruit-pioled'\n{TFT}"), 3),
            true,
            "I2C",
        );
        assert_use(pi.pin_use(&format!("{TFT}led_enable = '1-0020:0'"), 3), true, "I2C");
        assert_use(pi.pin_use(TFT, 12), false, "PWM");
        assert_use(pi.pin_use(&format!("{TFT}pwm = 'pwmchip0:0'"), 12), true, "PWM");
        assert_eq!((pi.pin_use(TFT, 17), pi.pin_use(TFT, 20)), (None, None));

        let pi = FakePi::new(model, true).with_pins("dpi@0", &DPI_PINS);
        assert_use(pi.pin_use(TFT, 5), true, "DPI");
        assert_use(pi.pin_use(&format!("{TFT}video = 'HDMI-A-1'"), 5), false, "DPI");
    }
}

#[test]
fn only_header_pins_in_an_alternate_function_have_an_owner() {
    let pi = FakePi::new(PiModel::Pi5, true);
    pi.set_property("soc/pinctrl@0/compatible", "brcm,bcm2712-pinctrl\0");
    pi.set_cells("soc/pinctrl@0/uart/phandle", &[77]);
    pi.set_property("soc/pinctrl@0/uart/pins", "gpio2\0");
    pi.set_property("soc/pinctrl@0/uart/function", "uart0\0");
    pi.set_cells("soc/serial@0/pinctrl-0", &[77]);
    assert_eq!(pi.pin_use(TFT, 2), None);

    let pi = FakePi::new(PiModel::Pi4, true).with_pins("spi@0", &[7, 8, 9]);
    pi.set_cells("soc/gpio@0/group1/brcm,function", &[1, 0, 4]);
    assert_eq!([7, 8, 9].map(|gpio| pi.pin_use(TFT, gpio).is_some()), [false, false, true]);
}

#[test]
fn debugfs_reveals_pin_owners_that_the_device_tree_lacks() {
    let pi = FakePi::new(PiModel::UpToPi3, true);
    let folder = "sys/kernel/debug/pinctrl/3f200000.gpio-pinctrl-bcm2835";
    pi.write(
        &format!("{folder}/pinmux-pins"),
        "pin 5 (gpio5): (MUX UNCLAIMED) (GPIO UNCLAIMED)\npin 6 (gpio6): GPIO pinctrl-bcm2835:518\n\
         pin 9 (gpio9): 3f204000.spi (GPIO UNCLAIMED) function alt0 group gpio9\n\
         pin 2 (gpio2): device 3f804000.i2c function alt0 group gpio2\n",
    );
    pi.write(
        &format!("{folder}/pins"),
        "pin 5 (gpio5) 5:x function gpio_in in hi\npin 14 (gpio14) 14:x function alt5 in hi\n",
    );
    assert_use(pi.pin_use(TFT, 9), false, "SPI (3f204000.spi)");
    assert_use(pi.pin_use(TFT, 2), false, "I2C (3f804000.i2c)");
    assert_use(pi.pin_use(TFT, 14), false, "the firmware's function alt5");
    assert_eq!((pi.pin_use(TFT, 5), pi.pin_use(TFT, 6)), (None, None));
}

#[test]
fn a_pwm_channel_is_followed_to_its_pin() {
    let follow = |pi: &FakePi, channel: &str| {
        let panels = parse_panels(&format!("{TFT}pwm = '{channel}'"));
        let machine = pi.machine();
        let dimmer = panels[0].light.dimmer.as_ref().unwrap();
        match machine.pwm_routing(dimmer) {
            PwmRouting::Pins(pins) => format!("{pins:?}"),
            _ => machine.dimmer_caution(dimmer).unwrap().0,
        }
    };
    let pi = FakePi::new(PiModel::UpToPi3, true).with_pwm("pwmchip0", "pwm@7e20c000", &[18]);
    assert_eq!(follow(&pi, "pwmchip0:0"), "[18]");
    assert!(
        follow(&pi, "pwmchip0:1")
            .ends_with("reaches no pin of the header; GPIO18 is \"pwmchip0:0\"")
    );
    let pi = FakePi::new(PiModel::Pi4, false).with_pwm("pwmchip0", "pwm@7e20c800", &[40, 41]);
    assert!(follow(&pi, "pwmchip0:0").contains("audio jack"));
    let pi = FakePi::new(PiModel::Pi5, true).with_pwm("pwmchip0", "pwm@98000", &[18]).with_pwm(
        "pwmchip1",
        "pwm@9c000",
        &[45],
    );
    assert_eq!(follow(&pi, "pwmchip0:2"), "[18]");
    assert!(follow(&pi, "pwmchip0:0").contains("GPIO18 is \"pwmchip0:2\""));
    assert!(follow(&pi, "pwmchip1:3").contains("the fan's"));
}

#[test]
fn dpi_is_advised_only_if_it_takes_no_used_pin() {
    let pi = FakePi::new(PiModel::Pi4, true);
    assert!(pi.advice(TFT, &[BootChange::Dpi]).contains("rgb666-padhi"));
    let advice = pi.advice(&TFT.replace("26", "5"), &[BootChange::Dpi]);
    assert!(advice.contains("Move GPIO5 (tft.main.vdd)") && !advice.contains("padhi"), "{advice}");

    let beside = "[cog.a]\nmodel = 'DOGM128'\nspi = '/dev/spidev0.0'\nrs = 'GPIO19'\n".to_owned()
        + &TFT.replace("GPIO26", "10-0020:0")
        + "pwm = 'pwmchip0:0'";
    let advice = pi.advice(&beside, &[SPI, BootChange::Dpi, BootChange::Pwm(0)]);
    for line in ["padhi", "dtoverlay=spi0-1cs,cs0_pin=26,no_miso", "dtoverlay=pwm,pin=18,func=2"] {
        assert!(advice.contains(line) && !advice.contains("spi=on"), "{advice}");
    }
    let advice = FakePi::new(PiModel::Pi4, true).with_spi().advice(&beside, &[BootChange::Dpi]);
    assert!(advice.contains("GPIO8 (SPI)") && !advice.contains("padhi"), "{advice}");
}

#[test]
fn advice_fits_the_board_the_system_and_the_pins() {
    let cog = cog_text;
    for (model, raspberry_pi_os, text, change, has, lacks) in [
        (PiModel::UpToPi3, true, cog(""), SPI, "  dtparam=spi=on", "raspi-firmware"),
        (PiModel::UpToPi3, true, cog("led_enable = 'GPIO7'"), SPI, "dtoverlay=spi0-1cs", "spi=on"),
        (
            PiModel::UpToPi3,
            true,
            cog("led_enable = 'GPIO10'"),
            SPI,
            "GPIO10 (cog.front.led_enable)",
            "spi=on",
        ),
        (
            PiModel::Pi4,
            true,
            cog(""),
            BootChange::Pwm(1),
            "dtoverlay=pwm,pin=19,func=2",
            "1f00098000",
        ),
        (
            PiModel::Pi4,
            true,
            cog("led_enable = 'GPIO18'"),
            BootChange::Pwm(0),
            "pin=12,func=4",
            "pin=18",
        ),
        (PiModel::Pi4, true, cog(""), BootChange::Pwm(0), "dtparam=audio=off", "raspi-firmware"),
        (
            PiModel::Pi4,
            true,
            cog(""),
            BootChange::FastI2c,
            "dtparam=i2c_arm_baudrate=400000",
            "audio",
        ),
        (PiModel::Pi5, true, cog(""), BootChange::Pwm(0), "pin=12,func=4", "audio"),
        (PiModel::Pi5, true, cog(""), BootChange::Pwm(2), "pin=18,func=2", "audio"),
        (PiModel::Pi4, false, cog(""), SPI, "dtoverlay=pi4-spidev", "config.txt"),
        (PiModel::Pi4, false, cog("led_enable = 'GPIO20'"), SPI, "would take GPIO20", "pi4-spidev"),
        (PiModel::UpToPi3, false, cog(""), SPI, "/etc/default/raspi-firmware-custom", "dtparam"),
        (PiModel::Pi5, false, cog(""), SPI, "Raspberry Pi's own kernel", "dtoverlay"),
    ] {
        let advice = FakePi::new(model, raspberry_pi_os).advice(&text, &[change]);
        assert!(advice.contains(has) && !advice.contains(lacks), "{model:?} {change:?}: {advice}");
    }
}

#[test]
fn the_manual_has_the_overlay_that_is_advised_for_two_dimmed_panels() {
    let text = cog_text(&format!("pwm = 'pwmchip0:1'\n{TFT}pwm = 'pwmchip0:0'"));
    let changes = [BootChange::Pwm(0), BootChange::Pwm(1)];
    let advice = FakePi::new(PiModel::Pi4, true).advice(&text, &changes);
    let overlay = advice.lines().find(|line| line.contains("pwm-2chan")).unwrap().trim();
    assert!(include_str!("../../../../docs/wiring.md").contains(overlay), "{overlay}");
}

#[test]
fn on_a_pi_5_an_overlays_pins_replace_those_of_the_group() {
    let pi = FakePi::new(PiModel::Pi5, true).with_pins("spi@0", &[7, 8, 9, 10, 11]);
    let part = format!("{}/gpio@0/group1/part", pi.bus_node());
    let taken = || (7..=11).filter(|gpio| pi.pin_use(TFT, *gpio).is_some()).collect::<Vec<_>>();
    pi.set_cells(&format!("{part}/brcm,pins"), &[]);
    assert_eq!(taken(), [0u32; 0]);
    pi.set_cells(&format!("{part}/brcm,pins"), &[10, 11]);
    assert_eq!(taken(), [10, 11]);
    pi.set_cells(&format!("{part}/brcm,function"), &[1, 4]);
    assert_eq!(taken(), [11]);
}

#[test]
fn a_pins_owner_is_reported_although_its_chip_cannot_be_opened() {
    let pi = FakePi::new(PiModel::UpToPi3, true).with_pins("i2c@0", &[2, 3]);
    let text = format!("[cog.a]\nmodel = 'adafruit-pioled'\n{TFT}vled = 'GPIO3'");
    let config = Config::parse("p.toml", &text).unwrap();
    let mut report = Report::default();
    let pin = config.panels[1].tft().unwrap().vled.as_ref().unwrap();
    let denied = Err(pin.place.fault("permission denied"));
    pins::check_line(&pi.machine(), &config, pin, denied, &mut report);
    let findings = format!("{:?}", report.findings);
    assert!(
        findings.contains("permission denied") && findings.contains("belongs to I2C"),
        "{findings}"
    );
}

#[test]
fn the_headers_i2c_bus_is_found_by_its_alias_or_its_pins_and_not_by_its_number() {
    let with_hdmi_as_bus_1 = |model, is_raspberry_pi_os| {
        FakePi::new(model, is_raspberry_pi_os).with_device("bus/i2c/devices/i2c-1", "i2c@9")
    };
    let header_bus = |pi: &FakePi| Machine::detect_under(pi.root.path()).header_i2c_bus();

    let pi = with_hdmi_as_bus_1(PiModel::Pi5, true);
    pi.set_property("aliases/i2c", format!("/{}/i2c@4\0", pi.bus_node()));
    assert_eq!(header_bus(&pi), None);
    assert_eq!(header_bus(&pi.with_device("bus/i2c/devices/i2c-3", "i2c@4")), Some(3));

    let pi = with_hdmi_as_bus_1(PiModel::UpToPi3, false);
    assert_eq!(header_bus(&pi), None);
    let pi = pi.with_pins("i2c@4", &[2, 3]).with_device("bus/i2c/devices/i2c-2", "i2c@4");
    assert_eq!(header_bus(&pi), Some(2));
}
