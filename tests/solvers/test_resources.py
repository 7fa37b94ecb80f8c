"""What the solvers assume of the machine and of SciPy."""

from dataclasses import replace

import numpy as np
import pytest

import valveplan as vp
from support.lines import profile
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._solvers import lp, memory
from valveplan._solvers.protocol import Clock


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {"job/memory.max": "4000", "job/step/memory.max": "max"}),
        ("5:cpu:/x\n4:memory:/slurm/job", {"memory/slurm/job/memory.limit_in_bytes": "4000"}),
        ("4:memory:/docker/abc", {"memory/memory.limit_in_bytes": "4000"}),
    ],
)
def test_the_limits_of_control_groups(own, files, tmp_path):
    for name, text in {"proc/self/cgroup": own, **{f"sys/fs/cgroup/{name}": files[name] for name in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert list(memory.cgroup_limits(tmp_path)) == [4000]


def test_the_limits_of_slurm():
    assert list(memory.slurm_limits({"SLURM_MEM_PER_NODE": "2048"})) == [2 << 30]
    assert list(memory.slurm_limits({"SLURM_MEM_PER_CPU": "1024", "SLURM_CPUS_ON_NODE": "3"})) == [3 << 30]
    assert list(memory.slurm_limits({"SLURM_MEM_PER_NODE": "0"})) == []


def test_the_user_may_say_how_much_memory_to_use(monkeypatch):
    monkeypatch.setenv("VALVEPLAN_MEMORY_GB", "1.5")
    assert (memory.shortage(1.5e9), "1.5 GB is usable" in memory.shortage(2e9)) == (None, True)
    monkeypatch.setenv("VALVEPLAN_MEMORY_GB", "plenty")
    with pytest.raises(vp.InputError, match="VALVEPLAN_MEMORY_GB"):
        memory.usable_bytes()


def test_the_path_that_highs_holds_at_its_time_limit_is_returned_unproven(monkeypatch):
    inputs = PlanInputs(
        profile(500 + 200 * np.sin(np.arange(40) / 3)), {"objective": "rupture-cost", "max_spacing": 9e4}
    )
    problem = Problem.of(inputs, inputs.line())
    limits = replace(problem.limits, budget=4.5 * problem.limits.node_price[0])  # Half a valve makes it fractional.
    real, held = lp.milp, []

    def out_of_time(*arguments, **options):
        result = real(*arguments, **options)
        if result.x is not None:
            result.status = 1
            held.append(int(result.x.round().sum()))
        return result

    monkeypatch.setattr(lp, "milp", out_of_time)
    found = lp.solve(problem.rule_arcs, limits, Clock())
    assert (found.proven, [len(found.path) - 1]) == (False, held)
    assert limits.kept_by(found.path, found.arcs)
