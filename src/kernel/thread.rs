//! Starts threads. Those of the standard library abort the process when memory runs out, and take the host's signals.

/// What a thread does. It must not panic.
pub trait Body: Sync + 'static {
    fn run(&self);
}

#[cfg(unix)]
pub struct Thread(libc::pthread_t);

#[cfg(unix)]
impl Thread {
    /// `None` if the system refuses. `body` must live until the thread is joined.
    pub unsafe fn start<B: Body>(body: &B) -> Option<Self> {
        extern "C" fn main<B: Body>(body: *mut libc::c_void) -> *mut libc::c_void {
            mark::set();
            // SAFETY: the caller of `start` keeps it alive.
            unsafe { &*body.cast::<B>() }.run();
            std::ptr::null_mut()
        }
        // SAFETY: zeros are valid for these C types. The new thread inherits the mask, and ours is put back.
        unsafe {
            let (mut thread, mut all, mut before) = std::mem::zeroed();
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
            let body = std::ptr::from_ref(body).cast_mut().cast();
            let code = libc::pthread_create(&mut thread, std::ptr::null(), main::<B>, body);
            libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
            (code == 0).then_some(Self(thread))
        }
    }

    pub fn join(self) {
        // SAFETY: the thread was started, and is joined once.
        unsafe { libc::pthread_join(self.0, std::ptr::null_mut()) };
    }
}

#[cfg(not(unix))]
pub struct Thread(std::thread::JoinHandle<()>);

#[cfg(not(unix))]
impl Thread {
    /// `None` if the system refuses. `body` must live until the thread is joined.
    pub unsafe fn start<B: Body>(body: &B) -> Option<Self> {
        // SAFETY: the caller keeps it alive for as long as the thread uses it.
        let body: &'static B = unsafe { &*std::ptr::from_ref(body) };
        let main = || {
            mark::set();
            body.run();
        };
        std::thread::Builder::new().spawn(main).ok().map(Self)
    }

    pub fn join(self) {
        let _cannot_panic = self.0.join();
    }
}

/// Whether the calling thread was started here.
pub fn is_worker() -> bool {
    mark::is_set()
}

/// The mark is the thread's name. In a library loaded by `dlopen`, glibc allocates a thread-local variable at its
/// first use, and ends the process if it cannot.
#[cfg(target_os = "linux")]
mod mark {
    const NAME: &[u8] = b"phimv-worker\0";

    pub fn set() {
        // SAFETY: the name ends in a NUL.
        unsafe { libc::prctl(libc::PR_SET_NAME, NAME.as_ptr()) };
    }

    pub fn is_set() -> bool {
        let mut name = [0u8; 16];
        // SAFETY: a name has at most 16 bytes, with its NUL.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        name.starts_with(NAME)
    }
}

#[cfg(not(target_os = "linux"))]
mod mark {
    use std::cell::Cell;

    thread_local!(static MARKED: Cell<bool> = const { Cell::new(false) });

    pub fn set() {
        MARKED.set(true);
    }

    pub fn is_set() -> bool {
        MARKED.get()
    }
}
