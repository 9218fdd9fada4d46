"""Run: one model as the page shows it, from its start to the next restart."""

import traceback
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError
from ptm_abm.model import KEYWORDS, TaxModel
from ptm_abm.params import Params
from ptm_abm.runs.classes import class_name, users_root
from ptm_abm.runs.recipe import Recipe
from ptm_abm.settings.owner import LAW, is_of_law
from ptm_abm.snapshots import LIBRARIES
from ptm_abm.viz.page import controls, law, story
from ptm_abm.viz.page.address import Address, check_of
from ptm_abm.viz.page.cast import Cast, describe
from ptm_abm.viz.page.playback import Playback
from ptm_abm.viz.page.presets import PRESETS
from ptm_abm.viz.page.scene import Scene
from ptm_abm.viz.page.theory import horizon

_MOST_MARKS = 200
_EDITED = "After you edit a class, restart the server; in Jupyter, make a new Page from it."


class Run:
    """`cast` is the one that it began with."""

    def __init__(self, model: TaxModel, cast: Cast, earlier: "Run | None" = None) -> None:
        self.model, self.cast = model, cast
        self.number: int = earlier.number + 1 if earlier else 1
        self.playback = Playback(model)
        self.scene: Scene = Scene(model, earlier.scene if earlier else None)
        self.case: str | None = None
        """The preset whose settings it has."""
        self.goal: Address | None = None
        """The address that it is on its way to."""
        self._began = controls.in_words(self._controls(cast, model.params))
        """The settings at the start, by which the browser tells kept runs apart."""
        self._story: dict[str, Any] | None = None
        self._failure = ""
        self._policy: dict[int, dict[str, Any]] = {}
        """The controls and marks, by the number of changes, since nothing else alters them."""

    def advance(self, speed: float) -> bool:
        """Do a frame; say if it has done all that the speed asks."""
        playback, model = self.playback, self.model
        self._story = None
        if not self._failure:
            try:
                if self.heading is not None:
                    playback.catch_up()
                elif speed or playback.driver.whole_steps:
                    return playback.advance(max(1, round(speed * model.params.n_agents)))
                else:
                    self._story = story.tell(playback.watch(), self.scene, model.follows_paper)
            except Exception as error:  # half an update may be done, so the run cannot go on
                self._failure = explain(error)
                playback.driver.ahead.clear()
        return True

    @property
    def heading(self) -> float | None:
        """The time of the address that it has yet to reach."""
        ahead = self.playback.driver.ahead
        return ahead[-1][0] if self.goal and ahead else None

    def take_case(self, name: str | None) -> None:
        """Make it this preset's run, with those of the preset's changes that are still to come."""
        self.case, driver = name, self.playback.driver
        if name:
            driver.ahead = deque(PRESETS[name].changes[len(driver.made) :])

    def head_for(self, address: Address) -> None:
        self.goal = address
        if address.t or address.changes:
            self.playback.driver.ahead += [*address.changes, (address.t, {})]

    def set_policy(self, changes: dict[str, Any]) -> None:
        """The run is the visitor's from here on, even if an address had more to do."""
        self.playback.set_policy(changes)
        self.playback.driver.ahead.clear()
        self.goal = None

    def hinted(self) -> str | None:
        """Return its case, unless the run has gone otherwise than the hint says."""
        return self.case if self.case and PRESETS[self.case].holds(self.model) else None

    def address(self, revenue: float | None) -> Address:
        model = self.model
        check = check_of(model, self.scene.digest, revenue)
        changes = self.playback.driver.made
        return Address(model.initial_params, self.cast, changes, model.t, self.case, check)

    def recipe(self) -> Recipe:
        model, extras = self.model, self.cast.keywords
        recipe = Recipe.of(model, self.playback.driver.made)
        recipe = replace(recipe, measures=self.playback.measures())
        if type(model) is TaxModel:
            return recipe
        return replace(  # what the class chooses by itself, it will choose again
            recipe,
            steps=model.steps,
            agent_shares=recipe.agent_shares if "agent_class" in extras else {},
            agent_parameters={k: v for k, v in extras.items() if k not in KEYWORDS},
            model_class=class_name(type(model)),
            office_class=recipe.office_class if "office_class" in extras else None,
        )

    def frame(self, is_new: bool, start: Params) -> dict[str, Any]:
        """Return its state. `start` has the page's own data, which the controls offer."""
        model, params, assembly = self.model, self.model.params, assembly_of(self.model)
        try:
            is_new |= self.scene.follow_incomes()
            figures = assembly.clock.measuring(lambda: self._figures(is_new))
        except Exception as error:  # both ask the user's agents
            unknown = dict.fromkeys(("revenue", "tax_gap", "audit_rate", "hit_rate"))
            figures = unknown | self.scene.frame(is_new)
            self._failure = self._failure or explain(error)
        if (count := len(model.policy_changes)) not in self._policy:
            rows = self._controls(self.cast.after(model.policy_changes), start)
            self._policy = {count: {"controls": rows, "marks": self._marks()}}
        return {
            "run": self.number,
            "t": model.t,
            "updates": model.updates,
            "rho": model.rho,
            "p_a": model.p_a,
            **figures,
            "warnings": assembly.said,
            "absorbed_at": model.absorbed_at,
            "baseline": params.audit_prob,
            "feedback": params.audit_feedback > 0,
            "horizon": horizon(model.t),
            "lines": self.playback.lines(),
            **self._policy[count],
            "money": self.playback.is_about_money(),
            "yearly": assembly.yearly,
            "began": self._began,
            "ready": self.playback.ready,
            "story": self._story,
            "failure": self._failure,
        }

    def _controls(self, cast: Cast, start: Params) -> list[dict[str, Any]]:
        fields = controls.controls(self.model.params, start, assembly_of(self.model).yearly)
        idle = law.replaced(cast.setup.law)
        return cast.controls() + [row for row in fields if row["name"] not in idle]

    def _marks(self) -> list[dict[str, Any]]:
        """Return a mark for each time of change. The model lists a changed law whole."""
        marks: dict[float, dict[str, Any]] = {}
        held = assembly_of(self.model).first_setup.given
        for t, changes in self.model.policy_changes:
            news = {
                key: value
                for key, value in changes.items()
                if not is_of_law(key) or law.text_of(held.get(key)) != law.text_of(value)
            }
            held = {} if LAW in changes else held | changes
            marks[t] = marks.get(t, {}) | news
        return [{"t": t, "text": describe(new)} for t, new in list(marks.items())[-_MOST_MARKS:]]

    def _figures(self, is_new: bool) -> dict[str, Any]:
        assembly = assembly_of(model := self.model)
        own = assembly.yearly or assembly.overrides("audit_probability")
        rate = assembly.clock.measure("audit_rate") if own else None
        figures = {"revenue": model.revenue, "tax_gap": model.tax_gap, "audit_rate": rate}
        figures["hit_rate"] = assembly.clock.measure("hit_rate") if assembly.yearly else None
        return figures | self.scene.frame(is_new) | self.scene.shades() | self.scene.audits()


def explain(error: Exception) -> str:
    """Return the error in a line. Unless it is a refusal, its traceback goes to the terminal."""
    words = str(error)
    if not isinstance(error, InputError):
        traceback.print_exception(error)
        words = f"{type(error).__name__}: {error}"
    if place := _users_place(error):
        return f"{words} ({place}). {_EDITED}"
    return words


def _users_place(error: Exception) -> str:
    """Return the last line of the user's own code that led to the error, or "" if none did."""
    own, installed = [], []
    for frame, line in traceback.walk_tb(error.__traceback__):
        module, code = frame.f_globals.get("__name__", ""), frame.f_code
        place = f"{Path(code.co_filename).name}, line {line}, in {code.co_name}"
        if module == "__main__" or users_root(module, code.co_filename):
            own.append(place)
        elif module.partition(".")[0] not in (*LIBRARIES, "ptm_abm"):
            installed.append(place)
    if own:
        return own[-1]
    return installed[0] if installed else ""  # a class from a package: that is where we called it
