"""Print pip constraints that hold every dependency at its lower bound in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
# These must suit an old library, so pip chooses them. All else keeps its development version.
FOLLOWERS = {"contourpy", "dask", "llvmlite", "pandas", "polars-runtime-32", "salib"}
FOLLOWERS |= {"botocore", "python-dateutil", "s3transfer"}


def name_in(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0].lower().replace("_", "-")


def lower_bound(requirement: str) -> str:
    bound = re.search(r">=\s*([\w.]+)", requirement)
    return bound[1] if bound else sys.exit(f"Give {requirement} a lower bound in pyproject.toml.")


project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
groups = [project["dependencies"], *project["optional-dependencies"].values()]
declared = [each for group in groups for each in group if name_in(each) != project["name"]]
for requirement in declared:
    print(f"{name_in(requirement)}=={lower_bound(requirement)}")
for pin in (ROOT / "constraints.txt").read_text().splitlines():
    if name_in(pin) not in {*FOLLOWERS, *map(name_in, declared)}:
        print(pin)
