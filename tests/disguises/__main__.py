"""Prints each file that is read wrongly, and a Markdown table of the outcomes."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from disguises.judge import SOUND, trial
from quantail.engine import Progress

MOST_DOUBTED = 0.02  # of the clear files, which may be refused or get a warning


def main():
    parser = argparse.ArgumentParser(prog="disguises")
    parser.add_argument("--files", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0, help="names the sequence of files")
    parser.add_argument("--show", type=int, help="print the file of this number, and stop")
    parser.add_argument("--doubted", action="store_true", help="list the clear files that are")
    options = parser.parse_args()
    if options.show is not None:
        return sys.stdout.buffer.write(trial(options.show, options.seed).file) == 0
    counts = Counter()
    with ProcessPoolExecutor() as pool, Progress(options.files, "files") as progress:
        outcomes = pool.map(partial(trial, seed=options.seed), range(options.files), chunksize=50)
        for number, own in enumerate(progress.each(outcomes)):
            counts[own.verdict, own.ambiguous] += 1
            doubted = options.doubted and not own.ambiguous and own.verdict != SOUND[0]
            if own.verdict not in SOUND or doubted:
                print(f"File {number}, {own.kind}, {own.verdict}: {own.changes} {own.said!r}")
    print("\n| outcome | clear files | ambiguous files |\n| --- | --- | --- |")
    for verdict in dict.fromkeys([*SOUND, *(verdict for verdict, _ in counts)]):
        print(f"| {verdict} | {counts[verdict, False]:,} | {counts[verdict, True]:,} |")
    clear = sum(count for (_, ambiguous), count in counts.items() if not ambiguous)
    doubted = 1 - counts[SOUND[0], False] / clear
    print(f"\n{doubted:.2%} of the clear files are refused or get a warning.")
    return int(doubted >= MOST_DOUBTED or any(verdict not in SOUND for verdict, _ in counts))


if __name__ == "__main__":
    sys.exit(main())
