//! Limits how long a decision blocks its thread, and lets an async caller forbid blocking.

#![cfg_attr(not(all_languages), allow(dead_code, reason = "only SAPL and SPDL wait"))]

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::patience::WAITED_TOO_LONG;
use crate::api::hooks::CallError;
use crate::builtins::context::Context;

#[derive(Clone, Copy, PartialEq)]
enum Waiting {
    Allowed,
    Forbidden,
    Refused,
}

thread_local!(static WAITING: Cell<Waiting> = const { Cell::new(Waiting::Allowed) });

/// Runs `work` without letting any decision wait for a live finder or an HTTP function. Returns
/// `None` if a decision needed to wait; run `work` again on a thread that may block.
///
/// This lets decisions that need no external data run directly on an async runtime's worker
/// threads.
///
/// ```
/// # #[cfg(feature = "sapl")] {
/// let program = lictor::Program::from_text("door.sapl", r#"policy "open" permit"#)?;
/// let request = lictor::Request::from_json(lictor::Format::Sapl, "{}")?;
/// assert_eq!(lictor::stream::without_waiting(|| program.is_allowed(&request)), Some(true));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn without_waiting<T>(work: impl FnOnce() -> T) -> Option<T> {
    struct Restore(Waiting);

    impl Drop for Restore {
        fn drop(&mut self) {
            WAITING.set(self.0);
        }
    }

    let _outer = Restore(WAITING.replace(Waiting::Forbidden));
    let result = work();
    (WAITING.get() == Waiting::Forbidden).then_some(result)
}

/// Runs a blocking call, and passes it the time that is left of `limit`. All calls in one
/// evaluation share this budget; otherwise a filter over a long array could wait for hours.
pub(crate) fn wait_within<T>(
    limit: Duration,
    context: &mut Context<'_>,
    call: impl FnOnce(Duration) -> Result<T, CallError>,
) -> Result<T, CallError> {
    if WAITING.get() != Waiting::Allowed {
        WAITING.set(Waiting::Refused);
        return Err(WAITED_TOO_LONG);
    }
    let (start, waited) = (Instant::now(), Duration::from_millis(context.waited_millis.into()));
    let result = call(limit.checked_sub(waited).ok_or(WAITED_TOO_LONG)?);
    context.waited_millis = (waited + start.elapsed()).as_millis().try_into().unwrap_or(u32::MAX);
    result
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Clock, Limits};

    #[test]
    fn the_calls_of_one_evaluation_share_their_time() {
        let (arena, limits, clock) = (bumpalo::Bump::new(), Limits::default(), Clock::default());
        let mut context = Context::new(&arena, &limits, &clock);
        let limit = Duration::from_millis(10);
        let slow = wait_within(limit, &mut context, |time_left| {
            std::thread::sleep(2 * time_left);
            Ok(time_left)
        });
        assert_eq!([slow, wait_within(limit, &mut context, Ok)], [Ok(limit), Err(WAITED_TOO_LONG)]);
    }
}
