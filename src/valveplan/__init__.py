"""Provably cheapest block-valve layouts for liquid pipelines.

The names in `__all__` are the public interface. Each is imported on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from valveplan._errors import InfeasibleError, InputError
from valveplan._version import __version__

if TYPE_CHECKING:
    from valveplan._api.arc_graph import arc_graph
    from valveplan._api.compare import Comparison, compare
    from valveplan._api.fit import Fit, fit
    from valveplan._api.frontier import Frontier, frontier
    from valveplan._api.network import Network, plan_network, read_network
    from valveplan._api.network_result import NetworkPlan
    from valveplan._api.plan import evaluate, plan
    from valveplan._api.plan_result import Plan
    from valveplan._api.run import run
    from valveplan._api.rupture import Rupture, rupture
    from valveplan._api.scenarios_result import Scenarios
    from valveplan._api.study import Study, study
    from valveplan._assemble.pipeline import Pipeline, read_pipeline
    from valveplan._plan.arc_graph import ArcGraph
    from valveplan._solvers.pulse.graphs import PulseResult, pulse

__all__ = [
    "ArcGraph",
    "Comparison",
    "Fit",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "Network",
    "NetworkPlan",
    "Pipeline",
    "Plan",
    "PulseResult",
    "Rupture",
    "Scenarios",
    "Study",
    "__version__",
    "arc_graph",
    "compare",
    "evaluate",
    "fit",
    "frontier",
    "plan",
    "plan_network",
    "pulse",
    "read_network",
    "read_pipeline",
    "run",
    "rupture",
    "study",
]

_HOMES = {
    "_plan.arc_graph": ("ArcGraph",),
    "_api.arc_graph": ("arc_graph",),
    "_api.compare": ("Comparison", "compare"),
    "_api.frontier": ("Frontier", "frontier"),
    "_api.network": ("Network", "plan_network", "read_network"),
    "_api.network_result": ("NetworkPlan",),
    "_api.plan": ("evaluate", "plan"),
    "_api.plan_result": ("Plan",),
    "_api.run": ("run",),
    "_api.rupture": ("Rupture", "rupture"),
    "_api.scenarios_result": ("Scenarios",),
    "_api.study": ("Study", "study"),
    "_api.fit": ("Fit", "fit"),
    "_assemble.pipeline": ("Pipeline", "read_pipeline"),
    "_solvers.pulse.graphs": ("PulseResult", "pulse"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"valveplan.{module}"), name)
    raise AttributeError(f"module 'valveplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
