//! A made-up machine on which the real scripts run. Only mocks and basic utilities are on its `PATH`.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use paneld_tests::{CommandOutput, Home, repo_path};

/// The commands that `tests/packaging/mock` stands in for.
const MOCKED: &str = "apt-cache apt-get cat curl dpkg dpkg-deb dpkg-query getent gh grep id nproc \
                      panelctl runuser sleep stat sudo uname";
/// The utilities that are the host's own.
const REAL: &str = "bash chmod cp cut dirname env install ln mkdir mktemp readlink rm sed \
                    sha256sum sort test true";
/// The clone's folder. The space checks the scripts' quoting.
pub const CLONE: &str = "my clone";

const CHANGELOG: &str = "\
paneld (9.8.7) unstable; urgency=medium

  * The new change.

 -- The paneld developers

paneld (9.8.6) unstable; urgency=medium

  * The old change.
";

/// The machine's files. `tests/packaging/mock` shows which facts there are.
pub struct Machine {
    pub home: Home,
}

impl Machine {
    /// Returns a new 64-bit Pi 4 with 4 GB and no build tools, whose user `pi` has cloned paneld.
    pub fn new() -> Self {
        let machine = Self { home: Home::default() };
        let mock = repo_path("tests/packaging/mock");
        for name in MOCKED.split(' ') {
            machine.link(&mock, &format!("bin/{name}"));
        }
        for name in REAL.split(' ') {
            machine.link(&host_program(name), &format!("bin/{name}"));
        }
        machine.link(&mock, &format!("{CLONE}/debian/build"));
        for file in ["install.sh", "Cargo.toml", "debian/memory.sh", ".ci/publish"] {
            machine.write(&format!("{CLONE}/{file}"), &read_repo_file(file));
        }
        machine.write(&format!("{CLONE}/debian/changelog"), CHANGELOG);
        machine.write("etc/paneld/paneld.toml", &read_repo_file("debian/paneld.toml"));
        machine.write("proc/cpuinfo", "CPU part\t: 0xd08\n");
        machine.write("proc/self/cgroup", "0::/user.slice/session.scope\n");
        machine.set_memory_kib(3_885_000);
        for (fact, value) in [
            ("user", "pi"),
            ("owner", "pi"),
            ("architecture", "arm64"),
            ("kernel", "aarch64"),
            ("dpkg", "1.21.22"),
            ("installed", ""),
            ("cargo-web", "1.96.0"),
            ("debian-rust-host", "aarch64-unknown-linux-gnu"),
        ] {
            machine.set(fact, value);
        }
        machine
    }

    /// Returns the absolute path of the machine's file `name`, after creating the folders above it.
    fn new_path(&self, name: &str) -> PathBuf {
        let path = self.home.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    fn link(&self, original: &Path, name: &str) {
        symlink(original, self.new_path(name)).unwrap();
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.new_path(name), text).unwrap();
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.home.path(name)).unwrap();
    }

    pub fn set(&self, fact: &str, value: &str) {
        self.write(&format!("facts/{fact}"), value);
    }

    /// Makes a fact true that has no value.
    pub fn enable(&self, fact: &str) {
        self.set(fact, "");
    }

    pub fn set_memory_kib(&self, kib: u64) {
        self.write("proc/meminfo", &format!("MemTotal:       {kib} kB\nMemFree: 1 kB\n"));
    }

    /// Puts a `cargo` and a `rustc` for the target `host` into `folder`.
    pub fn add_rust(&self, folder: &str, version: &str, host: &str) {
        for name in ["cargo", "rustc"] {
            self.link(&repo_path("tests/packaging/mock"), &format!("{folder}/{name}"));
        }
        let description = format!("host: {host}\nrelease: {version}\n");
        self.write(&format!("{folder}/rust-description"), &description);
    }

    pub fn add_package(&self, file: &str, name: &str, architecture: &str) {
        self.write(file, &format!("Package: {name}\nArchitecture: {architecture}\n"));
    }

    /// Returns a command that runs the host's `program` on this machine, and empties the log.
    pub fn command(&self, program: &str) -> Command {
        self.write("log", "");
        let mut command = self.home.command(host_program(program));
        command.env("PATH", self.home.path("bin")).env("REAL_PATH", env::var_os("PATH").unwrap());
        command.env("MACHINE", self.home.path(".")).env("MOCK", repo_path("tests/packaging/mock"));
        command
    }

    /// Runs the clone's `script` without a terminal, from the folder above the clone.
    pub fn run(&self, script: &str, arguments: &[&str]) -> CommandOutput {
        let mut command = self.command("bash");
        CommandOutput::capture(command.arg(format!("{CLONE}/{script}")).args(arguments))
    }

    /// Returns the last run's commands that would have changed the system, each after its user.
    pub fn log(&self) -> String {
        let log = self.home.read_or_empty("log");
        assert!(!log.contains("UNEXPECTED"), "{log}");
        log
    }
}

pub fn read_repo_file(name: &str) -> String {
    fs::read_to_string(repo_path(name)).unwrap()
}

/// Returns the path of the program `name` on the host's `PATH`.
pub fn host_program(name: &str) -> PathBuf {
    let path = env::var_os("PATH").unwrap();
    let mut candidates = env::split_paths(&path).map(|folder| folder.join(name));
    candidates.find(|file| file.is_file()).unwrap_or_else(|| panic!("{name} is not on the PATH"))
}

/// Asserts that `text` contains each of `parts`, in that order.
#[track_caller]
pub fn assert_in_order(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        let found = rest.split_once(part);
        rest = found.unwrap_or_else(|| panic!("{part:?} is missing or too early in:\n{text}")).1;
    }
}
