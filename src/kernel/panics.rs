//! Turns a panic into a message, at the places that it must not unwind past: a C entry point and a worker thread.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};

use crate::error::Message;

thread_local! {
    /// What a hook has noted of the panic that is unwinding.
    static NOTED: Cell<Option<Message>> = const { Cell::new(None) };
}

/// For a panic hook: keeps the place and text of a panic that `catch` is about to catch.
pub fn note(info: &PanicHookInfo) {
    NOTED.set(Some(Message::new(format_args!("{info}"))));
}

/// Runs `body`. The message of a panic has its text, and its place if a hook has noted that.
pub fn catch<R>(body: impl FnOnce() -> R) -> Result<R, Message> {
    panic::catch_unwind(AssertUnwindSafe(body)).map_err(|payload| {
        let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        NOTED.take().unwrap_or_else(|| Message::new(format_args!("panicked: {}", text.unwrap_or("no text"))))
    })
}
