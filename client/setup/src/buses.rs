//! Reports which buses are on, and turns on those that a display needs.

use std::path::Path;

use paneld_config::{DimmerDevice, PanelConfig, spi_numbers};

use crate::change::{Change, free_backup_path};
use crate::draft::Draft;
use crate::session::Session;
use crate::wiring::{SPI_DEVICES, used_gpios};
use crate::{BoardKind, BusKind, DeviceState, Distribution, Step, Stop, UsedGpio};

/// The places of a Pi's boot configuration: since Debian 12, and before.
const BOOT_CONFIGS: [&str; 2] = ["/boot/firmware/config.txt", "/boot/config.txt"];
/// The file that makes systemd load `i2c-dev` at boot.
const MODULES_FILE: &str = "/etc/modules-load.d/i2c-dev.conf";

/// What it takes to turn on one of the header's two usual buses.
struct HeaderBus {
    /// The word for the bus in the names of its drivers, and in DietPi's and Armbian's settings.
    word: &'static str,
    /// The function of `raspi-config` that turns the bus on.
    raspi_config_function: &'static str,
    /// The line that `raspi-config` puts into the boot configuration.
    boot_line: &'static str,
    /// The pins that the bus takes.
    gpios: &'static [u32],
}

impl HeaderBus {
    fn of(kind: BusKind) -> Self {
        match kind {
            BusKind::I2c => Self {
                word: "i2c",
                raspi_config_function: "do_i2c",
                boot_line: "dtparam=i2c_arm=on",
                gpios: &[2, 3],
            },
            BusKind::Spi => Self {
                word: "spi",
                raspi_config_function: "do_spi",
                boot_line: "dtparam=spi=on",
                gpios: &[7, 8, 9, 10, 11],
            },
        }
    }
}

/// Prints the board's name and the state of its header's buses.
pub fn describe(session: &mut Session<'_>) {
    let name = match (&session.board.name, session.board.kind) {
        (Some(name), _) => name,
        (None, BoardKind::RaspberryPi) => "one with a Raspberry Pi's header",
        (None, _) => "unknown",
    };
    session.user.line(&format!("Board: {name}"));
    let state = |device: &Path| match session.host.device_state(device) {
        DeviceState::Ready => format!("on ({})", device.display()),
        DeviceState::NeedsI2cDev => "on, but the kernel module i2c-dev is not loaded".into(),
        DeviceState::Off => "off".into(),
    };
    let i2c = session.options.i2c.as_ref().or(session.board.header_i2c.as_ref());
    let i2c_state = i2c.map_or("unknown; --i2c names a bus".into(), |device| state(device));
    let spi_state = state(Path::new(SPI_DEVICES[0]));
    session.user.line(&format!("I2C:   {i2c_state}"));
    session.user.line(&format!("SPI:   {spi_state}"));
    if !session.options.yes && !session.options.dry_run {
        session.user.paragraph(
            "Press Enter to take the answer in brackets. Setup shows each change before it makes \
             it, and you can press Ctrl-C at any time.",
        );
    }
}

/// Turns on the bus of the draft's module, and that of its backlight driver if it has one.
pub fn enable_for_panel(session: &mut Session<'_>, draft: &Draft) -> Step {
    let kind = if draft.is_on_spi() { BusKind::Spi } else { BusKind::I2c };
    let panels = &draft.config.panels;
    enable(session, kind, draft.cog.bus.device(), panels)?;
    if let Some(dimmer) = &draft.panel.light.dimmer
        && let DimmerDevice::Sn3218(device) = &dimmer.value
    {
        enable(session, BusKind::I2c, device, panels)?;
    }
    Ok(())
}

/// Makes sure that `device` exists, without taking a pin from any of `panels`. If setup cannot do
/// that itself, it prints what the user has to do, and stops. A dry run only prints the steps.
pub fn enable(
    session: &mut Session<'_>,
    kind: BusKind,
    device: &Path,
    panels: &[PanelConfig],
) -> Step {
    let state = session.host.device_state(device);
    if state == DeviceState::Ready
        || session.planned_devices.iter().any(|planned| planned == device)
    {
        return Ok(());
    }
    let is_header_bus = match kind {
        BusKind::I2c => session.board.header_i2c.as_deref() == Some(device),
        BusKind::Spi => matches!(spi_numbers(device), Some((0, 0 | 1))),
    };
    if kind == BusKind::I2c && state == DeviceState::Off && !is_header_bus {
        return Err(Stop::Failed(format!(
            "{} does not exist; name a bus that `ls /dev/i2c-*` lists, or enable this one in the \
             board's boot configuration",
            device.display()
        )));
    }
    if session.options.dry_run {
        session.planned_devices.push(device.into());
    }
    let bus = HeaderBus::of(kind);
    let clash = find_clash(session, &bus, panels);
    let has_raspi_config = session.board.distribution == Distribution::WithRaspiConfig;
    if is_header_bus && has_raspi_config && clash.is_none() {
        enable_with_raspi_config(session, kind, device)?;
    } else if state == DeviceState::NeedsI2cDev {
        load_i2c_dev(session, device)?;
    } else {
        explain_manual_steps(session, kind, device, panels, clash);
        if !session.options.dry_run {
            return Err(Stop::Failed(format!(
                "{} is missing; follow the steps above",
                device.display()
            )));
        }
    }
    session.board = session.host.board();
    Ok(())
}

/// Returns a pin that `bus` would take away from one of `panels`, or from anything else.
fn find_clash(session: &Session<'_>, bus: &HeaderBus, panels: &[PanelConfig]) -> Option<UsedGpio> {
    let mut board = session.board.clone();
    // The bus may have its pins already, while its device is missing. Such a pin can be listed
    // again under the name of its function, which does not mention the bus.
    let mut own_pins = board.used_gpios.clone();
    own_pins.retain(|used| used.user.to_lowercase().contains(bus.word));
    board.used_gpios.retain(|used| !own_pins.iter().any(|own| own.gpio == used.gpio));
    used_gpios(&board, panels).into_iter().find(|used| bus.gpios.contains(&used.gpio))
}

/// Turns a bus on with `raspi-config`, and checks the result, since that program reports success
/// even if it has failed.
fn enable_with_raspi_config(session: &mut Session<'_>, kind: BusKind, device: &Path) -> Step {
    let bus = HeaderBus::of(kind);
    let boot_config = BOOT_CONFIGS.into_iter().find(|path| session.read_text(path).is_some());
    let mut changes = Vec::new();
    if let Some(path) = boot_config {
        let backup = free_backup_path(session.host, Path::new(path)).map_err(Stop::Failed)?;
        changes.push(Change::BackUp { path, backup });
    }
    changes.push(Change::Run(vec!["raspi-config", "nonint", bus.raspi_config_function, "0"]));
    session.offer_and_make(&format!("turn {kind} on"), &changes)?;
    if session.options.dry_run {
        return Ok(());
    }

    // `raspi-config` ignores the file's sections, so its line may apply only to another model.
    if let Some(path) = boot_config
        && let Some(text) = session.read_text(path)
        && !applies_to_all_models(&text, bus.boot_line)
    {
        let append = Change::Append { path, text: format!("[all]\n{}\n", bus.boot_line) };
        session.offer_and_make(&format!("keep {kind} on after a reboot"), &[append])?;
    }
    if session.host.wait_for_device(device) {
        session.user.line(&format!("{kind} is on."));
        return Ok(());
    }

    session.user.check_interrupt()?;

    let is_ready = |other: &&str| session.host.device_state(Path::new(other)) == DeviceState::Ready;
    if kind == BusKind::Spi && SPI_DEVICES.iter().any(is_ready) {
        return Err(Stop::Failed(format!(
            "SPI is on, but {} is missing, so an overlay has removed it or given it to a kernel \
             driver; remove that dtoverlay line from config.txt, reboot, and run setup again",
            device.display()
        )));
    }
    session
        .user
        .paragraph(&format!("{kind} is turned on for the next boot. Run these two commands:"));
    session.user.line("  sudo reboot");
    print_rerun_command(session);
    Err(Stop::Failed(format!("{} has not appeared; it needs a reboot", device.display())))
}

/// Returns true if the boot configuration `text` has `wanted_line` outside any conditional section,
/// such as `[cm4]`.
fn applies_to_all_models(text: &str, wanted_line: &str) -> bool {
    let mut is_conditional = false;
    for line in text.lines().map(str::trim) {
        if line.starts_with('[') {
            is_conditional = !line.starts_with("[all]");
        } else if line.starts_with(wanted_line) && !is_conditional {
            return true;
        }
    }
    false
}

/// Loads the kernel module that gives an I2C bus its `device`, now and at every boot.
fn load_i2c_dev(session: &mut Session<'_>, device: &Path) -> Step {
    let mut changes = vec![Change::Run(vec!["modprobe", "i2c-dev"])];
    let modules = session.read_text(MODULES_FILE).unwrap_or_default();
    if !modules.lines().any(|line| line.trim() == "i2c-dev") {
        changes.push(Change::Append { path: MODULES_FILE, text: "i2c-dev\n".into() });
    }
    session.offer_and_make("make the I2C bus usable", &changes)?;
    if session.options.dry_run || session.host.wait_for_device(device) {
        return Ok(());
    }
    session.user.check_interrupt()?;
    Err(Stop::Failed(format!(
        "{} has not appeared although i2c-dev is loaded; see dmesg",
        device.display()
    )))
}

/// Prints how the user can turn a bus on. `clash` is a pin that the bus would take from something
/// else, if there is one.
fn explain_manual_steps(
    session: &mut Session<'_>,
    kind: BusKind,
    device: &Path,
    panels: &[PanelConfig],
    clash: Option<UsedGpio>,
) {
    let word = HeaderBus::of(kind).word;
    let reason = match &clash {
        Some(UsedGpio { gpio, user }) => format!("it would take GPIO{gpio} from {user}"),
        None => "it does not know how to on this system".into(),
    };
    session
        .user
        .paragraph(&format!("{kind} is off, and setup does not turn it on, because {reason}."));
    let is_pi = session.board.kind == BoardKind::RaspberryPi;
    let steps = match session.board.distribution {
        Distribution::DietPi if clash.is_none() => vec![
            "On DietPi, run these commands:".into(),
            format!("  sudo /boot/dietpi/func/dietpi-set_hardware {word} enable"),
            "  sudo reboot".into(),
        ],
        Distribution::Armbian if !is_pi => vec![
            format!("On Armbian, add your board's {word} overlay to the line overlays= in"),
            "/boot/armbianEnv.txt, and reboot. The folder /boot/dtb has the overlays.".into(),
        ],
        _ => session.host.boot_advice(kind, device, panels),
    };
    for line in steps {
        session.user.line(&line);
    }
    session.user.line("Then run:");
    print_rerun_command(session);
}

/// Prints the command that runs setup again with the same module, bus and panel.
fn print_rerun_command(session: &mut Session<'_>) {
    let mut command = "  sudo panelctl setup".to_owned();
    if let Some(model) = &session.options.model {
        command += &format!(" --model {model}");
    }
    if let Some(device) = &session.options.i2c {
        command += &format!(" --i2c {}", device.display());
    }
    if let Some(panel) = &session.options.panel {
        command += &format!(" --panel {panel}");
    }
    session.user.line(&command);
}
