"""Transforms written out entry by entry from their definitions."""

import numpy as np


def dct_matrix(n):
    frequency, time = np.ogrid[:n, :n]
    matrix = np.sqrt(2 / n) * np.cos(np.pi * frequency * (time + 0.5) / n)
    matrix[0] /= np.sqrt(2)
    return matrix


def fourier_matrix(n):
    frequency, time = np.ogrid[:n, :n]
    return np.exp(-2j * np.pi * frequency * time / n) / np.sqrt(n)
