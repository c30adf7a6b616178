//! Tests of `.ci/publish`.

use std::fs;

use paneld_tests::CommandOutput;

use crate::machine::{CLONE, Machine, assert_in_order};

const PACKAGES: [&str; 3] =
    ["paneld_9.8.7_arm64.deb", "paneld_9.8.7_armhf.deb", "python3-paneld_9.8.7_all.deb"];

/// Returns a machine on which `packages` have been built.
fn machine_with(packages: &[&str]) -> Machine {
    let machine = Machine::new();
    fs::create_dir(machine.home.path("released")).unwrap();
    for package in packages {
        machine.write(&format!("{CLONE}/target/packages/{package}"), package);
    }
    machine
}

#[test]
fn a_release_gets_the_packages_their_checksums_and_the_newest_changes() {
    let machine = machine_with(&PACKAGES);
    machine.run(".ci/publish", &["v9.8.7"]).assert_success();
    let log = machine.log();
    assert_in_order(&log, &["gh release create", "* The new change. v9.8.7"]);
    assert!(!log.contains("old change"), "{log}");

    let mut check = machine.command("sha256sum");
    check.args(["--check", "SHA256SUMS"]).current_dir(machine.home.path("released"));
    let checked = CommandOutput::capture(&mut check).assert_success();
    for file in PACKAGES.into_iter().chain(["install.sh"]) {
        assert!(checked.contains(&format!("{file}: OK")), "{checked}");
    }
}

#[test]
fn a_release_that_exists_gets_the_files_too() {
    let machine = machine_with(&PACKAGES);
    machine.enable("release");
    machine.run(".ci/publish", &["v9.8.7"]).assert_success();
    assert_in_order(&machine.log(), &["gh release upload --clobber v9.8.7", "SHA256SUMS"]);
}

#[test]
fn nothing_is_published_for_a_check_a_wrong_tag_or_a_missing_package() {
    let machine = machine_with(&PACKAGES[1..]);
    machine.run(".ci/publish", &["--check", "v9.8.7"]).assert_success();
    assert_eq!(machine.log(), "");
    machine.run(".ci/publish", &["v9.8.8"]).assert_failure(1, "debian/changelog is at 9.8.7");
    assert_eq!(machine.log(), "");
    machine.run(".ci/publish", &["v9.8.7"]).assert_failure(1, PACKAGES[0]);
    assert_eq!(machine.log(), "");
}
