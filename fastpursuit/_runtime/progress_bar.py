"""The line that shows how one long solve is going."""

from .._kernels.workspace import Workspace


class ProgressBar:
    """Counts iterations. Their number is not known beforehand, so there is no end to aim at."""

    def __init__(self, ws: Workspace, method: str) -> None:
        from tqdm.auto import tqdm

        self._ws, self.n_products = ws, 0
        ws.progress.n_iter = 0  # the last solve's count may still stand
        # With miniters=0 the line is redrawn by the clock, even within one long iteration.
        self._bar = tqdm(desc=method, unit=" iterations", miniters=0, smoothing=0)

    def show(self) -> None:
        """Bring the counts up to date."""
        if self.n_products:
            self._bar.set_postfix_str(f"{self.n_products} products", refresh=False)
        self._bar.update(max(self._ws.progress.n_iter - self._bar.n, 0))

    def close(self) -> None:
        """Leave the final counts on the screen."""
        self.show()
        self._bar.close()
