//! A running simulator, with ways to send it commands and to look at its glass.

use std::env;
use std::os::unix::net::UnixStream;
use std::process::Command;

use paneld_client::blocking::Client;
use paneld_client::{StackKind, State};
use zbus::connection::Builder;

use crate::{
    CommandOutput, Home, Process, Transport, build_dir, built_path, count_dots, wait_until,
};

/// A running `paneld --simulate` in its own directory, with a client that is connected to it.
///
/// The methods that deal in pictures look at the panel named `front`. A picture has one byte for
/// each dot, row by row, from 0 for black to 255 for white.
pub struct Service {
    /// A client of the daemon. [`Self::start_daemon`] and [`Self::restart`] replace it.
    pub client: Client,
    /// The connection through which [`Self::glass`] calls a method that the client library lacks.
    connection: zbus::Connection,
    /// The `paneld --simulate` process.
    pub daemon: Process,
    /// The private `dbus-daemon`, or `None` if clients use the simulator's socket.
    bus: Option<Process>,
    /// The temporary directory in which the daemon and its clients run.
    pub home: Home,
}

impl Service {
    /// Starts the simulator, and waits until no panel is still starting. The pieces of `config`
    /// are joined to make its `paneld.toml`. [`Transport::from_env`] chooses the transport.
    pub fn start(config: &[&str]) -> Self {
        Self::start_in(Home::default(), config)
    }

    /// Starts the simulator like [`Self::start`], in a directory that the test has prepared.
    pub fn start_in(home: Home, config: &[&str]) -> Self {
        Self::start_with(home, config, Transport::from_env())
    }

    /// Starts the simulator like [`Self::start`], but always on a private `dbus-daemon`. This is
    /// for the tests of the bus itself, which must be marked `#[ignore]`.
    pub fn start_on_bus(config: &[&str]) -> Self {
        Self::start_with(Home::default(), config, Transport::Bus)
    }

    /// Writes the joined pieces of `config` to `paneld.toml` in `home`, starts the simulator and
    /// any bus that `transport` needs, and waits until no panel is still starting.
    fn start_with(home: Home, config: &[&str], transport: Transport) -> Self {
        // Shell scripts find panelctl through PATH, where an installed one must not stand in for
        // it.
        built_path("panelctl");
        home.write("paneld.toml", config.concat());
        let bus = (transport == Transport::Bus).then(|| home.start_bus());
        let daemon = Process::start(&mut home.daemon_command(transport));
        let client = home.connect(transport);
        wait_until("the panels have started", || {
            let panels = client.status().unwrap();
            panels.iter().all(|panel| !matches!(panel.state, State::Starting | State::Stopping))
        });
        let connection = open_connection(&home, transport);
        Self { client, connection, daemon, bus, home }
    }

    /// Returns whether clients reach this daemon through a private bus or through its socket.
    fn transport(&self) -> Transport {
        if self.bus.is_some() { Transport::Bus } else { Transport::Socket }
    }

    /// Starts the daemon again after the test has stopped it, and waits until it answers. Its
    /// panels may still be starting.
    pub fn start_daemon(&mut self) {
        self.daemon = Process::start(&mut self.home.daemon_command(self.transport()));
        self.client = self.home.connect(self.transport());
        self.connection = self.open_connection();
    }

    /// Stops the daemon with SIGTERM, starts it again, and waits until it answers.
    pub fn restart(&mut self) {
        self.daemon.stop();
        self.start_daemon();
    }

    /// Replaces `paneld.toml` with the joined pieces of `config`, and has the daemon reload it.
    #[track_caller]
    pub fn reconfigure(&self, config: &[&str]) {
        self.home.write("paneld.toml", config.concat());
        self.panelctl("reload").assert_success();
    }

    /// Opens a new plain D-Bus connection through which the daemon can be called.
    pub fn open_connection(&self) -> zbus::Connection {
        open_connection(&self.home, self.transport())
    }

    /// Makes `command` use the private bus, if there is one. Otherwise a client finds the
    /// simulator's socket by itself, through `XDG_RUNTIME_DIR`.
    fn set_bus_address(&self, command: &mut Command) {
        if self.transport() == Transport::Bus {
            command.env("PANELD_BUS", self.home.bus_address());
        }
    }

    /// Returns a command that runs one of the project's own programs as a client of this daemon.
    pub fn program(&self, name: &str) -> Command {
        let mut command = self.home.program(name);
        self.set_bus_address(&mut command);
        command
    }

    /// Runs `panelctl` to its end. `arguments` is split at each space, with no quoting.
    pub fn panelctl(&self, arguments: &str) -> CommandOutput {
        self.panelctl_with_stdin(arguments, b"")
    }

    /// Runs `panelctl` to its end with the bytes `stdin` as its input. `arguments` is split at
    /// each space, with no quoting.
    pub fn panelctl_with_stdin(&self, arguments: &str, stdin: &[u8]) -> CommandOutput {
        let mut command = self.program("panelctl");
        CommandOutput::capture_with_stdin(command.args(arguments.split(' ')), stdin)
    }

    /// Starts `panelctl` in the background.
    pub fn start_panelctl<'a>(&self, arguments: impl IntoIterator<Item = &'a str>) -> Process {
        Process::start(self.program("panelctl").args(arguments))
    }

    /// Returns a command that runs `script` with `sh -e`. The project's programs come first in
    /// the script's `PATH`, and connect to this daemon.
    pub fn shell(&self, script: &str) -> Command {
        let path = format!("{}:{}", build_dir().display(), env::var("PATH").unwrap());
        let mut shell = self.home.command("sh");
        shell.env("PATH", path).env("LANG", "C.UTF-8").args(["-ec", script]);
        self.set_bus_address(&mut shell);
        shell
    }

    /// Runs a shell script to its end, as [`Self::shell`] describes.
    pub fn run_script(&self, script: &str) -> CommandOutput {
        CommandOutput::capture(&mut self.shell(script))
    }

    /// Starts a shell script in the background, as [`Self::shell`] describes. Signals go to the
    /// shell, so a script that is to be stopped should `exec` its last command.
    pub fn start_script(&self, script: &str) -> Process {
        Process::start(&mut self.shell(script))
    }

    /// Returns the picture that the daemon intends to show. The glass may not have it yet.
    pub fn snapshot(&self) -> Vec<u8> {
        self.client.panel("front").unwrap().snapshot().unwrap().pixels
    }

    /// Returns the picture on the simulated glass, which is decoded from the bytes that the daemon
    /// has sent to the controller. Waits if the panel has not started yet, and panics on any other
    /// error.
    #[track_caller]
    pub fn glass(&self) -> Vec<u8> {
        let mut picture = None;
        wait_until("the panel has started", || {
            picture = self.try_glass();
            picture.is_some()
        });
        picture.unwrap()
    }

    /// Returns the picture on the simulated glass, or `None` if the panel has not started yet.
    fn try_glass(&self) -> Option<Vec<u8>> {
        let call = self.connection.call_method(
            Some("org.paneld.Paneld1"),
            "/org/paneld/Paneld1/panel/front",
            Some("org.paneld.Simulated1"),
            "Glass",
            &(),
        );
        let reply = match zbus::block_on(call) {
            Ok(reply) => reply,
            Err(error) if error.to_string().contains("has not started yet") => return None,
            Err(error) => panic!("the glass cannot be read: {error}"),
        };
        let (_width, _height, pixels): (u32, u32, Vec<u8>) = reply.body().deserialize().unwrap();
        Some(pixels)
    }

    /// Waits until the glass shows the picture that the daemon intends, and returns that picture.
    /// Panics after a minute.
    #[track_caller]
    pub fn settled_picture(&self) -> Vec<u8> {
        let mut intended = Vec::new();
        wait_until("the glass has caught up", || {
            intended = self.snapshot();
            intended == self.glass()
        });
        intended
    }

    /// Waits until the glass shows the picture that the daemon intends, and returns the fraction of
    /// its dots that are white, from 0 to 1.
    #[track_caller]
    pub fn lit_fraction(&self) -> f64 {
        let picture = self.settled_picture();
        count_dots(&picture, 255) as f64 / picture.len() as f64
    }

    /// Waits until the glass shows exactly `picture`. Panics after a minute.
    #[track_caller]
    pub fn wait_for_glass(&self, picture: &[u8]) {
        wait_until("the glass shows the picture", || self.glass() == picture);
    }

    /// Waits until the panel has a visible layer (a running program's picture). Panics after a
    /// minute.
    #[track_caller]
    pub fn wait_for_layer(&self) {
        wait_until("a layer is visible", || {
            let stack = self.client.panel("front").unwrap().stack().unwrap();
            stack.iter().any(|entry| entry.kind == StackKind::Layer && entry.visible)
        });
    }

    /// Waits until a menu program has highlighted its selected item, which it does once it is
    /// ready for keys. The panel must be 128x64 with a dark background.
    #[track_caller]
    pub fn wait_for_menu_selection(&self) {
        wait_until("a menu item is highlighted", || {
            let picture = self.snapshot();
            // Only the highlight has a block of 3x3 white dots.
            let is_white_block =
                |corner: usize| (0..3).all(|row| picture[corner + 128 * row..][..3] == [255; 3]);
            (0..128 * 61).any(is_white_block)
        });
    }

    /// Returns the name and priority of each notice on the panel, from the top down.
    #[track_caller]
    pub fn notices(&self) -> Vec<(String, i32)> {
        self.client.panel("front").unwrap().notices().unwrap()
    }

    /// Returns how many frames the daemon has sent to the panel. Repairs (periodic resends of the
    /// same picture) count as frames, so a test that looks for changes sets `repair_seconds = 0`.
    pub fn frames_sent(&self) -> u64 {
        self.client.panel("front").unwrap().statistics().unwrap().frames
    }

    /// Returns the text of the QR code on the panel, as `zbarimg` reads it from a screenshot.
    #[track_caller]
    pub fn scan_qr_code(&self) -> String {
        self.panelctl("screenshot glass.png").assert_success();
        self.scan_qr_file("glass.png")
    }

    /// Returns the text of the QR code in a picture file, as `zbarimg` reads it.
    #[track_caller]
    pub fn scan_qr_file(&self, path: &str) -> String {
        let mut zbarimg = self.home.command("zbarimg");
        CommandOutput::capture(zbarimg.args(["-q", "--raw", "--nodbus", path])).assert_success()
    }
}

/// Opens a plain D-Bus connection to the bus, or to the simulator's socket, in `home`.
fn open_connection(home: &Home, transport: Transport) -> zbus::Connection {
    let builder = match transport {
        Transport::Socket => {
            Builder::unix_stream(UnixStream::connect(home.simulator_socket()).unwrap()).p2p()
        }
        Transport::Bus => Builder::address(home.bus_address().as_str()),
    };
    zbus::block_on(builder.build()).unwrap()
}
