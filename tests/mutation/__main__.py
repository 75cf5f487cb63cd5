"""Prints each traceback and a Markdown table of the outcomes. It fails if there was any."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from mutation.trials import KINDS, trial
from quantail.engine import Progress


def main():
    parser = argparse.ArgumentParser(prog="mutation")
    parser.add_argument("--inputs", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0, help="names the sequence of inputs")
    parser.add_argument("--kind", action="append", help="only these, such as table or job")
    parser.add_argument("--first", type=int, default=0, help="the number of the first input")
    options = parser.parse_args()
    kinds = options.kind or [kind.__name__ for kind in KINDS]
    numbers = [
        k for k in range(options.first, options.inputs) if KINDS[k % len(KINDS)].__name__ in kinds
    ]
    tried, refused, failed = Counter(), Counter(), Counter()
    with ProcessPoolExecutor() as pool, Progress(len(numbers), "inputs") as progress:
        outcomes = pool.map(partial(trial, seed=options.seed), numbers, chunksize=40)
        for number, (kind, refusal, fault) in zip(numbers, progress.each(outcomes), strict=True):
            tried[kind] += 1
            refused[kind] += refusal
            failed[kind] += bool(fault)
            if fault:
                print(f"Input {number}, a {kind}: {fault}", flush=True)
    print("\n| input | tried | refused | tracebacks and hangs |\n|" + " --- |" * 4)
    for kind, count in tried.items():
        print(f"| {kind} | {count:,} | {refused[kind]:,} | {failed[kind]:,} |")
    return int(failed.total() > 0)


if __name__ == "__main__":
    sys.exit(main())
