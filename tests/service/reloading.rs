//! A folder that reloads, in the library and in the service.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use lictor::Outcome::{Deny, Permit};
use lictor::stream::{Engine, Subscription, Watcher};
use lictor::{Combining, Format, Loader, Program};
use serde_json::json;

use crate::support::{
    ANN_READS, DENY, PATIENCE, PERMIT, Service, at_once, eventually, folder, next, replace, request,
};

const SPDL: &str = "grant user ann read news";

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

fn decision(service: &Service) -> serde_json::Value {
    service.post("/api/pdp/decide-once", ANN_READS).json()["decision"].clone()
}

fn authzen_permits(service: &Service) -> bool {
    let request = json!({
        "subject": {"type": "user", "id": "ann"},
        "action": {"name": "read"},
        "resource": {"type": "page", "id": "news"},
    });
    service.post("/access/v1/evaluation", request).json()["decision"] == true
}

#[track_caller]
fn await_broken_edit(service: &Service, words: &str) {
    eventually(|| service.get("/status").json()["errors"].to_string().contains(words));
    assert_eq!(service.get("/health").json()["status"], "stale");
}

#[track_caller]
fn await_error(engine: &Engine, words: &str) {
    eventually(|| engine.load_error().is_some_and(|error| error.to_string().contains(words)));
}

#[test]
fn an_emptied_file_is_a_broken_edit_until_it_is_removed() {
    let blanks: [&[u8]; 4] = [b"", b" \r\n\t", b"\xef\xbb\xbf", b"\xff\xfe\n\0"];
    let denials = ["deny user ann read news", "deny user ann reader"];
    let names = ["a.spdl", "b.spdl", "c.spdl", "d.spdl"];
    let mut files = Vec::from_iter(names.into_iter().zip(denials.into_iter().cycle()));
    files.extend([("grants.spdl", SPDL), ("notes.spdl", "# None yet")]);
    let service = Service::start(&files, &[]);
    let engine = Engine::watch(Loader::new().path(service.path(""))).unwrap();
    for (name, blank) in names.into_iter().zip(blanks) {
        fs::write(service.path(name), blank).unwrap();
        let words = format!("{name}` had policies, and is empty");
        await_broken_edit(&service, &words);
        await_error(&engine, &words);
    }
    assert!(!authzen_permits(&service));
    assert_eq!(engine.program().policies().count(), 5);

    fs::write(service.path("notes.spdl"), "").unwrap();
    names.iter().for_each(|name| fs::remove_file(service.path(name)).unwrap());
    eventually(|| authzen_permits(&service) && engine.program().policies().count() == 1);
}

#[test]
fn a_file_that_loses_its_policies_is_a_broken_edit_unless_they_are_commented_out() {
    let denial = r#"[{"uid":"1","effect":"deny","rules":{}}]"#;
    let spdl = "deny user ann read news";
    for (name, before, after, is_broken) in [
        ("d.json", denial, "[]", true),
        ("d.json", denial, r#"{"message":"Not Found"}"#, true),
        ("d.spdl", spdl, "# Exported today", true),
        ("d.spdl", spdl, "# deny user ann read news", false),
    ] {
        let service = Service::start(&[("p.sapl", PERMIT), (name, before)], &[]);
        replace(&service.path(name), after);
        if is_broken {
            await_broken_edit(&service, "had policies");
        }
        eventually(|| authzen_permits(&service) != is_broken);
    }
}

#[test]
fn sapl_keeps_its_algorithm_when_the_other_languages_go() {
    let files = [("p.sapl", PERMIT), ("d.sapl", r#"policy "d" deny"#), ("a.spdl", SPDL)];
    let service = Service::start(&files, &[]);
    let hash = || service.get("/health").json()["hash"].clone();
    let first = hash();
    fs::remove_file(service.path("a.spdl")).unwrap();
    eventually(|| hash() != first);
    assert!(!authzen_permits(&service));
}

#[test]
fn a_store_that_is_left_with_no_policy_is_a_broken_edit() {
    let files = [("p.sapl", DENY), ("pdp.json", r#"{"algorithm":"PERMIT_UNLESS_DENY"}"#)];
    let service = Service::start(&files, &[]);
    let engine = Engine::watch(Loader::new().path(service.path(""))).unwrap();
    fs::remove_file(service.path("p.sapl")).unwrap();
    await_broken_edit(&service, "no policy");
    await_error(&engine, "no policy");
    assert_eq!(decision(&service), "DENY");
    assert_eq!(next(&mut engine.subscribe(request("{}"))), Deny);
}

#[test]
fn files_that_are_not_loaded_cause_no_reload_and_delay_none() {
    let others = [".logs/decisions.json", "notes.txt", ".p.sapl", "p.test.json"];
    let folder = folder(&[("p.sapl", PERMIT), (others[0], "")]);
    let (sender, calls) = mpsc::channel();
    let _watcher = Watcher::new(&Loader::new().path(folder.path()), move || _ = sender.send(()));
    calls.recv_timeout(PATIENCE).unwrap();
    let is_called = || {
        others.iter().for_each(|name| fs::write(folder.path().join(name), "x").unwrap());
        calls.recv_timeout(Duration::from_millis(20)).is_ok()
    };
    // Longer than the cap on settling.
    assert!(!(0..150).any(|_| is_called()));
    replace(&folder.path().join("p.sapl"), DENY);
    eventually(is_called);
}

#[test]
fn a_file_that_is_never_at_rest_holds_back_no_edit() {
    let folder = folder(&[("p.sapl", PERMIT), ("q.sapl", r#"policy "q" permit false"#)]);
    let (_, mut subscription) = watch(folder.path());
    let mut busy = fs::File::options().append(true).open(folder.path().join("q.sapl")).unwrap();
    replace(&folder.path().join("p.sapl"), DENY);
    eventually(|| busy.write_all(b"\n").is_ok() && at_once(&mut subscription) == Some(Deny));
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_is_not_loaded_while_its_writer_has_it_open() {
    let folder = folder(&[("p.sapl", PERMIT)]);
    let (sender, calls) = mpsc::channel();
    let _watcher = Watcher::new(&Loader::new().path(folder.path()), move || _ = sender.send(()));
    calls.recv_timeout(PATIENCE).unwrap();
    let start = std::time::Instant::now();
    let mut file = fs::File::options().append(true).open(folder.path().join("p.sapl")).unwrap();
    file.write_all(b" false").unwrap();
    let is_called = calls.recv_timeout(Duration::from_secs(1)).is_ok();
    assert!(!is_called || start.elapsed() >= Duration::from_secs(5));
    drop(file);
    assert!(is_called || calls.recv_timeout(PATIENCE).is_ok());
}

#[cfg(unix)]
#[test]
fn no_load_blends_two_releases() {
    let folder = folder(&[]);
    let at = |name: &str| folder.path().join(name);
    for release in ["1", "2"] {
        fs::create_dir(at(release)).unwrap();
        for number in 0..50 {
            let text = format!("{SPDL}{release}");
            fs::write(at(release).join(format!("{number}.spdl")), text).unwrap();
        }
    }
    let point = |release| {
        std::os::unix::fs::symlink(release, at("next")).unwrap();
        fs::rename(at("next"), at("current")).unwrap();
    };
    point("1");
    std::thread::scope(|scope| {
        let swapper = scope.spawn(|| {
            for release in ["2", "1"].repeat(50) {
                point(release);
                std::thread::sleep(Duration::from_millis(5));
            }
        });
        let mut is_last = false;
        while !is_last {
            is_last = swapper.is_finished();
            match Program::load(at("current")) {
                Ok(program) => {
                    let texts = Vec::from_iter(program.sources().map(|(_, text)| text));
                    assert_eq!(texts, [texts[0]; 50]);
                }
                Err(error) => assert!(!is_last && error.to_string().contains("keep changing")),
            }
        }
    });
}

#[test]
fn adding_a_language_to_a_store_of_one_is_a_broken_edit() {
    let service = Service::start(&[("p.sapl", DENY)], &[]);
    let engine = Engine::watch(Loader::new().path(service.path(""))).unwrap();
    service.edit("more.spdl", SPDL);
    await_broken_edit(&service, "format");
    await_error(&engine, "format");
    assert_eq!((decision(&service), engine.program().format()), (json!("DENY"), Format::Sapl));
}

#[test]
fn a_mixed_store_keeps_its_format_when_a_language_goes() {
    let service = Service::start(&[("p.sapl", DENY), ("more.spdl", SPDL)], &[]);
    let engine = Engine::watch(Loader::new().path(service.path(""))).unwrap();
    fs::remove_file(service.path("p.sapl")).unwrap();
    eventually(|| authzen_permits(&service) && engine.program().sources().count() == 1);
    assert_eq!(service.get("/status").json()["format"], "authzen");
    assert_eq!(engine.program().format(), Format::AuthZen);
}

#[test]
fn a_swapped_bundle_changes_no_route() {
    let folder = folder(&[]);
    let path = folder.path().join("store.lictor");
    let publish = |loader: Loader| loader.load().unwrap().save(&path).unwrap();
    publish(Loader::new().text("p.sapl", PERMIT));
    let service = Service::start_at(folder, "store.lictor", &[]);
    publish(Loader::new().text("p.sapl", DENY).format(Format::AuthZen));
    eventually(|| decision(&service) == "DENY");
    publish(Loader::new().text("p.spdl", SPDL));
    await_broken_edit(&service, "format");
    assert_eq!(decision(&service), "DENY");
}

#[test]
fn an_edit_does_not_close_the_routes_of_authzen() {
    let service = Service::start(&[("a.spdl", &format!("[service.a]\n[policy]\n{SPDL}"))], &[]);
    service.edit("b.spdl", "[service.b]\n[policy]\ngrant user bob read news");
    await_broken_edit(&service, "service");
    assert!(authzen_permits(&service));
}

#[test]
fn the_hash_covers_the_options() {
    let files = [("a.sapl", DENY), ("b.spdl", SPDL)];
    let hash = |service: Service| service.get("/health").json()["hash"].to_string();
    let flags: [&[&str]; 7] = [
        &[],
        &["--combine", "permit-overrides"],
        &["--caller-enforces"],
        &["--now", "2030-06-01T08:00:00Z"],
        &["--limit", "steps=1000"],
        &["--attributes", r#"{"user.role": "admin"}"#],
        &["--finder-host", "localhost"],
    ];
    let hashes = flags.map(|flags| hash(Service::start(&files, flags)));
    assert_eq!(std::collections::HashSet::<_>::from_iter(&hashes).len(), flags.len());
    for (combining, expected) in
        [Combining::DenyOverrides, Combining::PermitOverrides].iter().zip(hashes)
    {
        let (folder, loader) = (folder(&[]), Loader::new().combining(*combining));
        let loader = files.iter().fold(loader, |loader, (name, text)| loader.text(*name, *text));
        loader.load().unwrap().save(folder.path().join("bundle")).unwrap();
        assert_eq!(hash(Service::start_at(folder, "bundle", &[])), expected);
    }
}

#[cfg(unix)]
#[test]
fn a_shortage_of_descriptors_leaves_nothing_stuck() {
    let (line, secret) = crate::support::credential("shop");
    let files = [("p.sapl", PERMIT), ("clients", &crate::support::credential("old").0)];
    let options = ["--credentials", "clients", "--decision-log", "log", "--client-timeout", "999"];
    let service = Service::start_after("ulimit -n 48", &files, &options);
    let crowd = Vec::from_iter((0..80).map(|_| service.connect()));
    service.await_log("cannot accept a connection");
    service.await_log("keeping the last good credentials");
    fs::rename(service.path("log"), service.path("log.1")).unwrap();
    service.signal("HUP");
    service.edit("p.sapl", DENY);
    service.edit("clients", &line);
    service.await_log("until the files can be watched");
    drop(crowd);
    let header = format!("authorization: Bearer {secret}\r\n");
    eventually(|| service.post_with("/v1/decide", &header, "{}").text().contains("DENY"));
    eventually(|| service.get("/health").json()["status"] == "ok" && service.path("log").exists());
    service.await_log("the files are watched again");
}

#[test]
fn a_load_that_fails_is_tried_again_with_no_edit() {
    let folder = folder(&[("p.sapl", PERMIT)]);
    let loader = Loader::new().path(folder.path());
    let (program, (sender, results)) = (loader.clone().load().unwrap(), mpsc::channel());
    fs::remove_file(folder.path().join("p.sapl")).unwrap();
    let _watcher = Watcher::reloading(loader, program, move |it| sender.send(it).is_ok());
    for _ in 0..3 {
        assert!(results.recv_timeout(PATIENCE).unwrap().is_err());
    }
}
