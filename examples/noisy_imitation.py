"""Citizens who misjudge: the more a rival keeps, the likelier the switch (the Fermi rule)."""

import matplotlib.pyplot as plt
from scipy.special import expit

from ptm_abm import TaxAgent, TaxModel


class Fermi(TaxAgent):
    noise = 0.1  # in units of income; near 0 she follows the paper's rule

    def should_switch(self, rivals):
        if not rivals:
            return False
        theirs = sum(rival.net_income() for rival in rivals) / len(rivals)
        chance = expit((theirs - self.net_income()) / self.noise)
        return self.random.random() < chance


def run(noise, seed=1):
    model = TaxModel(agent_class=Fermi, noise=noise, n_agents=1000, audit_prob=0.75, seed=seed)
    for _ in range(30):
        model.step()
    return model.datacollector.get_model_vars_dataframe()


if __name__ == "__main__":
    for noise, line in ((0.01, "-"), (0.3, "--"), (3, ":")):
        plt.plot("t", "rho", line, data=run(noise), label=f"noise = {noise}")
    plt.gca().set(xlabel="time", ylabel="share of evaders", ylim=(0, 1))
    plt.legend()
    plt.savefig("noisy_imitation.png")
    plt.show()
