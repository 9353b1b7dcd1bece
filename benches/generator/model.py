"""The rules and requests that all languages share, and their expected answers."""

import json
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from random import Random
from typing import Any

REQUESTS = 2000
ROOTS = ("subject", "resource", "environment")
TEAMS = [f"team_{name}" for name in "red blue green gold gray pink teal plum".split()]
NOUNS = "invoice order ticket report contract asset payment project account device quote note".split()
VERBS, METHODS = ("read", "create", "update", "delete"), ("GET", "POST", "PUT", "DELETE")
SHARING = ("read", "comment", "edit", "share", "delete")

Json = dict[str, Any]
Test = tuple[Any, str, Any]  # Left, operator, right; a side is an Attr or a constant.
Parts = tuple[Json, str, Json, Json]  # Subject, action, resource, environment.
Cases = list[tuple[Json, bool]]  # Requests, in SAPL's form, and their answers.
Output = tuple[dict[str, str], Callable[[Json], Any]]  # Policy files, and a request's native form.
Workload = tuple[Cases, dict[str, Output]]

dump = partial(json.dumps, separators=(",", ":"))


class Attr(str):
    """A dotted path into the request, as opposed to a string constant."""


ACTION, USER, GROUPS = Attr("action"), Attr("subject.id"), Attr("subject.groups")
PATH, TENANT, TYPE, OWNER = (Attr(f"resource.{key}") for key in ("path", "tenant", "type", "owner"))
COMPARISONS = {"==": operator.eq, "<=": operator.le, ">=": operator.ge, ">": operator.gt}


@dataclass(frozen=True)
class Rule:
    permit: bool
    actions: tuple[str, ...]
    tests: tuple[Test, ...]
    target: Test  # On the resource's type (==) or path (prefix, glob, regex).
    scope: str = ""  # The tenant or service that the rule belongs to, if any.

    def action_tests(self) -> tuple[Test, ...]:
        """One test, or none where the rule covers all of its workload's actions."""
        test = (ACTION, "in", list(self.actions)) if self.actions[1:] else (ACTION, "==", self.actions[0])
        return () if self.actions in (SHARING, METHODS) else (test,)

    def scope_test(self) -> Test:
        return (PATH, "prefix", f"/{self.scope}/") if self.target[0] is PATH else (TENANT, "==", self.scope)

    def collection(self) -> str:
        return f"{self.scope}/{self.target[2]}".lstrip("/")


def as_regex(op: str, pattern: str) -> str:
    """In a glob, `*` is any run of characters, slashes included."""
    glob = pattern.replace(".", "[.]").replace("*", ".*")
    return {"prefix": glob + ".*", "glob": glob, "regex": pattern}[op]


def leaves(value: Json, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, item in value.items():
        yield from leaves(item, f"{prefix}{key}.") if isinstance(item, dict) else [(prefix + key, item)]


def by_scope(rules: list[Rule]) -> dict[str, list[Rule]]:
    """The rules of a scope must be adjacent."""
    return {scope: list(members) for scope, members in groupby(rules, lambda rule: rule.scope)}


def place(request: Json) -> tuple[str, str]:
    """The request's scope (tenant or service), and the name of its collection, path or resource."""
    resource = request["resource"]
    if "path" in resource:
        return resource["path"].split("/")[1], resource["path"]
    tenant = resource.get("tenant", "")
    return tenant, f"{tenant}/{resource.get('type', resource['id'])}".lstrip("/")


def model(scopes: dict[str, list[Rule]], request: Json) -> bool:
    """The expected answer, from no engine: some permit applies and no deny does."""
    facts = dict(leaves(request))

    def holds(left: Any, op: str, right: Any) -> bool:
        a, b = (facts[side] if isinstance(side, Attr) else side for side in (left, right))
        if op in COMPARISONS:
            return bool(COMPARISONS[op](a, b))
        return a in b if op == "in" else bool(re.fullmatch(as_regex(op, b), a))

    near = (r for s in {"", place(request)[0]} for r in scopes.get(s, []) if facts[ACTION] in r.actions)
    return {r.permit for r in near if all(holds(*test) for test in (r.target, *r.tests))} == {True}


def balanced(rng: Random, draw: Callable[[], Parts], allowed: Callable[[Json], bool]) -> Cases:
    """Distinct requests in random order, exactly half of them allowed."""
    halves: dict[bool, dict[str, Json]] = {True: {}, False: {}}
    while any(len(half) < REQUESTS // 2 for half in halves.values()):
        request = dict(zip(("subject", "action", "resource", "environment"), draw()))
        if len(half := halves[allowed(request)]) < REQUESTS // 2:
            half[dump(request)] = request
    cases = [(request, answer) for answer, half in halves.items() for request in half.values()]
    rng.shuffle(cases)
    return cases


def lines(items: Iterable[str]) -> str:
    return "".join(item + "\n" for item in items)


def operand(side: Any, prefix: str = "") -> str:
    return prefix + side if isinstance(side, Attr) else json.dumps(side)


def user(rng: Random) -> str:
    return f"user{rng.randrange(10_000)}"
