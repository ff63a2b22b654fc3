"""An integer program as a PuLP model."""

from typing import Any

import pulp

from exactbalance.engines.programs import Program


def variable_names(program: Program) -> list[str]:
    """Name variables by meaning and number. No label reaches a model file."""
    names = []
    for family in program.families:
        if family.other is None:
            names += [f"{family.meaning}_{node}" for node in family.node.tolist()]
        else:
            pairs = zip(family.node.tolist(), family.other.tolist(), strict=True)
            names += [f"{family.meaning}_{node}_{other}" for node, other in pairs]
    return names


class Model:
    """The program's rows, and its costs less the constant. ``variables`` is in the program's order."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.lp = pulp.LpProblem("exactbalance", pulp.LpMinimize)
        self.variables = [self.lp.add_variable(name, cat=pulp.LpBinary) for name in variable_names(program)]
        self.cost = self._sum(program.cost_columns.tolist(), program.costs.tolist())
        # Every variable is in the objective, if only at no cost: MPS and CBC lose one that stands nowhere.
        self.lp.setObjective(pulp.LpAffineExpression(dict.fromkeys(self.variables, 0) | dict(self.cost)))
        for row in program.each_row():
            self.require(*row)

    def require(self, columns: list[int], coefficients: list[int], least: int) -> None:
        self.lp.addConstraint(
            pulp.LpConstraint(self._sum(columns, coefficients), pulp.LpConstraintGE, rhs=least)
        )

    def _sum(self, columns: list[int], coefficients: list[int]) -> Any:
        return pulp.LpAffineExpression(
            zip(map(self.variables.__getitem__, columns), coefficients, strict=True)
        )
