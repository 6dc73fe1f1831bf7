"""The variables of a case file, and the limits on the work that it may ask for."""

from hybrid.errors import InputError
from hybrid.io.matpower.matlab.matrices import Matrix, check_size

# Plain tables count towards neither, since they take time in proportion to the file's size.
MAX_TOKENS = 200_000
MAX_COMPUTED = 20_000_000
_COPIES_TO_A_COMPUTATION = 40  # in the time that they take


class Workspace:
    def __init__(self) -> None:
        self.variables: dict[str, Matrix] = {}
        self._held = self._tokens = self._computed = 0

    def store(self, name: str, value: Matrix) -> None:
        self._held += value.size - self.variables.get(name, value[:0]).size
        check_size(self._held)
        self.variables[name] = value

    def count_tokens(self, count: int) -> None:
        self._tokens += count
        if self._tokens > MAX_TOKENS:
            raise InputError(
                f"the statements hold more than the limit of {MAX_TOKENS:,} names, numbers and "
                "signs; write the case out with MATPOWER's savecase"
            )

    def counted(self, value: Matrix) -> Matrix:
        """Count a value as computed, and return it."""
        self.count_numbers(value.size)
        return value

    def count_copy(self, value: Matrix) -> None:
        self.count_numbers(value.size // _COPIES_TO_A_COMPUTATION)

    def count_numbers(self, count: int) -> None:
        self._computed += count
        if self._computed > MAX_COMPUTED:
            raise InputError(
                f"the statements compute more than the limit of {MAX_COMPUTED:,} numbers"
            )
