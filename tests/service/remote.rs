//! The client of a decision service.

use lictor::Outcome::{Deny, Indeterminate, Permit};
use lictor::remote::Client;

use crate::mock::{Mock, endless, ok};
use crate::support::{ANN_READS, DENY, PATIENCE, PERMIT, Service, eventually, next, request};

fn client(address: &str) -> Client {
    Client::new(&format!("http://{address}")).unwrap()
}

#[test]
fn it_is_indeterminate_while_the_service_is_away() {
    let service = Service::start(&[("p.sapl", PERMIT)], &[]);
    let (address, mut subscription) =
        (service.address.clone(), client(&service.address).subscribe(request(ANN_READS)));
    assert_eq!(next(&mut subscription), Permit);
    drop(service);
    let answer = subscription.wait(crate::support::PATIENCE).unwrap();
    assert_eq!(
        (answer.outcome(), answer.error_kind()),
        (Indeterminate, Some(lictor::ErrorKind::Unavailable))
    );
    let service = Service::start(&[("p.sapl", DENY)], &["--listen", &address]);
    assert_eq!(next(&mut subscription), Deny);
    drop(subscription);
    eventually(|| service.metric("lictor_open_subscriptions") == 0);
}

#[test]
fn many_requests_keep_their_order_and_their_extras() {
    let policy = r#"policy "p" permit subject == "ann" obligation action transform resource"#;
    let service = Service::start(&[("p.sapl", policy)], &[]);
    let mut subscription =
        client(&service.address).subscribe_many([request("{}"), request(ANN_READS)]);
    let answers = subscription.wait_all(PATIENCE).unwrap();
    assert_eq!([answers[0].outcome(), answers[1].outcome()], [Deny, Permit]);
    assert_eq!(answers[1].obligations().next().unwrap().as_str(), Some("read"));
    assert_eq!(answers[1].resource().unwrap().as_str(), Some("news"));
    service.edit("p.sapl", DENY);
    assert_eq!(
        subscription.wait(PATIENCE).map(|(position, answer)| (position, answer.outcome())),
        Some((1, Deny))
    );
}

#[test]
fn a_permit_that_cannot_be_read_whole_is_none() {
    let mock = Mock::start(|_| ok("data:{\"decision\":\"PERMIT\",\"obligations\":\"audit\"}\n\n"));
    let answer = client(&mock.address).subscribe(request("{}")).wait(PATIENCE).unwrap();
    assert!(answer.error().unwrap().contains("no decision"), "{answer}");
    assert!(Client::new("http://decisions.invalid").is_err());
}

#[test]
fn events_are_read_as_the_standard_says() {
    const EVENTS: &str = "text/event-stream; charset=utf-8";
    let deny = "data:{\"decision\":\"DENY\"}\n\n";
    for (content_type, body, expected) in [
        (EVENTS, "data: {\ndata:  \"decision\":\n: note\ndata: \"PERMIT\"}\n\n".to_owned(), Permit),
        (EVENTS, "\u{feff}data:{\"decision\":\rdata:\"PERMIT\"}\r\r".to_owned(), Permit),
        (
            EVENTS,
            "id:1\r\nevent:message\r\ndata:{\"decision\":\"PERMIT\"}\r\n\r\n".to_owned(),
            Permit,
        ),
        (EVENTS, format!("event:ping\ndata:1\n\ndata:\n\n{deny}"), Deny),
        (EVENTS, format!("{deny}data:{{\"decision\":\"PERMIT\"}}\n"), Deny),
        (EVENTS, format!("{deny}{{\"decision\":\"PERMIT\"}}\n\n"), Deny),
        (EVENTS, "event:error\ndata:{\"decision\":\"PERMIT\"}\n\n".to_owned(), Indeterminate),
        (EVENTS, "data:{\"decision\":\"PERMIT\"}\ndata:{}\n\n".to_owned(), Indeterminate),
        ("application/x-ndjson", "{\"decision\":\"PERMIT\"}\n".to_owned(), Permit),
    ] {
        let served = body.clone();
        let mock = Mock::start(move |_| endless(content_type, &served));
        assert_eq!(next(&mut client(&mock.address).subscribe(request("{}"))), expected, "{body}");
    }
}

#[test]
fn a_service_that_never_decides_is_not_waited_for() {
    let mock = Mock::start(|_| endless("text/event-stream", ": keep-alive\n\n"));
    let answers = client(&mock.address).subscribe_many([request("{}")]).wait_all(PATIENCE).unwrap();
    assert!(answers[0].error().unwrap().contains("no decision in time"), "{answers:?}");
}
