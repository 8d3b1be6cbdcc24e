"""What `make mutate` changes in a module, and what it leaves alone."""

from contextlib import suppress
from types import FunctionType

from tools.mutation.mutants import mutants_of

SOURCE = """
@checked
def admit(age: int) -> int:
    if age < 18:
        detail = "too young" * 2
        raise ValueError(f"{detail} by {18 - age}")
    return age
"""


def test_a_decorated_rule_is_changed_and_its_wording_is_not(tmp_path):
    (path := tmp_path / "rule.py").write_text(SOURCE)

    def admitted(number):
        function, ages = FunctionType(list(mutants_of(path))[number].code(), {}), []
        for age in 17, 18, 19:
            with suppress(ValueError):
                ages.append(function(age))
        return ages

    changes = [mutant.name.rpartition("  ->  ")[2] for mutant in mutants_of(path)]
    assert changes == ["False", "age <= 18", "19", "pass"]
    assert list(map(admitted, range(4))) == [[17, 18, 19], [19], [19], [17, 18, 19]]
