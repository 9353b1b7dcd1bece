//! What callers may rely on of every public type, and no later release may take away.

use std::error::Error;
use std::fmt::Debug;

use lictor::testing::{
    CaseResult, Coverage, Decisions, Failure, Fixture, Given, Mock, Ratio, Report, Steps, Suite,
    Then,
};
use lictor::{
    Attempt, Clock, Combining, Decision, Diagnostic, Explanation, Format, Limits, LoadError,
    Loader, Outcome, Policy, Program, Reading, Request, RequestError, Scratch, Value, ValueRef,
    abac, spdl, stream,
};

const fn shared<T: Debug + Send + Sync>() {}
const fn sent<T: Debug + Send>() {}
const fn error<T: Error + Send + Sync + 'static>() {}

// A break here fails the build of the tests.
const _: () = {
    shared::<(Program, Loader, Request, Value, ValueRef<'_>, Clock, Limits, Diagnostic)>();
    shared::<(Decision<'_>, Policy<'_>, Reading<'_>, Explanation<'_>, Attempt<'_>)>();
    shared::<(Format, Outcome, Combining, abac::Algorithm, abac::Element, abac::Lookup<'_>)>();
    shared::<(spdl::RequestBuilder<'_>, spdl::Permission)>();
    shared::<(stream::Engine, stream::Answer, stream::Enforcer, stream::Feed, stream::Watcher)>();
    shared::<(stream::Subscription, stream::MultiSubscription)>();
    shared::<(Fixture, Given<'_>, Then, Mock, Steps, Decisions, Coverage, Ratio)>();
    shared::<(Suite<'_>, Report, CaseResult)>();
    sent::<Scratch>();
    error::<LoadError>();
    error::<RequestError>();
    error::<stream::Denial>();
    error::<Failure>();
};

#[cfg(feature = "remote")]
const _: () = {
    shared::<(lictor::remote::Client, lictor::remote::HttpFinders)>();
    error::<lictor::remote::SettingError>();
};
