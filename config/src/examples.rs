//! A ready-wired panel of each model, for the simulator and the list of models.

use paneld_core::Fault;
use paneld_core::module::{Controller, Family};

use crate::{Config, PROFILES, find_profile};

/// A configuration with one fully wired module, named after its kind.
pub fn config_for(model: &str) -> Result<Config, Fault> {
    let profile = find_profile(model).map_err(|why| Fault(format!("--simulate: {why}")))?;
    let light = "pwm = 'pwmchip0:0'\nled_enable = 'GPIO16'";
    let wiring = match profile.controller().map(|controller| &controller.family) {
        _ if profile.is_hat() => "[cog.front]".into(),
        Some(Family::Oled(_)) => "[cog.front]\ni2c = '/dev/i2c-1'".into(),
        Some(Family::Lcd(_)) => format!(
            "[cog.front]\nspi = '/dev/spidev0.0'\nrs = 'GPIO25'\nreset = 'GPIO24'\ncs = 'GPIO22'\n{light}"
        ),
        None => format!(
            "[tft.main]\nvdd = 'GPIO26'\nlvds = 'GPIO27'\nvled = 'GPIO17'\nsel68 = 'GPIO20'\nbits = 8\n{light}"
        ),
    };
    Config::parse("--simulate", &format!("{wiring}\nmodel = '{}'\n", profile.model))
}

/// A table of the built-in models.
pub fn list_models() -> Result<Vec<String>, Fault> {
    let row =
        |cells: [&str; 4]| format!("{:24}{:9}{:12}{}", cells[0], cells[1], cells[2], cells[3]);
    let mut rows = vec![row(["MODEL", "DOTS", "CONTROLLER", "WIRING"])];
    let mut profiles: Vec<_> = PROFILES.iter().collect();
    profiles.sort_by_key(|profile| {
        let place = Controller::all().position(|own| Some(own) == profile.controller());
        (profile.kind, profile.is_hat(), place)
    });
    for profile in profiles {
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
