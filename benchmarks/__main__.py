import argparse
import subprocess
import sys
from importlib import import_module

from benchmarks.harness import print_table

NAMES = (
    "networks",
    "ssvep",
    "whole",
    "jobs",
    "reading",
    "live",
    "app",
    "scale",
    "rsvp",
    "selections",
    "accuracy",
    "coverage",
)

parser = argparse.ArgumentParser(description="Prints each benchmark as a Markdown table. Some need NASION_DATA.")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(NAMES)}; by default all")
parser.epilog = "`accuracy` by itself takes options: see `python -m benchmarks accuracy --help`."
if sys.argv[1:] == ["accuracy"] or (sys.argv[1:2] == ["accuracy"] and sys.argv[2].startswith("-")):
    sys.exit(import_module("benchmarks.accuracy").main(sys.argv[2:]))
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"there is no benchmark {min(unknown)}")
if len(names) > 1:  # each in a fresh process, since a child's peak memory starts from its parent's
    sys.exit(max(subprocess.run([sys.executable, "-m", "benchmarks", name], check=False).returncode for name in names))
print_table(names[0], import_module(f"benchmarks.{names[0]}").rows())
