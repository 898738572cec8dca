"""A UMAP embedding that is kept as arrays, and takes in new points by their neighbours."""

import warnings

import numpy as np
from sklearn.neighbors import NearestNeighbors

from neobench.support.arrays import Array, Float32
from neobench_baselines.shared.threads import start_numba_threads

_BISECTIONS = 30
_WIDTH_RANGE = (1e-4, 1e2)


def _nearest(points: Array, references: Array, count: int) -> tuple[Array, Array]:
    search = NearestNeighbors(n_neighbors=count, algorithm="brute").fit(references)
    distances, indices = search.kneighbors(points)
    return distances, indices


def embed(references: Array, dimensions: int, neighbours: int, seed: int) -> Float32:
    start_numba_threads()
    with warnings.catch_warnings(action="ignore"):
        # Importing it takes seconds, which prediction need not pay. It warns of its missing
        # extras, and that given neighbours leave it unable to place new points.
        from umap import UMAP

        distances, indices = _nearest(references, references, neighbours)
        reducer = UMAP(
            n_neighbors=neighbours,
            n_components=dimensions,
            precomputed_knn=(indices, distances.astype(np.float32)),
            init="pca",
            random_state=seed,
        )
        return np.asarray(reducer.fit_transform(references), np.float32)


def memberships(distances: Array) -> Array:
    """exp(-distance / width), at the width that makes a row add up to log2 of its length."""
    relative = distances / distances.mean(axis=1, keepdims=True).clip(min=np.finfo("f4").tiny)
    low, high = (np.full((len(distances), 1), end) for end in _WIDTH_RANGE)
    for _ in range(_BISECTIONS):
        width = np.sqrt(low * high)
        weights: Array = np.exp(-relative / width)
        wide = weights.sum(axis=1, keepdims=True) > np.log2(distances.shape[1])
        low, high = np.where(wide, low, width), np.where(wide, width, high)
    return weights


def place(points: Array, references: Array, embedding: Array, neighbours: int) -> Array:
    """Each point at the weighted mean of its neighbours' places, as UMAP's `transform` starts."""
    if not len(points):
        return embedding[:0]
    distances, indices = _nearest(points, references, neighbours)
    weights = memberships(distances)
    places: Array = np.einsum(
        "pn,pnd->pd", weights / weights.sum(axis=1)[:, None], embedding[indices]
    )
    return places
