"""Prints pip constraints that hold each dependency of the package to its lower bound."""

import tomllib
from pathlib import Path

EXTRAS = ("dask", "parquet", "surrogates")  # those for users


def main() -> None:
    settings = tomllib.loads(Path("pyproject.toml").read_text())
    project = settings["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    for line in *settings["build-system"]["requires"], *project["dependencies"], *extras:
        name, least = line.split(">=")
        print(f"{name.partition('[')[0]}=={least}")


if __name__ == "__main__":
    main()
