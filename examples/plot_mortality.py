"""
Graduating a mortality table
============================

Deaths at each age are binomial, so the old ages, with few people, count for little
(Green and Silverman 1994, section 5.3.4). The deaths vary more than a binomial allows.
UBRE, which trusts the binomial, nearly interpolates them; the quasi-binomial family
estimates the excess and smooths more. The binomial fits warn of the excess.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import PenalizedGLMRegressor
from sklearn_splines.datasets import load_mortality

table = load_mortality()
ages = np.linspace(55, 104, 400)[:, None]

figure, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
died = table.deaths > 0
ax.scatter(
    table.data[died], table.target[died], s=np.sqrt(table.population[died]) / 2 + 4, color="0.5"
)
for family, criterion in ("quasibinomial", "gml"), ("binomial", "gml"), ("binomial", "ubre"):
    model = PenalizedGLMRegressor(family=family, lambda_selection=criterion)
    model.fit(table.data, table.target, sample_weight=table.population)
    label = f"{family}, {criterion.upper()}: edf {model.edf_:.1f}"
    ax.plot(
        ages, model.predict(ages), linewidth=0.8 if criterion == "ubre" else 1.5, label=label
    )
    if family == "quasibinomial":
        ax.fill_between(ages[:, 0], *model.predict_interval(ages).T, alpha=0.2)
ax.set(yscale="log", xlabel="Age", ylabel="Death rate", ylim=(3e-3, 1))
ax.legend(frameon=False)
plt.show()
