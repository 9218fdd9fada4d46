"""TOML as people type it: a spec or a law. An error says what to write instead."""

import re
import tomllib
from typing import Any

from ptm_abm.errors import InputError, brief


def parse(text: str) -> dict[str, Any]:
    # What comes along with text that is copied from a web page: fences and no-break spaces.
    text = re.sub(r"(?m)^ *```\w*$", "", text)
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|[\xa0\u202f]""", lambda m: m[1] or " ", text)
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
        raise InputError(f"{error}: {brief(line)}.{_syntax_hint(line)}") from None
    # TOML would read these as two whole numbers each, and "data\new.csv" with a line break.
    for line in re.sub("#.*", "", text).splitlines():
        if re.search(r"[\[ ]\d+,\d+,\s+\d+,\d", line):
            raise InputError(f"{brief(line.strip())} seems to have decimal commas; use points.")
        if re.search(r'"[^"\\]*\\[bfnrt]', line):
            raise InputError(f"{brief(line.strip())}:{_syntax_hint(line)}")
    return content


def _syntax_hint(line: str) -> str:
    for pattern, hint in (
        ("[“”‘’„]", 'Use straight quotes, as in "power_law".'),
        ("[−–]", "Use a plain hyphen for a minus sign."),
        (r"\\", "Write a path with / between its folders."),
        (r"=\s*-?\d+,\d+\s*(#|$)", "Write decimals with a point, and no thousands separator."),
        (r"[=\[,]\s*-?\.\d", "Write a 0 before the point, as in 0.5."),
        (r"\d\s*%", "Write a share as a decimal, as in 0.15."),
        (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
        (r"=\s*\[?\s*[A-Za-z]", 'Put text in quotes, as in "power_law".'),
    ):
        if re.search(pattern, line):
            return f" {hint}"
    return ""
