#!/usr/bin/env python3
"""Write a corpus and a dictionary for each fuzz target, under `corpus/`."""

import json
import random
import re
from collections.abc import Iterable
from pathlib import Path

FUZZ = Path(__file__).resolve().parent
ROOT = FUZZ.parent
REQUESTS_A_SEED = 2
LONGEST_SEED = 4096
# The short string literals of a frontend are its keywords, operators and keys.
WORD = re.compile(r'"([!#-\[\]-~]{2,24})"')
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


def main() -> None:
    frontends = ROOT / "src" / "frontends"
    all_requests = [line for file in sorted(ROOT.glob("examples/*/*.jsonl")) for line in file.read_bytes().splitlines()]
    for cases in sorted((ROOT / "tests" / "conformance").glob("*.jsonl")):
        seeds: list[bytes] = []
        for case in map(json.loads, cases.read_bytes().splitlines()):
            requests = [json.dumps(check["request"]).encode() for check in case.get("checks", [])[:REQUESTS_A_SEED]]
            seeds += [b"\0".join([text.encode(), *requests]) for text in case["files"].values()]
            all_requests += requests
        write_seeds(cases.stem, seeds)
        write_dictionary(cases.stem, (frontends / cases.stem).rglob("*.rs"))
    write_seeds("request", [*all_requests, *(line.decode().encode("utf-16") for line in all_requests[:20])])
    write_dictionary("request", [frontends / "common.rs", *frontends.glob("*/request.rs"), *frontends.glob("*/wire.rs")])
    write_seeds("generated", (random.Random(seed).randbytes(1024) for seed in range(200)))
    write_dictionary("generated", [])


if __name__ == "__main__":
    main()
