use lictor::Outcome::{Indeterminate, Permit};
use lictor::remote::Client;

use crate::support::{
    ANN_READS, PERMIT, Service, certificate, credential, folder, lictor, next, request,
};

#[test]
fn only_the_right_credentials_are_let_in() {
    let ((line, secret), (other_line, other_secret)) = (credential("shop"), credential("bank"));
    assert!(!line.contains(&secret));
    let service = Service::start(
        &[("p.sapl", PERMIT), ("clients", &format!("# All\n{line}{other_line}"))],
        &["--credentials", "clients"],
    );
    let basic = |name, secret| {
        format!("Basic {}", data_encoding::BASE64.encode(format!("{name}:{secret}").as_bytes()))
    };
    for (header, status) in [
        (format!("Bearer {secret}"), 200),
        (format!("bearer {other_secret}"), 200),
        (basic("shop", &secret), 200),
        (basic("bank", &secret), 401),
        (format!("Bearer {secret}0"), 401),
        (format!("Bearer {}", line.trim().split(':').nth(1).unwrap()), 401),
        (format!("Digest {secret}"), 401),
        ("Basic !".to_owned(), 401),
    ] {
        let response = service.post_with(
            "/api/pdp/decide-once",
            &format!("authorization: {header}\r\n"),
            ANN_READS,
        );
        assert_eq!(response.status, status, "{header}");
    }
    for route in
        ["/api/pdp/decide", "/access/v1/evaluation", "/authz-check/v1/is-allowed", "/v1/decide"]
    {
        let response = service.post(route, ANN_READS);
        assert!(response.header("www-authenticate").is_some());
        response.expect_refusal(401, "credentials");
    }
    assert_eq!(
        ["/health", "/ready", "/status", "/metrics"].map(|it| service.get(it).status),
        [200, 200, 401, 401]
    );
}

#[test]
fn tls_is_served_and_checked() {
    let ((chain, key), (line, secret)) = (certificate(), credential("shop"));
    let files = [("p.sapl", PERMIT), ("chain", &chain), ("key", &key), ("clients", &line)];
    let service = Service::start(
        &files,
        &["--tls-certificate", "chain", "--tls-key", "key", "--credentials", "clients"],
    );
    let client = |scheme, roots: &str| {
        Client::new(&format!("{scheme}://{}", service.address)).unwrap().roots(roots).unwrap()
    };
    for (client, expected) in [
        (client("https", &chain).bearer(&secret), Permit),
        (client("https", &chain).basic("shop", &secret), Permit),
        (client("https", &chain).bearer("wrong"), Indeterminate),
        (client("https", &certificate().0).bearer(&secret), Indeterminate),
        (client("http", &chain).bearer(&secret), Indeterminate),
    ] {
        assert_eq!(next(&mut client.subscribe(request(ANN_READS))), expected);
    }
}

#[test]
fn it_does_not_start_with_settings_that_protect_nothing() {
    let folder = folder(&[("p.sapl", PERMIT), ("empty", ""), ("plain", "shop password")]);
    let at = |name| folder.path().join(name).display().to_string();
    for (options, words) in [
        // The file is missing too, so that a fault in the guard would still open no port.
        (&["--listen", "0.0.0.0:0", "--credentials", &at("missing")][..], "--allow-unencrypted"),
        (&["--credentials", &at("empty")], "names no client"),
        (&["--credentials", &at("plain")], "line 1"),
        (&["--tls-certificate", &at("empty"), "--tls-key", &at("empty")], "no certificate"),
        (&["--finder-host", "*"], "HOST:PORT"),
    ] {
        let output = lictor(&[&["serve", &at("p.sapl")], options].concat());
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && log.contains(words), "{log}");
    }
}
