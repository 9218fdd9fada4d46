"""A reform never passes in silence while a class keeps what it worked out from the old value."""

import re
from functools import cache, cached_property

import pytest

from ptm_abm import Filer, InputError, TaxModel, TaxOffice
from ptm_abm.errors import AccountsWarning
from ptm_abm.experiments.studies.compare import Compare
from ptm_abm.experiments.studies.question import read_question
from ptm_abm.experiments.sweep.one_run import run_once
from ptm_abm.experiments.sweep.reform import try_out
from ptm_abm.runs.schedule import Driver


def reformed(first, second, **classes):
    """Return the point of a study's second case."""
    cases = [{"name": "a", **first}, {"name": "b", **second}]
    spec = {"steps": 8, "reform_at": 3, "cases": cases, "fixed": {"n_agents": 40, **classes}}
    return list(Compare(read_question("compare", spec, {})).plan.points.values())[1]


class Half(Filer):
    def declare(self):
        return 0.5 * self.income


class Deep(TaxOffice):
    look_back = 5


def test_a_value_that_was_the_old_offices_default_reaches_the_new_one():
    new = {"office_class": "LongestUnaudited", "look_back": 5}
    record = run_once(reformed({"office_class": Deep}, new, agent_class=Half), 1, 8, 4, 0, ())
    model = TaxModel(agent_class=Half, office_class=Deep, n_agents=40, seed=1).run(3)
    model.set_policy(**new)
    assert record["parameters"]["look_back"] == 5
    assert record["results"]["revenue_mean"] == pytest.approx(
        model.run(5).history.revenue[5:].mean()
    )


class Plans(Half):
    def __init__(self, model):
        super().__init__(model)
        self.exposure = 1 + model.office.look_back


class Lazy(Half):
    @cached_property
    def rate(self):
        return self.model.tax_rate

    def declare(self):
        return self.income * (1 - self.rate)


class Remembers(Half):
    @cache  # noqa: B019
    def rate(self):
        return self.model.tax_rate


NOTED = {}


class Elsewhere(Filer):
    def __init__(self, model):
        super().__init__(model)
        NOTED["rate"] = model.tax_rate

    def declare(self):
        return self.income * (1 - NOTED["rate"])


class Closing(Half):
    def __init__(self, model):
        super().__init__(model)
        rate = model.fine_rate
        self.rule = lambda: rate


class Frugal(TaxOffice):
    def __init__(self, model):
        super().__init__(model)
        self.budget = round(model.audit_prob * model.n_agents)


class Lawyer(Half):
    def __init__(self, model):
        super().__init__(model)
        self.price = 1 + model.law.penalty


@pytest.mark.parametrize(
    ("classes", "change", "words"),
    [
        ({"agent_class": Lazy}, {"tax_rate": 0.3}, "Lazy works out rate from .* tax_rate"),
        ({"agent_class": Remembers}, {"tax_rate": 0.3}, "Remembers works out rate from .* tax_r"),
        ({"agent_class": Closing}, {"fine_rate": 0.3}, "Closing works out rule from .* fine_rate"),
        (
            {"agent_class": Half, "office_class": Frugal},
            {"audit_prob": 0.3},
            "Frugal works out budget from .* audit_prob",
        ),
        (
            {"agent_class": Plans},
            {"look_back": 5, "office_class": "LongestUnaudited"},
            "Plans works out exposure from .* look_back",
        ),
    ],
)
def test_a_study_and_a_schedule_name_the_class_and_the_setting(classes, change, words):
    (warning,) = try_out(reformed({}, change, **classes))["warnings"]
    assert re.search(words, warning)
    driver = Driver(TaxModel(n_agents=40, **classes).run(1))
    with pytest.warns(AccountsWarning, match=words):
        driver.change(change)


@pytest.mark.parametrize(
    ("classes", "change", "words"),
    [
        ({"agent_class": Plans}, {"look_back": 5}, "look_back cannot change.*Plans"),
        ({"agent_class": Lawyer, "law": {"penalty": 1}}, {"penalty": 2}, "penalty cannot.*Lawyer"),
    ],
)
def test_a_study_refuses_where_a_class_keeps_one_of_the_classes_settings(classes, change, words):
    with pytest.raises(InputError, match=words):
        try_out(reformed({}, change, **classes))


def test_a_class_that_keeps_nothing_passes_in_silence():
    change = {"audit_prob": 0.3, "look_back": 2, "law": {"penalty": 1}}
    assert try_out(reformed({}, change, agent_class=Half)) == {}
    Driver(TaxModel(n_agents=40, agent_class=Half).run(1)).change(change)


def test_a_value_that_is_kept_in_a_module_shows_in_the_run():
    (warning,) = try_out(reformed({}, {"tax_rate": 0.3}, agent_class=Elsewhere))["warnings"]
    assert warning.startswith("Elsewhere works out something from the old value of tax_rate")


class Assessed(Half):
    def __init__(self, model):
        super().__init__(model)
        self.due = self.tax_on(self.income)


def test_a_repeal_is_tried_out_too():
    model = TaxModel(agent_class=Assessed, n_agents=9, law={"brackets": {0: 0.3}})
    with pytest.warns(AccountsWarning, match="Assessed works out due from the old value of law"):
        model.set_policy(law=None)


class Habit(Filer):
    def declare(self):
        stays_honest = self.model.t and not self.evades
        return self.income if stays_honest or self.model.audit_prob > 0.3 else 0.0


def test_a_strategy_that_stays_is_no_kept_value():
    assert try_out(reformed({}, {"audit_prob": 0.1}, agent_class=Habit)) == {}
