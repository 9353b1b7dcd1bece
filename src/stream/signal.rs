//! A wake-up flag that tells the task waiting on a subscription that something may have changed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::lock;

/// A blocked thread polls at least this often, in case the alarm thread could not start.
const LONGEST_PARK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Signal {
    is_raised: AtomicBool,
    waker: Mutex<Option<Waker>>,
}

impl Signal {
    pub(crate) fn raise(&self) {
        self.is_raised.store(true, Ordering::SeqCst);
        let waker = lock(&self.waker).take();
        // The calling thread also serves other subscriptions, so it must survive a waker that
        // panics.
        let _ = catch_unwind(AssertUnwindSafe(|| waker.map(Waker::wake)));
    }

    /// Clears the signal and returns whether it was raised. Registers `task` to be woken the next
    /// time it is raised.
    pub(crate) fn take(&self, task: &Context<'_>) -> bool {
        *lock(&self.waker) = Some(task.waker().clone());
        self.is_raised.swap(false, Ordering::SeqCst)
    }

    /// Returns an id that is unique among live signals.
    pub(super) fn id(self: &Arc<Self>) -> usize {
        Arc::as_ptr(self).addr()
    }
}

/// Polls on this thread, at least once, until there is a result or the time is up.
pub(super) fn block_on<T>(
    timeout: Duration,
    mut poll: impl FnMut(&Context<'_>) -> Poll<T>,
) -> Option<T> {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let (start, waker) = (Instant::now(), Waker::from(Arc::new(Unpark(thread::current()))));
    loop {
        if let Poll::Ready(result) = poll(&Context::from_waker(&waker)) {
            return Some(result);
        }
        let time_left = timeout.checked_sub(start.elapsed()).filter(|it| !it.is_zero())?;
        thread::park_timeout(time_left.min(LONGEST_PARK));
    }
}
