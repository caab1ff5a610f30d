#!/usr/bin/python3
"""NumPy and OpenBLAS on one core, on the cases of `iqloop bench`. timing.py says how it is called.

Needs Debian's python3-scipy and libopenblas0-pthread, and its /usr/bin/python3.
"""
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.fft

from timing import MILLION, measure

SIZE = 4096
random = np.random.Generator(np.random.SFC64(1))  # the fastest of NumPy's generators


def gaussian(*shape: int) -> np.ndarray:
    return random.standard_normal(shape, np.float32)


def noise() -> None:
    signal = gaussian(2 * SIZE)
    measure("NumPy", "awgn", SIZE / MILLION, lambda: signal + np.float32(0.1) * gaussian(2 * SIZE))


def matrix_product() -> None:
    a, b, product = gaussian(1024, 50), gaussian(50, 150), gaussian(1024, 150)
    measure("OpenBLAS", "sgemm_1024x50x150", 2 * 1024 * 50 * 150 / MILLION, lambda: np.matmul(a, b, out=product))


def nearest_word(case: str, words: int, length: int, items_a_block: int = 1) -> None:
    """Maximum likelihood as one matrix product. A last row of ones would add each word's energy, and is counted."""
    blocks = min(4 * SIZE, 2**17 // words)  # the scores stay in the cache
    received, codebook, scores = gaussian(blocks, length + 1), gaussian(length + 1, words), gaussian(blocks, words)
    items = blocks * items_a_block / MILLION
    measure("NumPy, maximum likelihood", case, items, lambda: np.matmul(received, codebook, out=scores).argmax(1))


def backpropagation(case: str) -> None:
    field = np.exp(2j * np.pi * random.random(SIZE)).astype(np.complex64)
    dispersion = field[::-1].copy()

    def backpropagate() -> None:
        u = field
        for _ in range(25):
            u = scipy.fft.ifft(scipy.fft.fft(u) * dispersion)
            u = u * np.exp(np.complex64(0.01j) * (u.real**2 + u.imag**2))

    measure("NumPy", case, SIZE / MILLION, backpropagate)


def main() -> None:
    noise()
    matrix_product()
    backpropagation("dbp_25_steps")
    backpropagation("ldbp_77_taps")
    nearest_word("hamming_soft_uses", 16, 7, items_a_block=7)
    for receiver in ("ml", "neural"):
        for order in (4, 16, 64, 256):
            nearest_word(f"gam_{order}_{receiver}", order, 2)
        for k in (2, 4, 8):
            nearest_word(f"gaussian_{k}_{receiver}", 2**k, 2 * k)


if __name__ == "__main__":
    main()
