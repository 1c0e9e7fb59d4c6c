"""A chapter's form: what a visitor typed and uploaded, and what is wrong with it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PureWindowsPath
from typing import Any

from werkzeug.datastructures import FileStorage
from werkzeug.utils import secure_filename

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.reruns.chapters import Chapter
from ruinlab_tools.reruns.parameters import Parameter, show
from ruinlab_tools.server.limits import MB, Limits

# An upload lies in the kernel's folder, where a name such as matplotlibrc would be obeyed.
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


@dataclass
class Form:
    """Each dictionary has the parameters' names as keys."""

    texts: dict[str, str] = field(default_factory=dict)  # as typed; for a file, its name
    values: dict[str, Any] = field(default_factory=dict)  # converted, where not the default
    errors: dict[str, str] = field(default_factory=dict)

    def text(self, parameter: Parameter) -> str:
        return self.texts.get(parameter.name, as_text(parameter.default))


def as_text(value: Any) -> str:
    """A value as a field holds it."""
    if isinstance(value, list):
        return ", ".join(map(show, value))
    return "" if value in (None, "") else show(value)


def options(parameter: Parameter) -> list[str]:
    """The entries of the parameter's menu, or none if it is typed."""
    choices = (True, False) if parameter.kind == "bool" else parameter.choices
    if parameter.is_list or not choices:
        return []
    return [""] * parameter.optional + [as_text(choice) for choice in choices]


def read_form(
    chapter: Chapter,
    fields: Mapping[str, str],
    files: Mapping[str, FileStorage],
    earlier: Mapping[str, tuple[str, bytes]],
    limits: Limits,
) -> tuple[Form, dict[str, bytes]]:
    """The form, and its uploads by file name. A field that was not sent has its default.

    `earlier` holds the names and contents of the uploads that the visitor chose to use again.
    """
    form, uploads = Form(), {}
    for name, parameter in chapter.parameters.items():
        try:
            if not parameter.is_file:
                if name in fields:
                    form.texts[name] = fields[name][: limits.field_characters]
                    if (value := _value(parameter, fields[name], limits)) != parameter.default:
                        form.values[name] = value
            elif upload := _upload(name, files.get(name), limits) or earlier.get(name):
                stored = upload[0] if upload[0] not in uploads else f"{name}-{upload[0]}"
                uploads[stored] = upload[1]
                form.texts[name] = form.values[name] = stored
            elif fields.get(name):
                raise RerunError(f"{name} takes an upload, not the name of a file")
        except RerunError as error:
            form.errors[name] = str(error)
    return form, uploads


def _value(parameter: Parameter, text: str, limits: Limits) -> Any:
    if len(text) > limits.field_characters:
        raise RerunError(f"{parameter.name} may have {limits.field_characters} characters at most")
    if not text.strip():
        if parameter.optional and (not text or parameter.kind != "str"):
            return None
        if parameter.kind != "str":
            raise RerunError(f"{parameter.name} is empty; it must be {parameter.allowed}")
    value = parameter.convert(text)
    parameter.check(value)
    return value


def _upload(name: str, file: FileStorage | None, limits: Limits) -> tuple[str, bytes] | None:
    if not file or not file.filename:
        return None
    content = file.read(limits.upload_bytes + 1)
    if len(content) > limits.upload_bytes:
        raise RerunError(f"{name} is too large: the limit is {limits.upload_bytes / MB:g} MB")
    if not content:
        raise RerunError(f"{name}: the file is empty")
    given = PureWindowsPath(file.filename)  # splits at either kind of slash
    known = given.suffix.lower() in _DATA_SUFFIXES
    stem = secure_filename((given.stem if known else given.name)[:80])[:80] or "upload"
    return stem + (given.suffix.lower() if known else ".txt"), content


def field_at_fault(chapter: Chapter, form: Form, message: str) -> str | None:
    """The parameter that a chapter's own error begins with, or whose upload it is about."""
    first = re.match(r"(?:each of )?(\w+)", message)
    if first and first[1] in chapter.parameters:
        return first[1]
    uploaded = (name for name in form.values if chapter.parameters[name].is_file)
    return next((name for name in uploaded if form.values[name] in message), None)
