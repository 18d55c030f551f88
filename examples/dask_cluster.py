"""
Fitting on a Dask cluster
=========================

The rows are made on the workers and stay there. Only cross-products come back. Replace
the ``LocalCluster`` by your own cluster's address, and the random arrays by your data.
"""

import dask.array as da
import matplotlib.pyplot as plt
from dask.distributed import Client, LocalCluster

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines.plotting import TermDisplay

if __name__ == "__main__":
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, dashboard_address=None
    )
    with cluster, Client(cluster):
        rng = da.random.default_rng(0)
        X = rng.random((2_000_000, 5), chunks=(250_000, 5))
        truth = da.sin(6 * X[:, 0]) + X[:, 1] ** 2
        y = truth + rng.normal(size=len(X), chunks=250_000)

        model = SmoothingSplineRegressor(lambda_selection="gml").fit(X, y)
        error = (model.predict(X) - truth).std().compute()  # Predictions are lazy too.
        sample = X[:1000].compute()
    print(model.summary())
    print(f"Error against the truth: {error:.4f}")
    TermDisplay.from_estimator(model, sample)
    plt.show()
