"""The workloads that Lictor and its peers all run."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from random import Random
from typing import Any

from .languages import abac, peel, sapl, spdl, spdl_file
from .model import (
    GROUPS,
    METHODS,
    NOUNS,
    OWNER,
    PATH,
    ROOTS,
    SHARING,
    TEAMS,
    TYPE,
    USER,
    VERBS,
    Attr,
    Json,
    Output,
    Parts,
    Rule,
    Test,
    Workload,
    as_regex,
    balanced,
    by_scope,
    dump,
    lines,
    model,
    operand,
    place,
    user,
)
from .peers import casbin, casbin_tests, cedar, cedar_request, rego


def from_rules(rng: Random, rules: list[Rule], draw: Callable[[], Parts], **others: Output) -> Workload:
    written = {language.__name__: language(rules) for language in (spdl, abac, sapl, peel, cedar)}
    return balanced(rng, draw, partial(model, by_scope(rules))), written | others


def documents(rng: Random) -> Workload:
    """Three denies and seven permits of a document-sharing app."""
    every, departments = " ".join(SHARING), ["sales", "legal", "engineering", "finance"]
    state, level, shown = (Attr(f"resource.meta.{key}") for key in ("state", "level", "visibility"))
    colleague = (Attr("resource.meta.department"), "==", Attr("subject.org.department"))
    cleared = (Attr("subject.org.clearance"), ">=", 3)
    inside = (Attr("environment.network"), "in", ["office", "vpn"])
    table: list[tuple[Any, ...]] = [
        (False, every, (Attr("subject.status"), "==", "suspended")),
        (False, every, (level, ">=", 4), (Attr("environment.mfa"), "==", False)),
        (False, "edit delete", (state, "in", ["archived", "held"])),
        (True, every, (OWNER, "==", USER)),
        (True, "read comment", (USER, "in", Attr("resource.acl.viewers"))),
        (True, "read comment edit", (USER, "in", Attr("resource.acl.editors"))),
        (True, "read", (shown, "==", "public"), (state, "==", "published")),
        (True, "read comment", colleague, (level, "<=", 2)),
        (True, "read edit share", ("managers", "in", GROUPS), colleague, cleared),
        (True, "read delete", ("admins", "in", GROUPS), inside),
    ]
    rules = [Rule(row[0], tuple(row[1].split()), row[2:], (TYPE, "==", "document")) for row in table]

    def people(me: str, most: int) -> list[str]:
        return [me if rng.random() < 0.08 else user(rng) for _ in range(rng.randint(1, most))]

    def draw() -> Parts:
        subject: Json = {"id": (me := user(rng)), "status": "suspended" if rng.random() < 0.05 else "active"}
        subject["groups"] = rng.sample(["managers", "admins", *TEAMS], rng.randint(1, 3))
        subject["org"] = {"department": rng.choice(departments), "clearance": rng.randint(1, 5)}
        meta = {"department": rng.choice(departments), "level": rng.randint(1, 5)}
        meta["state"] = rng.choices(["draft", "published", "archived", "held"], [3, 5, 1, 1])[0]
        meta["visibility"] = rng.choice(["public", "internal", "private"])
        resource: Json = {"type": "document", "id": f"doc{rng.randrange(10**6)}", "owner": people(me, 1)[0]}
        resource |= {"meta": meta, "acl": {"viewers": people(me, 6), "editors": people(me, 3)}}
        environment = {"mfa": rng.random() < 0.7, "network": rng.choice(["office", "vpn", "internet"])}
        return subject, rng.choices(SHARING, [5, 2, 2, 1, 1])[0], resource, environment

    def rego_tests(tests: Iterable[Test]) -> str:
        text = "; ".join(f"{operand(a, 'input.')} {op} {operand(b, 'input.')}" for a, op, b in tests)
        return text.replace("[", "{").replace("]", "}")

    bodies = [rule.action_tests() + rule.tests for rule in rules]
    denies, permits, fields = bodies[:3], bodies[3:], ("action", *ROOTS)
    heads = {"allow": ['input.resource.type == "document"; not deny; permit']}
    heads |= {"permit": list(map(rego_tests, permits)), "deny": list(map(rego_tests, denies))}
    deny, permit = (" || ".join(map(casbin_tests, each)) for each in (denies, permits))
    match = f'r.resource.type == "document" && !({deny}) && ({permit})'
    in_casbin = casbin(", ".join(fields), "unused", match, [], operator.itemgetter(*fields))
    return from_rules(rng, rules, draw, rego=rego({}, heads), casbin=in_casbin)


def roles(rng: Random) -> Workload:
    """Eight layers of roles with five grants each; a role inherits from one or two in the layer above."""
    inherits: dict[str, list[str]] = {}  # A role's direct parents.
    closure: dict[str, list[str]] = {}  # The role and all that it inherits.
    above: list[str] = []
    for width in (5, 15, 40, 80, 140, 200, 240, 280):
        layer = [f"role{len(inherits) + i}" for i in range(width)]
        for role in layer:
            inherits[role] = rng.sample(above, 1 + (rng.random() < 0.2)) if above else []
            closure[role] = sorted({role}.union(*(closure[each] for each in inherits[role])))
        above = layer
    names, resources = list(inherits), [f"res{i}" for i in range(500)]
    users = {f"user{i}": rng.sample(names, rng.randint(1, 3)) for i in range(10_000)}
    reach = {name: [each for role in direct for each in closure[role]] for name, direct in users.items()}
    pairs = [(resource, action) for resource in resources for action in VERBS]
    held = {role: rng.sample(pairs, 5) for role in names}
    flat = [(role, resource, action) for role in names for resource, action in held[role]]
    grants: dict[str, dict[str, list[str]]] = {r: {a: [] for a in VERBS} for r in resources}
    for role, resource, action in flat:
        grants[resource][action].append(role)

    def draw() -> Parts:
        me = user(rng)
        resource, action = rng.choice(held[rng.choice(reach[me])] if rng.random() < 0.5 else pairs)
        return {"id": me}, action, {"id": resource}, {}

    def triple(request: Json) -> tuple[str, str, str]:
        return request["subject"]["id"], request["resource"]["id"], request["action"]

    def entity(kind: str, name: str, parents: list[str], holders: dict[str, list[str]]) -> str:
        attrs = {key: [{"__entity": {"type": "Role", "id": r}} for r in holders[key]] for key in holders}
        uids = [{"type": "Role", "id": parent} for parent in parents]
        return dump({"uid": {"type": kind, "id": name}, "attrs": attrs, "parents": uids})

    members = [("user", *item) for item in users.items()] + [("role", *item) for item in inherits.items()]
    links = [(kind, name, parent) for kind, name, parents in members for parent in parents]
    entities = [entity(kind.title(), name, parents, {}) for kind, name, parents in members]
    entities += [entity("Resource", name, [], holders) for name, holders in grants.items()]
    policy = 'permit (principal, action == Action::"{0}", resource) when {{ principal in resource.{0} }};'
    files = {"policies.cedar": lines(map(policy.format, VERBS))}
    files["entities.json"] = "[\n" + ",\n".join(entities) + "\n]\n"
    data = {"users": users, "grants": grants, "inherits": {r: dict.fromkeys(closure[r], True) for r in names}}
    allow = "granted := data.grants[input.resource.id][input.action]; "
    allow += "some role in data.users[input.subject.id]; inherited := data.inherits[role]; "
    allow += "some needed in granted; inherited[needed]"
    rows = [f"p, {', '.join(grant)}" for grant in flat] + [f"g, {a}, {b}" for _, a, b in links]
    match = "r.obj == p.obj && r.act == p.act && g(r.sub, p.sub)"
    statements = (f"grant role {role} {action} {resource}" for role, resource, action in flat)
    return balanced(rng, draw, lambda q: any(triple(q)[1:] in held[r] for r in reach[triple(q)[0]])), {
        "spdl": spdl_file(statements, (f"grant {kind} {name} role {parent}" for kind, name, parent in links)),
        "cedar": (files, lambda request: cedar_request(request, request["resource"]["id"], {})),
        "rego": rego(data, {"allow": [allow]}),
        "casbin": casbin("sub, obj, act", "sub, obj, act", match, rows, triple),
    }


def tenants(count: int, rng: Random) -> Workload:
    """Every tenant has 3 denies and 47 permits, each for one resource type and one action."""
    rules, rows = [], []  # The same rules three times: as such, for Casbin and for Rego.
    table: Json = {}
    slots = [(noun, action, kind) for noun in NOUNS for action in VERBS for kind in range(3)]
    for tenant in (f"tenant{i}" for i in range(count // 50)):
        permits = rng.sample(slots, 47)
        denies = [(*pair, 3) for pair in rng.sample(sorted({slot[:2] for slot in permits}), 3)]
        for noun, action, kind in denies + permits:
            team, limit = rng.choice(TEAMS), rng.randrange(2000, 10_000, 50)
            level, risk = rng.randint(2, 8), rng.randint(40, 80)
            within = (Attr("resource.amount"), "<=", limit)
            kinds: list[tuple[Any, ...]] = [
                ({"group": team, "max_amount": limit}, (team, "in", GROUPS), within),
                ({"min_level": level}, (Attr("subject.level"), ">=", level)),
                ({"owner": True}, (OWNER, "==", USER)),
                ({"max_risk": risk}, (Attr("environment.risk"), ">", risk)),
            ]
            entry, *tests = kinds[kind]
            rules.append(Rule(kind < 3, (action,), tuple(tests), (TYPE, "==", noun), tenant))
            effect = "allow" if kind < 3 else "deny"
            rows.append(f"p, {tenant}, {noun}, {action}, {casbin_tests(tests)}, {effect}")
            table.setdefault(tenant, {}).setdefault(noun, {}).setdefault(action, {}).update(entry)

    def draw() -> Parts:
        near, me = rng.choice(rules), user(rng)
        noun = near.target[2] if rng.random() < 0.7 else rng.choice(NOUNS)
        subject = {"id": me, "level": rng.randint(1, 9), "groups": rng.sample(TEAMS, rng.randint(1, 4))}
        resource = {"tenant": near.scope, "type": noun, "id": f"item{rng.randrange(10**6)}"}
        resource |= {"owner": rng.choice([me, user(rng)]), "amount": rng.randrange(10_000)}
        return subject, near.actions[0], resource, {"risk": rng.randrange(100)}

    def native(request: Json) -> list[Any]:
        return [place(request)[0], request["resource"]["type"], *(request[key] for key in ("action", *ROOTS))]

    find = "slot := data.rules[input.resource.tenant][input.resource.type][input.action]"
    heads = {"allow": [f"{find}; permit(slot); not deny(slot)"]}
    heads["deny(slot)"] = ["input.environment.risk > slot.max_risk"]
    heads["permit(slot)"] = [
        "input.subject.level >= slot.min_level",
        "slot.owner; input.resource.owner == input.subject.id",
        "input.resource.amount <= slot.max_amount; slot.group in input.subject.groups",
    ]
    key = "tenant, kind, action"
    match = "r.tenant == p.tenant && r.kind == p.kind && r.action == p.action && eval(p.rule)"
    in_casbin = casbin(", ".join((key, *ROOTS)), f"{key}, rule, eft", match, rows, native)
    return from_rules(rng, rules, draw, rego=rego({"rules": table}, heads), casbin=in_casbin)


def paths(rng: Random) -> Workload:
    """Each of 99 services has 5 prefixes, 3 globs and 2 regexes; 10 suffixes are denied to all."""
    suffixes = ".bak .key .pem .env .sql .log /debug /metrics /admin /internal".split()
    rules = [Rule(False, METHODS, (), (PATH, "glob", "*" + suffix)) for suffix in suffixes]
    rows = [f"p, *, *, *, /*, ^{as_regex('glob', '*' + suffix)}$, deny" for suffix in suffixes]
    table: Json = {}
    for service in (f"svc{i}" for i in range(99)):
        for op, noun in zip(["prefix"] * 5 + ["glob"] * 3 + ["regex"] * 2, rng.sample(NOUNS, 10)):
            glob = f"*/{noun}/*.{rng.choice(['csv', 'pdf', 'json'])}"
            tail = {"prefix": f"{noun}/", "glob": glob, "regex": f"(v1|v2)/{noun}/[0-9]+"}[op]
            pattern, team, method = f"/{service}/{tail}", rng.choice(TEAMS), rng.choice(METHODS)
            rules.append(Rule(True, (method,), ((team, "in", GROUPS),), (PATH, op, pattern), service))
            regex = f"^{as_regex(op, pattern)}$"
            parts = dict(zip(("head", "middle", "tail"), pattern.split("*")))  # Faster than glob.match.
            entry = {"prefix": {"prefix": pattern}, "glob": parts, "regex": {"regex": regex}}[op]
            table.setdefault(service, {}).setdefault(method, {}).setdefault(team, []).append(entry)
            keys = f"{pattern}*, -" if op == "prefix" else f"/*, {regex}"
            rows.append(f"p, {service}, {method}, {team}, {keys}, allow")

    def draw() -> Parts:
        near, number = rng.choice(rules[len(suffixes) :]), str(rng.randrange(10**6))
        path = near.target[2].replace("(v1|v2)", rng.choice(["v1", "v2", "v1", "v2", "v3"]))
        path = path.replace("[0-9]+", number).replace("/*/", f"/eu/{rng.randint(2000, 2030)}/")
        path = path.replace("*", f"export-{number}")
        path += f"{number}/{rng.choice(NOUNS)}" if near.target[1] == "prefix" else ""
        misses = [path + rng.choice(suffixes), path + "x", path.replace(rng.choice(NOUNS), "other")]
        subject: Json = {"id": user(rng), "groups": rng.sample(TEAMS, rng.randint(1, 3))}
        if rng.random() < 0.7 and near.tests[0][0] not in subject["groups"]:
            subject["groups"][0] = near.tests[0][0]
        method = near.actions[0] if rng.random() < 0.9 else rng.choice(METHODS)
        return subject, method, {"path": rng.choices([path, *misses], [6, 2, 1, 1])[0]}, {}

    def native(request: Json) -> list[Any]:
        return [place(request)[0], request["action"], request["subject"]["groups"], place(request)[1]]

    allow = 'path := input.resource.path; teams := data.permits[split(path, "/")[1]][input.action]; '
    allow += "some team in input.subject.groups; some row in teams[team]; covers(row, path); "
    heads = {"allow": [allow + "not strings.any_suffix_match(path, data.denied_suffixes)"]}
    globbed = "endswith(path, row.tail); contains(trim_prefix(path, row.head), row.middle)"
    heads["covers(row, path)"] = ["startswith(path, row.prefix)", globbed, "regex.match(row.regex, path)"]
    in_rego = rego({"permits": table, "denied_suffixes": suffixes}, heads)
    match = '(p.service == "*" || r.service == p.service && r.method == p.method'
    match += " && r.groups.contains(p.team)) && keyMatch(r.path, p.prefix)"
    match += ' && (p.regex == "-" || regexMatch(r.path, p.regex))'
    fields, columns = "service, method, groups, path", "service, method, team, prefix, regex, eft"
    return from_rules(rng, rules, draw, rego=in_rego, casbin=casbin(fields, columns, match, rows, native))
