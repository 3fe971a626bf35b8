//! Objects behind C handles. A callback may call the library on the very object that called it, so each use takes
//! the object for itself first.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::boundary::given;
use crate::Result;
use crate::kernel::memory;

const BUSY: usize = 1;
/// Destroyed, and to be freed when no call and no other object needs it.
const DOOMED: usize = 2;
/// Part of another object, so that the caller cannot destroy it.
const OWNED: usize = 4;
/// The rest of the state counts the objects that hold this one.
const HELD: usize = 8;

pub struct Handle<T, B = ()> {
    state: AtomicUsize,
    object: UnsafeCell<T>,
    /// Can be read from any thread while the object is in use.
    pub beside: B,
}

/// Gives an object back, even when unwinding.
struct Lease<T, B>(*const Handle<T, B>);

impl<T, B> Drop for Lease<T, B> {
    fn drop(&mut self) {
        // SAFETY: a busy handle is not freed by anyone else.
        unsafe { Handle::change(self.0, |state| state & !BUSY) }
    }
}

impl<T, B: Default + Sync> Handle<T, B> {
    pub fn create(object: T) -> Result<*mut Self> {
        let handle = Self { state: AtomicUsize::new(0), object: UnsafeCell::new(object), beside: B::default() };
        Ok(Box::into_raw(memory::boxed(handle)?))
    }
}

impl<T, B> Handle<T, B> {
    /// Runs `body` on the object. `handle` must be NULL or live.
    pub unsafe fn with<R>(name: &str, handle: *const Self, body: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let own = given(name, unsafe { handle.as_ref() })?;
        match own.state.fetch_update(AcqRel, Acquire, |state| (state & (BUSY | DOOMED) == 0).then_some(state | BUSY)) {
            Err(state) if state & DOOMED != 0 => return fail!(Argument, "{name} has been destroyed"),
            Err(_) => {
                return fail!(
                    Argument,
                    "{name} is in use: it was entered from its own callback or from another thread"
                );
            }
            Ok(_) => {}
        }
        let _lease = Lease(handle);
        // SAFETY: the state says that this is the only user.
        body(unsafe { &mut *own.object.get() })
    }

    /// Frees the object, now or when nothing needs it. `handle` must be NULL or live.
    pub unsafe fn destroy(handle: *mut Self) {
        if !handle.is_null() {
            unsafe { Self::change(handle, |state| if state & OWNED == 0 { state | DOOMED } else { state }) }
        }
    }

    /// Changes the state of a live handle, and frees it if nothing then keeps it.
    unsafe fn change(handle: *const Self, new: impl Fn(usize) -> usize) {
        unsafe {
            if (*handle)
                .state
                .fetch_update(AcqRel, Acquire, |state| Some(new(state)))
                .is_ok_and(|old| new(old) == DOOMED)
            {
                drop(Box::from_raw(handle.cast_mut()));
            }
        }
    }
}

/// One object's reference to another. It keeps the handle valid, even after the caller has destroyed it.
pub struct Hold<T>(*mut Handle<T>);

impl<T> Hold<T> {
    /// `handle` must be live.
    pub unsafe fn share(handle: *mut Handle<T>) -> Self {
        unsafe { Handle::change(handle, |state| state + HELD) };
        Self(handle)
    }

    /// A new object that goes with its holder.
    pub fn own(object: T) -> Result<Self> {
        let handle = Handle::create(object)?;
        // SAFETY: it has just been made.
        unsafe { Handle::change(handle, |_| HELD | OWNED) };
        Ok(Self(handle))
    }

    pub fn handle(&self) -> *mut Handle<T> {
        self.0
    }
}

impl<T> Drop for Hold<T> {
    fn drop(&mut self) {
        // SAFETY: a held handle is not freed by anyone else.
        unsafe {
            Handle::change(self.0, |state| if state & OWNED == 0 { state } else { state & !OWNED | DOOMED } - HELD)
        }
    }
}
