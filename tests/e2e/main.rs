//! The real programs, as their users run them.

mod dbus;
mod keys;
mod layers;
mod library;
mod lifecycle;
mod live;
mod manual;
mod notices;
mod pages;
mod panelctl;
mod pictures;
mod python;
mod raw;
mod reload;
mod run;
mod run_as;
mod security;
mod simulator;
mod stack;
mod svg;
mod terminal;
mod theme;
mod typesetting;
mod xvfb;
