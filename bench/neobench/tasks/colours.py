"""The colour of each label, on every page, card and report."""

# Mid-tones, legible on a light page and a dark one. The first four darken in order, so that
# grades survive a grey printer and colour blindness.
_MANY = ("#8fd0f0", "#e9a820", "#d1560a", "#8a3a80", "#009e73", "#0072b2", "#f0e442")
_TWO = ("#c5cad3", "#4aa3e3")


def label_colours(count: int) -> list[str]:
    """A colour for each of a task's `count` labels, in their order."""
    palette = _TWO if count == 2 else _MANY
    return [palette[index % len(palette)] for index in range(count)]
