//! The route table, and the handlers that are not specific to a language.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::{StatusCode, Uri};
use axum::routing::{MethodFilter, on};
use futures_util::StreamExt;
use serde_json::json;

use super::call::Call;
use super::reply::{self, Refusal, Reply};
use super::{Phase, Service, authzen};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    /// `GET` without credentials, as health checks send none.
    Open,
    Get,
    Post,
    /// `POST`, with a streamed reply that ends if the client's credentials are revoked.
    Stream,
}

struct Routes<'a> {
    router: Router,
    service: &'a Arc<Service>,
}

pub(super) fn router(service: &Arc<Service>) -> Router {
    use Access::{Get, Open, Post};
    let routes = Routes { router: Router::new(), service }
        .add(Open, "/health", health)
        .add(Open, "/ready", ready)
        .add(Get, "/status", status)
        .add(Get, "/metrics", metrics)
        .add(Post, "/v1/decide", decide)
        .add(Open, authzen::METADATA, authzen::metadata)
        .add(Open, "/.well-known/authzen-configuration/{*base}", authzen::metadata)
        .add(Post, authzen::EVALUATION, authzen::evaluation)
        .add(Post, authzen::EVALUATIONS, authzen::evaluations);
    #[cfg(feature = "sapl")]
    let routes = routes
        .add(Access::Stream, "/api/pdp/decide", super::sapl::decide)
        .add(Post, "/api/pdp/decide-once", super::sapl::decide_once)
        .add(Access::Stream, "/api/pdp/multi-decide", super::sapl::multi_decide)
        .add(Access::Stream, "/api/pdp/multi-decide-all", super::sapl::multi_decide_all)
        .add(Post, "/api/pdp/multi-decide-all-once", super::sapl::multi_decide_all_once);
    #[cfg(feature = "spdl")]
    let routes = routes
        .add(Post, "/authz-check/v1/is-allowed", super::speedle::is_allowed)
        .add(Post, "/authz-check/v1/all-granted-roles", super::speedle::roles)
        .add(Post, "/authz-check/v1/all-granted-permissions", super::speedle::permissions)
        .add(Post, "/authz-check/v1/diagnose", super::speedle::diagnose)
        .add(Post, "/authz-check/v1/discover", super::speedle::discover);
    let refuse = |status, message| {
        move |uri: Uri| async move { Refusal::new(status, message).into_response(uri.path()) }
    };
    (routes.router)
        .fallback(refuse(StatusCode::NOT_FOUND, "there is no such route"))
        .method_not_allowed_fallback(refuse(
            StatusCode::METHOD_NOT_ALLOWED,
            "this route takes another method",
        ))
        // Builds each handler's service now, and not again for every request.
        .with_state(())
}

impl Routes<'_> {
    fn add<Answer: Future<Output = Reply> + Send + 'static>(
        self,
        access: Access,
        path: &'static str,
        answer: impl Fn(Call) -> Answer + Copy + Send + Sync + 'static,
    ) -> Self {
        let (service, tally) = (Arc::clone(self.service), self.service.metrics.route(path));
        let handler = move |request: Request| async move {
            let start = Instant::now();
            let reply = async {
                let call = Call::admit(service, path, access == Access::Open, request).await?;
                let revoked = (access == Access::Stream).then(|| revocation(&call)).flatten();
                let response = answer(call).await?;
                Ok(match revoked {
                    Some(revoked) => response.map(|events| {
                        Body::from_stream(events.into_data_stream().take_until(revoked))
                    }),
                    None => response,
                })
            };
            let response = reply.await.unwrap_or_else(|it: Refusal| it.into_response(path));
            tally.count(response.status(), start.elapsed());
            response
        };
        let method = match access {
            Access::Open | Access::Get => MethodFilter::GET,
            Access::Post | Access::Stream => MethodFilter::POST,
        };
        Self { router: self.router.route(path, on(method, handler)), ..self }
    }
}

/// Returns a future that completes when the caller's secret is removed from the credentials file.
fn revocation(call: &Call) -> Option<Pin<Box<impl Future<Output = ()> + use<>>>> {
    let (credentials, client) = call.service.credentials.clone().zip(call.client.clone())?;
    Some(Box::pin(async move { credentials.until(|in_force| !in_force.has(&client)).await }))
}

/// Reports the service's health. After a broken edit the status is `stale` rather than unhealthy,
/// as a restart would lose the last good policies.
async fn health(call: Call) -> Reply {
    let policies = &call.service.policies;
    let status = if policies.load_error.load().is_some() { "stale" } else { "ok" };
    Ok(reply::json(format!(r#"{{"status":"{status}","hash":"{}"}}"#, policies.peek().hash)))
}

async fn ready(call: Call) -> Reply {
    if *call.service.phase.borrow() != Phase::Serving {
        return Err(Refusal::busy("the service is stopping"));
    }
    health(call).await
}

async fn status(call: Call) -> Reply {
    let (version, error) =
        (call.service.policies.version(), call.service.policies.load_error.load_full());
    let diagnostics =
        error.iter().flat_map(|error| error.diagnostics()).filter(|it| !it.is_warning());
    let errors = diagnostics
        .map(|it| json!({ "message": it.message(), "file": it.file(), "line": it.line() }));
    let status = json!({
        "status": if error.is_some() { "stale" } else { "ok" },
        "hash": version.hash,
        "format": format!("{:?}", version.own.format()).to_lowercase(),
        "policies": version.own.policies().count(),
        "errors": Vec::from_iter(errors),
        "renewal_errors": Vec::from_iter(call.service.renewal_errors().iter().map(|it| it.as_str())),
    });
    Ok(reply::json(status.to_string()))
}

async fn metrics(call: Call) -> Reply {
    Ok(reply::typed(
        "text/plain; version=0.0.4; charset=utf-8",
        super::metrics::Report(&call.service).to_string(),
    ))
}

/// Decides a request in the store's native format.
async fn decide(call: Call) -> Reply {
    let version = call.service.policies.version();
    #[cfg(feature = "spdl")]
    if version.own.format() == crate::Format::Spdl {
        return super::speedle::is_allowed(call).await;
    }
    Ok(reply::json(call.decide(&version, &version.own, &call.body).await?.json))
}
