//! Many panels at full rate, while clients come and go, the configuration is reloaded, transfers
//! fail and the bus restarts. `PANELD_SOAK_FRAMES` sets the length.
//!
//! The daemon runs in this process, which is how its simulated glass can be upset and looked at.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use paneld::embedded::{
    DbusAddress, Folders, Hardware, Registry, Setup, Simulator, Supervisor, offer,
};
use paneld_config::Config;
use paneld_tests::{Home, TFT, proc_status_number, wait_until};

const PANELS: usize = 48;

/// The last panel's table differs from round to round.
fn configuration(round: u64) -> String {
    let cog = |n: usize| {
        let model = ["MI12864J-G-7", "MI10656A-G-2", "MI10065A-G", "MI9632A-G"][n % 4];
        format!(
            "[cog.p{n}]\nmodel = '{model}'\nspi = '/dev/spidev{n}.0'\nrs = 'rs{n}'\ncs = 'cs{n}'\n\
             fps = 120\nrepair_seconds = 1\n"
        )
    };
    format!("{TFT}{}contrast = {}\n", (0..PANELS).map(cog).collect::<String>(), round % 100)
}

fn start_daemon(home: &Home, simulator: Arc<Simulator>) -> (Arc<Registry>, thread::JoinHandle<()>) {
    home.write("paneld.toml", configuration(0));
    let setup = Setup {
        config: Config::load(&home.path("paneld.toml")).unwrap(),
        config_path: Some(home.path("paneld.toml")),
        folders: Folders { runtime: home.path("run"), state: home.path("state") },
        hardware: Hardware::Simulated(simulator),
    };
    let bus = DbusAddress::parse(&home.bus_address()).unwrap();
    let (started, registry) = mpsc::channel();
    let thread = thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(async {
            let connect = async |registry| offer(Some(bus), false, registry).await;
            let daemon = Supervisor::start(setup, connect).await.unwrap();
            started.send(daemon.registry()).unwrap();
            daemon.run().await;
        });
    });
    (registry.recv().unwrap(), thread)
}

/// Writes a new picture into each framebuffer.
fn draw_noise(registry: &Registry, noise: &[u8], random: &mut fastrand::Rng) {
    for panel in registry.panels().iter().filter(|panel| panel.config().cog().is_some()) {
        let size = panel.config().size();
        // Starting at a whole row makes it a scroll of the last picture, as often as not.
        let picture = &noise[size.width * random.usize(..64)..][..size.width * size.height];
        let file = fs::File::options().write(true).open(registry.folders.framebuffer(panel.name()));
        std::io::Write::write_all(&mut file.unwrap(), picture).unwrap();
    }
}

/// Resident kB and open descriptors.
fn usage() -> (u64, usize) {
    (proc_status_number(process::id(), "VmRSS"), fs::read_dir("/proc/self/fd").unwrap().count())
}

#[test]
fn memory_and_descriptors_stay_flat_and_the_last_picture_is_exact() {
    let goal = env::var("PANELD_SOAK_FRAMES").map_or(50_000, |frames| frames.parse().unwrap());
    let (home, simulator) = (Home::default(), Arc::new(Simulator::default()));
    let mut bus = home.start_bus();
    let (registry, daemon) = start_daemon(&home, simulator.clone());
    let mut random = fastrand::Rng::with_seed(7565);
    let noise: Vec<u8> = (0..128 * 128).map(|_| u8::from(random.bool()) * 255).collect();
    let frames =
        || -> u64 { registry.panels().iter().map(|p| p.counters.frames.load(Relaxed)).sum() };

    let (began, mut round, mut early) = (Instant::now(), 0, None);
    while frames() < goal || round < 40 {
        round += 1;
        let (client, name) = (home.client(), format!("p{}", random.usize(..PANELS)));
        let panel = client.panel(&name).unwrap();
        let mut layer = panel.layer().unwrap();
        simulator.with(&name, |station| station.failing_transfers = random.u32(..4));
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
        // By then each kind of event has happened, and the allocator has found its size.
        if round == 25 {
            early = Some(usage());
        }
    }

    home.client();
    for panel in registry.panels().iter().filter(|panel| panel.config().cog().is_some()) {
        let drawn = fs::read(registry.folders.framebuffer(panel.name())).unwrap();
        wait_until("the glass shows the last picture", || {
            simulator.with(panel.name(), |station| {
                let glass = station.glass.as_ref().unwrap();
                assert_eq!(glass.violations, Vec::<String>::new());
                glass.picture().pixels() == drawn
            })
        });
    }
    let (early, late) = (early.unwrap(), usage());
    let (frames, time) = (frames(), began.elapsed());
    println!(
        "{frames} frames and {round} clients in {time:.0?}: (kB, files) {early:?} to {late:?}"
    );
    assert!(late.0 < early.0 + 2048 && late.1 <= early.1 + 2, "{early:?} to {late:?}");
    registry.stop();
    daemon.join().unwrap();
}
