//! Runs the real programs for the end-to-end tests, each test in a folder and on a bus of its own.

mod service;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use paneld_client::Bus;
use paneld_client::blocking::Client;
use rustix::process::{Pid, Signal, kill_process};
pub use service::Service;
use tempfile::TempDir;

pub const COG: &str = "\
[cog.front]
model = 'MI12864J-G-7'
spi = '/dev/spidev0.0'
rs = 'GPIO25'
pwm = 'pwmchip0:1'
";

pub const OLED: &str = "\
[cog.front]
model = 'SSD1306-128x64'
i2c = '/dev/i2c-1'
";

pub const SECOND_COG: &str = "\
[cog.back]
model = 'MI10065A-G'
spi = '/dev/spidev0.1'
rs = 'GPIO23'
";

pub const TFT: &str = "\
[tft.main]
model = 'MI0650DT-1'
vdd = 'GPIO5'
lvds = 'GPIO6'
vled = 'GPIO13'
led_enable = 'GPIO16'
pwm = 'pwmchip0:0'
";

/// Waits for a condition. The limit only keeps a failing test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let give_up = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < give_up, "never happened: {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// A file of the repository.
pub fn repo_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// One of the files that users' programs make.
pub fn input_path(name: &str) -> String {
    repo_path("tests/inputs").join(name).display().to_string()
}

/// A program that cargo built beside this test.
pub fn built_path(name: &str) -> PathBuf {
    let path = env::current_exe().unwrap().ancestors().nth(2).unwrap().join(name);
    assert!(path.exists(), "{} has not been built; use tests/run", path.display());
    path
}

/// The number in a line of `/proc/PID/status`, such as `VmRSS` in kB.
pub fn proc_status_number(pid: u32, field: &str) -> u64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// What a command that has ended gave.
#[derive(Debug)]
pub struct CommandOutput {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl CommandOutput {
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        // A command may refuse its input before it has read all of it.
        let _ = child.stdin.take().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    /// The output of a success.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout.trim_end().into()
    }

    #[track_caller]
    pub fn fails(self, code: i32, message: &str) {
        assert!(self.code == Some(code) && self.stderr.contains(message), "{self:?}");
    }
}

/// A program in the background, which is killed when this is dropped.
pub struct Process {
    pub child: Child,
    log: tempfile::NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = tempfile::NamedTempFile::new().unwrap();
        let append = || File::options().append(true).open(log.path()).unwrap();
        let child = command.stdin(Stdio::piped()).stdout(append()).stderr(append()).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("{command:?}: {error}")), log }
    }

    /// Both its outputs so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap()).into()
    }

    #[track_caller]
    pub fn wait_for_output(&self, text: &str) {
        wait_until(text, || self.log().contains(text));
    }

    pub fn write_stdin(&mut self, bytes: impl AsRef<[u8]>) {
        self.child.stdin.as_mut().unwrap().write_all(bytes.as_ref()).unwrap();
    }

    pub fn close_stdin(&mut self) {
        self.child.stdin = None;
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> Option<i32> {
        wait_until("the program ends", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }

    #[track_caller]
    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
        assert_eq!(self.wait_for_exit(), Some(0));
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- the log of a program:\n{}", self.log());
        }
    }
}

/// A user's folders, from which no bus of the machine can be reached.
pub struct Home(TempDir);

impl Default for Home {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Home {
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", env::var_os("PATH").unwrap()).current_dir(&self.0);
        command.envs(["HOME", "XDG_RUNTIME_DIR", "TMPDIR"].map(|name| (name, self.0.path())));
        command.env("DBUS_SYSTEM_BUS_ADDRESS", self.address("no-system-bus"));
        command
    }

    /// One of the project's programs, under the emulator that `PANELD_TEST_RUNNER` may name.
    pub fn program(&self, name: &str) -> Command {
        let Some(runner) = env::var_os("PANELD_TEST_RUNNER") else {
            return self.command(built_path(name));
        };
        let mut command = self.command(runner);
        command.arg(built_path(name));
        command
    }

    /// Runs one of the project's programs, given as words with spaces between.
    pub fn run(&self, line: &str) -> CommandOutput {
        let mut words = line.split(' ');
        CommandOutput::capture(self.program(words.next().unwrap()).args(words), b"")
    }

    fn address(&self, socket: &str) -> String {
        format!("unix:path={}", self.path(socket).display())
    }

    pub fn bus_address(&self) -> String {
        self.address("private-bus")
    }

    pub fn start_bus(&self) -> Process {
        let mut command = self.command("dbus-daemon");
        command.args(["--session", "--nofork", "--print-address", "--address"]);
        let bus = Process::start(command.arg(self.bus_address()));
        bus.wait_for_output("guid=");
        bus
    }

    /// The simulator, with `paneld.toml` and the private bus.
    pub fn daemon_command(&self) -> Command {
        let mut command = self.program("paneld");
        command.args(["--simulate", "--config", "paneld.toml", "--bus", &self.bus_address()]);
        command
    }

    /// Connects as soon as the daemon is on the private bus.
    pub fn client(&self) -> Client {
        let connect = || Client::connect_if_running(Bus::Address(self.bus_address()));
        wait_until("the daemon is on the bus", || connect().is_ok());
        connect().unwrap()
    }
}
