//! The families of controllers, and the traits through which the rest of paneld uses them.
//!
//! A family is a set of controllers that have the same kind of instructions and address their
//! memory in the same way. Each family is a folder with these files:
//!
//! | File | Holds |
//! |---|---|
//! | `chips.rs` | The table of controllers, with a row for each |
//! | `keys.rs` | The configuration keys, and the [`Family`] that reads them |
//! | `mod.rs` | The [`Tuning`], which holds the values of those keys |
//! | `instructions.rs` | The [`InstructionSet`], which the driver sends |
//! | `decoder.rs` | The [`Decoder`], which has its own opcodes because it checks the driver |
//!
//! The folders are private modules, so no code outside this one can ask which family it has.

mod bonding;
mod oled;

mod sh1107;
mod ssd130x;
mod ssd132x;
mod st7565;

use std::any::Any;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use self::bonding::Bonding;
use crate::Fault;
use crate::cog::decoder::ExpectedModule;
use crate::cog::decoder::emulated::Emulated;
use crate::cog::decoder::glass::Decoder;
use crate::cog::instruction_set::InstructionSet;
use crate::cog::module::{Controller, Drive, Module, Table};
use crate::picture::Size;

/// The table of controllers of each family (group of similar chips), in the order in which they are
/// listed to users.
pub static FAMILIES: &[&[Controller]] =
    &[ssd130x::CONTROLLERS, sh1107::CONTROLLERS, ssd132x::CONTROLLERS, st7565::CONTROLLERS];

/// Reads the configuration keys whose meaning or limits depend on the controller's family.
///
/// Each family implements this for the part of a controller's row that only it understands. Every
/// method returns the first error that it finds in the table.
pub trait Family: Sync {
    /// Reads the size of the glass, and how its rows are connected to `controller`'s outputs.
    fn read_bonding(&self, table: &dyn Table, controller: &Controller) -> Result<Bonding, Fault>;

    /// Reads the settings that only this family has, for glass of the given `size`.
    fn read_tuning(&'static self, table: &dyn Table, size: Size) -> Result<SharedTuning, Fault>;

    /// Reads the settings that determine an LCD's voltage or an OLED's current.
    fn read_drive(&self, table: &dyn Table) -> Result<Drive, Fault>;

    /// Reads `column_offset`, the number of the controller's columns before the glass's first. The
    /// default is the usual offset for glass of the given `size`.
    fn read_column_offset(
        &self,
        table: &dyn Table,
        controller: &Controller,
        size: Size,
    ) -> Result<usize, Fault>;
}

/// The settings of one module that only its family understands, and all that depends on them: the
/// instructions to send, and the decoders that simulate the controller.
///
/// The `module` argument of each method is the module that owns this tuning.
pub trait Tuning: InstructionSet + DynEq + Send + Sync {
    /// Returns a strict simulation of the controller, which reports what the datasheet forbids. Its
    /// memory is unwritten.
    fn decoder(&self, module: &Module) -> Box<dyn Decoder>;

    /// Returns a simulation of the controller for another program to drive, which tolerates what
    /// the datasheet forbids, or `None` if the family has none.
    fn emulator(&self, module: &Module) -> Option<Box<dyn Emulated>>;

    /// Returns whether a program whose instructions gave the clues in `expected` can have been
    /// written for `module`.
    fn fits_program(&self, module: &Module, expected: &ExpectedModule) -> bool;
}

/// Equality between trait objects, which every `PartialEq` type gets.
pub trait DynEq: Any {
    /// Returns whether `other` has the same type as `self` and an equal value.
    fn dyn_eq(&self, other: &dyn Any) -> bool;
}

impl<T: Any + PartialEq> DynEq for T {
    fn dyn_eq(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

/// A reference-counted [`Tuning`] (a module's family-specific settings) of any family, which can be
/// cloned and compared by value.
#[derive(Clone)]
pub struct SharedTuning(Arc<dyn Tuning>);

impl SharedTuning {
    fn new(tuning: impl Tuning) -> Self {
        Self(Arc::new(tuning))
    }
}

impl Deref for SharedTuning {
    type Target = dyn Tuning;

    fn deref(&self) -> &dyn Tuning {
        &*self.0
    }
}

impl PartialEq for SharedTuning {
    fn eq(&self, other: &Self) -> bool {
        DynEq::dyn_eq(&*self.0, &*other.0)
    }
}

impl fmt::Debug for SharedTuning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SharedTuning").finish_non_exhaustive()
    }
}
