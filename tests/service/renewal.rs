//! Certificates and credentials that change while the service runs.

use std::io::Write;

use crate::support::{
    ANN_READS, DENY, PERMIT, Response, Service, TLS_OPTIONS, certificate, credential, eventually,
    message,
};

const CREDENTIALS: [&str; 2] = ["--credentials", "clients"];

fn bearer(secret: &str) -> String {
    format!("authorization: Bearer {secret}\r\n")
}

fn status(service: &Service, secret: &str) -> u16 {
    service.post_with("/v1/decide", &bearer(secret), ANN_READS).status
}

#[test]
fn a_certificate_is_renewed_once_its_pair_is_whole() {
    let ((old, old_key), (new, new_key)) = (certificate(), certificate());
    let files = [("p.sapl", PERMIT), ("chain", &old), ("key", &old_key)];
    let service = Service::start(&files, &TLS_OPTIONS);
    let errors_under = |root| {
        let mut client = service.connect_in_tls(root);
        client.write_all(message("GET /status", "", "").as_bytes()).ok()?;
        Some(Response::read(client).json()["renewal_errors"].to_string())
    };
    for (chain, words) in [(&new[..new.len() / 2], "`chain`: "), (&new, "is not the key of")] {
        service.edit("chain", chain);
        eventually(|| errors_under(&old).unwrap().contains(words));
        service.await_log(words);
    }
    service.edit("key", &new_key);
    eventually(|| errors_under(&new).as_deref() == Some("[]"));
    assert_eq!(errors_under(&old), None);
}

#[test]
fn a_revoked_secret_loses_its_connections_and_its_streams() {
    let [(old_line, old), (kept_line, kept), (new_line, new)] = ["shop"; 3].map(credential);
    let clients = format!("{old_line}{kept_line}");
    let options = [&CREDENTIALS[..], &["--client-timeout", "999"]].concat();
    let service = Service::start(&[("p.sapl", PERMIT), ("clients", &clients)], &options);
    let connection = service.connect();
    let ask_again = || {
        let request = message("GET /status", &bearer(&old), "").replace("close", "keep-alive");
        (&connection).write_all(request.as_bytes()).unwrap();
        let response = Response::read(connection.try_clone().unwrap());
        (response.status, response.text()).0
    };
    let [mut revoked, mut lasting] = [&old, &kept]
        .map(|secret| service.post_with("/api/pdp/decide", &bearer(secret), ANN_READS));
    assert_eq!((revoked.event(), ask_again()), (lasting.event(), 200));

    service.edit("clients", &format!("{kept_line}{new_line}"));
    eventually(|| status(&service, &new) == 200);
    assert_eq!(ask_again(), 401);
    assert!(revoked.text().ends_with("0\r\n\r\n"));
    service.edit("p.sapl", DENY);
    assert_eq!(lasting.event()["decision"], "DENY");
}

#[test]
fn broken_credentials_open_nothing() {
    let (line, secret) = credential("shop");
    let service = Service::start(&[("p.sapl", PERMIT), ("clients", &line)], &CREDENTIALS);
    for (text, words) in
        [(Some(""), "names no client"), (Some(&line[..20]), "line 1"), (None, "cannot read")]
    {
        match text {
            Some(text) => service.edit("clients", text),
            None => std::fs::remove_file(service.path("clients")).unwrap(),
        }
        service.await_log(words);
        assert_eq!((service.get("/status").status, status(&service, &secret)), (401, 200));
    }
    let metrics = || service.send(&message("GET /metrics", &bearer(&secret), "")).text();
    eventually(|| metrics().contains("\nlictor_renewals_stale 1"));

    service.edit("clients", &format!("# {line}"));
    eventually(|| status(&service, &secret) == 401);
    assert_eq!(service.get("/status").status, 401);
}
