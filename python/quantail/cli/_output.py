"""Showing a result, and writing the files that were asked for."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import click

from quantail import report
from quantail.cases import Case
from quantail.cli import _options
from quantail.errors import InputError
from quantail.io import check_outputs, descriptor_of, is_stream, write_output

_Command = TypeVar("_Command", bound=Callable[..., None])
_FILES = {
    "--tables": (
        "PATH",
        "Write every table, whole: a folder of CSV files, or a workbook for .xlsx.",
    ),
    "--csv": ("FILE", "Write the estimates and their contributions; - is standard output."),
    "--html": ("FILE", "Write one page to hand on."),
}


def output_options(command: _Command) -> _Command:
    click.option("--json", is_flag=True, help="Print one JSON object.")(command)
    click.option("--all", is_flag=True, help="Print the other tables and the methods too.")(command)
    for flag, (form, text) in _FILES.items():
        click.option(flag, type=_options.PATH, metavar=form, help=text)(command)
    return command


@dataclass
class Outputs:
    json: bool
    whole: bool
    paths: dict[str, Path]  # by their flags
    inputs: list[Path] = field(default_factory=list)
    contents: dict[str, Any] = field(default_factory=dict)  # as a case's `outputs`

    @classmethod
    def taken_from(cls, options: dict[str, Any], further: Any = None) -> "Outputs":
        """Takes the output options out of a command's. `further` are its own files."""
        forms = {flag: form for flag, (form, _) in (_FILES | (further or {})).items()}
        paths = {flag: path for flag in forms if (path := options.pop(flag[2:].replace("-", "_")))}
        for flag, path in paths.items():
            if (suffix := Path(forms[flag]).suffix) not in (
                "",
                path.suffix.lower(),
            ) and not is_stream(path):
                raise InputError(f"{flag} is {path}; name a {suffix} file.")
        outputs = cls(options.pop("json"), options.pop("all"), paths)
        outputs.check([])
        return outputs

    def check(self, inputs: Iterable[Path]) -> None:
        self.inputs += inputs
        files = dict(self.paths)
        if (tables := files.get("--tables")) and tables.suffix.lower() != ".xlsx":
            del files["--tables"]
            if tables in files.values() or is_stream(tables) or os.path.isfile(tables):  # noqa: PTH113 (it never raises)
                raise InputError(
                    f"--tables is {tables}, which is a file; name a folder or an .xlsx file."
                )
        check_outputs(files, self.inputs)

    def guard(self, case: Case, inputs: list[Path]) -> None:
        self.check(inputs)
        self.contents = case.outputs
        for flag in self.paths.keys() - _FILES.keys() - case.outputs.keys():
            raise InputError(f"this file gives nothing for {flag}; leave it out.")

    def present(self, result: report.Result) -> None:
        """Every file is made before any is written."""
        whole = cache(partial(report.whole_of, result))  # a long tape's takes seconds to make
        others = {flag: path for flag, path in self.paths.items() if flag != "--tables"}
        files = {path: self._content(flag, result, whole) for flag, path in others.items()}
        if tables := self.paths.get("--tables"):
            sheets = report.table_files(whole(), tables)
            for path in sheets:
                check_outputs(others | {"a file of --tables": path}, self.inputs)
            files |= sheets
        for path, content in files.items():
            write_output(path, content)
        if self.json:
            print(result.to_json())
            return
        # A file on standard output is for a program, so the text for people goes to the other.
        piped = any(descriptor_of(path) == 1 and str(path) != os.devnull for path in files)
        report.print_result(
            report.document_of(result), report.plain_console(stderr=piped), whole=self.whole
        )

    def _content(self, flag: str, result: report.Result, whole: Callable[[], Any]) -> bytes:
        if flag == "--html":
            return result.to_html().encode(errors="backslashreplace")
        content = report.flat_rows(whole()) if flag == "--csv" else self.contents[flag]
        if callable(content):
            return report.to_png(report.figure(flag[2:].replace("-", " ").capitalize(), content))
        return report.to_csv(content, marked=not is_stream(self.paths[flag]))
