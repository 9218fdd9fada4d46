"""Reads Matrix Market files. SciPy's reader takes "0,5" for 0, and the header's size on trust."""

import io
import re
from array import array

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.networks.links import Links, numbered, ties_of
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.table import numbered_lines
from ptm_abm.files.wording import shown

START = re.compile(r"\A\s*%+ ?MatrixMarket\b", re.IGNORECASE)
_HEADER = re.compile(
    r"\s*%+ ?MatrixMarket\s+matrix\s+(coordinate|array)\s+"
    r"(pattern|(?:unsigned-)?integer|real|double)\s+"
    r"(general|symmetric|skew-symmetric)(?:\s++|%[^\n]*+)*+"
    r"(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+(\d{1,18}))?[ \t]*(?=\n|\Z)",
    re.IGNORECASE,
)
_INDICES = r"[0-9]++[ \t]++[0-9]++"
_VALUE = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"


def read(text: str, options: NetworkOptions) -> Links:
    header = _HEADER.match(text)
    if not header or (header[1].lower() == "array") != (header[6] is None):
        raise InputError(
            "its Matrix Market header cannot be used; it needs a first line such as "
            "'%%MatrixMarket matrix coordinate real general', then 'rows columns entries'."
        )
    form, field, symmetry = (word.lower() for word in header.group(1, 2, 3))
    n = int(header[4])
    if n != int(header[5]):
        raise InputError(f"its matrix is {n:,} by {int(header[5]):,}; a network's must be square.")
    labels = numbered(n)

    entry = _INDICES + (r"(?:[ \t].*)?" if field == "pattern" else rf"[ \t]++{_VALUE}")
    entry = _VALUE if form == "array" else entry
    body, first = text[header.end() :], header[0].count("\n")
    if bad := re.search(rf"\n(?![ \t]*+(?:{entry})?[ \t]*+(?:\n|\Z))(.*)", body):
        line = first + body.count("\n", 0, bad.start()) + 2
        raise InputError(f"line {line}, {shown(bad[1])}, is not a matrix entry; correct it.")
    cells = {"general": n * n, "symmetric": n * (n + 1) // 2}.get(symmetry, n * (n - 1) // 2)
    stated = cells if form == "array" else int(header[6])
    lines = array("q", (first + at for at, line in numbered_lines(body) if line.strip()))
    if (entries := len(lines)) != stated:
        raise InputError(
            f"its header calls for {stated:,} entries but {entries:,} follow; get a whole copy."
        )
    if not entries:
        return Links("Matrix Market", labels, ties_of([], [], []))
    if form == "coordinate":
        width = 2 if field == "pattern" else 3
        table = np.loadtxt(io.StringIO(body), usecols=range(width), ndmin=2)
        if len(outside := np.flatnonzero(((table[:, :2] < 1) | (table[:, :2] > n)).any(axis=1))):
            raise InputError(f"Line {lines[outside[0]]} lies outside its matrix; correct it.")
        rows, columns = table[:, :2].T - 1
        values = np.ones(entries) if field == "pattern" else table[:, 2]
    else:  # column by column, and from the diagonal down if the other half follows from that
        start = {"general": -n, "symmetric": 0}.get(symmetry, 1)
        (columns, rows), values = np.triu_indices(n, start), np.loadtxt(io.StringIO(body), ndmin=1)
    if symmetry == "skew-symmetric":  # of the two ties that an entry stands for, one is positive
        rows, columns = np.where(values > 0, [rows, columns], [columns, rows])
        values = abs(values)
    ties = ties_of(rows, columns, values, symmetry == "symmetric")[values != 0]
    zeros = entries - len(ties) if form == "coordinate" else 0
    remarks = [f"dropped {zeros:,} entries of 0"] if zeros else []
    if field == "pattern" and re.search(rf"{_INDICES}[ \t]++\d", body):
        remarks.append("ignored the values after its pairs, since its header says 'pattern'")
    return Links("Matrix Market", labels, ties, remarks, is_matrix=[True])
