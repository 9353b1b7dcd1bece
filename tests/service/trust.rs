//! Which certificates the calls over TLS accept, and what is logged of a refusal.

use lictor::Outcome::Permit;
use lictor::remote::Client;
use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair, date_time_ymd};
use serde_json::json;

use crate::finders::{LOCKDOWN, OPEN, subscription};
use crate::mock::{Mock, endless, ok};
use crate::speedle::{ask, is_allowed, store};
use crate::support::{Service, eventually, folder, next, replace, request};

/// A self-signed certificate, and its key.
fn self_signed(is_authority: bool, name: &str, [from, to]: [i32; 2]) -> (String, String) {
    let mut settings = CertificateParams::new([name.to_owned()]).unwrap();
    (settings.not_before, settings.not_after) =
        (date_time_ymd(from, 1, 1), date_time_ymd(to, 1, 1));
    settings.is_ca =
        if is_authority { IsCa::Ca(BasicConstraints::Unconstrained) } else { IsCa::ExplicitNoCa };
    let key = KeyPair::generate().unwrap();
    (settings.self_signed(&key).unwrap().pem(), key.serialize_pem())
}

fn sound(is_authority: bool) -> (String, String) {
    self_signed(is_authority, "127.0.0.1", [2000, 2200])
}

/// Plays a decision service, a function and an asserter.
fn anything(request: &str) -> Option<String> {
    match request.contains("/api/pdp/") {
        true => endless("text/event-stream", "data:{\"decision\":\"PERMIT\"}\n\n"),
        false => ok(r#"{"result":1,"principals":[]}"#),
    }
}

/// Whether the remote client, a function and the asserter accept a server, and the log of the last two.
fn accepts(shown: &(String, String), roots: &str) -> ([bool; 3], [Service; 2]) {
    let url = format!("https://{}", Mock::with_tls(shown, anything).address);
    let client = Client::new(&url).unwrap().roots(roots).unwrap();
    let text = store(json!({"name": "Check", "funcURL": url, "ca": roots}));
    let calling = Service::start(&[("store.json", &text)], &[]);
    let files = [("p.spdl", "grant role everyone_role read news"), ("roots.pem", roots)];
    let asserting = Service::start(&files, &["--asserter", &url, "--asserter-roots", "roots.pem"]);
    let body =
        json!({"subject": {"token": "t", "tokenType": "k"}, "action": "read", "resource": "news"});
    let accepted = [
        next(&mut client.subscribe(request("{}"))) == Permit,
        is_allowed(&calling, 1),
        ask(&asserting, "is-allowed", &body).json()["allowed"] == true,
    ];
    (accepted, [calling, asserting])
}

#[test]
fn a_pinned_certificate_is_accepted_whether_or_not_it_is_an_authority() {
    for pinned in [sound(true), sound(false)] {
        assert_eq!(accepts(&pinned, &(sound(true).0 + &pinned.0)).0, [true; 3]);
    }
}

#[test]
fn a_pin_excuses_nothing_else_and_the_cause_is_logged() {
    for is_authority in [true, false] {
        let pinned = |name, years| self_signed(is_authority, name, years);
        for (shown, roots, cause) in [
            (pinned("127.0.0.1", [2000, 2001]), None, "expired"),
            (pinned("127.0.0.1", [2199, 2200]), None, "not valid yet"),
            (pinned("other.invalid", [2000, 2200]), None, "not valid for name"),
            (sound(is_authority), Some(sound(is_authority).0), "invalid peer certificate"),
        ] {
            let (accepted, services) = accepts(&shown, roots.as_ref().unwrap_or(&shown.0));
            assert_eq!(accepted, [false; 3], "{cause}");
            for service in services {
                eventually(|| service.log().contains("cannot call https://127.0.0.1:"));
                assert!(service.log().contains(cause), "{}", service.log());
            }
        }
    }
}

#[test]
#[cfg(unix)]
fn roots_of_the_system_that_cannot_be_read_permit_nothing_and_are_read_again() {
    let (own, elsewhere) = (sound(false), folder(&[]));
    let (mock, roots) = (Mock::with_tls(&own, |_| ok(OPEN)), elsewhere.path().join("roots.pem"));
    let setup = format!("unset SSL_CERT_DIR && export SSL_CERT_FILE='{}'", roots.display());
    let service = Service::start_after(&setup, &LOCKDOWN, &["--finder-host", &mock.address]);
    let body = subscription("get", format!("https://{}/", mock.address));
    assert_eq!(service.post("/api/pdp/decide-once", &body).json()["decision"], "INDETERMINATE");
    eventually(|| service.log().contains("cannot read the system's trusted roots"));
    replace(&roots, &own.0);
    eventually(|| service.post("/api/pdp/decide-once", &body).json()["decision"] == "DENY");
}
