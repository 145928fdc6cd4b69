"""What a column's heading means. It is understood whole, or not at all."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxiono.formats.tables import columns
from jaxiono.formats.tables.clocks import Clock, clock_in
from jaxiono.formats.tables.columns import AMPLITUDE, LATITUDE, LONGITUDE, Kind, squashed
from jaxiono.formats.tables.numerals import is_gap

# Each is a multiple of a unit that kinds list.
_OTHER_UNITS = {
    **dict.fromkeys(("ft", "feet"), ("m", 0.3048)),
    **dict.fromkeys(("cycle", "cycles"), ("deg", 360.0)),
    "nmi": ("km", 1.852),
    "khz": ("hz", 1e3),
    "mhz": ("hz", 1e6),
}
_ELECTRIC = columns.ELECTRIC_UNITS | columns.ELECTRIC_DB_UNITS
_MAGNETIC = columns.MAGNETIC_UNITS | columns.MAGNETIC_DB_UNITS
# A unit under one of these may add a direction or a reference without contradicting it.
_VAGUE_UNITS = {"deg", "degree", "degrees", "db"}

_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
_NO_MEANING = re.compile(
    r"[${}]|(?<![a-z])(?:rms|geodetic|detic|geographic)(?![a-z])"
    r"|(?:0 ?(?:-|to|\.\.) ?360|-180 ?(?:to|\.\.) ?\+?180)"
)
_LOGARITHM = re.compile(r"(?<![a-z])(?:log_?10|lg|ln|log_?e(?![a-z])|log)(?: of\b)?")
_POWER_OF_TEN = r"(?:1(?:\.0*)?[ed]|10 ?(?:\^|\*\*) ?)\(?([+-]?\d\d?)\)?(?![\d.])"
_PLAIN_FACTOR = r"(10+|0\.0*1)(?![\d.,^*e-])"
# A factor counts where it leads the unit, as in Ne (10^3 cm-3), or divides the name. After "Ne ×" it may
# have been applied already or be still to apply.
_FACTOR = re.compile(
    rf"(?:(?:[(\[,]|\bin\b) ?[x×*]? ?|/ ?\(?)(?:{_POWER_OF_TEN}|{_PLAIN_FACTOR})"
    rf"|(?<![x×*·_ ])(?<![ _]x)[ _]{_POWER_OF_TEN}(?=[ _/]+[a-z])"
)
_REFERENCE = re.compile(
    r"db[ _(/]*+(?:relative to|rel|ref|re|above|over|wrt)?+\.?[ _(]*+"
    rf"(?:{_POWER_OF_TEN}|(\d+(?:\.\d+)?))?(?=[ _(]*[a-zμ])"
)
_POSITIVE = r"(?:\+ ?|positive[ _]?(?:to the )?)?"
_DIRECTIONS = {
    LONGITUDE.name: re.compile(
        rf"{_POSITIVE}(?:(?<![a-z])|(?<=deg)|(?<=degree)|(?<=degrees))(w|e)(?:[ea]st(?:wards?)?)?(?![a-z])"
    ),
    # A bare s may be a plural, a second or a satellite.
    LATITUDE.name: re.compile(
        rf"{_POSITIVE}(?:(?<![a-z])(?=n|south)|(?<=[(\[°])|(?<=deg)[ _]?|(?<=degree)[ _]|(?<=degrees)[ _]?)"
        r"(s|n)(?:o[ur]th(?:wards?)?)?(?![a-z])"
    ),
}
_END_OF_NAME = re.compile(r"[(\[/,*×]|[ _]x ?\d| in ")
_ELAPSED = re.compile(r"(?:ep)?(?:m?s|secs?|seconds?|min|minutes?|h|hrs?|hours?|d|days?)")


class UnitChange(NamedTuple):
    """From a number in the file to the value in the column's unit."""

    factor: float = 1.0
    log_base: float | None = None
    offset_db: float = 0.0
    base_is_assumed: bool = False

    def applied(self, numbers: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.factor * (self.log_base**numbers if self.log_base else numbers) + self.offset_db


class Meaning(NamedTuple):
    """`unit` is a key of the kind's units, or "" if the heading gives none."""

    kind: Kind
    unit: str
    conversion: UnitChange = UnitChange()
    clock: Clock = Clock()

    @property
    def is_bare_name(self) -> bool:
        return self == Meaning(self.kind, "")


def _tidied(heading: str) -> str:
    # Left to the normalisation, 10³ would become 103.
    text = _SUPERSCRIPT.sub(lambda power: f"^{power[0]}", heading[:100])
    text = unicodedata.normalize("NFKC", text).lower().replace("\u2212", "-")
    return " ".join(_NO_MEANING.sub("", text).split())


def _plain(text: str, kinds: Sequence[Kind]) -> Meaning | None:
    """A name, and perhaps a unit."""
    word = squashed(text)
    for kind in kinds:
        for unit in (word[len(name) :] for name in kind.spellings if word.startswith(name)):
            if not unit or unit in kind.units:
                return Meaning(kind, unit)
            if unit in _OTHER_UNITS and _OTHER_UNITS[unit][0] in kind.units:
                return Meaning(kind, _OTHER_UNITS[unit][0], UnitChange(_OTHER_UNITS[unit][1]))
    return None


def _directed(text: str, kind: Kind) -> Meaning | None:
    """A latitude or a longitude that says which way it counts."""
    direction = _DIRECTIONS[kind.name].search(text)
    if direction is None or "-" in text:
        return None
    rest = re.sub(r"\+|positive", "", text[: direction.start()] + " " + text[direction.end() :])
    meaning = _plain(rest, [kind])
    if meaning is None or meaning.unit not in {"", *_VAGUE_UNITS}:
        return None
    return Meaning(
        kind, "dege" if kind is LONGITUDE else "degn", UnitChange(-1.0 if direction[1] in "ws" else 1.0)
    )


def _referred(text: str, kind: Kind) -> Meaning | None:
    """A level in dB over any field, as one over 1 µV/m or 1 pT."""
    reference = _REFERENCE.search(text)
    linear = reference and _plain(text[: reference.start()] + " " + text[reference.end() :], [kind])
    if not reference or not linear or linear.unit not in columns.ELECTRIC_UNITS | columns.MAGNETIC_UNITS:
        return None
    size = (10.0 ** int(reference[1]) if reference[1] else float(reference[2] or 1)) * kind.units[linear.unit]
    if size == 0:
        return None
    # A sigma is a difference of levels, so its reference cancels.
    offset_db = 20 * math.log10(size) if kind is AMPLITUDE else 0.0
    return Meaning(kind, "dbuvm" if linear.unit in _ELECTRIC else "dbpt", UnitChange(offset_db=offset_db))


def _unscaled(text: str, kinds: Sequence[Kind]) -> Meaning | None:
    meaning = _plain(text, kinds)
    for kind in kinds:
        if meaning is None and kind.name in _DIRECTIONS:
            meaning = _directed(text, kind)
        elif meaning is None and "db" in kind.units:
            meaning = _referred(text, kind)
        elif meaning is None and kind.holds == "times":
            clock, rest = clock_in(text)
            meaning = (plain := _plain(rest, [kind])) and plain._replace(clock=clock)
    return meaning


def _scaled(text: str, kinds: Sequence[Kind]) -> Meaning | None:
    """A heading with a logarithm, a scale factor or both."""
    factor, base = 1.0, None
    if logarithm := _LOGARITHM.search(text):
        base = math.e if re.fullmatch(r"ln|log_?e", logarithm[0].removesuffix(" of")) else 10.0
        text = text[: logarithm.start()] + " " + text[logarithm.end() :]
    if scale := _FACTOR.search(text):
        factor = float(scale[2]) if scale[2] else 10.0 ** int(scale[1] or scale[3])
        text = text[: scale.start()] + " " + text[scale.end() :]
    meaning = _unscaled(text, [kind for kind in kinds if kind.holds == "numbers"])
    if meaning is None or (base and "db" in meaning.unit):
        return None
    is_assumed = logarithm is not None and logarithm[0].removesuffix(" of") == "log"
    factor *= meaning.conversion.factor
    return meaning._replace(conversion=UnitChange(factor, base, meaning.conversion.offset_db, is_assumed))


def understand(heading: str, kinds: Sequence[Kind]) -> Meaning | None:
    text = _tidied(heading)
    if not re.search(r"[^\W\d]", text) or re.search(r"^-[a-z]|[(\[] ?-[a-z°]|^1 ?/", text):
        return None
    meaning = _unscaled(text, kinds)
    return _scaled(text, kinds) if meaning is None and has_scale(text) else meaning


def has_scale(text: str) -> bool:
    """Whether the text has a logarithm or a scale factor."""
    text = _tidied(text)
    return bool(_LOGARITHM.search(text) or _FACTOR.search(text))


def kind_with_unknown_unit(heading: str, kinds: Sequence[Kind]) -> Kind | None:
    """The kind that a heading names before a unit or a factor, for a heading that is not understood."""
    name, *rest = _END_OF_NAME.split(_tidied(heading), maxsplit=1)
    # One letter may stand for anything, as in F (nT).
    meaning = understand(name.lstrip("-"), kinds) if len(name.strip()) > 1 else None
    if meaning is None or meaning.kind.holds == "text":
        return None
    # The time since some start is a known thing of no use, and not a date in an unknown form.
    is_elapsed = meaning.kind.holds == "times" and rest and _ELAPSED.fullmatch(squashed(rest[0]))
    return None if is_elapsed else meaning.kind


def unit_meaning(unit: str, kind: Kind) -> Meaning | None:
    return understand(f"{kind.spellings[0]} ({unit.strip().strip('[]')})", [kind])


def _is_same_unit(one: Meaning, other: Meaning) -> bool:
    units = {one.unit, other.unit}
    return (
        one.kind.units[one.unit] == one.kind.units[other.unit]
        and ("db" in one.unit) == ("db" in other.unit)
        and not (units & _ELECTRIC.keys() and units & _MAGNETIC.keys())
    )


def combined(one: Meaning, other: Meaning) -> Meaning | None:
    """What two descriptions of a column say together, or None if they disagree."""
    if one.kind.holds == "times":
        if Clock() not in (one.clock, other.clock) and one.clock != other.clock:
            return None
        says_utc = any("ut" in each.unit and each.clock == Clock() for each in (one, other))
        meaning = one if other.clock == Clock() else other
        return None if says_utc and meaning.clock[:2] != Clock()[:2] else meaning
    if one.unit and other.unit and not _is_same_unit(one, other):
        return None
    for first, second in ((one, other), (other, one)):
        is_vague = first.unit in _VAGUE_UNITS and first.conversion == UnitChange()
        if first.is_bare_name or (is_vague and second.unit and abs(second.conversion.factor) == 1):
            return second
        # A logarithm's unit may be given as that of its argument.
        if first.conversion == UnitChange() and second.conversion.log_base and second.conversion.factor == 1:
            return second._replace(unit=first.unit)
    return one._replace(unit=one.unit or other.unit) if one.conversion == other.conversion else None


def with_unit(heading: str, meaning: Meaning, unit: str) -> Meaning:
    """A heading's meaning once its unit is given apart from it, or ValueError."""
    if meaning.kind.holds == "text" or is_gap(unit.strip("()[] ")) or unit == "1":
        return meaning
    given = unit_meaning(unit, meaning.kind)
    if given is None:
        raise ValueError(f"the unit {unit[:60]!r} of {heading!r} is not known, or reads two ways")
    if (together := combined(meaning, given)) is None:
        raise ValueError(f"{heading!r} has the unit {unit[:60]!r}, which its name contradicts")
    return together
