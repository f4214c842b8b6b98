"""`make bench`: every figure of docs/search-benchmarks.md, in one run."""

import argparse
from pathlib import Path

from benchmarks.search import designs, games, paper, speed

PARTS = {
    "speed": speed.rivals_table,
    "waves": speed.waves,
    "games": games.report,
    "scaling": speed.scaling,
    "deadline": speed.deadline,
    "designs": designs.report,
    "slopes": paper.slopes,
    "cachegrind": paper.explanations,
    "trap": paper.bug_trap_episodes,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--out", type=Path, default=Path("out/bench"), help="where plots go")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    args.out.mkdir(parents=True, exist_ok=True)
    for name in args.parts or PARTS:
        print(f"\n## {name}\n", flush=True)
        PARTS[name](args.out)
