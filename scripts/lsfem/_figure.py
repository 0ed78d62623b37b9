"""A figure that shows in a notebook without pyplot."""
import io

import matplotlib.figure


class Figure(matplotlib.figure.Figure):  # type: ignore[misc]
    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", bbox_inches="tight")
        return picture.getvalue()
