"""The limits on a spec, and the refusals that name them."""

from interactome.language.mistakes import Mistake, Span
from interactome.model import MAX_MODES, MAX_TERMS

MAX_BYTES = 1_000_000
MAX_BRACE_DEPTH = 8
MAX_BRACKET_DEPTH = 32
MAX_STEPS = 2**20
MAX_DIGITS = 18  # so that every number fits in 64 bits

_TERM_LIMIT = f"{MAX_TERMS:,} (2^20)"


class PastLimit(Mistake):
    """A refusal that no further text could lift."""


def too_long() -> PastLimit:
    advice = "write it shorter with ranges, generators and loops, as in { (k,k+1) for k in 1..D-1 }."
    return PastLimit("the spec is longer than the limit of 1 MB", None, advice)


def too_many_modes(span: Span | None, what: str = "there are more modes than") -> PastLimit:
    return PastLimit(f"{what} the limit of {MAX_MODES:,} modes", span, "use fewer modes, or merge some.")


def too_many_terms(span: Span, what: str = "the spec has") -> PastLimit:
    advice = (
        "a term of n modes brings 2^n - 1 terms with it. Use smaller terms, as in body(2), or fewer modes."
    )
    return PastLimit(f"{what} more terms than the limit of {_TERM_LIMIT}", span, advice)


def too_many_steps(span: Span) -> PastLimit:
    problem = f"the loops take more steps than the limit of {MAX_STEPS:,} (2^20)"
    return PastLimit(problem, span, "use shorter ranges, or a generator such as body(2) or chain(1..D).")


def too_large(span: Span) -> PastLimit:
    advice = f"use a smaller one. A spec has at most {MAX_MODES:,} modes and {MAX_STEPS:,} loop steps."
    return PastLimit(f"this number is past the limit of {MAX_DIGITS} digits", span, advice)


class Budget:
    """Bounds the work of a spec that keeps within each limit but goes over the same terms again and again."""

    _NUMBERS_PER_TERM = 32  # listing one term takes about as long as working out this many numbers
    _REPEATS = 4

    def __init__(self) -> None:
        self._left = self._REPEATS * MAX_TERMS * self._NUMBERS_PER_TERM

    def spend_terms(self, count: int, span: Span) -> None:
        self.spend_numbers(count * self._NUMBERS_PER_TERM, span)

    def spend_numbers(self, count: int, span: Span) -> None:
        self._left -= count
        if self._left < 0:
            problem = f"with its repeats, the spec is past the limit of {_TERM_LIMIT} terms or loop steps"
            raise PastLimit(problem, span, "list each term once, or use fewer modes.")
