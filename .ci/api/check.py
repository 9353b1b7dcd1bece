"""Fails if a cargo feature or a public item of a release is gone or changed. Additions pass.

rustdoc describes the library, and `lister/` turns the description into one line for each item, by
its public path. Each line of a release must be a line of the working tree, with the same features.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from functools import cache
from pathlib import Path

# The commit of each release.
RELEASES = [
    "7fbb61a",
]

# Each released feature is compared alone, except these, which add no public item.
INTERNAL_FEATURES = {"queries", "zones", "unstable-testing"}
# Also compared, because some items need two features at once.
FEATURE_PAIRS = ["remote,spdl", "remote,sapl"]

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
CACHE = TARGET / "api"

# No caller can depend on the absence of a trait, or name these unstable traits.
NO_PROMISE = re.compile(r"impl.* (!core::\S+|core::marker::(Freeze|UnsafeUnpin|StructuralPartialEq)) for ")
TYPE_DECLARATION = re.compile(r"pub (?:struct|enum|trait|type) ([\w:]+)")


def run(*command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None) -> str:
    """Returns the command's output, and ends the check if the command fails."""
    done = subprocess.run(command, cwd=cwd, env=os.environ | (env or {}), stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        sys.exit(f"error: the API was not compared, because `{' '.join(map(str, command))}` failed")
    return done.stdout


def unpack(release: str, folder: Path) -> None:
    """Writes the files of a release into an empty folder."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
    if archive.returncode != 0:
        sys.exit(
            f"error: the API was not compared, because git cannot read the release {release}\n"
            f"{archive.stderr.decode(errors='replace')}"
            "help: run this in a full clone; `git fetch --unshallow` completes a shallow one"
        )
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    # The release shares the working tree's compiled dependencies. With the same version too,
    # cargo would take one package's build script for the other's.
    for file in (folder / "Cargo.toml", folder / "Cargo.lock"):
        text = file.read_text()
        file.write_text(re.sub(r'(name = "lictor"\nversion = "[^"]+)', rf"\1+{release}", text))


def features_of(package: Path) -> dict[str, list[str]]:
    """Maps each cargo feature of a package to the features and dependencies that it enables."""
    return dict(tomllib.loads((package / "Cargo.toml").read_text())["features"])


def enabled_by(names: list[str], features: dict[str, list[str]]) -> set[str]:
    """Returns the named features, and all that they enable in turn."""
    own = {name for name in names if name in features}
    return own.union(*(enabled_by(features[name], features) for name in own))


@cache
def lister() -> Path:
    """Builds the lister, and returns the path of its binary."""
    run("cargo", "build", "--quiet", "--locked", "--target-dir", CACHE, cwd=HERE / "lister")
    return CACHE / "debug" / "api-lister"


@cache
def list_api(package: Path, selection: str) -> str:
    """Returns the lister's output for a package with only the selected features, as in `a,b`."""
    enabled = enabled_by(selection.split(","), features_of(package))
    description = TARGET / "doc" / "lictor.json"
    description.unlink(missing_ok=True)
    # Cargo skips rustdoc if the HTML pages are up to date.
    shutil.rmtree(TARGET / "doc" / "lictor", ignore_errors=True)
    env = {"RUSTDOC": str(HERE / "rustdoc"), "API_FEATURES": " ".join(enabled)}
    options = ["--quiet", "--locked", "--lib", "--no-deps", f"--target-dir={TARGET}"]
    run("cargo", "doc", *options, cwd=package, env=env)
    return run(lister(), description)


def list_released_api(release: str, package: Path, selection: str) -> str:
    """As `list_api`, but keeps the listing until the compiler or the check itself changes."""
    sources = [file.read_text() for file in (Path(__file__), HERE / "rustdoc", *HERE.glob("lister/*.*"))]
    key = hashlib.sha256("".join([run("rustdoc", "--version"), *sources]).encode()).hexdigest()[:16]
    saved = CACHE / f"{release}-{selection}-{key}.txt"
    if not saved.exists():
        # An interrupted write must not leave a shorter listing for later runs to trust.
        partial = saved.with_suffix(".partial")
        partial.write_text(list_api(package, selection))
        partial.replace(saved)
    return saved.read_text()


def aliases_in(listing: str) -> dict[str, str]:
    """Maps each further path of a type that is exported more than once to the type's first path."""
    first_paths: dict[str, str] = {}
    aliases = {}
    for line in listing.splitlines():
        if declaration := TYPE_DECLARATION.search(line):
            path = declaration[1]
            if (first := first_paths.setdefault(line.split()[0], path)) != path:
                aliases[path] = first
    return aliases


def promises_in(listing: str, aliases: dict[str, str]) -> set[str]:
    """Returns the items of a listing, without the details that no caller can depend on."""
    promises = set()
    for line in listing.splitlines():
        item = line.split(" ", 1)[1]
        # A signature names a type by one of its paths, which a new re-export may change.
        for alias, path in aliases.items():
            item = re.sub(rf"\b{alias}\b", path, item)
        # The fields of `struct Program(_)` are private.
        item = re.sub(r"(pub struct .*)\(_(, _)*\)$", r"\1", item)
        if not NO_PROMISE.match(item):
            # A `const fn` also keeps the promise of a plain one.
            promises |= {item, item.replace("pub const fn ", "pub fn ")}
    return promises


def breaks_since(release: str, package: Path) -> list[str]:
    """Describes each feature and item that the unpacked release has and the working tree lacks."""
    released_features = features_of(package).keys()
    breaks = [f"the cargo feature `{name}`" for name in sorted(released_features - features_of(ROOT).keys())]
    lost: dict[str, list[str]] = {}
    for selection in [*sorted(released_features - INTERNAL_FEATURES), *FEATURE_PAIRS]:
        current = list_api(ROOT, selection)
        aliases = aliases_in(current)
        released = promises_in(list_released_api(release, package, selection), aliases)
        if not released:
            sys.exit(f"error: found no public item in the release {release} with `{selection}`")
        print(f"{release} with {selection}: {len(released)} items", flush=True)
        for item in released - promises_in(current, aliases):
            lost.setdefault(item, []).append(selection)
    return breaks + [f"{item}\n      with: {' | '.join(lost[item])}" for item in sorted(lost)]


def main() -> None:
    for release in RELEASES:
        with tempfile.TemporaryDirectory() as folder:
            unpack(release, Path(folder))
            breaks = breaks_since(release, Path(folder))
        if breaks:
            sys.exit("\n  ".join([f"error: removed or changed since the release {release}:", *breaks]))
        print(f"The API of the release {release} is intact.")


if __name__ == "__main__":
    main()
