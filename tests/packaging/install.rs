//! Tests of `install.sh`.

use std::fs;

use paneld_tests::{CommandOutput, OLED, Process};

use crate::machine::{CLONE, Machine, assert_in_order, host_program, read_repo_file};

const ARM64: &str = "aarch64-unknown-linux-gnu";
const ARMV7: &str = "armv7-unknown-linux-gnueabihf";
const INSTALLED: &str = "root: unpacked paneld for arm64";
const LOW_MEMORY: &str = "1 jobs: --no-lintian --low-memory\n";

/// Runs `./install.sh`, asserts that it succeeds, and returns the machine's log.
#[track_caller]
fn install(machine: &Machine) -> String {
    machine.run("install.sh", &[]).assert_success();
    machine.log()
}

/// Asserts that `install.sh` fails with `message` before it has asked for root.
#[track_caller]
fn assert_refuses(machine: &Machine, arguments: &[&str], message: &str) {
    let output = machine.run("install.sh", arguments);
    assert!(!output.stdout.contains("[sudo]"), "{output:?}");
    output.assert_failure(1, message);
    assert_eq!(machine.log(), "");
}

/// Starts `./install.sh` on a pseudo-terminal.
fn start_in_terminal(machine: &Machine) -> Process {
    let mut command = machine.command("script");
    command.env("SHELL", host_program("bash"));
    Process::start(command.args(["-qec", &format!("bash '{CLONE}/install.sh'"), "/dev/null"]))
}

#[test]
fn a_new_pi_is_told_the_plan_and_gets_the_tools_and_the_package() {
    let machine = Machine::new();
    let said = machine.run("install.sh", &[]).assert_success();
    assert_in_order(
        &said,
        &[
            "about 40 minutes. That is a rough estimate",
            "As root, this script will:",
            "build-essential ca-certificates debhelper",
            "cargo-web",
            "install paneld",
            "[sudo] password",
            "run this in a terminal: sudo panelctl setup",
        ],
    );
    let log = machine.log();
    assert_in_order(
        &log,
        &[
            "root: dpkg --force-confdef --force-confold --configure -a",
            "root: apt-get update",
            "build-essential ca-certificates debhelper\n",
            "cargo-web rustc-web\n",
            "pi: build with",
            INSTALLED,
        ],
    );
    assert!(!log.contains("panelctl") && !log.contains("python3-paneld"), "{log}");
}

#[test]
fn the_memory_decides_the_jobs_and_the_compiler_settings() {
    for (kib, expected) in [
        (880_000, LOW_MEMORY),
        (929_000, LOW_MEMORY),
        (1_890_000, "1 jobs: --no-lintian\n"),
        (3_885_000, "3 jobs: --no-lintian\n"),
        (16_600_000, "4 jobs: --no-lintian\n"),
    ] {
        let machine = Machine::new();
        machine.set_memory_kib(kib);
        assert_in_order(&install(&machine), &[expected]);
    }
}

#[test]
fn the_limit_of_a_cgroup_or_of_its_parent_counts() {
    for (membership, file) in [
        ("0::/a/b", "a/b/memory.max"),
        ("0::/a/b", "a/memory.high"),
        ("0::/", "memory.max"),
        ("5:cpu:/\n4:memory:/a/b\n0::/", "memory/a/memory.limit_in_bytes"),
    ] {
        let machine = Machine::new();
        machine.write("proc/self/cgroup", &format!("{membership}\n"));
        let set_limit = |limit| machine.write(&format!("sys/fs/cgroup/{file}"), limit);
        set_limit("536870912\n");
        assert_refuses(&machine, &[], "only 537 MB here");
        // This is 750 MB, rounded down to whole pages.
        set_limit("749998080\n");
        assert_in_order(&install(&machine), &[LOW_MEMORY]);
        for unlimited in ["max\n", "9223372036854771712\n"] {
            set_limit(unlimited);
            assert_in_order(&install(&machine), &["3 jobs"]);
        }
    }
}

#[test]
fn a_small_board_refuses_to_build_but_installs_a_package() {
    let machine = Machine::new();
    machine.set_memory_kib(437_000);
    for other_way in ["docker build", "debian/cross-build arm64", "install.sh paneld_*_arm64.deb"] {
        assert_refuses(&machine, &[], other_way);
    }
    machine.add_package("paneld.deb", "paneld", "arm64");
    machine.run("install.sh", &["paneld.deb"]).assert_success();
    assert_in_order(&machine.log(), &[INSTALLED]);
}

#[test]
fn a_good_rust_is_used_as_it_is() {
    for (folder, version) in [("bin", env!("CARGO_PKG_RUST_VERSION")), (".cargo/bin", "1.100.0")] {
        let machine = Machine::new();
        machine.add_rust(folder, version, ARM64);
        let log = install(&machine);
        assert!(log.contains(&format!("{folder}/cargo,")) && !log.contains("cargo-web"), "{log}");
    }
}

#[test]
fn a_rust_that_is_too_old_or_for_another_processor_is_passed_over() {
    for (version, host) in [("1.63.0", ARM64), ("1.9.0", ARM64), ("1.95.0", ARMV7)] {
        let machine = Machine::new();
        machine.add_rust(".cargo/bin", version, host);
        let log = install(&machine);
        assert!(log.contains("cargo-web") && !log.contains(".cargo/bin"), "{log}");
    }
}

#[test]
fn rustup_is_the_fallback_and_is_downloaded_only_once() {
    let obstacles: [fn(&Machine); 3] = [
        |machine| machine.remove("facts/cargo-web"),
        |machine| machine.set("cargo-web", "1.85.0"),
        |machine| machine.enable("cargo-web-conflicts"),
    ];
    let manual = read_repo_file("docs/building.md");
    let (_, rest) = manual.split_once("built and tested with Rust ").unwrap();
    let tested_version = rest.split(' ').next().unwrap();
    let toolchain = format!("target/rust/toolchains/{tested_version}.0-{ARM64}/bin/cargo");
    for add_obstacle in obstacles {
        let machine = Machine::new();
        add_obstacle(&machine);
        let log = install(&machine);
        assert_in_order(&log, &["pi: curl", &toolchain, INSTALLED]);
        assert!(!log.contains("cargo-web"), "{log}");
        assert!(!install(&machine).contains("curl"));
    }
}

#[test]
fn a_32_bit_system_gets_a_32_bit_rust_whatever_its_kernel() {
    for (kernel, host) in
        [("aarch64", ARMV7), ("armv7l", ARMV7), ("armv6l", "arm-unknown-linux-gnueabihf")]
    {
        let machine = Machine::new();
        machine.set("architecture", "armhf");
        machine.set("kernel", kernel);
        machine.remove("facts/cargo-web");
        machine.add_rust(".cargo/bin", "1.95.0", ARM64);
        let download = format!("/{host}/rustup-init");
        let compiler = format!("-{host}/bin/cargo");
        assert_in_order(&install(&machine), &[&download, &compiler, "paneld for armhf"]);
    }
}

#[test]
fn a_package_of_any_name_is_installed_without_the_source() {
    let machine = Machine::new();
    machine.remove(&format!("{CLONE}/Cargo.toml"));
    machine.remove(&format!("{CLONE}/debian/memory.sh"));
    assert_refuses(&machine, &[], "does not hold paneld's source");
    for file in ["paneld.deb", "my downloads/paneld (1).deb", "download"] {
        machine.add_package(file, "paneld", "arm64");
        machine.run("install.sh", &[file]).assert_success();
        let log = machine.log();
        assert!(log.contains(INSTALLED) && !log.contains("build"), "{log}");
    }
}

#[test]
fn a_wrong_package_is_refused() {
    let machine = Machine::new();
    assert_refuses(&machine, &["typo.deb"], "typo.deb is not a file");
    machine.write("page.deb", "<html>");
    assert_refuses(&machine, &["page.deb"], "is not a Debian package");
    machine.add_package("python.deb", "python3-paneld", "all");
    assert_refuses(&machine, &["python.deb"], "is the package python3-paneld");
    machine.add_package("32.deb", "paneld", "armhf");
    assert_refuses(&machine, &["32.deb"], "is for armhf, but this system is arm64");
    machine.run("install.sh", &["a.deb", "b.deb"]).assert_failure(2, "name one package, not 2");
    machine.run("install.sh", &["--force"]).assert_failure(2, "usage:");

    machine.set("architecture", "armhf");
    machine.set("kernel", "armv6l");
    machine.enable("package-is-armv7");
    assert_refuses(&machine, &["32.deb"], "needs a newer processor");
    machine.remove("facts/package-is-armv7");
    machine.run("install.sh", &["32.deb"]).assert_success();
}

#[test]
fn an_unsuitable_system_is_refused() {
    let machine = Machine::new();
    machine.set("dpkg", "1.20.13");
    assert_refuses(&machine, &[], "needs Debian 12");
    machine.remove("bin/sudo");
    assert_refuses(&machine, &[], "has no sudo");
    machine.remove("bin/apt-get");
    assert_refuses(&machine, &[], "needs apt");
}

#[test]
fn a_user_who_may_not_use_sudo_finds_out_before_the_build() {
    let machine = Machine::new();
    machine.enable("sudo-refuses");
    assert_refuses(&machine, &[], "nothing was changed");
}

#[test]
fn root_builds_as_the_owner_of_the_clone_and_needs_no_sudo() {
    let machine = Machine::new();
    machine.set("user", "root");
    machine.remove("bin/sudo");
    machine.add_rust("pi/.cargo/bin", "1.95.0", ARM64);
    assert_in_order(&install(&machine), &["pi: build with", "pi/.cargo/bin/cargo", INSTALLED]);

    machine.set("owner", "root");
    let said = machine.run("install.sh", &[]).assert_success();
    assert!(said.ends_with("terminal: panelctl setup"), "{said}");
    assert_in_order(&machine.log(), &["root: build with", INSTALLED]);
}

#[test]
fn each_of_the_package_managers_locks_is_waited_for() {
    let machine = Machine::new();
    for lock in ["dpkg-lock", "update-lock", "install-lock"] {
        machine.enable(lock);
    }
    let output = machine.run("install.sh", &[]);
    assert_eq!(output.stderr, "");
    assert_eq!(output.assert_success().matches("Waiting for another package manager").count(), 3);
    assert_in_order(&machine.log(), &["--configure -a", "update", "debhelper", INSTALLED]);
}

#[test]
fn a_broken_package_or_mirror_does_not_prevent_the_installation() {
    let machine = Machine::new();
    machine.enable("configure-fails");
    machine.enable("update-fails");
    let output = machine.run("install.sh", &[]);
    assert_in_order(&output.stderr, &["dpkg could not finish", "apt could not update"]);
    output.assert_success();
    assert_in_order(&machine.log(), &["--fix-broken --no-remove", INSTALLED]);
}

#[test]
fn a_second_run_continues_after_a_failure() {
    let machine = Machine::new();
    let compiled = format!("{CLONE}/target/release/compiled");
    machine.write(&compiled, "");
    machine.add_package(
        &format!("{CLONE}/target/packages/paneld_9.8.7_arm64.deb"),
        "paneld",
        "arm64",
    );
    for (failure, message) in [("build-fails", "build failed"), ("install-fails", "apt-get failed")]
    {
        machine.enable(failure);
        machine.run("install.sh", &[]).assert_failure(1, message);
        assert!(!machine.log().contains(INSTALLED));
        machine.remove(&format!("facts/{failure}"));
    }
    assert_in_order(&install(&machine), &[INSTALLED]);
    assert!(fs::exists(machine.home.path(&compiled)).unwrap());
}

#[test]
fn an_upgrade_keeps_the_configuration_and_includes_the_python_library() {
    let machine = Machine::new();
    machine.set("installed", "build-essential ca-certificates debhelper paneld python3-paneld");
    machine.write("etc/paneld/paneld.toml", OLED);
    let said = machine.run("install.sh", &[]).assert_success();
    assert_in_order(&said, &["was kept", "sudo panelctl setup"]);
    let log = machine.log();
    assert_in_order(&log, &["--force-confold --reinstall", INSTALLED, "unpacked python3-paneld"]);
    assert!(!log.contains("debhelper"), "{log}");
}

#[test]
fn a_release_without_setup_is_not_asked_for_it() {
    let machine = Machine::new();
    machine.enable("no-setup");
    let said = machine.run("install.sh", &[]).assert_success();
    assert!(said.ends_with("Describe your display in /etc/paneld/paneld.toml."), "{said}");
}

#[test]
fn the_user_may_choose_the_number_of_jobs() {
    let machine = Machine::new();
    let run_with_jobs = |jobs| {
        let mut command = machine.command("bash");
        command.arg(format!("{CLONE}/install.sh")).env("CARGO_BUILD_JOBS", jobs);
        CommandOutput::capture(&mut command)
    };
    run_with_jobs("0").assert_failure(1, "CARGO_BUILD_JOBS is \"0\"");
    run_with_jobs("2").assert_success();
    assert_in_order(&machine.log(), &["2 jobs"]);
}

#[test]
#[ignore = "needs script, from util-linux; run tests/run"]
fn in_a_terminal_setup_starts_unless_a_display_is_configured() {
    let machine = Machine::new();
    assert_eq!(start_in_terminal(&machine).wait_for_exit(), Some(0));
    assert_in_order(&machine.log(), &[INSTALLED, "root: panelctl setup"]);

    machine.write("etc/paneld/paneld.toml", OLED);
    assert_eq!(start_in_terminal(&machine).wait_for_exit(), Some(0));
    assert!(!machine.log().contains("panelctl setup"));
}

#[test]
#[ignore = "needs script, from util-linux; run tests/run"]
fn after_a_long_build_sudo_asks_only_once_the_user_is_back() {
    let machine = Machine::new();
    machine.enable("long-build");
    let mut script = start_in_terminal(&machine);
    script.wait_for_output("Press Enter");
    assert_eq!(script.log().matches("[sudo] password").count(), 1);
    script.write_stdin("\n");
    assert_eq!(script.wait_for_exit(), Some(0));
    assert_eq!(script.log().matches("[sudo] password").count(), 2);
    assert_in_order(&machine.log(), &[INSTALLED]);
}
