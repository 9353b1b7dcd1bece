//! The SPDL-only part of the API: the request builder, and the queries for roles and permissions.

mod builder;
mod diagnose;

use std::sync::OnceLock;

pub use self::builder::RequestBuilder;
use super::admission::WRONG_FORMAT;
use super::program::with_scratch;
use crate::builtins::error::EvalResult;
use crate::frontends::spdl::ROLES_ENTRY;
use crate::frontends::spdl::permissions::{self, Catalog, Permission};
use crate::store::{Executable, recompile};
use crate::vm::machine::Machine;
use crate::vm::verdict::Verdict;
use crate::{ErrorKind, Format, Outcome, Program, Request, RequestError};

pub(crate) type PermissionQuery = OnceLock<Result<(Executable, Catalog), RequestError>>;

impl Request {
    /// Starts a request for SPDL policies.
    pub fn spdl<'a>() -> RequestBuilder<'a> {
        RequestBuilder::default()
    }
}

impl crate::Loader {
    /// Sets the SPDL service that answers AuthZEN requests, which do not name a service. A store
    /// with only one service besides `global` does not need this.
    pub fn spdl_service(mut self, name: impl Into<String>) -> Self {
        self.setup.config.languages.spdl_service = Some(name.into());
        self
    }
}

impl Program {
    /// Returns the roles that SPDL role policies grant to the request's subject, sorted and without
    /// the built-in roles. The result can depend on the request's resource and attributes.
    ///
    /// ```
    /// let policies = "grant user ann role editor\ngrant role editor role reader";
    /// let program = lictor::Program::from_text("roles.spdl", policies)?;
    /// let request = lictor::Request::spdl().user("ann").build()?;
    /// assert_eq!(program.granted_roles(&request)?, ["editor", "reader"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no such service, a role policy that is reached calls an unknown function, or
    /// the program or the request is not SPDL's.
    pub fn granted_roles(&self, request: &Request) -> Result<Vec<String>, RequestError> {
        self.check_query(request)?;
        query(&self.0.executable, ROLES_ENTRY, request, |machine, _| {
            Ok(machine.held_roles()?.into_iter().map(str::to_owned).collect())
        })
    }

    /// Returns the subject's permissions under the SPDL policies, whatever the request's resource
    /// and action: each granted permission that names a literal resource, minus the actions that
    /// are denied on that resource.
    ///
    /// The first call takes about as long as loading did.
    ///
    /// # Errors
    ///
    /// As for [`Program::granted_roles`], and if one of the subject's policies calls an unknown
    /// function.
    pub fn granted_permissions(&self, request: &Request) -> Result<Vec<Permission>, RequestError> {
        self.check_query(request)?;
        let compiled = self.0.permissions.get_or_init(|| {
            recompile(&self.0, permissions::lower)
                .map_err(|error| RequestError::new(ErrorKind::Limit, error.message))
        });
        let (executable, catalog) = compiled.as_ref().map_err(Clone::clone)?;
        query(executable, 0, request, |_, verdict| {
            Ok(catalog.granted(&executable.code, verdict.reasons))
        })
    }

    fn check_query(&self, request: &Request) -> Result<(), RequestError> {
        let checked = match self.format() {
            Format::Spdl => self.0.check(request),
            _ => Err(WRONG_FORMAT),
        };
        checked.map_err(|refusal| RequestError::from_fault(&refusal.error()))
    }
}

fn query<T>(
    executable: &Executable,
    entry: usize,
    request: &Request,
    read: impl for<'a> FnOnce(&mut Machine<'a>, Verdict<'a>) -> EvalResult<'a, T>,
) -> Result<T, RequestError> {
    with_scratch(|scratch| {
        let mut machine = executable.machine(scratch);
        machine.set_input(request.input());
        let verdict = machine.evaluate(entry);
        let result = match verdict.cause() {
            Some(fault) if verdict.outcome == Outcome::Indeterminate => Err(fault),
            _ => read(&mut machine, verdict),
        };
        result.map_err(RequestError::from_fault)
    })
}
