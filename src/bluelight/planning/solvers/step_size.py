"""The step size of the volume algorithm (Barahona and Anbil 2000), which both Lagrangian bounds use."""

_GROWTH = 1.3
_CUT = 0.6
_LARGEST = 2.0


class StepSize:
    def __init__(self, *, failures_per_cut: int) -> None:
        self.share = 0.1  # of the way to the best plan's cost
        self._failures_per_cut = failures_per_cut
        self._failures = 0

    def succeeded(self, *, could_go_further: bool) -> None:
        self._failures = 0
        if could_go_further:
            self.share = min(self.share * _GROWTH, _LARGEST)

    def failed(self) -> None:
        self._failures += 1
        if self._failures % self._failures_per_cut == 0:
            self.share *= _CUT
