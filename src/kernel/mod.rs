//! All arithmetic on vectors of length n, and the unsafe code that it needs.

mod columns;
pub mod dense;
mod lanes;
pub mod memory;
pub mod panics;
mod pass;
pub mod scan;
mod sparse;
mod team;
mod thread;
pub mod weighted;

pub use columns::{Columns, ColumnsMut, Shape};
pub use lanes::Level;
pub use pass::{Kernel, Program, Slot, multiply_sparse};
pub use sparse::Sparse;
pub use team::Team;
pub use thread::is_worker;
