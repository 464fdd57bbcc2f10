"""The definitions of Maggioni and Murphy, written out with dense matrices and loops. Nothing is shared
with the engine. The paper leaves the kernel of W open; `weights` is this project's choice."""

import numpy as np
from scipy.spatial.distance import cdist


def nearest_neighbors(X, k):
    distances = cdist(X, X)
    np.fill_diagonal(distances, np.inf)
    NN = np.argsort(distances, axis=1, kind="stable")[:, : min(k, len(X) - 1)]
    return NN, np.take_along_axis(distances, NN, 1)


def weights(X, k):
    W = np.zeros((len(X), len(X)))
    for i, (NN, d) in enumerate(zip(*nearest_neighbors(X, k), strict=True)):
        W[i, NN] = np.exp(-4 * d**2 / d[-1] ** 2)
    return (W + W.T) / 2


def transitions(W):
    """P = D⁻¹W and its stationary distribution π."""
    return np.linalg.inv(np.diag(W.sum(axis=1))) @ W, W.sum(axis=1) / W.sum()


def diffusion_distances(W, t):
    """Dₜ: the distance between rows of Pᵗ in l²(1/π)."""
    P, pi = transitions(W)
    Pt = np.linalg.matrix_power(P, t)
    return np.array([np.sqrt(((row - Pt) ** 2 / pi).sum(axis=1)) for row in Pt])


def eigenpairs(W):
    """(λ, ψ), largest λ first."""
    root = np.diag(W.sum(axis=1) ** -0.5)
    values, phi = np.linalg.eigh(root @ W @ root)
    return values[::-1], phi[:, ::-1] / np.sqrt(transitions(W)[1])[:, None]


def truncated_distances(W, t, M):
    values, psi = eigenpairs(W)
    embedding = values[:M] ** t * psi[:, :M]
    return cdist(embedding, embedding)


def density(X, k, sigma=None):
    d = nearest_neighbors(X, k)[1]
    return np.exp(-(d**2) / (sigma or d.mean()) ** 2).sum(axis=1)


def rho(Dt, p):
    points = range(len(p))
    return np.array(
        [
            Dt[x].max() if x == p.argmax() else min(Dt[x, y] for y in points if p[y] >= p[x] and y != x)
            for x in points
        ]
    )


def scores(Dt, p):
    """𝒟ₜ."""
    return p * rho(Dt, p)


def land(Dt, p, B, oracle):
    """Algorithm 2: the points asked about, and labels Y. The oracle's labels are positive."""
    queries = np.argsort(-scores(Dt, p), kind="stable")[:B]
    Y = np.zeros(len(p), int)
    for x in queries:
        Y[x] = oracle[x]
    for x in np.argsort(-p):
        if Y[x] == 0:
            Y[x] = Y[min((z for z in range(len(p)) if p[z] > p[x] and Y[z] > 0), key=lambda z: Dt[z, x])]
    return queries, Y
