"""The sweep in plain NumPy on whole matrices, as the formulas read. It proves the kernel."""

import numpy as np

from lspca.kernels.fantope import fantope_start
from lspca.kernels.soap import MAX_STEPS, TOLERANCE, UNUSED


def weights(basis):
    return (np.abs(basis) ** 2).sum(axis=1)


def truncate(matrix, score, s):
    """Keep the s rows with the highest score, and orthonormalise."""
    rows = np.argsort(-score, kind="stable")[:s]
    basis = np.zeros_like(matrix)
    basis[rows] = np.linalg.qr(matrix[rows])[0]
    return basis


def soap(f, shrunk, basis, s, weighted):
    for _ in range(MAX_STEPS):
        product = shrunk @ basis
        metric = (basis if weighted else product).conj().T @ product
        score = ((product @ np.linalg.inv(metric)) * product.conj()).sum(axis=1).real
        last, basis = basis, truncate(product, score, s)
        if basis.shape[1] - weights(last.conj().T @ basis).sum() < TOLERANCE:
            break
    values, rotation = np.linalg.eigh(basis.conj().T @ f @ basis)
    return basis @ rotation[:, ::-1], values[::-1]


def restart_at(channel, basis, s):
    restart = basis.copy()
    restart[channel], restart[:, -1] = 0, 0
    restart[channel, -1] = 1
    return truncate(restart, weights(restart) + (np.arange(len(basis)) == channel), s)


def step(factor, prior, s, theta, weighted):
    f, projector = factor @ factor.conj().T, prior @ prior.conj().T
    shrunk = (1 - theta) * f + theta * projector @ f @ projector
    basis, values = soap(f, shrunk, prior, s, weighted)
    unused_power = (1 - theta) * weights(factor) * (weights(basis) < UNUSED)
    if unused_power.max() > values[-1]:
        rival, powers = soap(f, shrunk, restart_at(unused_power.argmax(), basis, s), s, weighted)
        first, second = (np.trace(each.conj().T @ shrunk @ each).real for each in (basis, rival))
        if second > first * (1 + TOLERANCE):
            return rival, powers
    return basis, values


def twin_sweep(factor, d, s, theta, *, first, n_samples, weighted=True):
    """Loadings (frequency, component, channel) and eigenvalues, for f of rank d or more."""
    start = fantope_start(factor[first], d, n_samples).T
    found = {first: step(factor[first], truncate(start, weights(start), s), s, 0, weighted)}
    for at in [*range(first + 1, len(factor)), *range(first - 1, -1, -1)]:
        prior = found[at - 1 if at > first else at + 1][0]
        found[at] = step(factor[at], prior, s, theta, weighted)
    bases, values = zip(*(found[at] for at in range(len(factor))), strict=True)
    return np.array(bases).swapaxes(1, 2), np.array(values)


def twin_pool(factor, loadings, stretches, decay):
    """Each frequency's pooled basis (frequency, component, channel), summed term by term."""
    bases, pooled = loadings.swapaxes(1, 2), []
    for at in range(len(bases)):
        total = 0
        for other in np.flatnonzero(stretches == stretches[at]):
            kept = factor[other] * bases[other].any(axis=1)[:, None]
            scores = kept.conj().T @ bases[other]
            vote = kept @ scores / np.linalg.norm(scores, axis=0)
            way = 1 if at > other else -1
            for here in range(other, at, way):
                vote = decay * vote @ bases[here].conj().T @ bases[here + way]
            total = total + vote
        pooled.append(np.linalg.qr(total * bases[at].any(axis=1)[:, None])[0])
    return np.array(pooled).swapaxes(1, 2)
