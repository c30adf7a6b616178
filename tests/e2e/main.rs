//! The real programs, as their users run them.

mod dbus;
mod layers;
mod library;
mod lifecycle;
mod live;
mod manual;
mod notices;
mod panelctl;
mod pictures;
mod raw;
mod reload;
mod run;
mod simulator;
mod stack;
mod terminal;
mod theme;
mod xvfb;
