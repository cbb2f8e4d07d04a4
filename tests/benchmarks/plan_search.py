"""PlanSearch against Priority on random cases without uncertainty, half of them with storage.

python tests/benchmarks/plan_search.py
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from small_cases import changing_load  # noqa: E402

import restorekit as rk  # noqa: E402

ratios = {}
for seed in range(150):
    case = changing_load(seed)
    base, search = (rk.simulate(case, p, physics="islands") for p in (rk.Priority(), rk.PlanSearch()))
    ratios[seed] = (search.economic_loss + 1e-6) / (base.economic_loss + 1e-6)
print(
    f"loss over Priority's: mean {sum(ratios.values()) / len(ratios):.3f}, worst {max(ratios.values()):.3f}"
)
print("over 1% worse:", {seed: round(ratio, 3) for seed, ratio in ratios.items() if ratio > 1.01})
