"""The counts of a site with cells, as a summary takes them."""

from collections import Counter
from collections.abc import Iterable, Mapping


def merged_center(centers: Iterable[Mapping[str, int]], merger: Mapping[str, int]) -> Counter[str]:
    """Those of all fusion centers as of one. Windows and bits add up, while a frame is one of the whole site."""
    counts = [Counter(each) for each in centers]
    total = sum(counts, Counter[str]())
    total["frames_fused"] = merger.get("frames_fused", 0)
    whole = [each["frames_with_all_sensors"] for each in counts]
    total["frames_with_all_sensors"] = min([merger.get("frames_with_all_cells", 0), *whole])
    return total
