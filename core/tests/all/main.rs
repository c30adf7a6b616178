//! The integration tests of `paneld-core`: pictures, text, input and the drivers. A driver is
//! checked by feeding its output to a decoder, which simulates the controller.

mod bus_cost;
mod conversion;
mod driver;
mod emulated;
mod greys;
mod input;
mod keys;
mod knob;
mod large_oleds;
mod large_type;
mod models;
mod other_drivers;
#[path = "../../benches/scenes/mod.rs"]
mod scenes;
#[path = "../support/mod.rs"]
mod support;
mod text;
