#!/usr/bin/env python3
"""Start each language's fuzz corpus from its conformance cases: policies, then NUL and a request."""

import json
from pathlib import Path

FUZZ = Path(__file__).resolve().parent
REQUESTS_A_SEED = 2


def main() -> None:
    for cases in sorted((FUZZ.parent / "tests" / "conformance").glob("*.jsonl")):
        corpus = FUZZ / "corpus" / cases.stem
        corpus.mkdir(parents=True, exist_ok=True)
        for number, line in enumerate(cases.read_bytes().splitlines()):
            case = json.loads(line)
            requests = [json.dumps(check["request"]) for check in case.get("checks", [])[:REQUESTS_A_SEED]]
            for index, text in enumerate(case["files"].values()):
                (corpus / f"{number}-{index}").write_bytes("\0".join([text, *requests]).encode())


if __name__ == "__main__":
    main()
