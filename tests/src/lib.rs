//! Support code for the end-to-end tests, which run the real `paneld` and `panelctl`.
//!
//! Each test has its own temporary directory ([`Home`]) and its own simulator ([`Service`]).
//!
//! A plain `cargo test` runs the tests that need only the project's programs, `sh` and basic
//! utilities. Their clients reach the simulator through its private socket. Every other test has
//! `#[ignore = "needs ..."]`. `tests/run` installs what those need, runs them too, and sets
//! `PANELD_TEST_BUS=dbus-daemon` so that the clients use a real bus (see [`Transport`]).

mod home;
mod process;
mod service;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

pub use home::{Home, Transport};
pub use process::{CommandOutput, Process};
pub use service::Service;

/// The `paneld.toml` table of a 128x64 LCD named `front`, with a dimmable backlight.
///
/// The test may append further keys to this table, as to the three below.
pub const COG: &str = "\
[cog.front]
model = 'MI12864J-G-7'
spi = '/dev/spidev0.0'
rs = 'GPIO25'
pwm = 'pwmchip0:1'
";

/// The `paneld.toml` table of a 128x64 OLED on I2C named `front`.
pub const OLED: &str = "\
[cog.front]
model = 'SSD1306-128x64'
i2c = '/dev/i2c-1'
";

/// The `paneld.toml` table of a 100x65 LCD named `back`, which has no backlight.
pub const SECOND_COG: &str = "\
[cog.back]
model = 'MI10065A-G'
spi = '/dev/spidev0.1'
rs = 'GPIO23'
";

/// The `paneld.toml` table of a TFT named `main`.
pub const TFT: &str = "\
[tft.main]
model = 'MI0650DT-1'
vdd = 'GPIO5'
lvds = 'GPIO6'
vled = 'GPIO13'
led_enable = 'GPIO16'
pwm = 'pwmchip0:0'
";

/// How long [`wait_until`] waits. This only keeps a failing test from hanging, and is no speed
/// goal.
const WAIT_TIMEOUT: Duration = Duration::from_secs(60);
/// How long [`wait_until`] sleeps between two checks of its condition.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Polls `condition` until it returns true. Panics with `description` after a minute.
///
/// Polling can miss a brief state, so the awaited state must last until the test has seen it.
#[track_caller]
pub fn wait_until(description: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + WAIT_TIMEOUT;
    while !condition() {
        assert!(Instant::now() < deadline, "timed out waiting until: {description}");
        thread::sleep(POLL_INTERVAL);
    }
}

/// Returns the absolute form of `path`, which is relative to the root of the repository.
pub fn repo_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// Returns the absolute path of a sample file in `tests/inputs`, as text for a command line.
pub fn input_path(name: &str) -> String {
    repo_path("tests/inputs").join(name).display().to_string()
}

/// Returns the directory in which cargo puts the programs that it builds, such as `target/debug`.
pub fn build_dir() -> PathBuf {
    // The running test is `deps/NAME` in that directory.
    env::current_exe().unwrap().ancestors().nth(2).unwrap().into()
}

/// Returns the path of a program that cargo has built, such as `paneld` or `examples/hello`.
/// Panics with the command that builds the program if it is missing.
pub fn built_path(name: &str) -> PathBuf {
    let path = build_dir().join(name);
    assert!(
        path.exists(),
        "{} has not been built; run `cargo build --bins --examples` in the root of the repository \
         first, or `cargo test` there without arguments",
        path.display()
    );
    path
}

/// Returns the number that `/proc/PID/status` gives for `field`, such as `VmRSS` (in kB).
pub fn proc_status_number(pid: u32, field: &str) -> u64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    // The line goes on with a colon, the number and perhaps a unit.
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// Returns how many of the dots in `picture` have the value `shade`, where 0 is black and 255
/// white.
pub fn count_dots(picture: &[u8], shade: u8) -> usize {
    picture.iter().filter(|dot| **dot == shade).count()
}
