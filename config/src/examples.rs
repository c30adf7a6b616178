//! An example configuration for each built-in model, for the simulator and the list of models.

use paneld_core::Fault;
use paneld_core::cog::module::{Controller, Module};

use crate::{Config, Profile, find_profile};

/// Returns a configuration with one fully wired panel of the built-in `model`, which is named
/// `front`, or `main` for a TFT. The error for an unknown model is worded for `--simulate`.
pub fn config_for(model: &str) -> Result<Config, Fault> {
    let profile = find_profile(model).map_err(|why| Fault(format!("--simulate: {why}")))?;
    let light = "pwm = 'pwmchip0:0'\nled_enable = 'GPIO16'";
    let spi = "[cog.front]\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'";
    let wiring = match profile.controller() {
        _ if profile.is_hat() => "[cog.front]".into(),
        Some(Controller { emits_light: false, .. }) => {
            format!("{spi}\ncs = 'GPIO22'\n{light}")
        }
        Some(Controller { i2c_addresses: [], .. }) => spi.into(),
        Some(_) => "[cog.front]\ni2c = '/dev/i2c-1'".into(),
        None => format!(
            "[tft.main]\nvdd = 'GPIO26'\nlvds = 'GPIO27'\nvled = 'GPIO17'\nsel68 = 'GPIO20'\nbits = 8\n{light}"
        ),
    };
    Config::parse("--simulate", &format!("{wiring}\nmodel = '{}'\n", profile.model))
}

/// Returns the module of the built-in `model` with its default settings, or `None` if the model is
/// unknown or is a TFT.
pub fn module_for(model: &str) -> Option<Module> {
    let config = config_for(model).ok()?;
    Some(config.panels.first()?.cog()?.module.clone())
}

/// Returns the lines of the table that `paneld --models` prints: a heading, and one for each
/// built-in model.
pub fn list_models() -> Result<Vec<String>, Fault> {
    let row = |[model, dots, controller, wiring]: [&str; 4]| {
        format!("{model:24}{dots:9}{controller:12}{wiring}")
    };
    let mut rows = vec![row(["MODEL", "DOTS", "CONTROLLER", "WIRING"])];
    for profile in Profile::in_order() {
        for panel in config_for(profile.model)?.panels {
            let wiring = match profile.controller() {
                _ if profile.is_hat() => "a HAT: it brings its own",
                Some(controller) if controller.i2c_addresses.is_empty() => "spi",
                Some(_) => "spi or i2c",
                None => "GPIO, in a [tft.NAME] table",
            };
            let controller = profile.controller().map_or("-", |controller| controller.name);
            rows.push(row([profile.model, &panel.size().to_string(), controller, wiring]));
        }
    }
    Ok(rows)
}
