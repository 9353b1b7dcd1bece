//! Lets an async caller find out, without blocking, that a decision has to wait.

use std::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
enum Waiting {
    Allowed,
    Forbidden,
    Refused,
}

thread_local!(static WAITING: Cell<Waiting> = const { Cell::new(Waiting::Allowed) });

/// Runs `work`, in which no decision waits for a live finder or a function over HTTP. `None` if one
/// would have: then run it again on a thread that may block.
///
/// This keeps the decisions that need nothing from outside on an async runtime's own threads.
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

/// To be asked before anything is started that the thread would wait for.
pub(crate) fn ask_to_wait() -> Result<(), String> {
    if WAITING.get() == Waiting::Allowed {
        return Ok(());
    }
    WAITING.set(Waiting::Refused);
    Err("this thread may not wait for it".to_owned())
}
