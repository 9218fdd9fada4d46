"""Citizens who compare their savings, not this round's income: a question the paper leaves open."""

import matplotlib.pyplot as plt

from ptm_abm import TaxAgent, TaxModel, strictly_above


class Saver(TaxAgent):
    """She looks at her rivals' capital, so everybody must be a Saver."""

    reports = ("capital",)
    depreciation = 0.1  # the share of capital lost at each of her turns

    def __init__(self, model):
        super().__init__(model)
        # All start with what a lifelong payer would have.
        self.capital = self.income * (1 - model.params.tax_rate) / self.depreciation

    def should_switch(self, rivals):
        if not rivals:
            return False
        return strictly_above(sum(rival.capital for rival in rivals) / len(rivals), self.capital)

    def step(self):
        self.capital = (1 - self.depreciation) * self.capital + self.net_income()
        super().step()


def run(agent_class, seed=1):
    # Shuffled turns pay everybody once a time unit; at random, some would be paid more often.
    model = TaxModel(
        agent_class=agent_class, activation="shuffle", n_agents=1000, audit_prob=0.5, seed=seed
    )
    for _ in range(60):
        model.step()
    return model.datacollector.get_model_vars_dataframe()


if __name__ == "__main__":
    for agent_class, line, label in ((TaxAgent, "-", "income"), (Saver, "--", "capital")):
        plt.plot("t", "rho", line, data=run(agent_class), label=f"comparing {label}")
    plt.gca().set(xlabel="time", ylabel="share of evaders", ylim=(0, 1))
    plt.legend()
    plt.savefig("accumulated_capital.png")
    plt.show()
