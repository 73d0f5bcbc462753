"""Writes a study as ThermoML, the IUPAC standard for thermodynamic data, in its version 4.0."""

import re
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple
from xml.etree import ElementTree

from rig.errors import InputError
from rig.export.published import SIMULATED, decimals_for, omissions, published_points, to_place, u_fraction
from rig.methods import method_named
from rig.point import Point
from rig.reduction.constants import ATMOSPHERE, ZERO_CELSIUS
from rig.results.load import origin_of
from rig.settings.sample import OF_THE_SALTS
from rig.spreadsheets import fit_for_xml
from rig.study.runs import Study

NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
#: An element: its tag, and then its text or its children.
Node = tuple[Any, ...]


class Property(NamedTuple):
    """How ThermoML holds one of our quantities."""

    group: str
    name: str
    #: What takes our unit to the one in the name: a factor, and then an offset.
    factor: float = 1.0
    offset: float = 0.0
    other_phases: tuple[str, ...] = ()


LIQUIDUS, CELL = "liquidus_C", "corrected_emf_V"
PROPERTIES = {
    "surface_tension_mN_m": Property(
        "RefractionSurfaceTensionSoundSpeed", "Surface tension liquid-gas, N/m", 1e-3, other_phases=("Gas",)
    ),
    "density_kg_m3": Property("VolumetricProp", "Mass density, kg/m3"),
    LIQUIDUS: Property(
        "PhaseTransition",
        "Solid-liquid equilibrium temperature, K",
        1,
        ZERO_CELSIUS,
        ("Crystal of unknown type",),
    ),
    CELL: Property("ReactionStateChangeProp", "Potential difference of an electrochemical cell, V"),
}
#: Be + 2 HF = BeF2 + H2, with each one's coefficient and phase.
CELL_REACTION = {"Be": (-1, "Crystal"), "HF": (-2, "Gas"), "BeF2": (1, "Liquid"), "H2": (1, "Gas")}


def as_thermoml(study: Study, warn: Callable[[str], None]) -> bytes:
    """Return the points in use as XML, in a set for each system, quantity and method. Raises InputError."""
    sets: dict[tuple[tuple[str, ...], str, str], list[Point]] = {}
    for point in published_points(study):
        for key, quantity in method_named(point.method).quantities.items():
            if quantity.is_main and key in point.values:
                sets.setdefault((tuple(point.details["composition"]), key, point.method), []).append(point)
    for key in {key for _, key, _ in sets} - PROPERTIES.keys():
        warn(f"saltrig knows no name in ThermoML for {key}, so it is left out")
    mixtures = [name for name in sets if name[1] in PROPERTIES and name[1] != CELL]
    cells = [name for name in sets if name[1] == CELL]
    if not mixtures and not cells:
        raise InputError("the runs hold no quantity that ThermoML has a name for")
    names = [*(salt for salts, _, _ in sets for salt in salts), *(CELL_REACTION if cells else ())]
    compounds = {name: ("RegNum", ("nOrgNum", n)) for n, name in enumerate(dict.fromkeys(names), 1)}
    report = _element(
        (
            "DataReport",
            ("Version", ("nVersionMajor", 4), ("nVersionMinor", 0)),
            _citation(study),
            *(_compound(name, number, study) for name, number in compounds.items()),
            *(_mixture(n, sets[name], name[1], compounds) for n, name in enumerate(mixtures, 1)),
            *(_cell(n, sets[name], compounds) for n, name in enumerate(cells, 1)),
        )
    )
    report.set("xmlns", NAMESPACE)
    ElementTree.indent(report)
    content: bytes = ElementTree.tostring(report, encoding="utf-8", xml_declaration=True)
    return content


def _element(node: Node) -> ElementTree.Element:
    """Build an XML element from a tuple of its tag and then its text or its children."""
    element = ElementTree.Element(node[0])
    for content in node[1:]:
        if isinstance(content, tuple):
            element.append(_element(content))
        else:
            element.text = fit_for_xml(str(content))
    return element


def _citation(study: Study) -> Node:
    """Return ThermoML's Citation element: the operators, year and title, and what was left out."""
    operators = {melt.provenance.get("operator"): None for melt in study.melts.values()}
    notes = [*[SIMULATED] * study.simulated, f"Written by saltrig {version('saltrig')}.", *omissions(study)]
    return (
        "Citation",
        ("eType", "unspecified"),
        *(("sAuthor", name) for name in operators if name),
        ("yrPubYr", max(run.entry.started for run in study.runs)[:4]),
        ("sTitle", study.title + " (simulated)" * study.simulated),
        ("sAbstract", " ".join(notes)),
    )


def _compound(name: str, number: Node, study: Study) -> Node:
    """Return ThermoML's Compound element for one substance, with the history of each of its samples."""
    melts = [melt for run in study.fitted_runs for melt in origin_of(run.results).melts.values()]
    histories = {
        "; ".join(f"{key}: {text}" for key in OF_THE_SALTS if (text := about.get(key)))
        for about in (melt.provenance for melt in melts if name in melt.composition)
    }
    is_formula = re.fullmatch(r"([A-Z][a-z]?|\d|[()])+", name) is not None
    return (
        "Compound",
        number,
        ("sCommonName", name),
        *[("sFormulaMolec", name)] * is_formula,
        *(
            ("Sample", ("nSampleNm", n), ("purity", ("nStep", 1), ("sPurifMethod", history)))
            for n, history in enumerate(sorted(histories - {""}), 1)
        ),
    )


def _mixture(number: int, points: Sequence[Point], key: str, compounds: dict[str, Node]) -> Node:
    """Return ThermoML's data set `number`: the quantity `key` at the points of one set of salts."""
    salts = list(points[0].details["composition"])
    phases = ("Liquid", *PROPERTIES[key].other_phases)
    state = ("PropPhaseID", ("ePropPhase", "Liquid")), ("ePresentation", "Direct value, X")
    # Along the line between a liquid and its gas, the pressure is no free variable.
    pressure = (
        []
        if "Gas" in phases
        else [_pressure("Pressure, kPa", "100", ("ConstraintPhaseID", ("eConstraintPhase", "Liquid")))]
    )
    return (
        "PureOrMixtureData",
        ("nPureOrMixtureDataNumber", number),
        *(("Component", compounds[salt]) for salt in salts),
        _property(points[0], key, *state),
        *(("PhaseID", ("ePhase", phase)) for phase in phases),
        *pressure,
        *_variables_and_values(points, key, salts[:-1], compounds),
    )


def _cell(number: int, points: Sequence[Point], compounds: dict[str, Node]) -> Node:
    """Return ThermoML's data set of the EMF cell's potentials, which are corrected to 1 atm of each gas."""
    solvents = [salt for salt in points[0].details["composition"] if salt not in CELL_REACTION]
    return (
        "ReactionData",
        ("nReactionDataNumber", number),
        *(
            ("Participant", compounds[name], ("nStoichiometricCoef", coefficient), ("ePhase", phase))
            for name, (coefficient, phase) in CELL_REACTION.items()
        ),
        ("nElectronNumber", 2),
        *(("Solvent", compounds[salt], ("ePhase", "Liquid")) for salt in solvents),
        ("eReactionType", "Other reactions"),
        _property(points[0], CELL),
        *(
            _pressure("Partial pressure, kPa", f"{ATMOSPHERE / 1e3:g}", of=[compounds[gas]])
            for gas in ("HF", "H2")
        ),
        *_variables_and_values(points, CELL, list(points[0].details["composition"])[:-1], compounds),
    )


def _property(point: Point, key: str, *state: Node) -> Node:
    """Return ThermoML's Property element, which names the quantity `key` and the point's method."""
    method = method_named(point.method).title + " (simulated)" * point.details["simulated"]
    named = (PROPERTIES[key].group, ("ePropName", PROPERTIES[key].name), ("sMethodName", method))
    return (
        "Property",
        ("nPropNumber", 1),
        ("Property-MethodID", ("PropertyGroup", named)),
        *state,
        (
            "CombinedUncertainty",
            ("nCombUncertAssessNum", 1),
            ("sCombUncertEvaluator", "Author"),
            ("eCombUncertEvalMethod", "Propagation of evaluated standard uncertainties"),
            ("nCombUncertLevOfConfid", 95),
        ),
    )


def _pressure(kind: str, kilopascals: str, *phase: Node, of: Sequence[Node] = ()) -> Node:
    """Return ThermoML's Constraint element for a fixed pressure, of a phase or `of` one gas."""
    return (
        "Constraint",
        ("ConstraintID", ("ConstraintType", ("ePressure", kind)), *of),
        *phase,
        ("nConstraintValue", kilopascals),
        ("nConstrDigits", _digits(kilopascals.rstrip("0"))),
    )


def _variables_and_values(
    points: Sequence[Point], key: str, salts: Sequence[str], compounds: dict[str, Node]
) -> list[Node]:
    """Return ThermoML's elements for the variables (temperature, these salts' fractions) and each point."""
    has_temperature = key != LIQUIDUS
    kinds: list[Node] = [(("VariableType", ("eTemperature", "Temperature, K")),)] * has_temperature
    kinds += [
        (("VariableType", ("eComponentComposition", "Mole fraction")), compounds[salt]) for salt in salts
    ]
    nodes: list[Node] = [
        (
            "Variable",
            ("nVarNumber", n),
            ("VariableID", *kind),
            ("VarPhaseID", ("eVarPhase", "Liquid")),
            ("VarUncertainty", ("nUncertAssessNum", 1), ("sUncertEvaluator", "Author")),
        )
        for n, kind in enumerate(kinds, 1)
    ]
    held = PROPERTIES[key]
    for point in points:
        celsius, value = point.values["temperature_C"], point.values[key].scaled(held.factor)
        variables = [(celsius.value + ZERO_CELSIUS, celsius.u)] * has_temperature
        variables += [(point.details["composition"][salt], u_fraction(point)) for salt in salts]
        text, u, u95 = _rounded(value.u, value.value + held.offset, value.u, value.u95)
        uncertainty = ("nCombUncertAssessNum", 1), ("nCombStdUncertValue", u), ("nCombExpandUncertValue", u95)
        result = ("nPropValue", text), ("nPropDigits", _digits(text)), ("CombinedUncertainty", *uncertainty)
        nodes.append(
            (
                "NumValues",
                *(_variable_value(n, *variable) for n, variable in enumerate(variables, 1)),
                ("PropertyValue", ("nPropNumber", 1), *result),
            )
        )
    return nodes


def _variable_value(number: int, value: float, u: float) -> Node:
    """Return ThermoML's element for one point's value of the variable `number`, with its uncertainty."""
    text, u_text = _rounded(u, value, u)
    return (
        "VariableValue",
        ("nVarNumber", number),
        ("nVarValue", text),
        ("nVarDigits", _digits(text)),
        ("VarUncertainty", ("nUncertAssessNum", 1), ("nStdUncertValue", u_text)),
    )


def _rounded(u: float, *numbers: float) -> list[str]:
    """Write the numbers to the fourth digit of the uncertainty `u`, since points share most of it."""
    return [to_place(number, decimals_for(u) + 2) for number in numbers]


def _digits(number: str) -> int:
    """Count the significant digits of a written number."""
    return max(1, len(re.sub(r"\D", "", number).lstrip("0")))
