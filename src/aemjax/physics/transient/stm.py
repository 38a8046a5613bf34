"""GA-AEM's `.stm` files, each of which describes one moment."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aemjax._errors import InputError
from aemjax.physics.transient.keywords import Block, lines_of, low_pass, moment
from aemjax.physics.transient.moment import LowPass, Moment, Vector

# These tune GA-AEM's numerics and output. A height has no bearing on the primary field.
_HARMLESS = (
    "WaveformDigitisingFrequency",
    "FrequenciesPerDecade",
    "NumberOfAbs[a-z]+InHankelTransformEvaluation",
    "SaveDiagnosticFiles",
    "TX_HEIGHT",
)
_ANGLES = [f"{coil}_{angle}" for coil in ("TX", "RX") for angle in ("ROLL", "PITCH", "YAW")]
_PREFIXES = {1.0: "", 1e3: "m", 1e6: "µ", 1e9: "n", 1e12: "p", 1e15: "f"}


def read_stm(path: Path, components: Sequence[str]) -> tuple[Moment, Vector | None]:
    """The moment, and the receiver's offset if the file has a reference geometry."""
    file = _blocks(path)
    system = file.block("System")
    if (kind := system.get("Type")) and kind.text.lower() != "time domain":
        raise kind.wrong("Only Time Domain is read. Give a frequency-domain system as [system] pairs.")
    transmitter, receiver, modelling = map(system.block, ("Transmitter", "Receiver", "ForwardModelling"))
    waveform = _waveform(transmitter, path)
    output = modelling.need("OutputType").choice("dB/dt", "B")
    strength = np.prod(
        [transmitter.need(key).positive() for key in ("NumberOfTurns", "PeakCurrent", "LoopArea")]
    )
    scaling = np.array([modelling.number(f"{axis}OutputScaling", 1.0) for axis in "XYZ"])
    used = [axis in components for axis in "xyz"]
    scale, units = strength * scaling, _units(output, float(strength), scaling[used])

    reference = system.blocks.get("referencegeometry")
    offset = None if reference is None else _offset(reference)
    normalisation = modelling.get("SecondaryFieldNormalisation")
    if normalisation and (ratio := normalisation.choice("none", "PPM", "PPMPeakToPeak")) != "none":
        if offset is None or not any(offset):
            raise normalisation.wrong(
                "Add a ReferenceGeometry with TXRX_DX and TXRX_DZ for its primary field."
            )
        primary = _primary(offset, waveform, output) * (2 if ratio == "PPMPeakToPeak" else 1)
        # The scalings cancel, but their signs are kept, as the way to match data of the other sign.
        scale, units = np.sign(scaling) * 1e6 / np.where(primary > 0, primary, np.inf), "ppm"
    for axis in np.array(list("xyz"))[(scale == 0) & used]:
        raise InputError(
            f"{modelling.place}: the scaling of {axis}, or the primary field for its ppm, is zero. "
            "Leave it out of components."
        )

    name, scheme = system.get("Name"), receiver.need("WindowWeightingScheme")
    result = moment(
        str(path),
        waveform=waveform,
        gates=_gates(receiver),
        base_frequency=transmitter.need("BaseFrequency").positive(),
        name=_short(name.text if name else path.stem),
        output=output,
        scale=scale[0] if np.ptp(scale) == 0 else tuple(scale),
        units=units,
        loop_radius=modelling.number("ModellingLoopRadius", 0.0),
        filters=_filters(receiver),
        taper=scheme.choice("AreaUnderCurve", "Boxcar", "LinearTaper") == "LinearTaper",
    )
    file.warn_of_unread(_HARMLESS)
    return result, offset


def _blocks(path: Path) -> Block:
    nested = [Block("the file", str(path))]
    for line, place in lines_of(path, "//"):
        edge = re.fullmatch(r"(\w+)\s+(begin|end)", line, re.IGNORECASE)
        if edge is None:
            nested[-1].add(line, place)
        elif edge[2].lower() == "begin":
            nested.append(nested[-1].open(edge[1], place))
        elif edge[1].lower() != nested.pop().name.lower():
            raise InputError(f"{place}: {edge[1]} is not the block that began last. Pair each Begin and End.")
    if len(nested) > 1:
        raise InputError(f"{nested[-1].place}: {nested[-1].name} has no End. Is the file cut short?")
    return nested[0]


def _waveform(transmitter: Block, path: Path) -> list[list[float]]:
    if received := transmitter.blocks.get("waveformreceived"):
        raise InputError(
            f"{received.place}: WaveFormReceived is not supported. Integrate it, and give WaveFormCurrent."
        )
    block = transmitter.block("WaveFormCurrent")
    if file := block.get("File"):
        source = path.parent / file.text.replace("\\", "/")
        if not source.is_file():
            raise file.wrong(f"There is no such file. Put it beside {path.name}.")
        block = Block("the waveform", str(source))
        for line, place in lines_of(source, "//"):
            block.add(line, place)
    if len(points := block.table(2)) < 2:
        raise InputError(f"{block.place}: the waveform has no points. Give a time and a current a line.")
    return points


def waveform_files(path: Path) -> list[Path]:
    """The further files that a `.stm` file names."""
    found = (re.fullmatch(r"file\s*=\s*(.+)", line, re.IGNORECASE) for line, _ in lines_of(path, "//"))
    return [path.parent / match[1].replace("\\", "/") for match in found if match]


def _gates(receiver: Block) -> np.ndarray:
    windows = receiver.block("WindowTimes").table(2)
    if (count := receiver.get("NumberOfWindows")) and count.whole() != len(windows):
        raise count.wrong(f"But WindowTimes has {len(windows)} rows. Make them agree.")
    return np.array(windows) + receiver.number("TimeShift", 0.0)


def _filters(receiver: Block) -> list[LowPass]:
    block = receiver.blocks.get("lowpassfilter")
    if block is None or not block.entries:
        return []
    frequencies, orders = block.need("CutOffFrequency").numbers(), block.need("Order")
    pairs = zip(frequencies, orders.numbers(len(frequencies)), strict=True)
    return [low_pass(orders, frequency=frequency, order=order) for frequency, order in pairs if order]


def _offset(reference: Block) -> Vector:
    for key in _ANGLES:
        if reference.number(key, 0.0):
            raise reference.need(key).wrong("A tilted reference geometry is not supported. Make it level.")
    forward, port, up = (reference.number(f"TXRX_D{axis}", 0.0) for axis in "XYZ")
    return forward, port, up


def _primary(offset: Vector, waveform: list[list[float]], output: str) -> np.ndarray:
    """The size of each component of an upright unit dipole's field, or of its fastest change."""
    distance = np.linalg.norm(offset)
    field = 1e-7 * abs(3 * offset[2] * np.array(offset) / distance**2 - [0, 0, 1]) / distance**3
    spans, changes = np.diff(waveform, axis=0).T
    return field if output == "B" else field * np.max(abs(changes[spans > 0] / spans[spans > 0]), initial=0)


def _units(output: str, strength: float, scaling: np.ndarray) -> str:
    """Empty unless the scaling is that of an SI prefix."""
    sizes = set(abs(scaling).tolist())
    if len(sizes) != 1 or (prefix := _PREFIXES.get(sizes.pop())) is None:
        return ""
    if output == "B":
        return f"{prefix}T/(A m²)" if strength == 1 else f"{prefix}T"
    return f"{prefix}V/(A m⁴)" if strength == 1 else f"{prefix}T/s"


def _short(name: str) -> str:
    """LM or HM, if the name says so."""
    match = re.search(r"(?<![a-z])(?:(l)(?:m|ow.?moment)|(h)(?:m|igh.?moment))(?![a-z])", name, re.IGNORECASE)
    return f"{match[1] or match[2]}M".upper() if match else name
