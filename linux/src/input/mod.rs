//! Input devices, through evdev.

mod device;
mod find;

pub use device::InputDevice;
pub use find::{DeviceWatch, FoundDevice, devices, missing};
