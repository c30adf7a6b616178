//! A soak test: many panels run at their full rate while clients come and go, the configuration is
//! reloaded, transfers fail and the bus restarts. `PANELD_SOAK_FRAMES` sets how many frames it
//! runs.
//!
//! The daemon runs inside this process, so that the test can inject faults into the simulated
//! hardware and inspect its glass.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use paneld::embedded::{
    DbusAddress, DirectSocket, Directories, Hardware, Registry, Setup, Simulator, Supervisor,
    start_service,
};
use paneld_config::Config;
use paneld_tests::{Home, TFT, Transport, proc_status_number, wait_until};

/// The number of small panels, which are named `p0`, `p1` and so on. There is also one TFT.
const PANEL_COUNT: usize = 48;

/// Returns the text of `paneld.toml`. The last panel's contrast differs from one `round` to the
/// next.
fn configuration(round: u64) -> String {
    let cog = |n: usize| {
        let model = ["MI12864J-G-7", "MI10656A-G-2", "MI10065A-G", "MI9632A-G"][n % 4];
        format!(
            "[cog.p{n}]\nmodel = '{model}'\nspi = '/dev/spidev{n}.0'\nrs = 'rs{n}'\ncs = 'cs{n}'\n\
             fps = 120\nrepair_seconds = 1\n"
        )
    };
    format!("{TFT}{}contrast = {}\n", (0..PANEL_COUNT).map(cog).collect::<String>(), round % 100)
}

/// Starts the daemon on a new thread, connected to the private bus in `home`. Returns the daemon's
/// registry of panels, and that thread.
fn start_daemon(home: &Home, simulator: Arc<Simulator>) -> (Arc<Registry>, thread::JoinHandle<()>) {
    home.write("paneld.toml", configuration(0));
    let setup = Setup {
        config: Config::load(&home.path("paneld.toml")).unwrap(),
        config_path: Some(home.path("paneld.toml")),
        directories: Directories { runtime: home.path("run"), state: home.path("state") },
        hardware: Hardware::Simulated(simulator),
    };
    let bus = DbusAddress::parse(&home.bus_address()).unwrap();
    let (started, registry) = mpsc::channel();
    let thread = thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let connect =
                async |registry| start_service(Some(bus), DirectSocket::Disabled, registry).await;
            let daemon = Supervisor::start(setup, connect).await.unwrap();
            started.send(daemon.registry()).unwrap();
            daemon.run().await;
        });
    });
    (registry.recv().unwrap(), thread)
}

/// Writes a randomly chosen part of `noise`, a buffer of random dots, into each small panel's
/// framebuffer.
fn draw_noise(registry: &Registry, noise: &[u8], random: &mut fastrand::Rng) {
    for panel in registry.panels().iter().filter(|panel| panel.config().cog().is_some()) {
        let size = panel.config().size();
        // The picture starts at a whole row of the noise, so it is often the last picture,
        // scrolled.
        let picture = &noise[size.width * random.usize(..64)..][..size.width * size.height];
        let file = fs::File::options()
            .write(true)
            .open(registry.directories.framebuffer_path(panel.name()));
        file.unwrap().write_all(picture).unwrap();
    }
}

/// The resources that this process, and so the daemon, is using.
#[derive(Debug)]
struct Usage {
    /// The resident memory (`VmRSS`), in KiB.
    resident_kb: u64,
    /// The number of open file descriptors.
    open_files: usize,
}

impl Usage {
    fn measure() -> Self {
        Self {
            resident_kb: proc_status_number(process::id(), "VmRSS"),
            open_files: fs::read_dir("/proc/self/fd").unwrap().count(),
        }
    }
}

#[test]
#[ignore = "needs dbus-daemon; run tests/run"]
fn memory_and_descriptors_stay_flat_and_the_last_picture_is_exact() {
    let min_frames =
        env::var("PANELD_SOAK_FRAMES").map_or(50_000, |frames| frames.parse().unwrap());
    let home = Home::default();
    let simulator = Arc::new(Simulator::default());
    let mut bus = home.start_bus();
    let (registry, daemon) = start_daemon(&home, simulator.clone());
    let mut random = fastrand::Rng::with_seed(7565);
    let noise: Vec<u8> = (0..128 * 128).map(|_| if random.bool() { 255 } else { 0 }).collect();
    let frames = || -> u64 {
        registry.panels().iter().map(|panel| panel.counters.frames.load(Relaxed)).sum()
    };

    let began = Instant::now();
    let mut round = 0;
    let mut early = None;
    while frames() < min_frames || round < 40 {
        round += 1;
        let client = home.connect(Transport::Bus);
        let name = format!("p{}", random.usize(..PANEL_COUNT));
        let panel = client.panel(&name).unwrap();
        let mut layer = panel.layer().unwrap();
        simulator.with_sim_panel(&name, |sim_panel| sim_panel.failing_transfers = random.u32(..4));
        for _ in 0..25 {
            draw_noise(&registry, &noise, &mut random);
            layer.pixels_mut().fill(random.u8(..));
            layer.present().unwrap();
            thread::sleep(Duration::from_millis(4));
        }
        panel.show_text("Soak", Some(Duration::from_millis(20))).unwrap();
        panel.set_contrast(random.u32(..=100)).unwrap();
        client.panel("main").unwrap().set_brightness(random.u32(..=100)).unwrap();
        if round % 3 == 0 {
            home.write("paneld.toml", configuration(round));
            client.reload().unwrap();
        }
        if round % 10 == 0 {
            bus.stop();
            bus = home.start_bus();
        }
        // By this round each kind of event has happened, and the heap has reached its working size.
        if round == 25 {
            early = Some(Usage::measure());
        }
    }

    // The last round may have restarted the bus. Wait until the daemon is back on it.
    home.connect(Transport::Bus);
    for panel in registry.panels().iter().filter(|panel| panel.config().cog().is_some()) {
        let drawn = fs::read(registry.directories.framebuffer_path(panel.name())).unwrap();
        wait_until("the glass shows the last picture", || {
            simulator.with_sim_panel(panel.name(), |sim_panel| {
                let glass = sim_panel.glass.as_ref().unwrap();
                assert_eq!(glass.violations, Vec::<String>::new());
                glass.picture().pixels() == drawn
            })
        });
    }
    let early = early.unwrap();
    let late = Usage::measure();
    let frames = frames();
    let time = began.elapsed();
    println!("{frames} frames and {round} clients in {time:.0?}: {early:?} to {late:?}");
    assert!(late.resident_kb < early.resident_kb + 2048, "{early:?} to {late:?}");
    assert!(late.open_files <= early.open_files + 2, "{early:?} to {late:?}");
    registry.stop();
    daemon.join().unwrap();
}
