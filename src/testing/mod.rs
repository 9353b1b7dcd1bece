//! Tests for policies in any language, and how much of the policies they cover.
//!
//! ```
//! # #[cfg(feature = "spdl")] {
//! use lictor::Loader;
//! use lictor::testing::{Fixture, Mock};
//!
//! let policy = "grant role everyone_role enter vault if IsOnDuty(request_user)";
//! let fixture = Fixture::new(Loader::new().text("vault.spdl", policy))?;
//! let request = r#"{"subject": {"principals": [{"type": "user", "name": "ann"}]},
//!                   "action": "enter", "resource": "vault"}"#;
//!
//! fixture.given().function("IsOnDuty", Mock::value(true).times(1)).when(request).expect_permit();
//! fixture.given().function("IsOnDuty", false).when(request).expect_not_applicable();
//! assert_eq!(fixture.coverage().conditions().percent(), 100.0);
//! # }
//! # Ok::<(), lictor::LoadError>(())
//! ```
//!
//! [`Suite`] runs the same kind of test from files.

mod coverage;
mod fixture;
mod given;
mod json;
mod markup;
mod mock;
mod steps;
mod stream;
mod suite;
mod then;

pub use self::coverage::{Coverage, Ratio};
pub use self::fixture::Fixture;
pub use self::given::Given;
pub use self::mock::Mock;
pub use self::steps::Steps;
pub use self::stream::Decisions;
pub use self::suite::{CaseResult, Report, Suite};
pub use self::then::{Failure, Then};
