"""What if tax returns are public? After Lorenz and others, FinanzArchiv 79(3) (2023).

A citizen is honest, avoids tax within the law, or evades it. She weighs what each would bring her
against what her neighbours do, as far as she can see that. docs/replications.md has the authors'
numbers beside ours.
"""

from math import exp, log

import matplotlib.pyplot as plt

from ptm_abm import Filer, TaxModel, TaxOffice, parameter

AVERSION = 10  # her absolute risk aversion; every income is 1
FINE = 1.6  # for each unit that was hidden
TOKEN = 1e-8  # one who chooses to evade nothing hides this, so that `rho` counts her as they do


def utility(kept):
    return -exp(-AVERSION * kept)


def within_0_and_1(share):
    return min(max(share, 0.0), 1.0)


class Discloser(Filer):
    scenario = parameter(
        3, 1, 3, "She sees who was caught (1), also who is honest (2), or all that they do (3)."
    )
    audit_rate_known = False  # else she judges it by her neighbours who were caught
    complexity = parameter(2.09686, 0.01, 100, "The law's complexity, which hampers avoidance.")
    social_max = parameter(0.1, 0, 100, "The most weight that anybody gives to her neighbours.")
    always_honest = parameter(0.05, 0, 1, "The chance that a citizen is honest on principle.")
    reports = ("avoids",)

    def __init__(self, model):
        super().__init__(model)
        self.principled = self.random.random() < self.always_honest
        self.cost = self.random.uniform(0.075, 0.1)
        self.social_weight = self.random.uniform(0, self.social_max)
        self.honest_bias, self.avoid_bias, self.evade_bias = self.rng.normal(0, 0.05, 3).tolist()
        self.choice, self.avoids = "honest", False
        self.would_hide, self.avoided = 0.0, 0.0
        self.drawn, self.caught, self.years_left = False, False, 0

    def declare(self):
        """Her whole turn. Neighbours who come later in the year see her choice, and her luck."""
        peers = self.peers()
        honest = sum(peer.choice == "honest" for peer in peers)
        evading = sum(peer.choice == "evade" for peer in peers)
        caught = sum(peer.caught for peer in peers)
        n = len(peers)

        private = self.private_values(self.belief(n, honest, evading, caught))
        social = self.social_values(honest / n, evading / n, caught / n)
        self.choice = self.best(
            private[0] + social[0], private[1] + social[1], private[2] + social[2]
        )
        self.avoids = self.choice == "avoid"
        self.avoided = self.avoidance() if self.avoids else 0.0

        self.drawn = self.random.random() < self.model.p_a
        self.caught = self.drawn and self.choice == "evade"
        self.years_left = 4 if self.caught else max(self.years_left - 1, 0)
        if self.choice == "evade":
            return self.income * (1 - max(self.would_hide, TOKEN))
        return self.income

    def belief(self, peers, honest, evading, caught):
        """The chance of an audit: those caught, over those whom she takes for evaders."""
        if self.audit_rate_known or self.model.t == 0:
            return self.model.p_a
        if caught == 0:
            return 0.0
        if self.scenario == 1:
            return 3 * caught / peers
        if self.scenario == 2:
            return 2 * caught / (peers - honest)
        return caught / evading

    def private_values(self, p):
        """The expected utilities of honesty, avoidance and evasion. It sets `would_hide`."""
        tax = self.model.tax_rate
        if p == 0:
            self.would_hide = 1.0
        elif p < 1:
            odds = tax * (1 - p) / (p * (FINE - tax))
            self.would_hide = within_0_and_1(log(odds) / (AVERSION * FINE))
        elif p == 1:  # and a belief above 1 leaves her last amount in place
            self.would_hide = 0.0
        kept = 1 - tax * (1 - self.would_hide)
        evade = (1 - p) * utility(kept) + p * utility(kept - FINE * self.would_hide)
        q = self.cost * self.complexity / tax
        return utility(1 - tax), utility(1 - tax) * q * exp(1 - q), evade

    def social_values(self, honest, evading, caught):
        """What the three are worth among neighbours with these shares; nothing in year 1."""
        if self.model.t == 0:
            return 0.0, 0.0, 0.0
        if self.scenario == 1:
            support = (-1 / 3, -1 / 3, -1 / 3)
        elif self.scenario == 2:
            support = (2 * honest - 1, -honest, -honest)
        else:
            support = (2 * honest - 1, 2 * (1 - honest - evading) - 1, 2 * evading - 1)
        return (
            -exp(-self.social_weight * (support[0] + self.honest_bias)),
            -exp(-self.social_weight * (support[1] + self.avoid_bias)),
            -exp(-self.social_weight * (support[2] - caught + self.evade_bias)),
        )

    def best(self, honest, avoid, evade):
        if self.principled or self.years_left > 0 or honest >= max(avoid, evade):
            return "honest"
        return "evade" if evade > avoid else "avoid"

    def avoidance(self):
        """The share of her tax that her effort saves: exponential, and at times above 1."""
        effort = (1 / self.cost - self.complexity / self.model.tax_rate) / AVERSION
        return -log(1 - self.random.random()) * within_0_and_1(effort) / self.complexity

    def tax_on(self, amount):
        return self.model.tax_rate * amount * (1 - self.avoided)

    def fine_on(self, hidden):
        return FINE * hidden


class Lottery(TaxOffice):
    """Audits those whose lot fell in their own turn, so that the books agree with what was seen."""

    def choose(self, returns):
        drawn = self.model.agents.get("drawn")
        return returns[[drawn[position] for position in returns.index]]


YEARS = 41
WORLD = {"n_agents": 1000, "network": "watts_strogatz", "mean_degree": 20, "initial_evaders": 0}
WORLD |= {"tax_rate": 0.35, "audit_prob": 0.05, "office_class": Lottery}

if __name__ == "__main__":
    columns = {"rho": "evaders", "mean_avoids": "avoiders", "revenue": "revenue"}
    _, panels = plt.subplots(1, 3, figsize=(10, 3.5), sharey=True, layout="constrained")
    for scenario, panel in enumerate(panels, 1):
        model = TaxModel(agent_class=Discloser, scenario=scenario, seed=1, **WORLD).run(YEARS)
        for column, words in columns.items():
            panel.plot(model.history[column].iloc[1:], label=words)
        panel.set(title=f"scenario {scenario}", xlabel="year")
    panels[0].set_ylabel("share of citizens, or of income")
    panels[0].legend()
    plt.savefig("lorenz.png")
    plt.show()
