"""An office that is spared its table of returns audits just those whom its `choose` would."""

import pytest

from ptm_abm import TaxModel, TaxOffice, offices


def findings(office, audit_prob=0.2):
    model = TaxModel(
        agent_class="Follower",
        office_class=office,
        n_agents=60,
        audit_prob=audit_prob,
        seed=2,
        income="lognormal",
        engine="python",
    )
    return model.run(5).office.findings


@pytest.mark.parametrize("audit_prob", [0, 0.2, 1])
@pytest.mark.parametrize(
    "ready", [TaxOffice, offices.LowestDeclared, offices.LongestUnaudited, offices.Offenders]
)
def test_it_chooses_as_with_the_table(ready, audit_prob):
    class Asked(ready):
        def choose(self, returns):
            return super().choose(returns)

    assert findings(ready, audit_prob).equals(findings(Asked, audit_prob))


def test_a_highest_of_ones_own_is_still_asked():
    class Narrow(offices.LowestDeclared):
        def highest(self, returns, scores):
            return super().highest(returns, scores).head(1)

    assert len(findings(Narrow)) == 5
