//! The entry point of `paneld`: selects a mode from the arguments, handles signals and panics, and
//! sets the exit status.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::Parser;
use paneld_config::{Bus, Config, DEFAULT_PATH};
use paneld_core::Fault;
use paneld_core::user_text::printable;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::args::Args;
use crate::dbus::{self, DbusAddress, DirectSocket};
use crate::failure::Failure;
use crate::linux::Linux;
use crate::registry::Registry;
use crate::storage::Directories;
use crate::supervisor::{self, Hardware, Setup, Supervisor};
use crate::view::View;

/// The exit status, from `sysexits.h`, when another paneld is running. systemd does not restart
/// the service after this status.
const EX_TEMPFAIL: u8 = 75;
/// The exit status, from `sysexits.h`, for an invalid configuration. systemd does not restart the
/// service after this status.
const EX_CONFIG: u8 = 78;

/// The model that `--simulate` uses when neither a model nor `--config` is given.
const DEFAULT_SIMULATED_MODEL: &str = "MI12864J-G-7";

/// True once any thread has panicked, which makes the daemon exit with an error.
static PANICKED: AtomicBool = AtomicBool::new(false);

/// Runs `paneld` with the process's arguments, logs any failure, and returns the exit status.
pub fn main() -> ExitCode {
    let args = Args::parse();
    crate::log::init();
    let Err(failure) = run(args) else { return ExitCode::SUCCESS };
    tracing::error!("{failure}");
    match failure {
        Failure::Configuration(_) => EX_CONFIG.into(),
        Failure::AlreadyRunning(_) => EX_TEMPFAIL.into(),
        Failure::Other(_) => ExitCode::FAILURE,
    }
}

/// Runs the mode that `args` selects: a one-off action such as `--check`, or the daemon itself,
/// which returns only when it is stopped.
fn run(args: Args) -> Result<(), Failure> {
    if args.models {
        for line in paneld_config::list_models()? {
            let _ = writeln!(io::stdout(), "{line}");
        }
        return Ok(());
    }
    if args.save_settings {
        crate::storage::save_helper::serve(&Directories::system());
        return Ok(());
    }
    if args.back_off {
        supervisor::before_service(&Directories::system());
        return Ok(());
    }
    if args.reload {
        supervisor::reload_socket::request_reload(&Directories::system())?;
        return Ok(());
    }

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime = runtime.map_err(startup_fault)?;
    // systemd sets `SERVICE_RESULT` when it runs `paneld --power-down` as `ExecStopPost`.
    if args.power_down
        && let Ok(service_result) = std::env::var("SERVICE_RESULT")
    {
        let is_stopping = || runtime.block_on(dbus::systemd::is_stopping());
        let exit_status = std::env::var("EXIT_STATUS").unwrap_or_default();
        let directories = Directories::system();
        return supervisor::after_service(&directories, &service_result, &exit_status, is_stopping);
    }

    let loaded = load_config(&args).map_err(Failure::Configuration);
    if args.check {
        print_summary(&loaded?.config);
        return Ok(());
    }
    runtime.block_on(async {
        // Once the handlers are installed, these signals cannot cut a power sequence short.
        let signals = Signals::install().map_err(startup_fault)?;
        let bus = args.bus.as_deref().map(DbusAddress::parse).transpose();
        let bus = bus.map_err(Failure::Configuration)?;
        if args.simulate.is_some() {
            run_simulator(loaded?, bus, signals).await
        } else {
            run_on_hardware(&args, loaded, bus, signals).await
        }
    })
}

/// Runs the daemon with simulated panels until it is stopped.
///
/// `bus` is the value of `--bus`. Without one, the simulator listens on a socket of its own, and
/// also joins the session bus if there is one.
async fn run_simulator(
    loaded: LoadedConfig,
    bus: Option<DbusAddress>,
    signals: Signals,
) -> Result<(), Failure> {
    let session_bus = std::env::var_os("DBUS_SESSION_BUS_ADDRESS").map(|_| DbusAddress::Session);
    let socket = if bus.is_none() { DirectSocket::Enabled } else { DirectSocket::Disabled };
    let setup = Setup {
        config: loaded.config,
        config_path: loaded.path,
        directories: Directories::user()?,
        hardware: Hardware::Simulated(Arc::default()),
    };
    serve(setup, bus.or(session_bus), socket, signals).await
}

/// Runs the daemon on real panels until it is stopped, or with `--power-down` only powers them
/// down. `bus` defaults to the system bus.
///
/// When `loaded` is an error, this returns that error. With `--power-down`, or if systemd restarted
/// the service after a crash, it first powers down the panels that a crashed process may have left
/// on. These power-downs leave a panel with `keep_picture` as it is.
async fn run_on_hardware(
    args: &Args,
    loaded: Result<LoadedConfig, Failure>,
    bus: Option<DbusAddress>,
    signals: Signals,
) -> Result<(), Failure> {
    let linux = Linux::new();
    let directories = Directories::system();
    // A crash may have left panels powered, and without a configuration nothing will run them.
    if loaded.is_err() && (args.power_down || linux.follows_crash()) {
        let outcome = supervisor::power_down(&linux, &directories, &Config::default());
        if let Err(failure) = outcome {
            tracing::error!("{failure}");
        }
    }
    let LoadedConfig { config, path: config_path } = loaded?;
    if args.power_down {
        return supervisor::power_down(&linux, &directories, &config);
    }
    let bus = bus.unwrap_or(DbusAddress::System);
    let hardware = Hardware::Linux(Arc::new(linux));
    serve(
        Setup { config, config_path, directories, hardware },
        Some(bus),
        DirectSocket::Disabled,
        signals,
    )
    .await
}

/// A configuration, together with the file that it came from.
struct LoadedConfig {
    config: Config,
    /// The configuration file, or `None` if the configuration was generated for `--simulate`.
    path: Option<PathBuf>,
}

/// Loads the file that `--config` names, or the default file. For `--simulate` without `--config`,
/// generates a configuration with one panel instead. Fails if both a model and `--config` are
/// given.
fn load_config(args: &Args) -> Result<LoadedConfig, Fault> {
    match (&args.simulate, &args.config) {
        (Some(Some(_)), Some(_)) => {
            Err(Fault("--config names the models itself; leave MODEL out".into()))
        }
        (Some(model), None) => {
            let model = model.as_deref().unwrap_or(DEFAULT_SIMULATED_MODEL);
            Ok(LoadedConfig { config: paneld_config::config_for(model)?, path: None })
        }
        (_, path) => {
            let path = path.clone().unwrap_or(DEFAULT_PATH.into());
            Ok(LoadedConfig { config: Config::load(&path)?, path: Some(path) })
        }
    }
}

/// Prints the output of `paneld --check`: a line for each panel with its model, size and wiring,
/// and then that the configuration is valid. The configuration's warnings go to the log.
fn print_summary(config: &Config) {
    let mut out = io::stdout();
    for panel in &config.panels {
        let mut line = format!("{}: {}, {}", panel.name, panel.model, panel.size());
        if let Some(cog) = panel.cog()
            && let Bus::I2c { device, address } = &cog.bus
        {
            line += &format!(", {address:#04X} on {}", device.display());
        }
        for pin in panel.pins() {
            line += &format!(", {} {}", pin.place.key, pin.value);
        }
        for device in &panel.input {
            line += &format!(", input {}", device.value);
        }
        let _ = writeln!(out, "{}", printable(&line));
    }
    for caution in config.cautions() {
        tracing::warn!("{caution}");
    }
    let verdict = if config.panels.is_empty() {
        "The configuration is valid, but has no panels. Run `sudo panelctl setup` to add one."
    } else {
        "The configuration is valid."
    };
    let _ = writeln!(out, "{verdict}");
}

/// Starts the supervisor (which runs the panels' threads), the D-Bus service and, for simulated
/// panels, the terminal view. Returns when the daemon has been stopped and all panels are powered
/// down, except those with `keep_picture`.
///
/// `bus` is the bus to join, if any. If `socket` enables it, clients can also connect to the
/// simulator's socket. The result is an error if the start failed or any thread panicked.
async fn serve(
    setup: Setup,
    bus: Option<DbusAddress>,
    socket: DirectSocket,
    signals: Signals,
) -> Result<(), Failure> {
    let hardware = setup.hardware.clone();
    let with_demo = setup.config_path.is_none();
    let connect = async |registry: Arc<Registry>| {
        stop_on_panic(registry.clone());
        dbus::start_service(bus, socket, registry).await
    };
    let daemon = Supervisor::start(setup, connect).await?;
    tokio::spawn(signals.forward_to(daemon.registry()));
    let _view = match hardware {
        Hardware::Simulated(simulator) => {
            Some(View::start(daemon.registry(), simulator, with_demo).map_err(startup_fault)?)
        }
        Hardware::Linux(_) => None,
    };
    daemon.run().await;
    if PANICKED.load(Ordering::Relaxed) { Err(Fault::panicked().into()) } else { Ok(()) }
}

/// Installs a panic hook that sets `PANICKED` and starts the orderly shutdown.
///
/// After a panic in any thread the daemon's state cannot be trusted, so the daemon powers the
/// panels down and lets systemd restart it.
fn stop_on_panic(registry: Arc<Registry>) {
    let previous_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        PANICKED.store(true, Ordering::Relaxed);
        registry.stop();
        previous_hook(panic);
    }));
}

/// The streams of the Unix signals that the daemon handles.
struct Signals {
    /// The stream of SIGTERM, which stops the daemon.
    terminate: Signal,
    /// The stream of SIGINT, which stops the daemon.
    interrupt: Signal,
    /// The stream of SIGQUIT, which stops the daemon.
    quit: Signal,
    /// The stream of SIGHUP, which reloads the configuration.
    hang_up: Signal,
}

impl Signals {
    /// Installs handlers for SIGTERM, SIGINT, SIGQUIT and SIGHUP, so that they no longer kill the
    /// process.
    fn install() -> io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            quit: signal(SignalKind::quit())?,
            hang_up: signal(SignalKind::hangup())?,
        })
    }

    /// Turns each SIGHUP into a reload request, and each other signal into a stop request. Never
    /// returns.
    async fn forward_to(mut self, registry: Arc<Registry>) {
        loop {
            tokio::select! {
                _ = self.terminate.recv() => registry.stop(),
                _ = self.interrupt.recv() => registry.stop(),
                _ = self.quit.recv() => registry.stop(),
                _ = self.hang_up.recv() => {
                    // Nothing waits for the result. The supervisor logs it.
                    let _ = registry.request_reload();
                }
            }
        }
    }
}

/// Converts an error from creating the runtime, the signal handlers or the view into a fault that
/// tells the user to check the resource limits.
fn startup_fault(error: io::Error) -> Fault {
    Fault(format!("cannot start: {error}; check the limits on memory, files and tasks"))
}
