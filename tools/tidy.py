"""Runs clang-tidy on every C++ source of a build folder but the tests, a few at a time."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def flags(command: str) -> list[str]:
    """The flags that decide what the code means. GCC's others may be unknown to Clang."""
    words = shlex.split(command)
    kept = [word for word in words if word.startswith(("-I", "-D", "-std", "-mavx", "-mfma"))]
    return kept + [f"-isystem{words[k + 1]}" for k, word in enumerate(words) if word == "-isystem"]


def tidy(entry: dict[str, str]) -> bool:
    command = ["clang-tidy", "--quiet", entry["file"], "--", *flags(entry["command"])]
    found = subprocess.run(command, capture_output=True, text=True, check=False)
    if found.returncode:
        print(found.stdout or found.stderr)
    return found.returncode == 0


def main() -> None:
    entries = json.loads((Path(sys.argv[1]) / "compile_commands.json").read_text())
    sources = [entry for entry in entries if " -o tests/" not in entry["command"]]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(tidy, sources))
    print(f"clang-tidy: {sum(passed)} of {len(sources)} compilations are clean")
    sys.exit(not (sources and all(passed)))


if __name__ == "__main__":
    main()
