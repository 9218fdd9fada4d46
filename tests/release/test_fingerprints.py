"""A stored fingerprint of a script's class does not depend on where our files lie."""

import sys

import pytest

import ptm_abm
from ptm_abm import behaviours, offices
from ptm_abm.runs.recipe import code_of
from ptm_abm.runs.released_names import _MODULES

PUBLIC = {
    name: getattr(package, name)
    for package in (ptm_abm, behaviours, offices)
    for name in package.__all__
    if callable(getattr(package, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_can_move_to_another_file(name, monkeypatch):
    ours = PUBLIC[name]

    class Mine(ptm_abm.TaxAgent):
        zeal = ptm_abm.parameter(0.5, 0, 1, "x")

        def uses(self):
            return ours

    before = code_of([Mine])
    monkeypatch.setitem(sys.modules, "ptm_abm.elsewhere", sys.modules[ours.__module__])
    monkeypatch.setattr(ours, "__module__", "ptm_abm.elsewhere")
    assert name in _MODULES
    assert code_of([Mine]) == before
