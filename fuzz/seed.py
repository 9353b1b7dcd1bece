#!/usr/bin/env python3
"""Write a corpus and a dictionary for each fuzz target, under `corpus/`.

The one argument is a `lictor` command that is built from this tree, which makes the bundles.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

FUZZ = Path(__file__).resolve().parent
ROOT = FUZZ.parent
REQUESTS_A_SEED = 2
LONGEST_SEED = 4096
# The short string literals of a frontend are its keywords, operators and keys.
WORD = re.compile(r'"([!#-\[\]-~]{2,24})"')
HEADER_BYTES = 24
FINGERPRINT = re.compile(rb"\x10[0-9a-f]{16}")
# That of the targets. With another, they would compile the sources and pass over the bytecode.
PATTERN_LIMIT = "pattern-bytes=256KiB"
JSON_WORDS = ["null", "true", "false", "1e999999999", "-0.0", "9223372036854775808", r"\\ud83d\\ude00", r"\\u0000"]


def write_seeds(target: str, seeds: Iterable[bytes]) -> None:
    corpus = FUZZ / "corpus" / target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(dict.fromkeys(seeds)):
        if len(seed) <= LONGEST_SEED:
            (corpus / f"seed-{number}").write_bytes(seed)


def write_dictionary(target: str, sources: Iterable[Path]) -> None:
    words = {word for source in sources for word in WORD.findall(source.read_text(encoding="utf-8"))}
    lines = [f'"{word}"\n' for word in [*sorted(words), *JSON_WORDS]]
    (FUZZ / "corpus" / f"{target}.dict").write_text("".join(lines), encoding="utf-8")


def bundle_seed(files: dict[str, str], requests: list[bytes]) -> bytes:
    """Requests, two NULs, and a bundle with no header and no fingerprint. Empty if it does not compile."""
    with tempfile.TemporaryDirectory() as folder:
        policies, bundle = Path(folder, "policies"), Path(folder, "bundle")
        for name, text in files.items():
            (policies / name).parent.mkdir(parents=True, exist_ok=True)
            (policies / name).write_bytes(text.encode())
        command = [sys.argv[1], "compile", str(policies), "-o", str(bundle), "--limit", PATTERN_LIMIT]
        if subprocess.run(command, capture_output=True, check=False).returncode != 0:
            return b""
        body = FINGERPRINT.sub(b"\x10" + b"@" * 16, bundle.read_bytes()[HEADER_BYTES:], count=1)
    return b"\0".join(requests) + b"\0\0" + body


def main() -> None:
    frontends = ROOT / "src" / "frontends"
    all_requests = [line for file in sorted(ROOT.glob("examples/*/*.jsonl")) for line in file.read_bytes().splitlines()]
    bundles: list[bytes] = []
    for cases in sorted((ROOT / "tests" / "conformance").glob("*.jsonl")):
        seeds: list[bytes] = []
        for case in map(json.loads, cases.read_bytes().splitlines()):
            requests = [json.dumps(check["request"]).encode() for check in case.get("checks", [])[:REQUESTS_A_SEED]]
            seeds += [b"\0".join([text.encode(), *requests]) for text in case["files"].values()]
            all_requests += requests
            bundles.append(bundle_seed(case["files"], requests))
        write_seeds(cases.stem, seeds)
        write_dictionary(cases.stem, (frontends / cases.stem).rglob("*.rs"))
    write_seeds("bundle", bundles)
    write_dictionary("bundle", [])
    write_seeds("request", [*all_requests, *(line.decode().encode("utf-16") for line in all_requests[:20])])
    write_dictionary("request", [frontends / "authzen.rs", *frontends.glob("*/request.rs"), *frontends.glob("*/wire.rs")])
    write_seeds("generated", (random.Random(seed).randbytes(1024) for seed in range(200)))
    write_dictionary("generated", [])
    write_seeds("config", [b'{"mixed":true,"now":"2030-06-01T08:00:00Z","entry":null,"limits":{"steps":"2MiB"}}'])
    write_dictionary("config", (ROOT / "src" / "store" / "config").glob("*.rs"))
    write_seeds("events", [b'\xef\xbb\xbf: note\r\nevent: a\rdata: {\ndata: }\n\n{"decision":"DENY"}\n'])
    write_dictionary("events", [ROOT / "src" / "remote" / "events.rs"])
    write_seeds("secrets", [b"Bearer \0", b"Basic YW5uOnB3", b"https://ann:pw@host:1/a?key=\0#b=c", b"db;password=\0;a"])
    write_dictionary("secrets", [ROOT / "src" / "server" / "decision_log" / "secrets.rs"])


if __name__ == "__main__":
    main()
