"""How HSTL's parameters change over a run. Plain arithmetic, so that both engines use this one copy."""

from typing import NamedTuple


class Limits(NamedTuple):
    """The ends of the schedules, with mutation as a chance for each variable."""

    tp_max: float
    tp_min: float
    hmcr_min: float
    hmcr_max: float
    tlp_min: float
    tlp_max: float
    tlp_power: float
    par_max: float
    par_min: float
    bw_max: float
    bw_min: float
    mutation_max: float
    mutation_min: float


class Rates(NamedTuple):
    tp: float
    hmcr: float
    tlp: float
    par: float
    bw: float
    mutation: float


def rates_at(limits: Limits, progress: float) -> Rates:
    """Equations 23 to 27, and our linear TP. Each is monotone in `progress`."""
    root = progress**0.5
    return Rates(
        limits.tp_max - (limits.tp_max - limits.tp_min) * progress,
        limits.hmcr_min + (limits.hmcr_max - limits.hmcr_min) * progress,
        limits.tlp_min + (limits.tlp_max - limits.tlp_min) * progress**limits.tlp_power,
        limits.par_max - (limits.par_max - limits.par_min) * progress,
        limits.bw_max ** (1 - root) * limits.bw_min**root,  # bw_max * exp(ln(bw_min / bw_max) * root)
        min(1.0, limits.mutation_max - (limits.mutation_max - limits.mutation_min) * progress),
    )
