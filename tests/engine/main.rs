//! The engine's promises, a file for each, across every method.

mod common;

mod accuracy;
mod bad_input;
mod built_in;
mod c_programs;
mod choice;
mod closed_forms;
mod distributed;
mod estimates;
mod hints;
mod lean;
mod leaps;
mod limits;
mod misbehaving;
mod out_of_memory;
mod phi_matrices;
mod repeatable;
mod scaling;
mod sharing;
mod silent;
mod work;

use phimv_support::allocations::Watched;

#[global_allocator]
static ALLOCATOR: Watched = Watched;
