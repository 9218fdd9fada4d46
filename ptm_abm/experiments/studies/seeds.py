"""`seeds_from`: a search on the seeds of an earlier one.

A search's seeds follow from its values, the names of its data files among them. So it takes this
to repeat one whose files now have other names, as in a pack.
"""

import csv
import io
import os
from pathlib import Path

from ptm_abm import files
from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.experiments.studies.question import Question


def given_seeds(question: Question) -> list[int]:
    if (given := question.own.get("seeds_from")) is None:
        return []
    refusal = InputError(f"seeds_from={brief(given)} must be the runs.csv of a study.")
    if not isinstance(given, str | os.PathLike):
        raise refusal
    text = files.read_text(question.spec.home / Path(given).expanduser())
    seeds = [row.get("seed") or "" for row in csv.DictReader(io.StringIO(text))]
    if not (seeds and all(seed.isdecimal() for seed in seeds)):
        raise refusal
    return [whole_number("seeds_from: seed", int(seed), 0, 2**64 - 1) for seed in seeds]
