"""Models as versioned JSON. A file holds names and numbers only, so loading runs no code."""

import json
import os
from collections.abc import Container
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import severity
from .._base.files import write_file
from .._base.validate import number
from .frequency import Poisson, ShotNoise
from .model import Category, Model, require_count, require_model, timing_of
from .swing import Swing
from .timing import Pairs

FORMAT = "oprisk-model"
MOST_BYTES = 50_000_000
# These names and the fields of these classes are the file format.
_FIRST: dict[str, Any] = {
    "poisson": Poisson,
    "shot_noise": ShotNoise,
    "gamma": severity.gamma,
    "lognormal": severity.lognormal,
    "gpd": severity.gpd,
    "weibull": severity.weibull,
    "burr": severity.burr,
    "truncated": severity.truncated,
    "spliced": severity.spliced,
    "shifted": severity.Shifted,
    "unit": severity.Unit,
}
_SECOND = _FIRST | {"capped": severity.capped, "stretched": severity.Stretched}
_THIRD = _SECOND | {"swing": Swing}
_FIFTH = _THIRD | {"empirical": severity.Empirical, "insured": severity.insured}
_VERSIONS = {1: _FIRST, 2: _SECOND, 3: _THIRD, 4: _THIRD, 5: _FIFTH}
_PARTLY = 4  # the version that adds the key "swinging", for a swing of only some categories
VERSION = max(_VERSIONS)
_NAMES = {kind: name for name, kind in _VERSIONS[VERSION].items()}


def save_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model as JSON, which :func:`load_model` reads back exactly.

    The file has the oldest version of the format that can hold the model. A file already at
    ``path`` is replaced only once the new one is complete.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> model = op.Model({"fraud": fraud})
        >>> op.save_model(model, "model.json")
        >>> op.load_model("model.json") == model
        True
    """
    require_model(model)
    target = _path(path)
    names = list(model.categories)
    timing = timing_of(model)
    used: set[str] = set()
    categories = [
        {
            "name": name,
            "frequency": _encode(x.frequency, used),
            "severity": _encode(x.severity, used),
        }
        for name, x in model.categories.items()
    ]
    swing = model.swing and _encode(model.swing, used)
    swinging = model.swing and model.swing.categories
    version = next(version for version, types in _VERSIONS.items() if used <= types.keys())
    if swinging:
        version = max(version, _PARTLY)
    document = {
        "format": FORMAT,
        "version": version,
        "categories": categories,
        "shocks": [{"categories": group, "rate": rate} for group, rate in model.shocks.items()],
        "opposed": [
            {"categories": [names[j], names[k]], "c": float(c)}
            for j, k, c in zip(*timing.pairs, strict=True)
            if c < 0
        ],
        "swing": swing,
        "swinging": swinging,
    }
    document = {key: document[key] for key in _sections(version)}
    text = json.dumps(document, indent=2, allow_nan=False) + "\n"
    if len(text) > MOST_BYTES:
        raise ValueError(f"model needs {len(text):,} bytes, and a file has at most {MOST_BYTES:,}")
    try:
        write_file(target, text)
    except OSError as error:
        raise ValueError(f"path must be writable, got {str(path)!r}: {error.strerror}") from None


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model that :func:`save_model` wrote, in this release or an earlier one.

    Example:
        >>> fraud = op.Category(op.ShotNoise(2, 0.5, 40), op.severity.gamma(2, 5))
        >>> op.save_model(op.Model({"fraud": fraud}), "model.json")
        >>> list(op.load_model("model.json").categories)
        ['fraud']
    """
    source = _path(path)
    try:
        with source.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise ValueError(f"a model file has at most {MOST_BYTES:,} bytes, and this has more")
        return _model(json.loads(content, object_pairs_hook=_without_repeats))
    except OSError as error:
        raise ValueError(f"{source}: {error.strerror}") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"{source}: damaged, or not JSON ({error})") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{source}: {error}") from None


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be text or a Path, got {path!r}")
    return Path(path).expanduser()


def _sections(version: int) -> list[str]:
    """The keys at the top of a file."""
    keys = ["format", "version", "categories", "shocks", "opposed"]
    if "swing" in _VERSIONS[version]:
        keys.append("swing")
    if version >= _PARTLY:
        keys.append("swinging")
    return keys


def _keys(kind: Any) -> list[str]:
    return [x.name for x in fields(kind) if x.name != "categories"]


def _encode(part: Any, used: set[str]) -> Any:
    """Describe a part of a model or a number, and add the types that it needs to ``used``."""
    if isinstance(part, float | tuple):
        return None if part == np.inf else part  # a policy may have no limit
    if name := _NAMES.get(type(part)):
        used.add(name)
        return {"type": name} | {x: _encode(getattr(part, x), used) for x in _keys(part)}
    if isinstance(part, severity.Frozen) and part.named:
        args = part.law.args
        keywords = sorted(part.law.kwds.items())
        if not any(np.size(x) > 1 for x in (*args, *part.law.kwds.values())):
            return {
                "type": "scipy",
                "name": part.law.dist.name,
                "args": [np.asarray(x).item() for x in args],
                "keywords": {key: np.asarray(x).item() for key, x in keywords},
            }
    raise ValueError(
        "model must use laws from oprisk_lib, or frozen ones that scipy.stats names, to be saved, "
        f"got {part!r:.200} of class {type(part).__name__}"
    )


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"{key!r} must appear once, got it twice")
        result[key] = value
    return result


def _values(what: str, entry: Any, *keys: str) -> list[Any]:
    if not isinstance(entry, dict) or set(entry) != set(keys):
        got = list(entry) if isinstance(entry, dict) else entry
        raise ValueError(f"{what} must have the keys {list(keys)}, got {got!r:.200}")
    return [entry[key] for key in keys]


def _typed(what: str, value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        allowed = "text" if kind is str else "a list" if kind is list else "an object"
        raise ValueError(f"{what} must be {allowed}, got {value!r:.200}")
    return value


def _decode(entry: Any, version: int) -> Any:
    if not isinstance(entry, dict):
        return entry  # the class that receives it checks it
    name = entry.get("type")
    if name == "scipy":
        _, law, args, keywords = _values(name, entry, "type", "name", "args", "keywords")
        if (family := severity.scipy_family(law)) is None:
            raise ValueError(f"name must be a distribution in scipy.stats, got {law!r}")
        for value in [*_typed("args", args, list), *_typed("keywords", keywords, dict).values()]:
            number(f"each parameter of {law}", value)
        try:
            return family(*args, **keywords)
        except TypeError:
            raise ValueError(
                f"{law} must have its shapes ({family.shapes}), got {args} and {keywords}"
            ) from None
    types = _VERSIONS[version]
    if not isinstance(name, str) or name not in types:
        raise ValueError(
            f"type must be one of {[*types, 'scipy']} in version {version}, got {name!r:.200}"
        )
    _, *values = _values(name, entry, "type", *_keys(types[name]))
    return types[name](*(_decode(value, version) for value in values))


def _groups(what: str, entries: Any, key: str) -> dict[tuple[str, ...], Any]:
    pairs = []
    for entry in _typed(what, entries, list):
        names, value = _values(f"each of {what}", entry, "categories", key)
        members = (_typed("a name", name, str) for name in _typed("categories", names, list))
        pairs.append((tuple(sorted(members)), value))
    return _without_repeats(pairs)


def _model(document: Any) -> Model:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f'not a model file, which has "format": "{FORMAT}"')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"version must be a whole number, 1 or above, got {version!r}")
    if version > VERSION:
        raise ValueError(
            f"the file is of version {version}, and this release reads up to version {VERSION}; "
            "upgrade oprisk"
        )
    entries, shocks, opposed = _values("a model file", document, *_sections(version))[2:5]
    swing = _decode(document.get("swing"), version)
    # The categories take longest to read, so all else is checked first.
    require_count(len(_typed("categories", entries, list)))
    rows = [_values("a category", entry, "name", "frequency", "severity") for entry in entries]
    parts = _without_repeats([(_typed("name", name, str), rest) for name, *rest in rows])
    c = _opposed(opposed, list(parts))
    shocks = _groups("shocks", shocks, "rate")
    if version == _PARTLY or document.get("swinging") is not None:
        swing = _partly(swing, document["swinging"], parts)
    categories = {}
    for name, (frequency, size) in parts.items():
        try:
            categories[name] = Category(_decode(frequency, version), _decode(size, version))
        except ValueError as error:
            raise ValueError(f"in category {name!r}, {error}") from None
    return Model(categories, c, shocks=shocks, swing=swing)


def _partly(swing: Any, given: Any, names: Container[str]) -> Swing:
    swinging = [_typed("a name", x, str) for x in _typed("swinging", given, list)]
    if not isinstance(swing, Swing) or not all(x in names for x in swinging):
        raise ValueError(f"swinging must name categories for a swing to move, got {given!r:.200}")
    return replace(swing, categories=tuple(swinging))


def _opposed(entries: Any, names: list[str]) -> Pairs:
    places = {name: j for j, name in enumerate(names)}
    found = []
    for pair, value in _groups("opposed", entries, "c").items():
        if not len(pair) == len(places.keys() & pair) == 2:
            raise ValueError(f"each of opposed must name two of {names!r:.500}, got {list(pair)}")
        if c := number("c", value, "from -1 to 0", lambda x: -1 <= x <= 0):
            found.append((*sorted(places[name] for name in pair), c))
    j, k, values = np.reshape(sorted(found), (-1, 3)).T
    return Pairs(j.astype(int), k.astype(int), values)
