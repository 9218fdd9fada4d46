"""The largest sizes that the model accepts; past them a run would exhaust a laptop's memory."""

MAX_AGENTS = 50_000_000
MAX_MESA_AGENTS = 2_000_000  # TaxModel has an object for each; `simulate` has none
MAX_NODES = 5_000_000
MAX_EDGES = 50_000_000
MAX_GENERATED_EDGES = 10_000_000  # NetworkX builds these, at some 400 bytes an edge
MAX_PEERS = 100_000
MAX_STEPS = 10_000_000
MAX_LOOK_BACK = 30  # years; each takes 8 bytes a filer, and 16 unless the tax is flat
MAX_PENALTY = 20  # times the evaded tax
MAX_INCOME = 1e100  # so that no sum of incomes overflows
MAX_UPDATES = 10**12
