//! What every C entry point has in common: the guard, the last error, and the checks of pointers and sizes.

use std::cell::Cell;
use std::ffi::{c_char, c_int};
use std::panic::{self, PanicHookInfo};
use std::sync::{Once, OnceLock};

use super::float_state;
use super::status::{PHIMV_INACCURATE, PHIMV_OK};
use crate::error::Message;
use crate::kernel::{Columns, ColumnsMut, Shape, is_worker, panics};
use crate::{ErrorKind, Result};

thread_local! {
    static LAST_ERROR: Cell<Message> = const { Cell::new(Message::EMPTY) };
    /// Inside a call but not inside its callbacks, the floating-point state of the host.
    static HOST_STATE: Cell<Option<float_state::State>> = const { Cell::new(None) };
}

/// Whether this build makes the C libraries. As another crate's dependency, phimv shares the standard library and its
/// panic hook with a Rust host, and leaves the hook alone.
const BUILT_FOR_C: bool = option_env!("CARGO_PRIMARY_PACKAGE").is_some();

/// Keeps a panic in one of our calls or workers from printing.
///
/// Any other goes to the hook that was there, because a Rust program may link this build too.
fn silence_panics() {
    type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;
    static INSTALLED: Once = Once::new();
    // A hook that captured this would have to be allocated, which could abort.
    static BEFORE: OnceLock<Hook> = OnceLock::new();
    // A thread that is panicking may not change the hook. A later call does it.
    if !BUILT_FOR_C || INSTALLED.is_completed() || std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        BEFORE.get_or_init(panic::take_hook);
        panic::set_hook(Box::new(|info| {
            if HOST_STATE.get().is_some() || is_worker() {
                panics::note(info);
            } else if let Some(before) = BEFORE.get() {
                before(info);
            }
        }));
    });
}

/// Runs the body of an entry point with floating-point traps masked, and turns its outcome into a status.
pub fn guard(body: impl FnOnce() -> Result<c_int>) -> c_int {
    silence_panics();
    let outer = HOST_STATE.replace(Some(float_state::enter()));
    let status = match panics::catch(body) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) => {
            LAST_ERROR.set(error.message);
            error.kind() as c_int
        }
        Err(panic) => {
            LAST_ERROR.set(Message::new(format_args!("internal error, please report it: {}", panic.as_str())));
            ErrorKind::Internal as c_int
        }
    };
    if let Some(state) = HOST_STATE.replace(outer) {
        float_state::leave(state);
    }
    status
}

/// Runs one of the host's callbacks in the host's floating-point state. A nonzero code is an `Err`.
pub fn host(callback: impl FnOnce() -> c_int) -> std::result::Result<(), i32> {
    let inside = HOST_STATE.take().inspect(|&state| float_state::leave(state));
    let code = callback();
    if inside.is_some() {
        HOST_STATE.set(Some(float_state::enter()));
    }
    if code == 0 { Ok(()) } else { Err(code) }
}

pub fn last_error() -> *const c_char {
    // SAFETY: the cell lives as long as the thread, and nothing else refers to it now.
    LAST_ERROR.with(|message| unsafe { (*message.as_ptr()).as_ptr() })
}

/// The status of a result that has been written.
pub fn verdict(accurate: bool, estimate: f64) -> c_int {
    if accurate {
        return PHIMV_OK;
    }
    LAST_ERROR
        .set(Message::new(format_args!("the result is inaccurate: its relative error is estimated at {estimate:.1e}")));
    PHIMV_INACCURATE
}

/// A count or size.
pub fn size(name: &str, value: impl Into<i64>) -> Result<usize> {
    let value = value.into();
    usize::try_from(value).or_else(|_| fail!(Argument, "{name} = {value} must not be negative"))
}

/// A callback or other argument that may not be NULL.
pub fn given<T>(name: &str, argument: Option<T>) -> Result<T> {
    argument.map_or_else(|| fail!(Argument, "{name} is NULL"), Ok)
}

/// The place for a result. `pointer` must be NULL or valid.
pub unsafe fn place<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut std::mem::MaybeUninit<T>> {
    check_array(name, pointer, 1)?;
    Ok(unsafe { &mut *pointer.cast() })
}

/// Checks what can be checked of a pointer to `len` items.
pub fn check_array<T>(name: &str, pointer: *const T, len: usize) -> Result<()> {
    if len == 0 {
        Ok(())
    } else if pointer.is_null() {
        fail!(Argument, "{name} is NULL")
    } else if !pointer.is_aligned() {
        fail!(Argument, "{name} is not aligned to {} bytes", align_of::<T>())
    } else if len > isize::MAX as usize / size_of::<T>() {
        fail!(Argument, "{name} is too large: its size in bytes overflows")
    } else {
        Ok(())
    }
}

/// An input array. `pointer` must be NULL or valid for `len` items.
pub unsafe fn array<'a, T>(name: &str, pointer: *const T, len: usize) -> Result<&'a [T]> {
    check_array(name, pointer, len)?;
    Ok(if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(pointer, len) } })
}

/// Checks the leading dimension `ld` of a matrix.
pub fn shape(name: &str, rows: usize, columns: usize, ld: i64) -> Result<Shape> {
    match usize::try_from(ld) {
        _ if columns == 0 => Ok(Shape::packed(rows, 0)),
        Ok(stride) if stride >= rows => Ok(Shape { rows, columns, stride }),
        _ => fail!(Argument, "{name} = {ld} is less than n = {rows}"),
    }
}

/// An input matrix. `pointer` must be NULL, or as `Columns::from_raw` asks.
pub unsafe fn columns<'a, T>(name: &str, pointer: *const T, shape: Shape) -> Result<Columns<'a, T>> {
    check_array(name, pointer, shape.span())?;
    // SAFETY: it is not NULL unless there is no entry, and the caller vouches for the rest.
    Ok(unsafe { Columns::from_raw(pointer, shape) })
}

/// An output matrix. `pointer` must be NULL, or as `ColumnsMut::from_raw` asks.
pub unsafe fn columns_mut<'a, T>(name: &str, pointer: *mut T, shape: Shape) -> Result<ColumnsMut<'a, T>> {
    check_array(name, pointer, shape.span())?;
    // SAFETY: it is not NULL unless there is no entry, and the caller vouches for the rest.
    Ok(unsafe { ColumnsMut::from_raw(pointer, shape) })
}

#[cfg(test)]
mod tests;
