"""`gpboost_peer.py TRAIN TEST`: fits one snapshot, and predicts the readings in TEST.

The model is an exponential covariance with a linear trend, by Vecchia's approximation with 20
neighbours. Prints the scores, and then the CPU seconds.
"""

import sys
import time

import gpboost
import numpy as np
from scipy.stats import norm


def main() -> None:
    train, test = (np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:] for path in sys.argv[1:3])
    sites, new_sites = (table[:, :2] - train[:, :2].mean(0) for table in (train, test))
    trend, new_trend = (np.column_stack([np.ones(len(at)), at]) for at in (sites, new_sites))
    # With readings far from 0, GPBoost's optimiser can stop before it has found their mean.
    values, truth = (table[:, 2] - train[:, 2].mean() for table in (train, test))

    start = time.process_time()
    model = gpboost.GPModel(
        gp_coords=sites, cov_function="exponential", gp_approx="vecchia", num_neighbors=20
    )
    model.fit(y=values, X=trend)
    fitted = time.process_time()
    forecast = model.predict(gp_coords_pred=new_sites, X_pred=new_trend, predict_var=True)
    end = time.process_time()

    std = np.sqrt(forecast["var"])
    z = (truth - forecast["mu"]) / std
    crps = np.mean(std * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))
    covered = np.mean(np.abs(z) < norm.ppf(0.95))
    print(f"CRPS {crps:.4g}, {covered:.1%} covered, {fitted - start:.3g} s to fit")
    print(end - start)


if __name__ == "__main__":
    main()
