//! Streams and the service in the library, and `lictor serve` as a process that listens on loopback.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "helpers of tests")]

mod asserter;
mod authzen;
mod connections;
mod decision_log;
mod embedding;
mod enforcement;
mod finders;
mod fixture;
mod inputs;
mod limits;
mod mock;
mod operations;
mod recovery;
mod reloading;
mod remote;
mod renewal;
mod sapl;
mod security;
mod sharing;
mod speedle;
mod staleness;
mod subscriptions;
mod support;
mod time;
mod trust;
