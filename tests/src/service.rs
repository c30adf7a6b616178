//! A simulating daemon on a private bus, and what its glass shows.

use std::env;
use std::process::Command;

use paneld_client::blocking::Client;
use paneld_client::{StackKind, State};
use zbus::connection::Builder;

use crate::{CommandOutput, Home, Process, built_path, wait_until};

pub struct Service {
    pub client: Client,
    connection: zbus::Connection,
    pub daemon: Process,
    pub bus: Process,
    pub home: Home,
}

impl Service {
    pub fn start(tables: &[&str]) -> Self {
        Self::start_in(Home::default(), tables)
    }

    /// Returns with no panel still starting.
    pub fn start_in(home: Home, tables: &[&str]) -> Self {
        home.write("paneld.toml", tables.concat());
        let bus = home.start_bus();
        let daemon = Process::start(&mut home.daemon_command());
        let client = home.client();
        wait_until("the panels are up", || {
            let panels = client.status().unwrap();
            panels.iter().all(|panel| !matches!(panel.state, State::Starting | State::Stopping))
        });
        let connection = zbus::block_on(Builder::address(&*home.bus_address()).build()).unwrap();
        Self { client, connection, daemon, bus, home }
    }

    pub fn restart(&mut self) {
        self.daemon.stop();
        self.daemon = Process::start(&mut self.home.daemon_command());
        self.client = self.home.client();
    }

    /// One of the project's programs, told where the daemon is.
    pub fn program(&self, name: &str) -> Command {
        let mut command = self.home.program(name);
        command.env("PANELD_BUS", self.home.bus_address());
        command
    }

    pub fn panelctl(&self, words: &str) -> CommandOutput {
        self.panelctl_with_stdin(words, b"")
    }

    pub fn panelctl_with_stdin(&self, words: &str, input: &[u8]) -> CommandOutput {
        CommandOutput::capture(self.program("panelctl").args(words.split(' ')), input)
    }

    pub fn start_panelctl<'a>(&self, words: impl IntoIterator<Item = &'a str>) -> Process {
        Process::start(self.program("panelctl").args(words))
    }

    /// A shell that finds the project's programs, and the daemon.
    pub fn shell(&self, script: &str) -> Command {
        let path = format!("{}:{}", built_path("").display(), env::var("PATH").unwrap());
        let mut shell = self.home.command("sh");
        shell.env("PATH", path).env("PANELD_BUS", self.home.bus_address()).env("LANG", "C.UTF-8");
        shell.args(["-ec", script]);
        shell
    }

    #[track_caller]
    pub fn wait_for_glass(&self, picture: &[u8]) {
        wait_until("the glass shows the picture", || self.glass() == picture);
    }

    /// What the daemon means the panel `front` to show, once its glass does show that.
    #[track_caller]
    pub fn settled_picture(&self) -> Vec<u8> {
        let mut meant = Vec::new();
        wait_until("the glass has caught up", || {
            meant = self.snapshot();
            meant == self.glass()
        });
        meant
    }

    pub fn snapshot(&self) -> Vec<u8> {
        self.client.panel("front").unwrap().snapshot().unwrap().pixels
    }

    /// What the simulated controller of `front` has made of the bytes that it was sent.
    pub fn glass(&self) -> Vec<u8> {
        let (name, path) = (Some("org.paneld.Paneld1"), "/org/paneld/Paneld1/panel/front");
        let call =
            self.connection.call_method(name, path, Some("org.paneld.Simulated1"), "Glass", &());
        let glass =
            |reply: zbus::Message| reply.body().deserialize::<(u32, u32, Vec<u8>)>().unwrap().2;
        zbus::block_on(call).map(glass).unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_for_layer(&self) {
        let stack = || self.client.panel("front").unwrap().stack().unwrap();
        wait_until("a layer shows", || {
            stack().iter().any(|entry| entry.kind == StackKind::Layer && entry.visible)
        });
    }

    /// Waits until a menu on a dark 128x64 has drawn its selection, which it does when it is ready for keys.
    #[track_caller]
    pub fn wait_for_menu_selection(&self) {
        wait_until("a selection shows", || {
            let picture = self.snapshot();
            let is_solid = |at: usize| (0..3).all(|row| picture[at + 128 * row..][..3] == [255; 3]);
            (0..128 * 61).any(is_solid)
        });
    }

    /// The share of the dots of `front` that are light.
    #[track_caller]
    pub fn lit_fraction(&self) -> f64 {
        let picture = self.settled_picture();
        picture.iter().filter(|dot| **dot == 255).count() as f64 / picture.len() as f64
    }

    /// Replaces the configuration, and reloads it.
    #[track_caller]
    pub fn reconfigure(&self, tables: &[&str]) {
        self.home.write("paneld.toml", tables.concat());
        self.panelctl("reload").assert_success();
    }

    /// Runs a script to its end.
    pub fn run_script(&self, script: &str) -> CommandOutput {
        CommandOutput::capture(&mut self.shell(script), b"")
    }

    /// What a scanner reads off the panel.
    #[track_caller]
    pub fn scan_qr_code(&self) -> String {
        self.panelctl("screenshot glass.png").assert_success();
        CommandOutput::capture(
            self.home.command("zbarimg").args(["-q", "--raw", "--nodbus", "glass.png"]),
            b"",
        )
        .assert_success()
    }
}
