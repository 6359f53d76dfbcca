"""Patches of a photograph, and the dictionaries that they are coded in."""

import functools
import importlib

import numpy as np
import pywt.data
from sklearn.feature_extraction.image import extract_patches_2d


@functools.cache
def photograph_patches(count: int = 20_000) -> np.ndarray:
    """Return 8×8 patches that are not flat, less their means, as the columns of a matrix."""
    drawn = extract_patches_2d(
        1.0 * pywt.data.camera(), (8, 8), max_patches=2 * count, random_state=0
    )
    drawn = drawn.reshape(-1, 64)
    centred = drawn - drawn.mean(axis=1)[:, None]
    return centred[np.linalg.norm(centred, axis=1) > 4][:count].T


def _unit_columns(D: np.ndarray) -> np.ndarray:
    return np.asfortranarray(D / np.linalg.norm(D, axis=0))


@functools.cache
def cosine_dictionary() -> np.ndarray:
    """Return the 256 products of 16 cosines in each direction, a usual start for learning."""
    lines = np.cos(np.linspace(0, np.pi, 16, endpoint=False) * np.arange(8)[:, None])
    lines -= lines.mean(axis=0) * (np.arange(16) > 0)
    return _unit_columns(np.einsum("ia,jb->ijab", lines, lines).reshape(64, 256))


@functools.cache
def learned_dictionary() -> np.ndarray:
    """Return 256 atoms that SPAMS learns from the patches."""
    settings = {"K": 256, "lambda1": 0.1, "iter": 100, "numThreads": 1, "verbose": False}
    signals = np.asfortranarray(photograph_patches() / 255)
    return _unit_columns(importlib.import_module("spams").trainDL(signals, **settings))


DICTIONARIES = {"cosines": cosine_dictionary, "learned": learned_dictionary}
