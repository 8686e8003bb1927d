"""The kinds of NumPy array that the code passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Positions = NDArray[np.intp]
"""Places in another array."""
Indices = NDArray[np.int32]
"""Columns or rows of a matrix, in the type that HiGHS takes."""
