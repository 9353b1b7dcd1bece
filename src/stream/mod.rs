//! Decisions that stay current: subscriptions, policies that reload, and enforcement.
//!
//! Nothing here needs an async runtime. A [`Subscription`] is evaluated by whoever waits on it,
//! with `changed().await` under any executor or with `wait` on a thread.
//!
//! ```
//! # #[cfg(feature = "sapl")] {
//! use std::time::Duration;
//! use lictor::{Format, Program, Request, stream::Engine};
//!
//! let engine = Engine::new(Program::from_text("door.sapl", r#"policy "open" permit"#)?);
//! let mut door = engine.subscribe(Request::from_json(Format::Sapl, "{}")?);
//! assert!(door.wait(Duration::ZERO).is_some_and(|answer| answer.is_allowed()));
//!
//! engine.replace(Program::from_text("door.sapl", r#"policy "shut" deny"#)?);
//! assert!(door.wait(Duration::ZERO).is_some_and(|answer| !answer.is_allowed()));
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub(crate) mod alarm;
pub(crate) mod backoff;
mod enforce;
mod engine;
pub(crate) mod feed;
#[cfg(feature = "sapl")]
mod live_finder;
pub(crate) mod local;
mod multi;
pub(crate) mod patience;
mod reload;
mod running_finder;
pub(crate) mod signal;
mod sources;
pub(crate) mod subscription;
pub(crate) mod waiting;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use self::enforce::{Denial, Enforcer};
pub use self::engine::Engine;
#[cfg(feature = "sapl")]
pub use self::feed::Feed;
pub use self::multi::MultiSubscription;
pub use self::subscription::Subscription;
pub use self::waiting::without_waiting;
pub use self::watch::Watcher;
pub use crate::api::answer::Answer;

/// The longest pause between retries of an operation that fails inside this process.
pub(crate) const LONGEST_RETRY_PAUSE: Duration = Duration::from_secs(5);

/// Locks `mutex` and ignores poisoning, as the data behind these locks is never left half updated.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
