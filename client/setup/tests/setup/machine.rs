//! A made-up machine. It fails the test if setup changes something that it has not shown, writes to
//! a chip without asking, or touches an address that is not an OLED's.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use paneld_config::{Bus, Config, DEFAULT_PATH, PanelConfig};
use paneld_core::user_text::decode;
use paneld_setup::{
    Board, BoardKind, BusKind, DeviceState, Distribution, Host, I2cError, LoadedPanel, Service,
};

use crate::user::{Screen, unwrapped};

pub const HEADER_I2C: &str = "/dev/i2c-1";
pub const BOOT_CONFIG: &str = "/boot/firmware/config.txt";
pub const BACKUP: &str = "/etc/paneld/paneld.toml.before-setup";
/// The configuration file that the package installs.
pub const SHIPPED_CONFIG: &str = include_str!("../../../../debian/paneld.toml");
pub const DROP_IN: &str = "/etc/systemd/system/paneld-pages.service.d/50-setup.conf";
const SPI_DEVICES: [&str; 2] = ["/dev/spidev0.0", "/dev/spidev0.1"];

/// A chip on an I2C bus.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Chip {
    /// A chip that answers every read with this byte, as an OLED does with its status.
    Answering(u8),
    /// A module that acknowledges only writes.
    WriteOnly,
    /// A PCF8574A, whose outputs take the last byte that was written.
    Expander(u8),
    /// An SH1106 with the status 0, which reads as this byte of its memory until it is written to.
    AfterData(u8),
    /// A chip that a kernel driver is bound to.
    Busy,
}

pub struct Machine {
    pub screen: Screen,
    pub board: Board,
    pub devices: BTreeMap<PathBuf, DeviceState>,
    /// The chips, by the device of their bus and their address.
    pub chips: BTreeMap<(PathBuf, u8), Chip>,
    pub files: BTreeMap<PathBuf, Vec<u8>>,
    pub services: BTreeMap<&'static str, Service>,
    /// The configuration that the daemon has loaded.
    pub loaded: Config,
    /// A description of each change to a file or a service.
    pub changes: Vec<String>,
    /// The bus of each I2C transfer, with the bytes if it was a write.
    pub transfers: Vec<(PathBuf, Option<Vec<u8>>)>,
    pub reload_count: usize,
    pub is_test_picture_shown: bool,
    /// True if a bus that `raspi-config` turns on appears only after a reboot.
    pub needs_reboot: bool,
    pub are_pages_broken: bool,
    /// True if the panels are switched off.
    pub is_off: bool,
    /// True if the chips stop answering once the test picture shows.
    pub has_loose_wire: bool,
    /// The fault that every panel has, if any.
    pub fault: Option<&'static str>,
    /// A line that someone adds to the configuration file while the test picture shows.
    pub concurrent_edit: Option<&'static str>,
}

impl Machine {
    /// Returns a Pi with Raspberry Pi OS, both buses on, and the package freshly installed.
    pub fn pi() -> Self {
        let board = Board {
            name: Some("Raspberry Pi 3 Model B".into()),
            kind: BoardKind::RaspberryPi,
            header_i2c: Some(HEADER_I2C.into()),
            used_gpios: Vec::new(),
            distribution: Distribution::WithRaspiConfig,
        };
        let devices = [HEADER_I2C, "/dev/i2c-20", SPI_DEVICES[0], SPI_DEVICES[1]];
        let running = Service { is_enabled: true, is_active: true };
        let machine = Self {
            screen: Screen::default(),
            board,
            devices: devices.map(|device| (device.into(), DeviceState::Ready)).into(),
            chips: BTreeMap::new(),
            files: [(BOOT_CONFIG.into(), b"dtparam=audio=on\n".to_vec())].into(),
            services: [("paneld", running), ("paneld-pages", Service::default())].into(),
            loaded: Config::default(),
            changes: Vec::new(),
            transfers: Vec::new(),
            reload_count: 0,
            is_test_picture_shown: false,
            needs_reboot: false,
            are_pages_broken: false,
            is_off: false,
            has_loose_wire: false,
            fault: None,
            concurrent_edit: None,
        };
        machine.with_config(SHIPPED_CONFIG)
    }

    /// Returns a board that is not a Pi, with Armbian and with its buses on.
    pub fn other_board() -> Self {
        let mut machine = Self::pi();
        machine.board.kind = BoardKind::Other;
        machine.board.header_i2c = None;
        machine.board.distribution = Distribution::Armbian;
        machine
    }

    pub fn with_config(mut self, contents: impl AsRef<[u8]>) -> Self {
        self.files.insert(DEFAULT_PATH.into(), contents.as_ref().to_vec());
        self.loaded = Config::parse("", &decode(contents.as_ref())).unwrap_or_default();
        self
    }

    pub fn with_buses_off(mut self) -> Self {
        self.devices.clear();
        self
    }

    pub fn with_daemon_stopped(mut self) -> Self {
        self.services.insert("paneld", Service::default());
        self
    }

    /// Connects an OLED with this `status` byte to the header's bus.
    pub fn with_oled(self, address: u8, status: u8) -> Self {
        self.with_chip(HEADER_I2C, address, Chip::Answering(status))
    }

    pub fn with_chip(mut self, device: &str, address: u8, chip: Chip) -> Self {
        self.chips.insert((device.into(), address), chip);
        self
    }

    pub fn output(&self) -> String {
        unwrapped(&self.screen.borrow())
    }

    pub fn text(&self, path: &str) -> String {
        decode(&self.files[Path::new(path)])
    }

    /// Returns the panel called `name` in the configuration file.
    pub fn panel(&self, name: &str) -> PanelConfig {
        let config = Config::parse("", &self.text(DEFAULT_PATH)).unwrap();
        config.panels.into_iter().find(|panel| panel.name == name).unwrap()
    }

    /// Returns the lines of the last table in the configuration file, without its header.
    pub fn last_table(&self) -> Vec<String> {
        let text = self.text(DEFAULT_PATH);
        let table = text.rsplit_once("\n[cog.").unwrap().1;
        table.lines().skip(1).map(String::from).collect()
    }

    /// Returns the bytes of each I2C write.
    pub fn writes(&self) -> Vec<Vec<u8>> {
        self.transfers.iter().filter_map(|(_, bytes)| bytes.clone()).collect()
    }

    #[track_caller]
    pub fn assert_pages_start_at_boot_on(&self, panel: &str) {
        let running = Service { is_enabled: true, is_active: true };
        assert!(self.services.values().all(|service| *service == running));
        assert_eq!(self.loaded.text, self.text(DEFAULT_PATH));
        assert_eq!(self.panel_of_pages().as_deref(), Some(panel));
        assert!(!self.is_test_picture_shown);
    }

    /// Returns the panel that the pages would use, or `None` if that is ambiguous.
    fn panel_of_pages(&self) -> Option<String> {
        if self.files.contains_key(Path::new(DROP_IN)) {
            let text = self.text(DROP_IN);
            return text.split_once("--panel ")?.1.split_whitespace().next().map(String::from);
        }
        let cogs: Vec<_> =
            self.loaded.panels.iter().filter(|panel| panel.cog().is_some()).collect();
        if let [only] = cogs[..] { Some(only.name.clone()) } else { None }
    }

    #[track_caller]
    fn assert_was_shown(&self, text: &str) {
        let output = self.output();
        assert!(output.contains(&unwrapped(text)), "{text:?} was not shown: {output}");
    }

    /// Records an I2C transfer, and returns the chip that it reaches.
    fn transfer(
        &mut self,
        device: &Path,
        address: u8,
        bytes: Option<&[u8]>,
    ) -> Result<&mut Chip, I2cError> {
        assert!(matches!(address, 0x3c | 0x3d));
        assert_eq!(self.device_state(device), DeviceState::Ready);
        self.transfers.push((device.into(), bytes.map(<[u8]>::to_vec)));
        match self.chips.get_mut(&(device.into(), address)) {
            None => Err(I2cError::NoAnswer),
            Some(Chip::Busy) => Err(I2cError::Unusable("the kernel's driver holds it".into())),
            Some(chip) => Ok(chip),
        }
    }

    fn load_config(&mut self) {
        self.loaded = Config::parse("", &self.text(DEFAULT_PATH)).unwrap();
    }

    /// Does what `raspi-config` does: appends `line` without regard to the file's sections.
    fn run_raspi_config(&mut self, line: &str, devices: &[&str]) {
        self.files.entry(BOOT_CONFIG.into()).or_default().extend(line.as_bytes());
        if !self.needs_reboot {
            self.devices.extend(devices.iter().map(|device| (device.into(), DeviceState::Ready)));
        }
    }
}

impl Host for Machine {
    fn board(&self) -> Board {
        self.board.clone()
    }

    fn device_state(&self, device: &Path) -> DeviceState {
        self.devices.get(device).copied().unwrap_or(DeviceState::Off)
    }

    fn wait_for_device(&mut self, device: &Path) -> bool {
        self.device_state(device) == DeviceState::Ready
    }

    fn boot_advice(&self, bus: BusKind, _: &Path, _: &[PanelConfig]) -> Vec<String> {
        vec![format!("The advice of doctor on {bus}.")]
    }

    fn i2c_read(&mut self, device: &Path, address: u8) -> Result<u8, I2cError> {
        match self.transfer(device, address, None)? {
            Chip::Answering(byte) | Chip::Expander(byte) | Chip::AfterData(byte) => Ok(*byte),
            _ => Err(I2cError::NoAnswer),
        }
    }

    fn i2c_write(&mut self, device: &Path, address: u8, bytes: &[u8]) -> Result<(), I2cError> {
        // The last question must have been the one for consent, and its answer must have been yes.
        let screen = self.screen.borrow().clone();
        let (before, answer) = screen.rsplit_once("(y/n) [y]:").unwrap();
        let question = if bytes.is_empty() { "to these two addresses? " } else { "Write to it? " };
        assert!(before.ends_with(question) && !answer.contains("> n"), "{screen}");
        match (self.transfer(device, address, Some(bytes))?, bytes.last()) {
            (Chip::Expander(outputs), Some(byte)) => *outputs = *byte,
            (chip @ Chip::AfterData(_), _) => *chip = Chip::Answering(0),
            _ => {}
        }
        Ok(())
    }

    fn read_file(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        Ok(self.files.get(path).cloned())
    }

    fn write_file(&mut self, path: &Path, contents: &[u8]) -> Result<(), String> {
        let restores_backup =
            self.files.iter().any(|(other, bytes)| other != path && bytes == contents);
        let old = self.files.get(path).map(|bytes| decode(bytes)).unwrap_or_default();
        for line in decode(contents).lines() {
            if !restores_backup && !line.is_empty() && !old.lines().any(|old_line| old_line == line)
            {
                self.assert_was_shown(&format!("+ {line}"));
            }
        }
        self.changes.push(format!("write {}", path.display()));
        self.files.insert(path.into(), contents.to_vec());
        Ok(())
    }

    fn copy_file(&mut self, from: &Path, to: &Path) -> Result<(), String> {
        self.changes.push(format!("copy to {}", to.display()));
        let overwritten = self.files.insert(to.into(), self.files[from].clone());
        assert_eq!(overwritten, None);
        Ok(())
    }

    fn remove_file(&mut self, path: &Path) -> Result<(), String> {
        self.changes.push(format!("remove {}", path.display()));
        self.files.remove(path).unwrap();
        Ok(())
    }

    fn run(&mut self, command: &[&str]) -> Result<(), String> {
        let command_line = command.join(" ");
        // Stopping the daemon undoes a start that was shown.
        self.assert_was_shown(&format!("Run: {}", command_line.replace("stop", "start")));
        self.changes.push(command_line);
        match command {
            ["raspi-config", "nonint", "do_i2c", "0"] => {
                self.run_raspi_config("dtparam=i2c_arm=on\n", &[HEADER_I2C]);
            }
            ["raspi-config", "nonint", "do_spi", "0"] => {
                self.run_raspi_config("dtparam=spi=on\n", &SPI_DEVICES);
            }
            ["modprobe", "i2c-dev"] => {
                self.devices.insert(HEADER_I2C.into(), DeviceState::Ready);
            }
            ["systemctl", "daemon-reload"] => {}
            ["systemctl", "enable", unit] => {
                self.services.get_mut(*unit).unwrap().is_enabled = true;
            }
            ["systemctl", "stop", unit] => self.services.get_mut(*unit).unwrap().is_active = false,
            ["systemctl", "start" | "restart", unit] => {
                self.services.get_mut(*unit).unwrap().is_active = true;
            }
            _ => panic!("unexpected command {command:?}"),
        }
        Ok(())
    }

    fn service(&self, unit: &str) -> Option<Service> {
        self.services.get(unit).copied()
    }

    fn loaded_panels(&self) -> Option<Vec<LoadedPanel>> {
        let describe =
            |panel: &PanelConfig| LoadedPanel { name: panel.name.clone(), is_off: self.is_off };
        let is_running = self.service("paneld").is_some_and(|service| service.is_active);
        is_running.then(|| self.loaded.panels.iter().map(describe).collect())
    }

    fn reload_daemon(&mut self) -> Result<(), String> {
        assert!(self.loaded_panels().is_some());
        self.reload_count += 1;
        self.load_config();
        Ok(())
    }

    fn switch_on(&mut self, panel: &str) -> Result<(), String> {
        let panel = self.loaded.panels.iter().find(|loaded| loaded.name == panel).unwrap();
        let bus = &panel.cog().unwrap().bus;
        assert_eq!(self.device_state(bus.device()), DeviceState::Ready);
        if let Bus::I2c { device, address } = bus
            && !self.chips.contains_key(&(device.value.clone(), *address))
        {
            return Err("nothing answers".into());
        }
        self.fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn reinitialize(&mut self, panel: &str) -> Result<(), String> {
        self.switch_on(panel)
    }

    fn show_test_picture(&mut self, _: &str) -> Result<(), String> {
        if self.has_loose_wire {
            self.chips.clear();
        }
        self.is_test_picture_shown = true;
        if let Some(line) = self.concurrent_edit.take() {
            self.files.get_mut(Path::new(DEFAULT_PATH)).unwrap().extend(line.as_bytes());
        }
        Ok(())
    }

    fn hide_test_picture(&mut self) {
        self.is_test_picture_shown = false;
    }

    fn wait_for_pages(&mut self, panel: &str) -> bool {
        let is_running = self.services["paneld-pages"].is_active && !self.are_pages_broken;
        is_running && self.panel_of_pages().as_deref() == Some(panel)
    }
}
