//! The AuthZEN Authorization API 1.0: evaluation, batches and the metadata document.

use axum::body::Bytes;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, HOST};
use serde_json::json;

use super::call::Call;
use super::json::object_of;
use super::policies::Version;
use super::reply::{self, Refusal, Reply};
use crate::{Program, ValueRef};

pub(super) const METADATA: &str = "/.well-known/authzen-configuration";
pub(super) const EVALUATION: &str = "/access/v1/evaluation";
pub(super) const EVALUATIONS: &str = "/access/v1/evaluations";

const PARTS: [&str; 4] = ["subject", "action", "resource", "context"];

struct Batch {
    requests: Vec<Bytes>,
    /// The decision after which no more items are answered.
    stops_at: Option<bool>,
}

pub(super) async fn metadata(call: Call) -> Reply {
    let (options, scheme) = (&call.service.options, call.service.scheme());
    let requested = || Some(format!("{scheme}://{}", call.headers.get(HOST)?.to_str().ok()?));
    let base = options.public_url.clone().or_else(requested);
    let base = base.ok_or_else(|| Refusal::malformed("the request has no `Host`"))?;
    let base = base.trim_end_matches('/');
    let path = call.uri.as_ref().and_then(|uri| uri.path().strip_prefix(METADATA));
    let document = json!({
        "policy_decision_point": identifier(base, path.unwrap_or_default())?,
        "access_evaluation_endpoint": format!("{base}{EVALUATION}"),
        "access_evaluations_endpoint": format!("{base}{EVALUATIONS}"),
    });
    Ok(reply::json(document.to_string()))
}

/// Returns the decision point identifier for the metadata document. A client appends the path of
/// the identifier it knows to the well-known path, and must reject a document that names a
/// different identifier.
fn identifier(base: &str, asked_path: &str) -> Result<String, Refusal> {
    let after_scheme = base.split_once("://").map_or(base, |(_, rest)| rest);
    let own_path = after_scheme.find('/').map_or("", |start| &after_scheme[start..]);
    match asked_path.trim_end_matches('/') {
        path if path.is_empty() || path == own_path => Ok(base.to_owned()),
        path if own_path.is_empty() => Ok(format!("{base}{path}")),
        _ => Err(Refusal::new(StatusCode::NOT_FOUND, format!("this decision point is `{base}`"))),
    }
}

pub(super) async fn evaluation(call: Call) -> Reply {
    let version = call.service.policies.version();
    Ok(reply::json(call.decide(&version, program_for(&call, &version)?, &call.body).await?.json))
}

/// Answers a batch. All items are decided by the same version of the policies.
pub(super) async fn evaluations(call: Call) -> Reply {
    let version = call.service.policies.version();
    let (program, batch) =
        (program_for(&call, &version)?, call.inspect(|body| batch(&call, body))?);
    if batch.requests.is_empty() {
        return evaluation(call).await;
    }
    let mut answers = Vec::new();
    for request in &batch.requests {
        let answer =
            call.decide(&version, program, request).await.map_or_else(failed_item, |it| it.json);
        // Read from the JSON rather than the outcome, because a permit is `false` if the caller is
        // not known to enforce its obligations.
        let decision = answer.starts_with(br#"{"decision":true"#);
        answers.push(answer);
        if batch.stops_at == Some(decision) {
            break;
        }
        tokio::task::coop::consume_budget().await;
    }
    Ok(reply::json([br#"{"evaluations":["#.as_slice(), &answers.join(&b','), b"]}"].concat()))
}

fn program_for<'a>(call: &Call, version: &'a Version) -> Result<&'a Program, Refusal> {
    let content_type =
        call.headers.get(CONTENT_TYPE).and_then(|it| it.to_str().ok()?.split(';').next());
    if !content_type.is_some_and(|it| it.trim().eq_ignore_ascii_case("application/json")) {
        return Err(Refusal::malformed("the `Content-Type` must be `application/json`"));
    }
    version.authzen.as_ref().map_err(|cause| {
        Refusal::new(
            StatusCode::NOT_IMPLEMENTED,
            format!("the policies that the service started with cannot answer AuthZEN: {cause}"),
        )
    })
}

fn batch(call: &Call, body: ValueRef<'_>) -> Result<Batch, Refusal> {
    let stops_at = stops_at(member(body, "options"))?;
    let Some(items) = member(body, "evaluations") else {
        return Ok(Batch { requests: Vec::new(), stops_at });
    };
    let items =
        items.items().ok_or_else(|| Refusal::malformed("`evaluations` must be an array"))?;
    let requests = call.expand(items, |item| match item.members() {
        Some(_) => {
            Ok(object_of(PARTS.map(|key| (key, member(item, key).or_else(|| body.get(key))))))
        }
        None => Err(Refusal::malformed("each item of `evaluations` must be an object")),
    })?;
    Ok(Batch { requests, stops_at })
}

/// Returns the member `key`, treating `null` as absent, as many clients write `null` for an omitted
/// member.
fn member<'a>(object: ValueRef<'a>, key: &str) -> Option<ValueRef<'a>> {
    object.get(key).filter(|value| !value.is_null())
}

fn stops_at(options: Option<ValueRef<'_>>) -> Result<Option<bool>, Refusal> {
    if options.is_some_and(|options| options.members().is_none()) {
        return Err(Refusal::malformed("`options` must be an object"));
    }
    match options.and_then(|options| member(options, "evaluations_semantic")).map(ValueRef::as_str)
    {
        None | Some(Some("execute_all")) => Ok(None),
        Some(Some("deny_on_first_deny")) => Ok(Some(false)),
        Some(Some("permit_on_first_permit")) => Ok(Some(true)),
        Some(_) => Err(Refusal::malformed(
            "`evaluations_semantic` must be `execute_all`, `deny_on_first_deny` or `permit_on_first_permit`",
        )),
    }
}

fn failed_item(refusal: Refusal) -> Vec<u8> {
    let error = json!({ "status": refusal.status.as_u16(), "message": refusal.message });
    format!(r#"{{"decision":false,"context":{{"error":{error}}}}}"#).into_bytes()
}
