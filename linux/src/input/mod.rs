//! Finds and reads input devices, such as touchscreens and remote controls, through evdev.

mod device;
mod find;

pub use device::InputDevice;
pub use find::{DeviceWatch, FoundDevice, devices, missing_device_message};
