#!/usr/bin/env python3
"""Drives `lictor serve` with SAPL's own Python client, on loopback.

    python3 -m venv target/sapl-client
    target/sapl-client/bin/pip install --ignore-requires-python sapl-base==4.1.0
    target/sapl-client/bin/python scripts/sapl_client.py target/debug/lictor

The package asks for Python 3.12. Its HTTP client runs unchanged on 3.11 too, and that is what
`--ignore-requires-python` is for.
"""

import asyncio
import importlib
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

# Imported by name, so that the project's type check does not need the package.
sapl: Any = importlib.import_module("sapl_base")
transport: Any = importlib.import_module("sapl_base.transport")

PATIENCE_SECONDS = 60


def policy_for(reader: str) -> str:
    return f'policy "readers" permit subject == "{reader}" obligation "audit" transform resource + "!"'


def check(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise SystemExit(f"FAILED: {what}: expected {expected!r}, found {found!r}")
    print(f"ok: {what}")


def names(multi: Any) -> dict[str, str]:
    return {key: decision.decision.name for key, decision in multi.decisions.items()}


async def both(stream: AsyncIterator[Any]) -> dict[str, str]:
    events = [await anext(stream), await anext(stream)]
    return {event.subscription_id: event.decision.decision.name for event in events}


def subscription_of(reader: str) -> Any:
    return sapl.AuthorizationSubscription(reader, "read", "news", secrets={"key": "unused"})


async def drive(client: Any, policy: Path) -> None:
    ann = subscription_of("ann")
    pair = sapl.MultiAuthorizationSubscription({"ann": ann, "bob": subscription_of("bob")})
    once = await client.decide_once(ann)
    check(
        "decide-once", (once.decision.name, once.obligations, once.resource), ("PERMIT", ("audit",), "news!")
    )
    single, each, together = client.decide(ann), client.multi_decide(pair), client.multi_decide_all(pair)

    async def expect(when: str, expected: dict[str, str]) -> None:
        check(f"decide, {when}", (await anext(single)).decision.name, expected["ann"])
        check(f"multi-decide, {when}", await both(each), expected)
        check(f"multi-decide-all, {when}", names(await anext(together)), expected)
        check(f"multi-decide-all-once, {when}", names(await client.multi_decide_all_once(pair)), expected)

    await expect("at first", {"ann": "PERMIT", "bob": "DENY"})
    policy.write_text(policy_for("bob"))
    await expect("after an edit", {"ann": "DENY", "bob": "PERMIT"})
    for stream in (single, each, together):
        await stream.aclose()
    await client.close()


def address_of(service: "subprocess.Popen[str]") -> str:
    for line in service.stderr or ():
        if "listening on " in line:
            return line.split()[-1]
    raise SystemExit("the service did not start")


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        policy, clients = Path(folder, "readers.sapl"), Path(folder, "clients")
        policy.write_text(policy_for("ann"))
        made = subprocess.run([binary, "credential", "python"], capture_output=True, text=True, check=True)
        clients.write_text(made.stdout)
        command = [binary, "serve", folder, "--listen", "127.0.0.1:0", "--credentials", str(clients)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
            try:
                options = transport.HttpPdpClientOptions(
                    base_url=address_of(service), username="python", secret=made.stderr.split()[-1]
                )
                asyncio.run(
                    asyncio.wait_for(drive(transport.HttpPdpClient(options), policy), PATIENCE_SECONDS)
                )
            finally:
                service.terminate()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
