"""The workloads that only Lictor runs."""

from dataclasses import replace
from functools import partial
from random import Random

from .languages import abac, peel, sapl, spdl
from .model import METHODS, NOUNS, TEAMS, TYPE, VERBS, Attr, Json, Parts, Rule, Workload, balanced, user


def scan(rng: Random) -> Workload:
    """100 denies and 900 permits that differ only in their bounds, so that no index narrows them.

    The three bounds of every rule add up to the same, so no rule covers another, and a request
    just inside one rule's bounds is seldom inside another's. Only SPDL and SAPL have arithmetic:
    they work out the amount, which py-ABAC and PEEL read from the request.
    """
    bounds, rules, computed = [], [], []
    for number in range(1000):
        low, high = sorted(rng.sample(range(100, 10_000), 2))
        limit, risk, trust, fee = low, high - low, high, rng.randint(1, 99)
        bounds.append((number % 10 != 0, limit, risk, trust))
        rest = (Attr("environment.risk"), "<=", risk), (Attr("subject.trust"), ">=", trust)
        amount = (Attr("resource.amount"), "<=", limit)
        total = (Attr(f"resource.price * resource.quantity + {fee}"), "<=", limit + fee)
        rules.append(Rule(bounds[-1][0], METHODS, (amount, *rest), (TYPE, "==", "order")))
        computed.append(replace(rules[-1], tests=(total, *rest)))

    def draw() -> Parts:
        _, limit, risk, trust = rng.choice(bounds)
        quantity, slack = rng.randint(1, 5), partial(rng.randint, -5, 20)
        price = (limit - slack()) // quantity
        resource: Json = {"type": "order", "id": f"item{rng.randrange(10**6)}"}
        resource |= {"price": price, "quantity": quantity, "amount": price * quantity}
        subject = {"id": user(rng), "trust": trust + slack()}
        return subject, rng.choice(METHODS), resource, {"risk": max(0, risk - slack())}

    def allowed(request: Json) -> bool:
        amount, risk = request["resource"]["amount"], request["environment"]["risk"]
        trust = request["subject"]["trust"]
        return {permit for permit, a, r, t in bounds if amount <= a and risk <= r and trust >= t} == {True}

    def untargeted(members: list[Rule]) -> list[Rule]:
        """For the languages in which a policy need not name its resources."""
        return [replace(rule, target=rule.tests[0], tests=rule.tests[1:]) for rule in members]

    written = {"spdl": spdl(computed), "abac": abac(rules)}
    written |= {"sapl": sapl(untargeted(computed)), "peel": peel(untargeted(rules))}
    return balanced(rng, draw, allowed), written


FILTER_POLICY = """\
policy "support-reads-customers"
permit action == "read" & resource.type == "customer"
where
  "support" in subject.groups;
obligation
  { "type": "log", "user": subject.id, "record": resource.id }
advice
  { "type": "notify", "to": resource.contact.email }
transform
  resource |- {
    @.card : filter.blacken(0, 4),
    @.contact.phone : filter.blacken,
    @.notes : remove
  }
"""


def customers(rng: Random) -> Workload:
    """One SAPL policy, whose permit comes with an obligation, advice and a filtered resource."""

    def draw() -> Parts:
        subject = {"id": user(rng), "groups": rng.sample(["support", *TEAMS[:3]], rng.randint(1, 3))}
        resource: Json = {"type": "customer", "id": f"customer{rng.randrange(10**6)}"}
        resource["card"] = str(rng.randrange(10**15, 10**16))
        resource["contact"] = {"email": f"{user(rng)}@example.com", "phone": f"555-{rng.randrange(10**4):04}"}
        resource["notes"] = rng.sample(NOUNS, rng.randint(1, 4))
        return subject, rng.choices(VERBS, [9, 1, 1, 1])[0], resource, {}

    def allowed(request: Json) -> bool:
        return request["action"] == "read" and "support" in request["subject"]["groups"]

    files, native = sapl([])
    return balanced(rng, draw, allowed), {"sapl": (files | {"customers.sapl": FILTER_POLICY}, native)}


def customer_extras(request: Json, allowed: bool) -> Json:
    """What FILTER_POLICY's decision must come with."""
    if not allowed:
        return {"obligations": [], "advice": [], "resource": None}
    resource = {key: value for key, value in request["resource"].items() if key != "notes"}
    resource["card"] = "X" * 12 + resource["card"][12:]
    resource["contact"] = resource["contact"] | {"phone": "X" * 8}
    return {
        "obligations": [{"type": "log", "user": request["subject"]["id"], "record": resource["id"]}],
        "advice": [{"type": "notify", "to": resource["contact"]["email"]}],
        "resource": resource,
    }
