//! Role closures equal a plain walk of the graph, as the language defines it.

use std::collections::BTreeSet;

use lictor::Request;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

use crate::support::{loader, seeded};

type Roles = BTreeSet<usize>;

#[derive(Clone, Copy, Debug)]
enum Holder {
    Subject(&'static str),
    Stranger,
    Role(usize),
}

#[derive(Clone, Copy, Debug)]
struct Edge {
    grants: bool,
    holder: Holder,
    role: usize,
    service: &'static str,
    /// The end of the statement, and whether the request meets it.
    limit: (&'static str, bool),
}

fn edges() -> impl Strategy<Value = Vec<Edge>> {
    (2_usize..90, 0.0..0.3).prop_flat_map(|(roles, denials)| {
        let subject = prop::sample::select(&["user ann", "group eng", "role everyone_role"][..]);
        let holder = prop_oneof![
            2 => subject.prop_map(Holder::Subject),
            1 => Just(Holder::Stranger),
            12 => (0..roles).prop_map(Holder::Role),
        ];
        let service = prop_oneof![8 => Just("app"), 2 => Just("global"), 1 => Just("other")];
        let limits =
            &[(" if yes", true), (" if !yes", false), (" on doc", true), (" on log", false)][..];
        let limit = prop_oneof![5 => Just(("", true)), 1 => prop::sample::select(limits)];
        let edge = (prop::bool::weighted(1.0 - denials), holder, 0..roles, service, limit)
            .prop_map(|(grants, holder, role, service, limit)| Edge {
                grants,
                holder,
                role,
                service,
                limit,
            });
        prop::collection::vec(edge, 0..3 * roles)
    })
}

fn store(edges: &[Edge]) -> String {
    let statements =
        edges.iter().map(|Edge { grants, holder, role, service, limit: (limit, _) }| {
            let effect = if *grants { "grant" } else { "deny" };
            let holder = match holder {
                Holder::Subject(principal) => (*principal).to_owned(),
                Holder::Stranger => "user bob".to_owned(),
                Holder::Role(role) => format!("role r{role}"),
            };
            format!("[service.{service}]\n[rolepolicy]\n{effect} {holder} r{role}{limit}\n")
        });
    let policies = (0..90).map(|role| format!("grant role r{role} use{role} doc\n"));
    statements.chain(["[service.app]\n[policy]\n".to_owned()]).chain(policies).collect()
}

/// The roles that the subject, or one of `held`, grants (or denies) in one step.
fn step(edges: &[Edge], grants: bool, held: &Roles) -> Roles {
    let reached = |edge: &&Edge| match edge.holder {
        Holder::Subject(_) => true,
        Holder::Stranger => false,
        Holder::Role(role) => held.contains(&role),
    };
    let in_force = edges
        .iter()
        .filter(|edge| edge.grants == grants && edge.limit.1 && edge.service != "other");
    in_force.filter(reached).map(|edge| edge.role).collect()
}

fn walk(edges: &[Edge], barred: &Roles) -> Roles {
    let mut held = Roles::new();
    loop {
        let next = &step(edges, true, &held) - barred;
        if next == held {
            return held;
        }
        held = next;
    }
}

fn resolve(edges: &[Edge]) -> Roles {
    let mut barred = step(edges, false, &Roles::new());
    loop {
        let held = walk(edges, &barred);
        let contested = &step(edges, false, &held) & &held;
        if contested.is_empty() {
            return held;
        }
        let settled = &step(edges, false, &walk(edges, &(&barred | &contested))) & &contested;
        barred.extend(if settled.is_empty() { contested } else { settled });
    }
}

fn agrees_with_a_plain_walk(edges: &[Edge]) -> TestCaseResult {
    let expected = resolve(edges);
    let names = BTreeSet::from_iter(expected.iter().map(|role| format!("r{role}")));
    let ann = Request::spdl()
        .service("app")
        .user("ann")
        .group("eng")
        .resource("doc")
        .attribute("yes", true);
    for closures in [true, false] {
        let program =
            loader(&[("test.spdl", &store(edges))]).passes(true, true, closures).load()?;
        prop_assert_eq!(
            program.granted_roles(&ann.clone().build()?)?,
            Vec::from_iter(names.clone())
        );
        let may_use = |role: &usize| {
            program.is_allowed(&ann.clone().action(&format!("use{role}")).build().unwrap())
        };
        prop_assert_eq!(&(0..90).filter(may_use).collect::<Roles>(), &expected);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn closures_equal_a_plain_walk(edges in edges()) {
        agrees_with_a_plain_walk(&edges)?;
    }

    /// With no role rule the subject's direct roles are enough, if they are few.
    #[test]
    fn so_do_the_shortcuts_for_plain_grants(edges in edges(), direct in 0..20_usize) {
        let plain = edges.iter().enumerate().map(|(position, edge)| Edge {
            holder: if position < direct { Holder::Subject("user ann") } else { edge.holder },
            grants: true,
            service: "app",
            limit: ("", true),
            ..*edge
        });
        agrees_with_a_plain_walk(&Vec::from_iter(plain.take(40)))?;
    }
}
