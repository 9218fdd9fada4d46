"""Session: one visitor's runs, and the answer to each request of her browser."""

from typing import Any

import numpy as np

from ptm_abm import files
from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError, brief
from ptm_abm.model import TaxModel
from ptm_abm.params import FIELDS, Params
from ptm_abm.runs.building import build
from ptm_abm.runs.manifest import MANIFEST
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.viz.page import controls, law, story
from ptm_abm.viz.page.address import Address
from ptm_abm.viz.page.cast import BEHAVIOUR, Cast, is_of_cast
from ptm_abm.viz.page.playback import Playback
from ptm_abm.viz.page.presets import FIRST_SPEED, PRESETS, SPEEDS, YEAR_SPEEDS
from ptm_abm.viz.page.run import Run, explain
from ptm_abm.viz.page.theory import Theory
from ptm_abm.viz.page.uploads import KINDS, MOST_MEGABYTES, Uploads, reader_options

_ANOTHER_RUN = (
    "This is not the run that the address was made from. Either the address was edited, or this "
    "page has other data or code, or a class draws on chance that the seed does not fix."
)
_DROPPED = "An address cannot hold a dropped file, so the page would ask for it again."


class Session:
    """Takes a model's keywords. A request that is refused leaves the run as it was."""

    @notes_in_place_of_warnings()
    def __init__(
        self, params: Params | None = None, model_class: type[TaxModel] = TaxModel, **keywords: Any
    ) -> None:
        model = build(model_class, params, **keywords)
        self._start, self._starts_as_paper = model.params, model.follows_paper
        extras = {k: v for k, v in keywords.items() if k not in (*FIELDS, "rng")}
        self._run = Run(model, Cast.of(model, extras))
        self._theory, self._uploads = Theory(), Uploads()

    @property
    def playback(self) -> Playback:
        return self._run.playback

    @notes_in_place_of_warnings()
    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        """Do what is asked, and return the state. `run` says which run the browser has drawn."""
        try:
            reply = self._do(request)
        except InputError as error:
            reply = {"refusal": self._uploads.hidden(controls.in_plain_words(error))}
        except Exception as error:  # a user's agent, in the making of a new run
            reply = {"refusal": explain(error)}
        is_new = request.get("run") != self._run.number
        reply |= assembly_of(self._run.model).look(lambda: self._state(is_new), ())
        if is_new:
            reply["setting"] = self._setting()
        return reply

    def close(self) -> None:
        self._theory.close()

    def _do(self, request: dict[str, Any]) -> dict[str, Any]:
        run, model = self._run, self._run.model
        match request:
            case {"do": "look"}:
                pass
            case {"do": "advance", "speed": speed} if speed in SPEEDS + YEAR_SPEEDS:
                return {"arrived": run.advance(speed)}
            case {"do": "prepare"}:
                run.playback.prepare()
            case {"do": "open", "address": str(text)}:
                address = Address.read(text, self._start, run.cast.as_started())
                self._restart(address.params, address.cast)
                self._run.head_for(address)
                return {"playing": True, "speed": address.speed}
            case {"do": "read", "kind": kind, "file": str(file), "content": bytes(content)} if (
                kind in KINDS
            ):
                self._uploads.take(kind, file, content)
                params = self._uploads.read(kind, request.get("options"), model.params)
                self._restart(params)
                self._start = params
                return {"note": self._uploads.hidden(params.supplied.notes[-(kind == "income")])}
            case {"do": "set", "name": name, "value": value}:
                self._set(name, value)
                still_true = run.case and name in ("seed", *PRESETS[run.case].to_try)
                self._run.take_case(run.case if still_true else None)
            case {"do": "reset" | "reseed" as what}:
                self._again(model.params.replace(seed=None) if what == "reseed" else model.params)
            case {"do": "preset", "name": str(name)} if name in PRESETS:
                preset = PRESETS[name]
                cast = run.cast.of_a_case(preset.cast) if preset.cast else run.cast.as_started()
                self._restart(Params(seed=model.params.seed, **preset.values), cast)
                self._run.take_case(name)
                return {"speed": preset.speed}
            case {"do": "history"}:
                return _download("history.csv", files.csv_bytes(run.playback.history()))
            case {"do": "manifest"}:
                manifest = run.recipe().manifest_bytes(assembly_of(model).notes())
                return _download(MANIFEST, self._uploads.portable(manifest))
            case _:
                raise InputError(f"The page cannot do {brief(request)}.")
        return {}

    def _set(self, name: Any, value: Any) -> None:
        run, model = self._run, self._run.model
        begun = model.updates or model.steps
        if name == law.TAX:
            name, value = law.BRACKETS, law.brackets_for(value, model.incomes)
        if is_of_cast(name) and isinstance(value, str):
            in_force = run.cast.after(model.policy_changes)
            if begun and in_force.is_policy(name):
                run.set_policy(in_force.keywords_for(name, value.strip()))
            else:
                cast = run.cast.after(run.playback.driver.made)
                self._restart(model.params, cast.changed(name, value.strip()))
            return
        changes = controls.changes_for(name, value, model.params, self._start)
        if begun and FIELDS[name].policy:
            run.set_policy(changes)
        elif name == "seed":
            self._again(model.params.replace(**changes))
        else:
            self._restart(model.params.replace(**changes))

    def _again(self, params: Params) -> None:
        """Restart within the case. One that makes changes by itself goes back to before them."""
        case, first = self._run.case, self._run.cast
        self._restart(params, first if case and PRESETS[case].changes else None)
        self._run.take_case(case)

    def _restart(self, params: Params, cast: Cast | None = None) -> None:
        cast = cast or self._run.cast.after(self.playback.driver.made)
        self._run = Run(cast.model(params), cast, self._run)

    def _state(self, is_new: bool) -> dict[str, Any]:
        """Return the frame, and what there is to say on arriving at an address."""
        run = self._run
        frame = run.frame(is_new, self._start)
        frame["theory"] = self._theory.report(run.model)
        if run.heading is not None:
            return {"frame": frame | {"heading": run.heading, "preset": None}}
        arrival: dict[str, Any] = {}
        if goal := run.goal:
            run.goal, arrival["playing"] = None, False
            if goal.check == run.address(frame["revenue"]).check:
                run.take_case(goal.case)
            elif goal.check:
                arrival["doubt"] = _ANOTHER_RUN
        text = (address := run.address(frame["revenue"])).text()
        dropped = self._uploads.are_in(run.model.params)
        lacks = address.why_refused(text, self._start) or (_DROPPED if dropped else "")
        frame |= {"address": text, "lacks": lacks, "preset": run.hinted()}
        return arrival | {"frame": frame}

    def _setting(self) -> dict[str, Any]:
        model, assembly = self._run.model, assembly_of(self._run.model)
        notes = [self._uploads.hidden(note) for note in model.params.supplied.notes]
        return self._run.scene.setting() | {
            "notes": notes + story.notes(model),
            "readers": {"megabytes": MOST_MEGABYTES} | {k: reader_options(k) for k in KINDS},
            "absorbs": model.follows_paper,
            "yearly": assembly.yearly,
            "speeds": YEAR_SPEEDS if assembly.yearly else SPEEDS,
            "speed": FIRST_SPEED,
            "presets": {
                name: {
                    "hint": preset.hint if preset.cast or self._starts_as_paper else "",
                    "yearly": bool(preset.cast),
                }
                for name, preset in PRESETS.items()
                if not preset.cast or BEHAVIOUR in self._run.cast.values
            },
        }


def _download(name: str, data: bytes) -> dict[str, Any]:
    return {"download": {"name": name, "data": np.frombuffer(data, np.uint8)}}
