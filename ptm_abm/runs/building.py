"""Makes a model of the user's own class from `Params`, and sees that they reach it."""

import inspect
from collections.abc import Mapping
from typing import Any

from ptm_abm.agent import TaxAgent
from ptm_abm.errors import InputError
from ptm_abm.filer import Filer
from ptm_abm.model import TaxModel
from ptm_abm.office import TaxOffice
from ptm_abm.params import Params
from ptm_abm.runs.classes import load_class
from ptm_abm.settings.classes import REQUIRED, init_keywords, is_office, shares_of
from ptm_abm.settings.owner import LAW, is_of_law
from ptm_abm.settings.setup import Setup


def loaded(
    model_class: str | None, shares: Mapping[str, float], office_class: str | None
) -> tuple[Any, dict[str, Any]]:
    """Return the model's class, and its keywords for the other classes that a command names."""
    keywords: dict[str, Any] = {}
    if shares:
        agents = {load_class("agent_class", k, TaxAgent): share for k, share in shares.items()}
        keywords["agent_class"] = agents
    if office_class:
        keywords["office_class"] = load_class("office_class", office_class, TaxOffice)
    return load_class("model_class", model_class or "TaxModel", TaxModel), keywords


def setup_for(cls: type, keywords: Mapping[str, Any]) -> Setup:
    """Return the Setup of a model that is yet to be made, as far as these keywords tell it.

    A model class may choose classes by itself, so names that have no owner here are left out.
    """
    given = init_keywords(cls) | dict(keywords)
    agents, office = given["agent_class"], given["office_class"]
    if is_office(office) and cls is not TaxModel and list(shares_of(agents)) == [TaxAgent]:
        agents = Filer  # it must have filers of its own
    setup = Setup.of(cls, agents)
    if office is not None and not setup.owners_of("office_class"):
        setup = setup.changed({"office_class": office})
    if setup.base is Filer or cls is TaxModel:
        keywords = setup.spelled_out(keywords)
        setup = setup.changed({k: v for k, v in keywords.items() if k == LAW or is_of_law(k)})
    return setup.changed({key: value for key, value in keywords.items() if setup.owners_of(key)})


def check_takes_keywords(cls: type) -> None:
    for base in cls.__mro__[: cls.__mro__.index(TaxModel)]:
        if "__init__" in vars(base):
            parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
            if not any(p.kind is p.VAR_KEYWORD for p in parameters):
                raise InputError(
                    f"{base.__name__}.__init__ must take **kwargs and pass them on, "
                    "so that the seed and the parameters can be set."
                )


def build(cls: Any, params: Params | None, **keywords: Any) -> TaxModel:
    """What was set in `params` wins over the class's own defaults, and the rest does not."""
    check_takes_keywords(cls)
    keywords = Setup(cls, {}, None).keywords(keywords)
    given = set() if params is None else params.model_fields_set - keywords.keys()
    keywords |= {name: getattr(params, name) for name in given & init_keywords(cls).keys()}
    for name, default in init_keywords(cls).items():
        if default is REQUIRED and name not in keywords:
            raise InputError(f"{cls.__name__} has no default for {name}, so give it a value.")
    model = cls(params=params, **keywords)
    if params is not None and cls is not TaxModel:
        check_passed_on(model, params, given)
    return model


def check_passed_on(model: TaxModel, params: Params, names: Any) -> None:
    asked, values = params.to_dict(), model.initial_params.to_dict()
    for name in names:
        if values.get(name) != asked.get(name):
            raise InputError(
                f"{type(model).__name__} was given {name}={asked.get(name)} but ran with "
                f"{values.get(name)}; its __init__ must pass {name} on."
            )
