//! The `paneld` program.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Parser;
use paneld_config::{Bus, Config, DEFAULT_PATH};
use paneld_core::Fault;
use paneld_core::words::printable;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::args::Args;
use crate::dbus::{self, DbusAddress};
use crate::failure::Failure;
use crate::linux::Linux;
use crate::registry::Registry;
use crate::storage::Folders;
use crate::supervisor::{self, Hardware, Setup, Supervisor};
use crate::view::View;

/// From `sysexits.h`. The service is not restarted after either.
const EX_TEMPFAIL: u8 = 75;
const EX_CONFIG: u8 = 78;

pub fn main() -> ExitCode {
    let args = Args::parse();
    crate::log::start();
    let Err(failure) = run(args) else { return ExitCode::SUCCESS };
    tracing::error!("{failure}");
    match failure {
        Failure::Configuration(_) => EX_CONFIG.into(),
        Failure::AlreadyRunning(_) => EX_TEMPFAIL.into(),
        Failure::Other(_) => ExitCode::FAILURE,
    }
}

fn run(args: Args) -> Result<(), Failure> {
    if args.models {
        paneld_config::list_models()?.iter().for_each(|line| _ = writeln!(io::stdout(), "{line}"));
        return Ok(());
    } else if args.save_settings {
        crate::storage::save_helper::serve(&Folders::system());
        return Ok(());
    } else if args.back_off {
        supervisor::before_service(&Folders::system());
        return Ok(());
    } else if args.reload {
        return Ok(supervisor::reload_socket::ask(&Folders::system())?);
    }
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(unable)?;
    if args.power_down
        && let Ok(result) = std::env::var("SERVICE_RESULT")
    {
        let is_stopping = || runtime.block_on(dbus::systemd::is_stopping());
        let status = std::env::var("EXIT_STATUS").unwrap_or_default();
        return supervisor::after_service(&Folders::system(), &result, &status, is_stopping);
    }
    let loaded = load(&args).map_err(Failure::Configuration);
    if args.check {
        return loaded.map(|(config, _)| describe(&config));
    }
    runtime.block_on(async {
        // From here on no signal can cut a power sequence short.
        let signals = Signals::catch().map_err(unable)?;
        let bus = args
            .bus
            .as_deref()
            .map(DbusAddress::parse)
            .transpose()
            .map_err(Failure::Configuration)?;
        if args.simulate.is_some() {
            let (config, config_path) = loaded?;
            let session =
                std::env::var_os("DBUS_SESSION_BUS_ADDRESS").map(|_| DbusAddress::Session);
            let (socket, bus) = (bus.is_none(), bus.or(session));
            let (folders, hardware) = (Folders::user()?, Hardware::Simulated(Arc::default()));
            return serve(Setup { config, config_path, folders, hardware }, bus, socket, signals)
                .await;
        }

        let (linux, folders) = (Linux::new(false), Folders::system());
        let (config, config_path) = loaded.inspect_err(|_| {
            // A crash may have left panels up, which nobody is going to run now.
            if args.power_down || linux.follows_a_crash() {
                let down = supervisor::power_down(&linux, &folders, &Config::default());
                let _ = down.inspect_err(|failure| tracing::error!("{failure}"));
            }
        })?;
        if args.power_down {
            return supervisor::power_down(&linux, &folders, &config);
        }
        let (bus, hardware) = (bus.or(Some(DbusAddress::System)), Hardware::Linux(Arc::new(linux)));
        serve(Setup { config, config_path, folders, hardware }, bus, false, signals).await
    })
}

/// The configuration, and its file if it has one.
fn load(args: &Args) -> Result<(Config, Option<PathBuf>), Fault> {
    match (&args.simulate, &args.config) {
        (Some(Some(_)), Some(_)) => {
            Err(Fault("--config names the models itself; leave MODEL out".into()))
        }
        (Some(model), None) => {
            Ok((paneld_config::config_for(model.as_deref().unwrap_or("MI12864J-G-7"))?, None))
        }
        (_, path) => {
            let path = path.clone().unwrap_or(DEFAULT_PATH.into());
            Ok((Config::load(&path)?, Some(path)))
        }
    }
}

fn describe(config: &Config) {
    let mut out = io::stdout();
    for panel in &config.panels {
        let address = panel.cog().and_then(|cog| match &cog.bus {
            Bus::I2c { device, address } => Some(format!("{address:#04X} on {}", device.display())),
            Bus::Spi { .. } => None,
        });
        let pins = panel.pins().into_iter().map(|pin| format!("{} {}", pin.place.key, pin.value));
        let devices = panel.input.iter().map(|name| format!("input {}", name.value));
        let wiring: String = address
            .into_iter()
            .chain(pins)
            .chain(devices)
            .map(|part| format!(", {part}"))
            .collect();
        let line = format!("{}: {}, {}{wiring}", panel.name, panel.model, panel.size());
        let _ = writeln!(out, "{}", printable(&line));
    }
    config.cautions().iter().for_each(|caution| tracing::warn!("{caution}"));
    let but = if config.panels.is_empty() { ", but has no panels" } else { "" };
    let _ = writeln!(out, "The configuration is valid{but}.");
}

async fn serve(
    setup: Setup,
    bus: Option<DbusAddress>,
    socket: bool,
    signals: Signals,
) -> Result<(), Failure> {
    static PANICKED: AtomicBool = AtomicBool::new(false);
    let (hardware, with_demo) = (setup.hardware.clone(), setup.config_path.is_none());
    let connect = async |registry: Arc<Registry>| {
        // Wherever a panic happens, the daemon is in doubt: it powers down and lets systemd restart
        // it.
        let (doubted, report) = (registry.clone(), std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| {
            PANICKED.store(true, Ordering::Relaxed);
            doubted.stop();
            report(panic);
        }));
        dbus::offer(bus, socket, registry).await
    };
    let daemon = Supervisor::start(setup, connect).await?;
    tokio::spawn(signals.pass_to(daemon.registry()));
    let _view = match hardware {
        Hardware::Simulated(simulator) => {
            Some(View::start(daemon.registry(), simulator, with_demo).map_err(unable)?)
        }
        Hardware::Linux(_) => None,
    };
    daemon.run().await;
    if PANICKED.load(Ordering::Relaxed) { Err(Fault::panicked().into()) } else { Ok(()) }
}

struct Signals {
    terminate: Signal,
    interrupt: Signal,
    quit: Signal,
    hang_up: Signal,
}

impl Signals {
    fn catch() -> io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            quit: signal(SignalKind::quit())?,
            hang_up: signal(SignalKind::hangup())?,
        })
    }

    async fn pass_to(mut self, registry: Arc<Registry>) {
        loop {
            tokio::select! {
                _ = self.terminate.recv() => registry.stop(),
                _ = self.interrupt.recv() => registry.stop(),
                _ = self.quit.recv() => registry.stop(),
                _ = self.hang_up.recv() => drop(registry.reload()),
            }
        }
    }
}

fn unable(error: io::Error) -> Fault {
    Fault(format!("cannot start: {error}; check the limits on memory, files and tasks"))
}
