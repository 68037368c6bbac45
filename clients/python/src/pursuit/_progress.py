"""A bar that fills as the certificate approaches the tolerance."""

import math
from collections.abc import Mapping
from typing import Any


class Bar:
    def __init__(self, label: str) -> None:
        try:
            from tqdm.auto import tqdm
        except ImportError as error:
            raise ImportError("progress=True needs tqdm: pip install 'pursuit-client[progress]'") from error
        self._bar = tqdm(total=100, desc=label, bar_format="{l_bar}{bar}| {elapsed}{postfix}")

    def show(self, job: Mapping[str, Any]) -> None:
        figures = job["result"] or job["progress"]
        if figures is None:
            self._bar.set_postfix_str(job["state"])
            return
        text = f"iteration {figures.get('iterations', figures.get('iteration'))}"
        if figures["relative_gap"] is not None:
            # The share of the digits asked for that have been won.
            tolerance = job["solver"]["tolerance"]
            error = min(1, max(figures["relative_gap"], figures["infeasibility"] or 0, tolerance))
            self._bar.n = int(100 * (math.log(error) / math.log(tolerance)))
            text += f", gap {figures['relative_gap']:.1e}"
        if figures.get("status") == "converged":
            self._bar.n = 100
        self._bar.set_postfix_str(text)

    def close(self) -> None:
        self._bar.close()
