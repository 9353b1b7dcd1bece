"""Writes rules and requests for Cedar, Rego and Casbin."""

import json
from collections.abc import Callable, Iterable
from typing import Any

from .model import PATH, ROOTS, Json, Output, Rule, Test, dump, lines, operand, place


def cedar_request(request: Json, resource: str, context: Json) -> Json:
    names = {"User": request["subject"]["id"], "Action": request["action"], "Resource": resource}
    uids = ({"type": kind, "id": name} for kind, name in names.items())
    return dict(zip(("principal", "action", "resource"), uids), context=context)


def cedar(rules: list[Rule]) -> Output:
    """The resource is a collection or a service, and the attributes travel in the context."""

    def test(a: Any, op: str, b: Any) -> str:
        if op == "regex":  # Cedar has none, so the caller splits off the path's last segment.
            parents = [b.removesuffix("/[0-9]+").replace("(v1|v2)", v) for v in ("v1", "v2")]
            return f"context.numeric && {json.dumps(parents)}.contains(context.parent)"
        left, right = operand(a, "context."), operand(b + "*" if op == "prefix" else b, "context.")
        return f"{right}.contains({left})" if op == "in" else f"{left} {'like' if a is PATH else op} {right}"

    def policy(rule: Rule) -> str:
        on_path = rule.target[0] is PATH
        name, tests = (rule.scope, (rule.target, *rule.tests)) if on_path else (rule.collection(), rule.tests)
        actions = ", ".join(f'Action::"{action}"' for action in rule.actions)
        action = f"action in [{actions}]" if rule.actions[1:] else f"action == {actions}"
        scope = f"principal, {action if rule.action_tests() else 'action'}"
        scope += f', resource == Resource::"{name}"' if name else ", resource"
        when = " && ".join(test(*each) for each in tests)
        return f"{'permit' if rule.permit else 'forbid'} ({scope}) when {{ {when} }};"

    def native(request: Json) -> Json:
        context, (scope, name) = {root: request[root] for root in ROOTS if request[root]}, place(request)
        if "path" not in request["resource"]:
            return cedar_request(request, name, context)
        parent, _, last = name.rpartition("/")
        return cedar_request(request, scope, context | {"parent": parent, "numeric": last.isdigit()})

    return {"policies.cedar": lines(map(policy, rules)), "entities.json": "[]\n"}, native


def rego(data: Json, rules: dict[str, list[str]]) -> Output:
    text = ["package bench", "", "default allow := false"]
    for head, bodies in rules.items():
        text += [f"\n{head} if {{\n\t{body}\n}}".replace("; ", "\n\t") for body in bodies]
    return {"policy.rego": lines(text), "data.json": dump(data) + "\n"}, lambda request: request


def casbin_tests(tests: Iterable[Test]) -> str:
    def test(a: Any, op: str, b: Any) -> str:
        left, right = operand(a, "r."), operand(b, "r.")
        if isinstance(b, list):
            return "(" + " || ".join(f"{left} == {dump(item)}" for item in b) + ")"
        return f"{right}.contains({left})" if op == "in" else f"{left} {op} {right}"

    return " && ".join(test(*each) for each in tests)


def casbin(request: str, policy: str, matcher: str, rows: list[str], native: Callable[[Json], Any]) -> Output:
    effect = "some(where (p.eft == allow))" + " && !some(where (p.eft == deny))" * policy.endswith("eft")
    text = ["[request_definition]", f"r = {request}", "[policy_definition]", f"p = {policy}"]
    text += ["[role_definition]", "g = _, _"] if " g(" in matcher else []
    text += ["[policy_effect]", f"e = {effect}", "[matchers]", f"m = {matcher}"]
    return {"model.conf": lines(text), "policy.csv": lines(rows)}, native
