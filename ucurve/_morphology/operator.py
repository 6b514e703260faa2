"""A designed operator."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .._result import Result
from .._utils.files import read_json, write_atomically
from .images import binary_image, binary_pair
from .picture import draw
from .record import Learned, from_json, to_json
from .rules import RuleTree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_FILE_BYTES = 256 * 1024**2


class WOperator:
    """A binary image operator that decides each pixel from those in a window.

    Get one from `design_operator` or `WOperator.load`.

    Attributes
    ----------
    window
        Which pixels of the rectangle the operator reads, as a Boolean array.
    result
        The search that chose the window.

    Examples
    --------
    >>> import numpy as np
    >>> from ucurve.morphology import design_operator
    >>> image = np.random.default_rng(0).random((30, 30)) < 0.5
    >>> operator = design_operator(image, ~image, window=(1, 3))
    >>> operator.window, operator.result.status
    (array([[False,  True, False]]), 'optimal')
    """

    def __init__(self, learned: Learned, /) -> None:
        if not isinstance(learned, Learned):
            raise TypeError("get a WOperator from design_operator or WOperator.load")
        self._learned = learned
        self._tree = RuleTree(learned.rules)

    @property
    def window(self) -> np.ndarray:
        """Which pixels of the rectangle the operator reads, as a Boolean array."""
        return self.result.support.reshape(self._learned.shape)

    @property
    def result(self) -> Result:
        """The search that chose the window."""
        return self._learned.result

    def apply(self, image: Any) -> np.ndarray:
        """Decide every pixel of an image.

        Parameters
        ----------
        image
            A binary array, or the path of a file.

        Returns
        -------
        numpy.ndarray
            Booleans, in the shape of `image`.

        Examples
        --------
        >>> import numpy as np
        >>> from ucurve.morphology import design_operator
        >>> image = np.random.default_rng(0).random((30, 30)) < 0.5
        >>> operator = design_operator(image, ~image, window=(1, 3))
        >>> operator.apply([[1, 0, 0]])
        array([[False,  True,  True]])
        """
        image = binary_image("image", image)
        return self._tree.apply(image, self._learned.shape, self._learned.order)

    def plot(self, image: Any, wanted: Any = None) -> Figure:
        """Draw the window, an image and the operator's output.

        Parameters
        ----------
        image
            A binary array, or the path of a file.
        wanted
            The right output, in either form. It adds a panel of the errors.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import numpy as np
        >>> from ucurve.morphology import design_operator
        >>> image = np.random.default_rng(0).random((30, 30)) < 0.5
        >>> operator = design_operator(image, ~image, window=(1, 3))
        >>> operator.plot(image, ~image).axes[-1].get_title("left")
        'Errors: 0 of 900 (0.00%)'
        """
        if wanted is None:
            image = binary_image("image", image)
        else:
            image, wanted = binary_pair(("image", "wanted"), image, wanted)
        return draw(self.window, image, self.apply(image), wanted)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the operator and its result as JSON, whole or not at all.

        Parameters
        ----------
        path
            The file, for `load` or `ucurve apply`.

        Examples
        --------
        >>> import os, tempfile
        >>> import numpy as np
        >>> from ucurve.morphology import design_operator
        >>> image = np.random.default_rng(0).random((30, 30)) < 0.5
        >>> operator = design_operator(image, ~image, window=(1, 3))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     operator.save(os.path.join(folder, "negative.json"))
        ...     os.listdir(folder)
        ['negative.json']
        """
        data = to_json(self._learned)
        if len(data) > _MAX_FILE_BYTES:
            raise ValueError("the operator is over 256 MiB: design a smaller window")
        write_atomically(path, data)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> WOperator:
        """Read and check a saved operator.

        Parameters
        ----------
        path
            A file that `save` wrote, in this release or an earlier one.

        Returns
        -------
        WOperator

        Raises
        ------
        ValueError
            If the file is damaged, or holds something else.

        Examples
        --------
        >>> import os, tempfile
        >>> import numpy as np
        >>> from ucurve.morphology import design_operator
        >>> image = np.random.default_rng(0).random((30, 30)) < 0.5
        >>> operator = design_operator(image, ~image, window=(1, 3))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     operator.save(path := os.path.join(folder, "negative.json"))
        ...     WOperator.load(path).result.names
        ('r0c1',)
        """
        try:
            return cls(from_json(read_json(path, _MAX_FILE_BYTES)))
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(
                f"cannot load {os.fspath(path)!r} as an operator: {error}"
            ) from None

    def __repr__(self) -> str:
        height, width = self._learned.shape
        return (
            f"<WOperator on {len(self.result.features)} of {height}x{width} pixels, "
            f"cost {self.result.cost:.6g}, {self.result.status}>"
        )
