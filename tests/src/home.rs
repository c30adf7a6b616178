//! A test's temporary directory, and commands that are confined to it.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

use paneld_client::Bus;
use paneld_client::blocking::Client;
use tempfile::TempDir;

use crate::{CommandOutput, Process, built_path, wait_until};

/// How a test's clients reach its simulator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// Through the simulator's private socket, which needs no other program.
    Socket,
    /// Through a `dbus-daemon` that the test starts for itself.
    Bus,
}

impl Transport {
    /// Returns the transport for a test that works with either: [`Self::Bus`] if `PANELD_TEST_BUS`
    /// is `dbus-daemon`, and [`Self::Socket`] if it is unset or empty. Panics on any other value.
    pub fn from_env() -> Self {
        let value = env::var_os("PANELD_TEST_BUS").unwrap_or_default();
        match value.to_str() {
            Some("") => Self::Socket,
            Some("dbus-daemon") => Self::Bus,
            _ => panic!("PANELD_TEST_BUS is {value:?}; set it to dbus-daemon, or unset it"),
        }
    }
}

/// A temporary directory that is the working, home, runtime and temporary directory of a test's
/// programs. Those programs cannot find the machine's own system or session bus.
pub struct Home(TempDir);

impl Default for Home {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Home {
    /// Returns the absolute path of the file `name` in this directory.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Creates the file `name`, or overwrites it in place.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    /// Replaces the file `name` by a rename, so that no reader sees it half written.
    pub fn write_atomically(&self, name: &str, contents: impl AsRef<[u8]>) {
        let draft = format!("{name}.draft");
        self.write(&draft, contents);
        fs::rename(self.path(&draft), self.path(name)).unwrap();
    }

    /// Returns the text of the file `name`, or an empty string if the file does not exist yet.
    /// Panics on any other error.
    #[track_caller]
    pub fn read_or_empty(&self, name: &str) -> String {
        match fs::read_to_string(self.path(name)) {
            Ok(text) => text,
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            Err(error) => panic!("{name}: {error}"),
        }
    }

    /// Returns a command that runs any `program` in this directory. Of the test's own environment,
    /// the program inherits only `PATH`.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0);
        command.env_clear().env("PATH", env::var_os("PATH").unwrap());
        command.envs(["HOME", "XDG_RUNTIME_DIR", "TMPDIR"].map(|name| (name, self.0.path())));
        command.env("DBUS_SYSTEM_BUS_ADDRESS", self.dbus_address("no-system-bus"));
        command
    }

    /// Returns a command that runs one of the project's own programs in this directory. If
    /// `PANELD_TEST_RUNNER` names an emulator, the program runs under that.
    pub fn program(&self, name: &str) -> Command {
        let Some(runner) = env::var_os("PANELD_TEST_RUNNER") else {
            return self.command(built_path(name));
        };
        let mut command = self.command(runner);
        command.arg(built_path(name));
        command
    }

    /// Runs one of the project's own programs to its end. `command_line` is the program's name and
    /// its arguments. It is split at each space, with no quoting.
    pub fn run(&self, command_line: &str) -> CommandOutput {
        let mut words = command_line.split(' ');
        let mut command = self.program(words.next().unwrap());
        CommandOutput::capture(command.args(words))
    }

    /// Returns the D-Bus address of a Unix socket in this directory.
    fn dbus_address(&self, socket_name: &str) -> String {
        format!("unix:path={}", self.path(socket_name).display())
    }

    /// Returns the D-Bus address at which the bus from [`Self::start_bus`] listens.
    pub fn bus_address(&self) -> String {
        self.dbus_address("private-bus")
    }

    /// Returns the path of the socket on which a simulator listens if it is started without
    /// `--bus`.
    pub fn simulator_socket(&self) -> PathBuf {
        self.path("paneld/paneld-simulator.socket")
    }

    /// Starts a private `dbus-daemon`, waits until that accepts connections, and returns its
    /// process. Dropping the process stops the bus.
    pub fn start_bus(&self) -> Process {
        let mut command = self.command("dbus-daemon");
        command.args(["--session", "--nofork", "--print-address", "--address"]);
        let bus = Process::start(command.arg(self.bus_address()));
        bus.wait_for_output("guid=");
        bus
    }

    /// Returns a command that runs the simulator with this directory's `paneld.toml`. This does
    /// not start the bus that [`Transport::Bus`] needs.
    pub fn daemon_command(&self, transport: Transport) -> Command {
        let mut command = self.program("paneld");
        command.args(["--simulate", "--config", "paneld.toml"]);
        if transport == Transport::Bus {
            command.args(["--bus", &self.bus_address()]);
        }
        command
    }

    /// Waits until the simulator answers through `transport`, and returns a client of it. Panics
    /// after a minute.
    #[track_caller]
    pub fn connect(&self, transport: Transport) -> Client {
        let bus = match transport {
            Transport::Socket => Bus::Simulator(self.simulator_socket()),
            Transport::Bus => Bus::Address(self.bus_address()),
        };
        let try_connect = || Client::connect_if_running(bus.clone());
        wait_until("the daemon answers", || try_connect().is_ok());
        try_connect().unwrap()
    }
}
