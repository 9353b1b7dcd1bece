//! The routes of Speedle's decision service.

use axum::body::Bytes;
use axum::http::{HeaderValue, StatusCode};
use serde_json::json;

use super::call::Call;
use super::reply::{self, Refusal, Reply, quoted};
use crate::{Format, Outcome, Program, Request, RequestError, ValueRef};

pub(super) async fn is_allowed(call: Call) -> Reply {
    let version = call.version_for(Format::Spdl, "SPDL")?;
    let body = match asserted(&call).await? {
        Ok(body) => body,
        Err(message) => {
            call.record(
                &version.hash,
                (Format::Spdl, &call.body),
                Some(Outcome::Indeterminate),
                &[],
            );
            return Ok(reply::json(format!(
                r#"{{"allowed":false,"reason":2,"errorMessage":{}}}"#,
                quoted(&message)
            )));
        }
    };
    let mut response = reply::json(call.decide(&version, &version.own, &body).await?.json);
    if let Some(user) =
        super::json::request(Format::Spdl, &body).and_then(|body| body.inspect(first_user))
    {
        response.headers_mut().insert("speedle-principals", user);
    }
    Ok(response)
}

pub(super) async fn roles(call: Call) -> Reply {
    query(&call, |program, request| Ok(json!(program.granted_roles(request)?).to_string()))
        .await
        .map(reply::json)
}

pub(super) async fn permissions(call: Call) -> Reply {
    let listed = query(&call, |program, request| {
        let permissions = program.granted_permissions(request)?;
        let listed = permissions
            .iter()
            .map(|it| json!({ "resource": it.resource(), "actions": it.actions() }));
        Ok(serde_json::Value::from_iter(listed).to_string())
    });
    listed.await.map(reply::json)
}

pub(super) async fn diagnose(call: Call) -> Reply {
    let diagnosis = query(&call, Program::diagnose).await?;
    let (request, rest) = (String::from_utf8_lossy(&call.body), diagnosis.trim_start_matches('{'));
    Ok(reply::json(format!(r#"{{"requestContext":{},{rest}"#, request.trim())))
}

pub(super) async fn discover(call: Call) -> Reply {
    if !call.service.options.discover {
        let message = "`discover` allows everything, so it is off; `--discover` turns it on";
        return Err(Refusal::new(StatusCode::NOT_FOUND, message));
    }
    Request::from_json(Format::Spdl, &call.body)?;
    // As in Speedle, a rejected token affects only the log entry, not the answer.
    let body = asserted(&call).await?.unwrap_or_else(|_| call.body.clone());
    call.record(&call.service.policies.peek().hash, (Format::Spdl, &body), None, &[]);
    Ok(reply::json(r#"{"allowed":true,"reason":5}"#))
}

/// Runs a query on a blocking thread, as queries go through many policies and may compile them.
async fn query(
    call: &Call,
    ask: fn(&Program, &Request) -> Result<String, RequestError>,
) -> Result<String, Refusal> {
    let version = call.version_for(Format::Spdl, "SPDL")?;
    let request =
        Request::from_json(Format::Spdl, asserted(call).await?.map_err(Refusal::failed)?)?;
    call.run_blocking(move || ask(&version.own, &request)).await?.map_err(Refusal::failed)
}

/// Returns the body with the principals for its token added, or the reason why the token was
/// rejected.
async fn asserted(call: &Call) -> Result<Result<Bytes, String>, Refusal> {
    let Some(asserter) = &call.service.asserter else { return Ok(Ok(call.body.clone())) };
    Request::from_json(Format::Spdl, &call.body)?;
    let request = super::json::request(Format::Spdl, &call.body);
    let request = request.ok_or_else(|| Refusal::malformed("the body is not JSON"))?;
    let Some((token, kind, mut principals)) = request.inspect(claims) else {
        return Ok(Ok(call.body.clone()));
    };
    let asserted = asserter.current().principals(&token, &kind).await;
    Ok(asserted.map_err(|error| error.to_string()).map(|added| {
        principals.extend(added);
        // Append a second `subject`, as the last value of a repeated key is used.
        let open = call.body.trim_ascii_end().strip_suffix(b"}").unwrap_or_default();
        let subject = format!(r#","subject":{{"principals":[{}]}}}}"#, principals.join(","));
        [open, subject.as_bytes()].concat().into()
    }))
}

/// The subject's token, its type, and the JSON of each principal that the caller sent.
fn claims(body: ValueRef<'_>) -> Option<(String, String, Vec<String>)> {
    let subject = body.get("subject")?;
    let text = |key| subject.get(key)?.as_str().filter(|it| !it.is_empty()).map(str::to_owned);
    let principals = subject.get("principals").and_then(ValueRef::items).into_iter().flatten();
    Some((text("token")?, text("tokenType")?, principals.map(|it| it.to_string()).collect()))
}

fn first_user(body: ValueRef<'_>) -> Option<HeaderValue> {
    let mut principals = body.get("subject")?.get("principals")?.items()?;
    let is_user = |kind: &str| kind.eq_ignore_ascii_case("user");
    let user =
        principals.find(|it| it.get("type").and_then(ValueRef::as_str).is_some_and(is_user))?;
    HeaderValue::from_str(user.get("name")?.as_str()?).ok()
}
