"""The paper's likelihood: G = Σ̂ + UΛU† at selected frequencies, with a full matrix Σ̂."""

import numpy as np

from lspca.common import BoolArray, ComplexArray
from lspca.kernels.factors import adjoint, squared_norm
from lspca.kernels.likelihood import Cost
from lspca.kernels.sweeping import Components

RIDGE = 1e-6  # of the mean power per channel; Σ̂ is singular for any average-referenced EEG


def full_cost(
    components: Components, selected: BoolArray, training: ComplexArray, scored: ComplexArray
) -> Cost:
    """Score the coefficients `scored`, with Σ̂ from the unselected frequencies of `training`.

    Both are factors (frequency, channel, column) of periodograms.
    """
    n_frequencies, d, p = components.loadings.shape
    rest = training if selected.all() else training[~selected]
    columns = rest.swapaxes(0, 1).reshape(p, -1)
    residual = columns @ adjoint(columns) / len(rest)
    residual += RIDGE * squared_norm(training).mean() * np.eye(p)
    root = np.linalg.cholesky(residual)
    whiten = np.linalg.inv(root).T

    def whitened(rows: ComplexArray) -> ComplexArray:
        return (rows.reshape(-1, p) @ whiten).reshape(rows.shape)

    z = whitened(scored.swapaxes(1, 2))
    v = whitened((components.loadings * np.sqrt(components.eigenvalues)[..., None])[selected])
    # With Σ̂ whitened away G = I + VV†, which Woodbury's identity inverts in d dimensions.
    core = np.eye(d) + v.conj() @ v.swapaxes(1, 2)
    along = v.conj() @ z[selected].swapaxes(1, 2)
    return Cost(
        2 * n_frequencies * np.log(root.diagonal().real).sum() + np.linalg.slogdet(core)[1].sum(),
        squared_norm(z).sum() - np.vdot(along, np.linalg.solve(core, along)).real,
    )
