"""Remakes the tables and the figure of docs/replications.md, in some minutes.

The authors' figures are in replications.toml. On the page, each table stands between two comments
that name it.
"""

import logging
import re
import tomllib
from pathlib import Path

import andrei
import lorenz
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import rablen

from ptm_abm import TaxModel

HERE = Path(__file__).parent
PAGE, FIGURE = HERE.parent / "docs/replications.md", HERE.parent / "docs/images/lorenz.png"
PUBLISHED = tomllib.loads((HERE / "replications.toml").read_text("utf-8"))
THEIRS = {name: pd.DataFrame(t["rows"], columns=t["columns"]) for name, t in PUBLISHED.items()}
MEASURES = {"evaders": "rho", "avoiders": "mean_avoids", "revenue": "revenue"}
SETTINGS = list(THEIRS["lorenz"].columns[:6])


def seeds(source, row):
    """As many as they made runs, and other ones for each row, so that no two rows share luck."""
    runs = PUBLISHED[source]["runs"]
    return range(row * runs, (row + 1) * runs)


def compared(theirs, name, ours):
    """Their mean and ours, of equally many runs, and the standard error of the difference."""
    error = np.hypot(theirs[f"{name}_sd"], np.std(ours, ddof=1)) / np.sqrt(len(ours))
    return {"theirs": theirs[name], "ours": np.mean(ours), "error": error}


def agree(table, allowance=0.0):
    return (table["ours"] - table["theirs"]).abs() <= 3 * table["error"] + allowance


# The runs


def lorenz_histories(setting, seeds):
    keywords = lorenz.WORLD | setting | {"agent_class": lorenz.Discloser, "engine": "compiled"}
    return [TaxModel(seed=seed, **keywords).run(lorenz.YEARS).history for seed in seeds]


def lorenz_last_year(row):
    """A line for each measure, at one of their settings."""
    theirs = THEIRS["lorenz"].to_dict("records")[row]
    runs = lorenz_histories({name: theirs[name] for name in SETTINGS}, seeds("lorenz", row))
    lines = []
    for name, column in MEASURES.items():
        ours = [history[column].iloc[-1] for history in runs]
        lines.append({"row": row, "measure": name} | compared(theirs, name, ours))
    return pd.DataFrame(lines)


def lorenz_path(scenario, known):
    """A line for each measure and year. Only some years have a figure of theirs."""
    setting = {"scenario": scenario, "audit_rate_known": known}
    runs = lorenz_histories(setting, seeds("lorenz_paths", 100 + 2 * scenario + known))
    theirs = THEIRS["lorenz_paths"].query("scenario == @scenario and audit_rate_known == @known")
    lines = []
    for year, figures in theirs.set_index("year").reindex(range(1, lorenz.YEARS + 1)).iterrows():
        for name, column in MEASURES.items():
            ours = [history[column].iloc[year] for history in runs]
            lines.append(setting | {"year": year, "measure": name} | compared(figures, name, ours))
    return pd.DataFrame(lines)


def rablen_revenue(row):
    theirs, ours = THEIRS["rablen"].iloc[row], []
    for seed in seeds("rablen", row):
        world = rablen.world(rablen.network(theirs["phi"], seed)) | rablen.OFFICES[theirs["office"]]
        model = TaxModel(agent_class=rablen.Comparer, seed=seed, **world).run(rablen.YEARS)
        years = 20 if theirs["office"] == "random audits" else 1  # theirs is an expectation
        ours.append(np.mean([rablen.audit_revenue(model.run(1)) for _ in range(years)]))
    setting = {"φ": f"{theirs['phi']:g}", "office": theirs["office"]}
    return setting | compared(theirs, "revenue", ours)


def andrei_rates(row):
    """The voluntary mean tax rate of each run, at their size and about their number of ties."""
    network, degree = {
        "lattice": ("lattice", 4),
        "random": ("erdos_renyi", 2 * 400 / 441),
        "power law": ("barabasi_albert", 2),
    }[THEIRS["andrei"]["network"][row]]
    world = andrei.WORLD | {"n_agents": 441, "network": network, "mean_degree": degree}
    rates = []
    for seed in seeds("andrei", row):
        model = TaxModel(agent_class=andrei.MIX, **world | {"seed": seed}).run(40)
        rates.append(model.tax_rate * (1 - model.history["hidden_income"].iloc[-1]))
    return np.array(rates)


# The page


def markdown(lines):
    """A table of these dicts."""
    rows = [lines[0].keys(), ["---"] * len(lines[0]), *(line.values() for line in lines)]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)


def summary(table):
    lines = []
    for name, part in table.dropna().groupby("measure", sort=False):
        line = {"measure": name}
        line["within 3 standard errors and 0.02"] = f"{agree(part, 0.02).sum()} of {len(part)}"
        line["within 3 standard errors"] = f"{agree(part).sum()} of {len(part)}"
        line["median of ours − theirs"] = f"{(part['ours'] - part['theirs']).median():+z.4f}"
        lines.append(line)
    return markdown(lines)


def every_setting(table):
    lines = []
    for row, part in table.groupby("row"):
        values = THEIRS["lorenz"].loc[row, SETTINGS]
        line = {"setting": ", ".join(f"{value:g}" for value in values)}
        for each, agrees in zip(part.itertuples(), agree(part), strict=True):
            words = f"{each.theirs:.4f}, {each.ours:.4f} ({each.error:.4f})"
            line[each.measure] = words if agrees else f"**{words}**"
        lines.append(line)
    return markdown(lines)


def draw(paths):
    figure, panels = plt.subplots(2, 3, figsize=(9, 5.5), sharex=True, sharey=True)
    for (scenario, known), case in paths.groupby(["scenario", "audit_rate_known"]):
        panel = panels[known, scenario - 1]
        for (name, part), marker in zip(case.groupby("measure", sort=False), "osd", strict=True):
            (line,) = panel.plot(part["year"], part["ours"], label=name)
            points = part.dropna()
            style = {"fmt": marker, "color": line.get_color(), "markersize": 3, "linewidth": 0.8}
            panel.errorbar(points["year"], points["theirs"], 3 * points["error"], **style)
        rate = "known" if known else "guessed"
        panel.set(title=f"scenario {scenario}, audit rate {rate}", ylim=(-0.02, 0.95))
    panels[0, 0].legend()
    figure.supxlabel("year")
    figure.supylabel("share of citizens, or of income")
    figure.tight_layout()
    figure.savefig(FIGURE, dpi=100)


def rablen_table():
    lines = [rablen_revenue(row) for row in THEIRS["rablen"].index]
    for line in lines:
        line |= {name: f"{line[name]:.2f}" for name in ("theirs", "ours", "error")}
    return markdown(lines)


def andrei_table():
    lines = []
    for row, theirs in THEIRS["andrei"].iterrows():
        ours = andrei_rates(row)
        figures = {
            "theirs, as written": (theirs["written"], theirs["written_sd"]),
            "theirs, capped": (theirs["capped"], theirs["capped_sd"]),
            "ours": (ours.mean(), ours.std(ddof=1)),
        }
        line = {"network": theirs["network"]}
        for words, (mean, deviation) in figures.items():
            line[words] = f"{mean:.3f} ({deviation / np.sqrt(len(ours)):.3f})"
        lines.append(line)
    return markdown(lines)


def with_table(page, name, table):
    page, count = re.subn(
        rf"(?s)(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", f"\n{table}\n", page, count=1
    )
    if not count:
        raise ValueError(f"The page has no place for the table {name}.")
    return page


def remake():
    last = pd.concat(lorenz_last_year(row) for row in THEIRS["lorenz"].index)
    paths = pd.concat(lorenz_path(scenario, known) for scenario in (1, 2, 3) for known in (0, 1))
    tables = {"lorenz": summary(last), "paths": summary(paths), "settings": every_setting(last)}
    tables |= {"rablen": rablen_table(), "andrei": andrei_table()}
    page = PAGE.read_text("utf-8")
    for name, table in tables.items():
        page = with_table(page, name, table)
    PAGE.write_text(page, "utf-8")
    draw(paths)


if __name__ == "__main__":
    logging.getLogger("ptm_abm").setLevel(logging.ERROR)  # each model would remark on its data
    remake()
    print(f"Remade {PAGE} and {FIGURE.name}.")
