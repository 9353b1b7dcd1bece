//! A folder that reloads, in the library and in the service.

use std::fs;
use std::path::Path;

use lictor::Loader;
use lictor::Outcome::{Deny, Permit};
use lictor::stream::{Engine, Subscription};

use crate::support::{
    ANN_READS, DENY, PERMIT, Service, at_once, eventually, folder, next, replace, request,
};

fn watch(path: &Path) -> (Engine, Subscription) {
    let engine = Engine::watch(Loader::new().path(path)).unwrap();
    let mut subscription = engine.subscribe(request("{}"));
    assert_eq!(next(&mut subscription), Permit);
    (engine, subscription)
}

#[test]
fn writes_renames_and_removals_are_seen() {
    let folder = folder(&[("p.sapl", PERMIT), ("pdp.json", r#"{"algorithm":"DENY_OVERRIDES"}"#)]);
    let (file, inner) = (folder.path().join("p.sapl"), folder.path().join("inner"));
    for watched in [folder.path(), &file] {
        let (_, mut subscription) = watch(watched);
        fs::write(&file, DENY).unwrap();
        assert_eq!(next(&mut subscription), Deny);
        replace(&file, PERMIT);
        assert_eq!(next(&mut subscription), Permit);
    }
    let (_, mut subscription) = watch(folder.path());
    fs::create_dir(&inner)
        .and_then(|()| fs::write(inner.join("q.sapl"), r#"policy "q" deny"#))
        .unwrap();
    assert_eq!(next(&mut subscription), Deny);
    fs::remove_dir_all(&inner).unwrap();
    assert_eq!(next(&mut subscription), Permit);
}

#[cfg(unix)]
#[test]
fn a_swapped_link_is_seen() {
    use std::os::unix::fs::symlink;
    let volume = folder(&[]);
    let at = |name: &str| volume.path().join(name);
    let publish = |version: &str, text| {
        fs::create_dir(at(version))
            .and_then(|()| fs::write(at(version).join("p.sapl"), text))
            .unwrap();
        symlink(version, at("..data_tmp"))
            .and_then(|()| fs::rename(at("..data_tmp"), at("..data")))
            .unwrap();
    };
    publish("..1", PERMIT);
    symlink("..data/p.sapl", at("p.sapl")).unwrap();
    let mut subscriptions = [at(""), at("p.sapl"), at("..data")].map(|path| watch(&path).1);
    for (version, text, outcome) in [("..2", DENY, Deny), ("..3", PERMIT, Permit)] {
        publish(version, text);
        assert_eq!(subscriptions.each_mut().map(next), [outcome; 3]);
    }
}

#[test]
fn a_broken_edit_keeps_the_last_good_program() {
    let folder = folder(&[("p.sapl", PERMIT)]);
    let (engine, mut subscription) = watch(folder.path());
    replace(&folder.path().join("p.sapl"), "policy");
    eventually(|| engine.load_error().is_some());
    assert_eq!(at_once(&mut subscription), None);
    replace(&folder.path().join("p.sapl"), DENY);
    assert_eq!(next(&mut subscription), Deny);
    eventually(|| engine.load_error().is_none());
}

#[test]
fn the_service_shows_a_broken_edit_and_recovers() {
    let service = Service::start(&[("p.sapl", PERMIT)], &[]);
    let first = service.get("/health").json();
    service.edit("p.sapl", "policy \"p\"\nallow");
    eventually(|| service.get("/ready").json()["status"] == "stale");
    let status = service.get("/status").json();
    assert_eq!((&status["hash"], &status["errors"][0]["line"]), (&first["hash"], &2.into()));
    assert_eq!(service.post("/api/pdp/decide-once", ANN_READS).json()["decision"], "PERMIT");
    assert_eq!(service.metric("lictor_failed_reloads_total"), 1);
    eventually(|| service.log().contains("p.sapl:2"));

    service.edit("p.sapl", DENY);
    eventually(|| service.get("/health").json()["status"] == "ok");
    assert_eq!(service.post("/api/pdp/decide-once", ANN_READS).json()["decision"], "DENY");
    let hash = service.get("/health").json()["hash"].clone();
    assert_ne!(hash, first["hash"]);
    assert_eq!(hash, Service::start(&[("p.sapl", DENY)], &[]).get("/health").json()["hash"]);
}
