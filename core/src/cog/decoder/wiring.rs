//! The simulated pins and bus that lead to a decoder, and the ways in which they can fail.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::{self, OutputPin};

use super::Glass;
use crate::cog::Port;
use crate::{Fault, lock};

/// The simulated hardware of one panel: its module, its pins, and the faults to inject.
#[derive(Default)]
pub struct SimPanel {
    /// The simulated module, or `None` if the panel has none, as with a TFT.
    pub glass: Option<Glass>,
    /// Whether each pin that has been set is high, by the pin's key in the configuration.
    pub pins: BTreeMap<String, bool>,
    /// The duty cycle of the backlight's PWM, from 0 to 1.
    pub duty: f64,
    /// The number of coming transfers that will fail after half of their bytes.
    pub failing_transfers: u32,
    /// The number of bytes that will still arrive before one transfer fails, or `None` for no
    /// such failure.
    pub cut_after: Option<usize>,
    /// Whether the module is unplugged and so without power. Only an I2C write reports an error.
    pub unplugged: bool,
    /// The level of the chip select pin (`cs`) that selects the module (true is high), or `None` if
    /// that pin is not wired and the module is always selected.
    pub select_level: Option<bool>,
}

impl SimPanel {
    /// Advances the injected faults by one transfer of `length` bytes. Returns how many bytes
    /// arrive before the transfer fails, or `None` if it succeeds.
    fn next_failure(&mut self, length: usize) -> Option<usize> {
        let mut fails_after = None;
        if self.failing_transfers > 0 {
            self.failing_transfers -= 1;
            fails_after = Some(length / 2);
        }
        match self.cut_after {
            Some(remaining) if remaining < length => {
                self.cut_after = None;
                fails_after = Some(remaining);
            }
            Some(remaining) => self.cut_after = Some(remaining - length),
            None => {}
        }
        fails_after
    }
}

/// A simulated GPIO output, which records its level in a [`SimPanel`].
pub struct SimPin {
    /// The panel that the pin is wired to.
    pub sim_panel: Arc<Mutex<SimPanel>>,
    /// The pin's key in the configuration, such as `rs` or `reset`.
    pub key: String,
}

impl SimPin {
    /// Records the pin's level, and resets the module if this is its reset pin going low.
    fn set(&mut self, high: bool) -> Result<(), Fault> {
        let mut panel = lock(&self.sim_panel);
        // Look the key up first, so that only the first call has to clone it.
        if let Some(level) = panel.pins.get_mut(&self.key) {
            *level = high;
        } else {
            panel.pins.insert(self.key.clone(), high);
        }
        if self.key == "reset"
            && !high
            && let Some(glass) = &mut panel.glass
        {
            glass.reset();
        }
        Ok(())
    }
}

impl digital::ErrorType for SimPin {
    type Error = Fault;
}

impl OutputPin for SimPin {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.set(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.set(true)
    }
}

/// A simulated SPI device or I2C address, which delivers its bytes to a [`SimPanel`]'s module.
pub struct SimPort {
    /// The panel that the bus leads to.
    pub sim_panel: Arc<Mutex<SimPanel>>,
    /// Whether each write is an I2C message. Otherwise it is an SPI transfer, and the `rs` pin says
    /// whether it is data.
    pub is_i2c: bool,
    /// The clock rate that the port reports, in Hz. Writes take no time.
    pub hz: u32,
}

impl Port for SimPort {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let panel = &mut *lock(&self.sim_panel);
        if panel.unplugged {
            if let Some(glass) = &mut panel.glass {
                glass.lose_power();
            }
            if self.is_i2c {
                return Err(Fault("the simulated module is gone".into()));
            }
            return Ok(());
        }
        let fails_after = panel.next_failure(bytes.len());
        let arrived = &bytes[..fails_after.unwrap_or(bytes.len())];

        let level = |key: &str| panel.pins.get(key).copied();
        let is_selected = panel.select_level.is_none_or(|active| level("cs") == Some(active));
        let is_in_reset = level("reset") == Some(false);
        let is_data = level("rs") == Some(true);
        if is_selected
            && !is_in_reset
            && let Some(glass) = &mut panel.glass
        {
            if self.is_i2c {
                glass.message(arrived);
            } else {
                glass.transfer(is_data, arrived);
            }
        }
        if fails_after.is_some() {
            return Err(Fault("a simulated transfer failed".into()));
        }
        Ok(())
    }

    fn hz(&self) -> u32 {
        self.hz
    }
}
