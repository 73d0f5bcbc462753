"""Writes the API reference from the docstrings."""

import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import saltrig.api

#: The public names that are not offered as `saltrig.NAME`, since several share a name.
REDUCTIONS = {
    "rig.reduction.pin.rod": ("surface_tension maximum_force"),
    "rig.reduction.pin.trace": ("greatest_pull"),
    "rig.reduction.archimedes": ("density"),
    "rig.reduction.plate.tensions": ("PlateInMelt reduce_weights"),
    "rig.reduction.bubble.maxima": ("reduce_maxima reduce_heights reduce_trace Conditions"),
    "rig.reduction.bubble.shape": ("surface_tension tip_radius schroedinger"),
    "rig.reduction.emf.titration": ("reduce_cell corrected_emf dry_flow hydrogen_loss"),
    "rig.reduction.lines": ("fit_line fit_estimates LineFit surface_entropy surface_enthalpy"),
    "rig.reduction.mixtures.mixing": (
        "Pure additive guggenheim volume_fractions molecular_area regular_solution eberhart bertozzi "
        "bertozzi_size_parameter davis_size_parameter"
    ),
    "rig.reduction.mixtures.yajima": ("yajima omega_of free_ion_charges complex_ion_charges"),
    "rig.reduction.mixtures.isotherms": (
        "Isotherm fit_eberhart eberhart_consistency excess_over ternary_from_binaries "
    ),
    "rig.reduction.emf.standard_potential": ("StandardPotential from_liquidus bef2_formation beo_formation"),
    "rig.reduction.emf.activities": ("ActivitySeries bef2_activity fit_series liquidus_anchor"),
}


def sections() -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each heading, with the public things under it by their dotted names."""
    listing = inspect.getsource(saltrig.api).partition("__all__ = [")[2]
    for heading, names in re.findall(r"^    # (.*)\n((?:    \".*\n)+)", listing, re.MULTILINE):
        yield heading, {f"saltrig.{name}": getattr(saltrig.api, name) for name in re.findall(r"\w+", names)}
    yield (
        "The reduction",
        {
            f"{module}.{name}": getattr(importlib.import_module(module), name)
            for module, names in REDUCTIONS.items()
            for name in names.split()
        },
    )


def members(kind: type) -> dict[str, Any]:
    """Return the public methods and properties that a class defines itself."""
    return {
        name: getattr(kind, name)
        for name, member in vars(kind).items()
        if not name.startswith(("_", "model_"))
        and (
            inspect.isfunction(member)
            or isinstance(member, classmethod | staticmethod | property | cached_property)
        )
    }


def docstring(thing: Any) -> str:
    """Return what a thing's author wrote of it, or of the method that it overrides."""
    if inspect.isclass(thing):
        text = inspect.cleandoc(vars(thing).get("__doc__") or "")
        return "" if text.startswith(f"{thing.__name__}(") else text  # dataclasses make one up
    return inspect.getdoc(thing) or ""


def call(name: str, thing: Any) -> str:
    """Write how a function is called, without its annotations."""
    if not callable(thing):
        return name
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    text = re.sub(r"<(function|class|bound method) .*?>+(?=[,)])", "...", str(inspect.Signature(parameters)))
    return f"{'await ' * inspect.iscoroutinefunction(thing)}{name}{text}"


def attributes(kind: type) -> Iterator[str]:
    """List a class's annotated attributes, each with the `#:` comment above it or its field's description."""
    source, fields = inspect.getsource(kind), getattr(kind, "model_fields", {})
    for name in inspect.get_annotations(kind):
        if not name.startswith("_"):
            comment = re.search(rf"((?:    #: .*\n)*)    {name}:", source)
            text = " ".join(comment[1].replace("#:", "").split()) if comment else ""
            text = text or (name in fields and fields[name].description)
            yield f"- `{name}`" + (f": {text}" if text else "")


def entry(name: str, thing: Any) -> Iterator[str]:
    """Write the paragraphs on one public name."""
    yield f"### `{name}`"
    if inspect.isclass(thing):
        bases = [f"`{base.__name__}`" for base in thing.__bases__ if base.__name__ in saltrig.api.__all__]
        yield docstring(thing) + (f" It is a subclass of {' and '.join(bases)}." if bases else "")
        lines = list(attributes(thing))
        for key, member in members(thing).items():
            required = " A subclass must define it." * getattr(member, "__isabstractmethod__", False)
            lines.append(f"- `{call(key, member)}`: {' '.join(docstring(member).split())}{required}")
        yield "\n".join(lines)
    elif callable(thing):
        yield from (f"`{call(name.rpartition('.')[2], thing)}`", docstring(thing))
    else:
        yield f"A method's `quantities`, with the one key `{next(iter(thing))}`."


def paragraphs() -> Iterator[str]:
    """Write the page below its title."""
    yield (
        "These names keep working in every later release, and a test holds them to that. All else may "
        "change. The paths of release 1.0.0, such as `rig.api` and `drivers.roles`, lead to the same "
        "things. Values are in SI unless a name carries a unit. Where the reduction takes an uncertain "
        "number, give it a float or a `quantity`."
    )
    for heading, things in sections():
        yield f"## {heading}"
        for name, thing in things.items():
            yield from entry(name, thing)
