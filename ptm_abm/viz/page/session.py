"""Session: one visitor's model, and the answer to each request of her browser."""

import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ptm_abm import files
from ptm_abm.errors import InputError, brief
from ptm_abm.model import KEYWORDS, TaxModel
from ptm_abm.params import FIELDS, Params
from ptm_abm.runs.building import build
from ptm_abm.runs.classes import class_name
from ptm_abm.runs.manifest import MANIFEST
from ptm_abm.runs.recipe import Recipe
from ptm_abm.runtime.checks.doubts import notes_in_place_of_warnings
from ptm_abm.runtime.looking import look
from ptm_abm.runtime.model_base import engine_of
from ptm_abm.viz.page import controls, story
from ptm_abm.viz.page.address import Address, check_of
from ptm_abm.viz.page.cast import BEHAVIOUR, Cast, describe, is_of_cast
from ptm_abm.viz.page.playback import Playback
from ptm_abm.viz.page.presets import FIRST_SPEED, PRESETS, SPEEDS, YEAR_SPEEDS
from ptm_abm.viz.page.scene import Scene
from ptm_abm.viz.page.theory import Theory, horizon
from ptm_abm.viz.page.uploads import KINDS, MOST_MEGABYTES, Uploads, reader_options

_MOST_MARKS = 200
_ANOTHER_RUN = (
    "This is not the run that the address was made from. Either the address was edited, or this "
    "page has other data or code, or a class draws on chance that the seed does not fix."
)


class Session:
    """Takes a model's keywords. A request that is refused leaves the run as it was."""

    @notes_in_place_of_warnings()
    def __init__(
        self, params: Params | None = None, model_class: type[TaxModel] = TaxModel, **keywords: Any
    ) -> None:
        model = build(model_class, params, **keywords)
        self._start, self._is_papers = model.params, model.follows_paper
        extras = {k: v for k, v in keywords.items() if k not in (*FIELDS, "rng")}
        self._cast, self._uploads = Cast.of(model, extras), Uploads()
        self._theory = Theory()
        self._runs = 0
        self._preset: str | None = None
        self._begin(model, None)

    @notes_in_place_of_warnings()
    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        """Do what is asked, and return the state. `run` says which run the browser has drawn."""
        try:
            reply = self._do(request)
        except InputError as error:
            reply = {"refusal": self._uploads.hidden(controls.in_plain_words(error))}
        except Exception as error:  # a user's agent, in the making of a new run
            reply = {"refusal": _explain(error)}
        is_new = request.get("run") != self._runs
        reply["frame"] = look(engine_of(self.playback.model), lambda: self._frame(is_new), ())
        if is_new:
            reply["setting"] = self._setting()
        if self._opened and not self.playback.ahead:
            self._arrive(self._opened, reply)
        return reply

    def close(self) -> None:
        self._theory.close()

    def _do(self, request: dict[str, Any]) -> dict[str, Any]:
        model = self.playback.model
        match request:
            case {"do": "look"}:
                pass
            case {"do": "advance", "speed": speed} if speed in SPEEDS + YEAR_SPEEDS:
                return {"arrived": self._advance(speed)}
            case {"do": "prepare"}:
                self.playback.prepare()
            case {"do": "open", "address": str(text)}:
                return self._open(Address.read(text, self._start, self._cast.as_started()))
            case {"do": "read", "kind": kind, "file": str(file), "content": bytes(content)} if (
                kind in KINDS
            ):
                self._uploads.take(kind, file, content)
                self._restart(
                    params := self._uploads.read(kind, request.get("options"), model.params)
                )
                self._start, self._preset = params, None
                return {"note": self._uploads.hidden(params.supplied.notes[-(kind == "income")])}
            case {"do": "set", "name": name, "value": value}:
                self._set(name, value)
            case {"do": "reset"}:
                self._restart(model.params)
            case {"do": "reseed"}:
                self._restart(model.params.replace(seed=None))
            case {"do": "preset", "name": str(name)} if name in PRESETS:
                preset = PRESETS[name]
                params = Params(seed=model.params.seed, **preset.values)
                cast = self._cast.bare() if preset.cast else self._cast.as_started()
                self._restart(params, cast.showing(preset.cast or {}))
                self._preset = name
                return {"speed": preset.speed}
            case {"do": "history"}:
                return _download("history.csv", files.csv_bytes(self.playback.history()))
            case {"do": "manifest"}:
                manifest = self._recipe().manifest_bytes(engine_of(model).notes())
                return _download(MANIFEST, self._uploads.portable(manifest))
            case _:
                raise InputError(f"The page cannot do {brief(request)}.")
        return {}

    def _set(self, name: Any, value: Any) -> None:
        model = self.playback.model
        begun = model.updates or model.steps
        if is_of_cast(name) and isinstance(value, str):
            cast = self._cast.after(model.policy_changes)
            if begun and cast.is_policy(name):
                self._set_policy(cast.keywords_for(name, value.strip()))
            else:
                self._restart(model.params, self._cast_now().changed(name, value.strip()))
        else:
            changes = controls.changes_for(name, value, model.params, self._start)
            if begun and FIELDS[name].policy:
                self._set_policy(changes)
            else:
                self._restart(model.params.replace(**changes))
        if self._preset and name not in ("seed", *PRESETS[self._preset].to_try):
            self._preset = None  # its hint would now mislead

    def _set_policy(self, changes: dict[str, Any]) -> None:
        """The run is the visitor's from here on, even if an address had more to do."""
        self.playback.set_policy(changes)
        self.playback.ahead.clear()
        self._opened = None

    def _open(self, address: Address) -> dict[str, Any]:
        speeds = {controls.as_text(k): k for k in (YEAR_SPEEDS if address.cast.office else SPEEDS)}
        if address.speed not in ("", *speeds):
            raise InputError(f"speed={brief(address.speed)} is not one of {', '.join(speeds)}.")
        self._restart(address.params, address.cast)
        self._opened, self._preset = address, None
        if address.t or address.changes:
            self.playback.ahead += [*address.changes, (address.t, {})]
        return {"playing": True, "speed": speeds.get(address.speed)}

    def _arrive(self, address: Address, reply: dict[str, Any]) -> None:
        """Stop, and see whether this is the address's run. Only then is its case's hint true."""
        self._opened, reply["playing"] = None, False
        if address.check == reply["frame"]["check"]:
            self._preset = reply["frame"]["preset"] = address.case
            reply["frame"] |= self._address(reply["frame"]["revenue"])
        elif address.check:
            reply["doubt"] = _ANOTHER_RUN

    def _cast_now(self) -> Cast:
        return self._cast.after(self.playback.changes)

    def _restart(self, params: Params, cast: Cast | None = None) -> None:
        cast = cast or self._cast_now()
        self._begin(cast.model(params), self._scene)
        self._cast = cast

    def _recipe(self) -> Recipe:
        model, extras = self.playback.model, self._cast.keywords
        recipe = replace(Recipe.of(model), measures=engine_of(model).measures)
        if type(model) is TaxModel:
            return recipe
        return replace(  # what the class chooses and does by itself, it will do again
            recipe,
            steps=model.steps,
            policy_changes=[
                (t, {k: class_name(v) if k == "office_class" else v for k, v in values.items()})
                for t, values in self.playback.changes
            ],
            agent_shares=recipe.agent_shares if "agent_class" in extras else {},
            agent_parameters={k: v for k, v in extras.items() if k not in KEYWORDS},
            model_class=class_name(type(model)),
            office_class=recipe.office_class if "office_class" in extras else None,
        )

    def _begin(self, model: TaxModel, earlier: Scene | None) -> None:
        playback = Playback(model)
        self._scene: Scene = Scene(model, earlier)
        self.playback = playback
        self._shown: tuple[int, dict[str, Any]] | None = None
        self._opened: Address | None = None
        """The address that the run is on its way to."""
        self._runs += 1
        self._story: dict[str, Any] | None = None
        self._failure = ""

    def _advance(self, speed: float) -> bool:
        playback, model = self.playback, self.playback.model
        self._story = None
        if not self._failure:
            try:
                if playback.ahead:
                    playback.catch_up()
                elif speed or playback.whole_steps:
                    return playback.advance(max(1, round(speed * model.params.n_agents)))
                else:
                    self._story = story.tell(playback.watch(), self._scene, model.follows_paper)
            except Exception as error:  # half an update may be done, so the run cannot go on
                self._failure = _explain(error)
                playback.ahead.clear()
        return True

    def _setting(self) -> dict[str, Any]:
        model, engine = self.playback.model, engine_of(self.playback.model)
        notes = [self._uploads.hidden(note) for note in model.params.supplied.notes]
        return self._scene.setting() | {
            "notes": notes + story.notes(model) + [why for why in [engine.why_python] if why],
            "readers": {"megabytes": MOST_MEGABYTES} | {k: reader_options(k) for k in KINDS},
            "absorbs": model.follows_paper,
            "yearly": engine.yearly,
            "speeds": YEAR_SPEEDS if engine.yearly else SPEEDS,
            "speed": FIRST_SPEED,
            "presets": {
                name: {
                    "hint": preset.hint if preset.cast or self._is_papers else "",
                    "yearly": bool(preset.cast),
                }
                for name, preset in PRESETS.items()
                if not preset.cast or BEHAVIOUR in self._cast.values
            },
        }

    def _frame(self, is_new: bool) -> dict[str, Any]:
        model, params = self.playback.model, self.playback.model.params
        engine = engine_of(model)
        try:
            is_new |= self._scene.follow_incomes()
            figures = engine.treasury.holding(lambda: self._figures(is_new))
        except Exception as error:  # both ask the user's agents
            figures = dict.fromkeys(("revenue", "tax_gap", "audit_rate")) | self._scene.frame(
                is_new
            )
            self._failure = self._failure or _explain(error)
        marks: dict[float, dict[str, Any]] = {}
        for t, changes in model.policy_changes[-_MOST_MARKS:]:
            marks[t] = marks.get(t, {}) | changes
        return {
            "run": self._runs,
            "t": model.t,
            "updates": model.updates,
            "rho": model.rho,
            "p_a": model.p_a,
            **figures,
            "warnings": list(engine.doubts.said.values()),
            "absorbed_at": model.absorbed_at,
            "baseline": params.audit_prob,
            "feedback": params.audit_feedback > 0,
            "horizon": horizon(model.t),
            "trace": np.array(self.playback.trace()),
            "marks": [{"t": t, "text": describe(new)} for t, new in marks.items()],
            "theory": self._theory.report(model),
            "series": self.playback.series(),
            "ready": self.playback.ready,
            **self._controls(),
            **self._address(figures["revenue"]),
            "preset": self._preset,
            "story": self._story,
            "failure": self._failure,
        }

    def _figures(self, is_new: bool) -> dict[str, Any]:
        engine = engine_of(model := self.playback.model)
        own = engine.yearly or "audit_probability" in engine.own.found
        rate = engine.measure("audit_rate") if own else None
        figures = {"revenue": model.revenue, "tax_gap": model.tax_gap, "audit_rate": rate}
        return figures | self._scene.frame(is_new) | self._scene.shades() | self._scene.audits()

    def _controls(self) -> dict[str, Any]:
        """Return them and the office in force, which only a change of policy alters."""
        model = self.playback.model
        if not self._shown or self._shown[0] != len(model.policy_changes):
            cast = self._cast.after(model.policy_changes)
            rows = cast.controls() + controls.controls(model.params, self._start, bool(cast.office))
            office = cast.office and describe({"office_class": cast.office})
            self._shown = len(model.policy_changes), {"controls": rows, "office": office}
        return self._shown[1]

    def _address(self, revenue: float | None) -> dict[str, Any]:
        """Return where the run is heading, or else its address and what that cannot do."""
        model, changes = self.playback.model, self.playback.changes
        if self.playback.ahead:
            return {"heading": self.playback.ahead[-1][0]}
        check = check_of(model, self._scene.digest, revenue)
        address = Address(model.initial_params, self._cast, changes, model.t, self._preset, check)
        text = address.text()
        lacks = address.why_refused(text, self._start)
        if self._uploads.are_in(model.params):
            lacks = "An address cannot hold a dropped file; you would be asked to drop it again."
        return {"address": text, "check": check, "lacks": lacks}


def _download(name: str, data: bytes) -> dict[str, Any]:
    return {"download": {"name": name, "data": np.frombuffer(data, np.uint8)}}


def _explain(error: Exception) -> str:
    """Return the error in a line; a user's own bug also gets its traceback in the terminal."""
    if isinstance(error, InputError):
        return str(error)
    traceback.print_exception(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(place.filename).name}, line {place.lineno}, in {place.name}"
    return f"{type(error).__name__}: {error} ({where})"
