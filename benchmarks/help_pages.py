"""Fit formulas from the help pages of mgcv and lme4, as written, to those pages' data.

R makes or loads each table and fits it by REML. The distance is the root mean square difference
of the two linear predictors. For mgcv its unit is R's standard error, and for lme4 the standard
deviation of R's fit.

    python benchmarks/help_pages.py
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from sklearn_splines import PenalizedGLMRegressor, SplineANOVARegressor

FOUR = "y~s(x0)+s(x1)+s(x2)+s(x3)"
# The page, R's expression for its table, the formula, and any family.
PAGES = [
    ("gam", "gamSim(1, 400)", FOUR),
    ("gam", "gamSim(1, 400)", "y~te(x0,x1,k=7)+s(x2)+s(x3)"),
    ("gam", "gamSim(1, 400)", f"{FOUR}+ti(x1,x2,k=6)"),
    ("gam", "gamSim(1, 400)", "y~s(x0,x1,k=40)+s(x2)+s(x3)"),
    ("gam", "gamSim(1, 400)", "y~s(x0,sp=.01)+s(x1)+s(x2)+s(x3)"),
    ("gam", "gamSim(1, 400)", 'y~s(x0,k=4,fx=TRUE,bs="tp")+s(x1,k=12)+s(x2,k=15)'),
    (
        "gam",
        "gamSim(1, 2000, 'poisson', 0.1)",
        'y~s(x0,bs="cr")+s(x1,bs="cr")+s(x2,bs="cr")',
        "poisson",
    ),
    ("gam", "gamSim(1, 400, 'binary', 0.33)", FOUR, "binomial"),
    ("gam", "gamSim(2, 500, scale=0.1)$data", "y~s(x,z)"),
    ("te", "gamSim(2, 500, scale=0.1)$data", "y~te(x,z)"),
    ("te", "gamSim(2, 500, scale=0.1)$data", "y~ ti(x) + ti(z) + ti(x,z)"),
    ("gam.models", "gamSim(3, 400)", "y ~ s(x2,by=x1)"),
    ("gam.models", "gamSim(4)", "y ~ fac+s(x2,by=fac)+s(x0)"),
    ("gam.models", "gamSim(4)", "y ~ fac+s(x2)+s(x2,by=fac)+s(x0)"),
    ("gam.models", "gamSim(4)", "y ~ fac+s(x2,by=fac,id=1)+s(x0)"),
    ("anova.gam", "gamSim(5, 200)", "y ~ x0 + s(x1) + s(x2) + s(x3)"),
    ("summary.gam", "gamSim(6, 200)", 'y~s(x0,m=1)+s(x1)+s(x2)+s(x3)+s(fac,bs="re")'),
    ("predict.gam", "gamSim(1, 200)", "y~s(x0)+s(x1)+s(x2)+x3"),
    ("predict.gam", "gamSim(1, 200)", "y~s(x0)+s(I(x1^2))+s(x2)+offset(x3)"),
    ("random.effects", "nlme::Rail", 'travel~s(Rail,bs="re")'),
    ("lmer", "sleepstudy", "Reaction ~ Days + (Days | Subject)"),
    ("lmer", "sleepstudy", "Reaction ~ Days + (Days || Subject)"),
    (
        "sleepstudy",
        "subset(sleepstudy, Days >= 2)",
        "Reaction ~ Days + (1|Subject) + (0+Days|Subject)",
    ),
    ("Dyestuff", "Dyestuff", "Yield ~ 1|Batch"),
    ("Pastes", "Pastes", "strength ~ (1|batch) + (1|sample)"),
    ("Pastes", "Pastes", "strength ~ (1|batch/cask)"),
    ("Penicillin", "Penicillin", "diameter ~ (1|plate) + (1|sample)"),
    ("cake", "cake", "angle ~ recipe * temperature + (1|recipe:replicate)"),
    ("cake", "cake", "angle ~ recipe + temp + (1|recipe:replicate)"),
    ("cbpp", "cbpp", "cbind(incidence, size - incidence) ~ period + (1 | herd)", "binomial"),
    (
        "grouseticks",
        "transform(grouseticks, HEIGHT = HEIGHT / 100 - 4.6)",
        "TICKS~YEAR+HEIGHT+(1|BROOD)+(1|INDEX)+(1|LOCATION)",
        "poisson",
    ),
    (
        "VerbAgg",
        "transform(VerbAgg, r2 = 1 * (r2 == 'Y'))",
        "r2 ~ (Anger + Gender + btype + situ)^2 + (1|id) + (1|item)",
        "binomial",
    ),
]


def compare(text, family, table):
    model = SplineANOVARegressor()
    if family != "gaussian":
        model = PenalizedGLMRegressor(family=family)
    model.set_params(terms=text, lambda_selection="gml")
    theirs, X = table.pop("eta_in_r"), table.drop(columns="unit_in_r")
    try:
        model.fit(X, X.get(text.split("~")[0].strip(), 0 * theirs))
    except ValueError as error:
        return f"refused: {str(error).splitlines()[0].partition('formula: ')[2]}"
    mean = model.predict(X)
    links = {"poisson": np.log, "binomial": lambda p: np.log(p / (1 - p))}
    distance = (links.get(family, np.asarray)(mean) - theirs) / table.unit_in_r
    return f"distance {np.sqrt(np.mean(distance**2)):.2g}"


def main():
    rows = [(*each, "gaussian")[:4] for each in PAGES]
    pages = pd.DataFrame(rows, columns=["page", "table", "formula", "family"])
    with tempfile.TemporaryDirectory() as folder:
        pages.to_csv(f"{folder}/pages.csv")
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), folder], check=True)
        for k, page in enumerate(pages.itertuples(), start=1):
            result = compare(page.formula, page.family, pd.read_csv(f"{folder}/{k}.csv"))
            print(f"?{page.page}: {page.formula}\n    {result}", flush=True)


if __name__ == "__main__":
    main()
