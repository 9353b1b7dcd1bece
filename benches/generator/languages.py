"""Writes rules and requests in each of Lictor's languages."""

import json
from collections.abc import Iterable
from typing import Any

from .model import (
    ACTION,
    GROUPS,
    PATH,
    TENANT,
    TYPE,
    USER,
    Attr,
    Json,
    Output,
    Rule,
    as_regex,
    by_scope,
    dump,
    leaves,
    lines,
    operand,
    place,
)


def spdl_file(policies: Iterable[str], role_policies: Iterable[str] = ()) -> Output:
    """Attributes are flat; the user, the groups and the target have request fields of their own."""
    kinds = {bool: "bool", int: "numeric", str: "string", list: "string"}

    def native(request: Json) -> Json:
        principals = [{"type": "user", "name": request["subject"]["id"]}]
        principals += [{"type": "group", "name": group} for group in request["subject"].get("groups", [])]
        attributes = [
            {"name": path.replace(".", "_"), "type": kinds[type(value)], "value": value}
            for path, value in leaves(request)
            if path not in (USER, GROUPS, PATH, TENANT, TYPE, ACTION, "resource.id")
        ]
        body = {"subject": {"principals": principals}, "serviceName": "bench", "resource": place(request)[1]}
        return body | {"action": request["action"], "attributes": attributes}

    text = lines(["[service.bench]", "[policy]", *policies, "[rolepolicy]", *role_policies])
    return {"bench.spdl": text}, native


def spdl(rules: list[Rule]) -> Output:
    def side(value: Any) -> str:
        if isinstance(value, Attr):
            return "request_user" if value is USER else value.replace(".", "_")
        return json.dumps(value).translate(str.maketrans('"[]', "'()"))

    def policy(rule: Rule) -> str:
        attr, op, pattern = rule.target
        resource = f'"expr:^{as_regex(op, pattern)}$"' if attr is PATH else rule.collection()
        who = next((f"group {a}" for a, _, b in rule.tests if b is GROUPS), "role everyone_role")
        tests = [f"{side(a)} {op} {side(b)}" for a, op, b in rule.tests if b is not GROUPS]
        head = f"{'grant' if rule.permit else 'deny'} {who} {','.join(rule.actions)} {resource}"
        return f"{head} if {' && '.join(tests)}" if tests else head

    return spdl_file(map(policy, rules))


def abac(rules: list[Rule]) -> Output:
    def condition(a: Any, op: str, b: Any) -> tuple[str, Json]:
        if not isinstance(a, Attr):
            return b, {"condition": "AnyIn", "values": [a]}
        if isinstance(b, Attr):
            name, (ace, path) = {"==": "EqualsAttribute", "in": "IsInAttribute"}[op], b.split(".", 1)
            return a, {"condition": name, "ace": ace, "path": f"$.{path}"}
        if isinstance(b, list | bool):
            return a, {"condition": "IsIn", "values": b if op == "in" else [b]}
        name = {"==": "Equals", "<=": "Lte", ">=": "Gte", ">": "Gt", "regex": "RegexMatch"}[op]
        return a, {"condition": name, "value": f"^{b}$" if op == "regex" else b}

    def policy(number: int, rule: Rule) -> str:
        _, op, pattern = rule.target
        globs = {"==": f"{rule.collection()}/*", "prefix": pattern + "*", "glob": pattern}
        blocks: Json = {}
        for test in rule.tests if op in globs else (*rule.tests, rule.target):
            attr, block = condition(*test)
            ace, path = attr.replace("environment.", "context.").split(".", 1)
            blocks.setdefault(ace, {})[f"$.{path}"] = block
        actions = rule.actions if rule.action_tests() else "*"
        targets = {"resource_id": globs.get(op, f"/{rule.scope}/*"), "action_id": actions}
        effect = "allow" if rule.permit else "deny"
        return dump({"uid": f"p{number}", "effect": effect, "targets": targets, "rules": blocks})

    def native(request: Json) -> Json:
        subject, resource = request["subject"], request["resource"]
        name = resource.get("path") or f"{place(request)[1]}/{resource['id']}"
        return {
            "subject": {"id": subject["id"], "attributes": subject},
            "resource": {"id": name, "attributes": resource},
            "action": {"id": request["action"], "attributes": {}},
            "context": request["environment"],
        }

    return {"policies.json": "[\n" + ",\n".join(policy(*each) for each in enumerate(rules)) + "\n]\n"}, native


def sapl(rules: list[Rule]) -> Output:
    def test(a: Any, op: str, b: Any) -> str:
        return f"{a} =~ {dump(as_regex(op, b))}" if a is PATH else f"{operand(a)} {op} {operand(b)}"

    files = {"pdp.json": '{"algorithm": "DENY_OVERRIDES", "variables": {}}\n'}
    for scope, members in by_scope(rules).items():
        name = scope or "global"
        text = [f'set "{name}"', "deny-overrides"]
        text += [f"for {test(*members[0].scope_test())}"] if scope else []
        for number, rule in enumerate(members):
            target = " & ".join(test(*each) for each in (rule.target, *rule.action_tests()))
            text += ["", f'policy "{name}-{number}"', f"{'permit' if rule.permit else 'deny'} {target}"]
            text += ["where", *(f"  {test(*each)};" for each in rule.tests)] if rule.tests else []
        files[f"{name}.sapl"] = lines(text)
    return files, lambda request: request


def peel(rules: list[Rule]) -> Output:
    """One root set, `main`, with a nested set for each scope; variables are named once."""
    variables: dict[str, str] = {}
    kinds = {bool: "boolean", int: "int", str: "string", Attr: "string"}
    commands = {"==": "eq", "<=": "lte", ">=": "gte", ">": "gt", "prefix": "sw"}

    def side(value: Any, kind: str) -> str:
        if not isinstance(value, Attr):
            return f"#arr(`{dump(value)}`)" if kind == "array" else f"#{type(value).__name__}({dump(value)})"
        root, *keys = value.split(".")
        name, (key, *rest) = value.replace(".", "_"), keys or [root]
        find = f"*path({rest[0]},#opts(key={key}," if rest else f"*key({key},#opts("
        source = root if root in ("subject", "environment") else "request"
        variables[name] = f"*dyn({find}source={source})),#opts(id={name},type={kind}))"
        return f"#ref({name})"

    def test(a: Any, op: str, b: Any) -> str:
        if op == "in":
            return f"*isIn({side(a, 'string')},{side(b, 'array')})"
        b, kind = b if op in commands else as_regex(op, b), kinds[type(b)]
        return f"*{commands.get(op, 'regexp')}({side(a, kind)},{side(b, kind)})"

    def policy(rule: Rule) -> str:
        tests = ",".join(test(*each) for each in (*rule.action_tests(), rule.target, *rule.tests))
        return f"*{'permit' if rule.permit else 'deny'}(*all({tests}))"

    def child(scope: str, members: list[Rule]) -> str:
        body = ",\n".join(map(policy, members))
        return f"*pol(*DOverrides(\n{body}),*constraint({test(*members[0].scope_test())}))" if scope else body

    def native(request: Json) -> Json:
        stores = {key: request[key] for key in ("subject", "environment")}
        return {"request": {"action": request["action"], **request["resource"]}, **stores}

    children = ",\n".join(child(*each) for each in by_scope(rules).items())
    return {"bench.peel": lines([*variables.values(), f"*DOverrides(\n{children},\n#opts(id=main))"])}, native
