"""How long a search may go on."""

import math
import time


class Budget:
    """Seconds from now, and nodes of search trees. Either may be infinite."""

    def __init__(self, seconds: float = math.inf, nodes: float = math.inf) -> None:
        self._deadline = time.perf_counter() + seconds
        self.nodes = nodes

    @property
    def seconds(self) -> float:
        return self._deadline - time.perf_counter()

    @property
    def spent(self) -> bool:
        return self.nodes <= 0 or self.seconds <= 0
