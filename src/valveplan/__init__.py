"""Provably cheapest block-valve layouts for liquid pipelines.

The names in `__all__` are the public interface. Each is imported on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from valveplan._errors import InfeasibleError, InputError
from valveplan._version import __version__

if TYPE_CHECKING:
    from valveplan._analysis.commands.arc_graph import arc_graph
    from valveplan._analysis.commands.compare import Comparison, compare
    from valveplan._analysis.commands.frontier import Frontier, frontier
    from valveplan._analysis.commands.network import Network, plan_network, read_network
    from valveplan._analysis.commands.plan import evaluate, plan
    from valveplan._analysis.commands.study import Study, study
    from valveplan._analysis.network.result import NetworkPlan
    from valveplan._analysis.results.plan import Plan
    from valveplan._analysis.setup.arc_graph import ArcGraph
    from valveplan._calibration.fit import Fit, fit
    from valveplan._inputs.pipeline import Pipeline, read_pipeline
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
    "study",
]

_HOMES = {
    "_analysis.setup.arc_graph": ("ArcGraph",),
    "_analysis.commands.arc_graph": ("arc_graph",),
    "_analysis.commands.compare": ("Comparison", "compare"),
    "_analysis.commands.frontier": ("Frontier", "frontier"),
    "_analysis.commands.network": ("Network", "plan_network", "read_network"),
    "_analysis.network.result": ("NetworkPlan",),
    "_analysis.commands.plan": ("evaluate", "plan"),
    "_analysis.results.plan": ("Plan",),
    "_analysis.commands.study": ("Study", "study"),
    "_calibration.fit": ("Fit", "fit"),
    "_inputs.pipeline": ("Pipeline", "read_pipeline"),
    "_solvers.pulse.graphs": ("PulseResult", "pulse"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"valveplan.{module}"), name)
    raise AttributeError(f"module 'valveplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
