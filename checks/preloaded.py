"""Importing this does what nearly every notebook would do first, and takes seconds over."""

import gc

import IPython.core.interactiveshell  # noqa: F401
import matplotlib.pyplot as plt
import numba
import pandas  # noqa: F401
import sklearn.datasets  # noqa: F401
import sympy  # noqa: F401

import svmlit  # noqa: F401

numba.njit(lambda: 0)()  # the compiler sets itself up at its first use
plt.switch_backend("agg")
plt.title("$x$").figure.canvas.draw()
plt.close("all")
gc.freeze()
