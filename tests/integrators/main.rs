//! The integrators, through the Rust API.

mod adaptivity;
mod distributed;
mod driving;
mod failures;
mod mass;
mod memory;
mod models;
mod orders;

use phimv_support::allocations::Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;
