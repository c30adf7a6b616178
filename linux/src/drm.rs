//! Checks whether a DRM display connector is sending a video signal. The kernel sends no
//! notification of a change, so callers have to poll.

use std::fs;
use std::path::PathBuf;

use super::list_directory;

/// Returns the name (such as `HDMI-A-1`) and sysfs directory of each connector. The name leaves out
/// the `cardN-` prefix, because the card's number changes between boots.
pub fn connectors() -> impl Iterator<Item = (String, PathBuf)> {
    list_directory("/sys/class/drm").into_iter().filter_map(|(name, directory)| {
        let (_card_number, connector) = name.strip_prefix("card")?.split_once('-')?;
        Some((connector.to_owned(), directory))
    })
}

/// Returns `Ok` if the connector called `connector` is sending a video signal, or else the reason
/// why it is not.
///
/// Reading the connector's sysfs attributes takes no lock and does not probe the hardware.
pub fn check_signal(connector: &str) -> Result<(), String> {
    let Some((_, directory)) = connectors().find(|(name, _)| name.eq_ignore_ascii_case(connector))
    else {
        let names: Vec<_> = connectors().map(|(name, _)| name).collect();
        return Err(if names.is_empty() {
            "its driver has not loaded".into()
        } else {
            format!("its driver has not loaded, or `video` means {}", names.join(" or "))
        });
    };
    let attribute_is = |file, expected| {
        fs::read_to_string(directory.join(file)).is_ok_and(|text| text.trim() == expected)
    };
    let has_mode = attribute_is("enabled", "enabled");
    let is_unblanked = attribute_is("dpms", "On");
    // `dpms` alone is not enough, because it reads "On" before any mode has been set.
    if !has_mode {
        return Err("no mode is set".into());
    }
    if !is_unblanked {
        return Err("it is blanked".into());
    }
    Ok(())
}
