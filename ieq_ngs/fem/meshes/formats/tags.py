"""Boundaries in formats that give each element a number in place of a name."""

import numpy as np

from ..assemble import SHAPES, Block


def named_by_tags(tagged: list[tuple[Block, np.ndarray | None]]) -> list[Block]:
    """The blocks, and those of facets again under their tags. A tag below 1 is no name."""
    blocks = [block for block, _ in tagged]
    dim = max((SHAPES[block.shape][0] for block in blocks if len(block.corners)), default=0)
    for block, tags in tagged:
        if tags is not None and SHAPES[block.shape][0] == dim - 1:
            blocks += [
                block._replace(corners=block.corners[tags == tag], names=(str(tag),))
                for tag in np.unique(tags[tags > 0])
            ]
    return blocks
