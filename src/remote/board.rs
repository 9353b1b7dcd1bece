//! Passes the decisions that arrive on one connection to the subscriptions that share it.

use std::sync::{Arc, Mutex};

use super::events::Event;
use crate::ErrorKind;
use crate::stream::signal::Signal;
use crate::stream::{Answer, lock};
use crate::{Value, ValueRef};

/// The answers that the subscriptions have not taken yet, by position.
pub(super) struct Board {
    answers: Mutex<Vec<Option<Answer>>>,
    pub(super) signals: Vec<Arc<Signal>>,
    is_multi: bool,
}

impl Board {
    pub(super) fn new(count: usize, is_multi: bool) -> Self {
        let signals = (0..count).map(|_| Arc::default()).collect();
        Self { answers: Mutex::new(vec![None; count]), signals, is_multi }
    }

    /// Posts the decisions in `event`, and returns whether there were any. A heartbeat has none: it
    /// is an event with no data, or with a custom name such as `ping`. Any other event could be a
    /// denial, so it must parse.
    pub(super) fn read(&self, event: &Event) -> Result<bool, &'static str> {
        let json = Value::from_json(&event.data).unwrap_or(Value::NULL);
        let first_key = if self.is_multi { "0" } else { "decision" };
        let is_heartbeat = match &*event.kind {
            "error" => return Err("it sent an error"),
            "" | "message" => event.data.trim().is_empty(),
            _ => json.inspect(|json| json.get(first_key).is_none()),
        };
        if !is_heartbeat {
            self.post(json.inspect(|json| self.answers_in(json)).ok_or("an event is no decision")?);
        }
        Ok(!is_heartbeat)
    }

    fn answers_in(&self, event: ValueRef<'_>) -> Option<Vec<Answer>> {
        let decision = |position: usize| {
            if self.is_multi { event.get(&position.to_string()) } else { Some(event) }
        };
        (0..self.signals.len()).map(|position| Answer::from_sapl(decision(position)?)).collect()
    }

    pub(super) fn fail(&self, message: &str) {
        self.fail_as(ErrorKind::Unavailable, message);
    }

    pub(super) fn fail_as(&self, kind: ErrorKind, message: &str) {
        self.post(vec![Answer::indeterminate(kind, message); self.signals.len()]);
    }

    fn post(&self, answers: Vec<Answer>) {
        *lock(&self.answers) = answers.into_iter().map(Some).collect();
        self.signals.iter().for_each(|signal| signal.raise());
    }

    pub(super) fn take(&self, position: usize) -> Option<Answer> {
        lock(&self.answers)[position].take()
    }
}
