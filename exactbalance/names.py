"""The values that options take. It imports nothing, so that ``--help`` can list them at once."""

ENGINE_NAMES = ("auto", "doll", "cut", "cpsat", "ilp")
FORMAT_NAMES = ("matrix", "edges", "rudy", "cplib")
LABEL_SIDES = ("both", "top", "left", "none")
MAX_OPTIMA = 1000
