"""Synthesises a CT or an MR scan from a label map, by the names of its structures."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ictmseg._grid.morphology import dilate
from ictmseg._grid.patch import sides

from .canvas import Canvas
from .noise import between, softened

# The first pattern that matches a name gives its tissue.
_TISSUES = {
    "cartilage": "cartilage|disc|menisc|ligament|tendon|tract",
    "muscle": "muscle$|glute|psoas|autochthon",
    "bone": r"rib|vertebra(?!l)|lumbar|thoracic|cervical|atlas|axis|sacrum|^pelvis|hip_|femur"
    "|tibia$|fibula$|patella$|humerus|scapula|clavic|skull|sternum|mandible|hyoid|bone_61[5-7]",
    "lung": "lung",
    "air": "trachea",
    "artery": "aorta|artery|trunk|carotid|heart|atrial",
    "vein": "vein|vena",
    "gut": "stomach|colon|bowel|duodenum|esophagus",
    "fluid": "bladder|ureter|renal_pelvis|ventricle",
    "kidney": "kidney",
    "organ": "liver|spleen|pancreas|gland|prostate",
    "brain": "^(?!muscle_or_bone)",
}

# Hounsfield units without contrast, and the most that contrast adds.
_CT = {
    "cartilage": (80, 0), "muscle": (48, 12), "bone": (230, 0), "lung": (-820, 0),
    "air": (-1000, 0), "artery": (42, 350), "vein": (42, 160), "gut": (30, 70), "fluid": (10, 0),
    "kidney": (32, 190), "organ": (48, 100), "brain": (35, 10),
}  # fmt: skip


def tissue_of(name: str) -> str:
    found = (tissue for tissue, pattern in _TISSUES.items() if re.search(pattern, name.lower()))
    return next(found, "muscle")


def synthesised(
    labels: np.ndarray, names: Mapping[int, str], spacing: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Paint each structure, and fill the unlabelled body with fat and muscle. Noise comes later."""
    tissues = {value: tissue_of(name) for value, name in names.items()}
    head = list(tissues.values()).count("brain") > len(tissues) / 2
    lungs = [value for value, tissue in tissues.items() if tissue == "lung"]
    chest = np.isin(labels[::4, ::4, ::4], lungs).mean() > 0.05
    ct = not head and rng.random() < (0.85 if chest else 0.45)
    levels, unit = _levels(ct, head, rng), 0.1 if ct else 0.6
    canvas, pixel = Canvas(rng, np.empty(labels.shape, np.float32), spacing), float(spacing.min())

    def lookup(values: Mapping[int, float], rest: float = 0) -> np.ndarray:
        table = np.full(max(names) + 1, rest, np.float32)
        table[list(values)] = list(values.values())
        return table[labels]

    def of(tissue: str) -> np.ndarray:
        table = np.zeros(max(names) + 1, bool)
        table[[value for value in names if tissues[value] == tissue]] = True
        return table[labels] if table.any() else np.zeros(labels.shape, bool)

    # The two sides and the numbered members of a structure look alike.
    kinds = {
        v: re.sub(r"(?i)left|right|(?<!tissue_)(?<!\d)\d+|_[CTLS]\d|upper|lower|middle", "", n)
        for v, n in names.items()
    }
    own = {
        kind: rng.normal(
            0,
            {
                "muscle": 0.025,
                "lung": 0,
                "air": 0,
                "artery": 0.05,
                "brain": 0.25 if head else 0.05,
            }.get(tissues[value], 0.16),
        )
        * unit
        for value, kind in kinds.items()
    }
    image = canvas.image = lookup(
        {v: levels[t] + own[kinds[v]] for v, t in tissues.items()}, levels["fat"]
    )
    merged = lookup({v: -1 if t == "lung" else v for v, t in tissues.items()})
    border = np.zeros(labels.shape, bool)
    for before, after in map(sides, np.flatnonzero(spacing < 2.5 * pixel).tolist()):
        border[before] |= merged[before] != merged[after]
    coarse, medium, fine = (
        canvas.field(pixel * between(rng, *w)) for w in ((10, 25), (3, 8), (1.3, 2.6))
    )
    if head:
        image[labels == 0] = 0
    else:
        _fill_body(canvas, labels > 0, levels, coarse, medium, fine)
        # A plane of fat parts neighbours in places.
        plane = border & (coarse[::-1] > rng.uniform(-1.2, 1.5)) & ~of("lung") & ~of("air")
        image[plane] += rng.uniform(0.4, 1) * (levels["plane"] - image[plane])
    rim = softened(border, rng.uniform(0.6, 1.4) * pixel / spacing)
    if (bone := of("bone")).any():
        cortex = np.clip(rim[bone] * (rng.uniform(2, 4) + 0.7 * coarse[bone]), 0, 1)
        marrow = levels["bone"] + unit * (rng.uniform(0.05, 0.5) if ct else 0.08) * (
            medium[bone] + fine[bone]
        )
        image[bone] = marrow + cortex * (levels["cortex"] - marrow)
    if (lung := of("lung")).any():
        # Vessels of all sizes cross it, and its density differs from place to place and by lobe.
        small = np.clip(2 * (fine[lung] + 0.4 * coarse[lung] - rng.uniform(1, 2)), 0, 1)
        width = 0.15 * coarse[::-1][lung] + rng.uniform(0.1, 0.3)
        large = np.hypot(medium[lung], medium[::-1, ::-1][lung]) < width
        lobes = lookup({value: rng.normal(0, 0.03) for value in names})[lung]
        haze = rng.uniform(0.01, 0.08) * coarse[lung] + lobes + 0.015 * medium[lung]
        # It is denser towards the side that the patient lies on.
        height = np.nonzero(lung)[rng.choice([0, 1, 1, 1, 2])] * rng.choice([-1, 1])
        lowness = (height - height.min()) / (np.ptp(height) + 1)
        haze += rng.uniform(0, 0.45) * lowness ** rng.uniform(1, 3) - 0.08
        # Disease leaves mottled patches.
        patches = coarse[:, ::-1][lung] + 0.4 * medium[lung] + 2 * lowness - rng.uniform(1, 3.5)
        haze += rng.uniform(0.1, 0.5) * np.clip(patches, 0, 1) * (1 + 0.4 * fine[lung])
        density = np.maximum(0.8 * small + haze, large).clip(-0.15, 1.05)
        image[lung] += (levels["muscle"] - levels["lung"]) * density
    if (kidney := of("kidney")).any():
        medulla = kidney & (rim < 0.05) & (medium > rng.uniform(-0.5, 0.7))
        image[medulla] += rng.uniform(0, 0.6) * (levels["fluid"] - levels["kidney"])
    if (gut := of("gut")).any():
        lumen = gut & (rim < 0.15)
        image[lumen] = levels["fluid"] + unit * rng.uniform(0, 0.2) * fine[lumen]
        image[lumen & (coarse + 0.5 * medium > rng.uniform(0.3, 2))] = 0
    if (organ := of("organ")).any():
        vessels = (
            organ
            & (rim < 0.03)
            & (np.abs(medium) < 0.3)
            & (np.abs(medium[::-1, ::-1]) < rng.uniform(0, 0.4))
        )
        image[vessels] = levels["vein"]
    grain = lookup({v: between(rng, 0.005, 0.07) for v in names}, 0.05) * np.float32(unit)
    image += grain * (fine + np.float32(rng.uniform(0, 1)) * medium) * (image > 0.02)
    if not ct:
        image *= 1 + np.float32(rng.uniform(0, 0.12)) * coarse[:, ::-1]
    return softened(image, np.maximum(rng.uniform(0.4, 0.85) * pixel / spacing, 0.35))


def _levels(ct: bool, head: bool, rng: np.random.Generator) -> dict[str, float]:
    """Draw each tissue's level, in units in which air is 0."""
    if ct:
        contrast = rng.random() < 0.7
        units = {
            t: plain + contrast * gain * rng.uniform(0.3, 1) for t, (plain, gain) in _CT.items()
        }
        units |= {
            "fat": -95,
            "plane": -95,
            "bone": rng.uniform(100, 380),
            "cortex": rng.uniform(550, 1400),
        }
        return {tissue: 1 + value / 1000 for tissue, value in units.items()}
    levels = {tissue: rng.uniform(0.1, 0.9) for tissue in _CT}
    if rng.random() < 0.5:  # Weighted for fluid, organs that touch look alike.
        shared = rng.uniform(0.5, 1)
        levels |= {t: rng.normal(shared, 0.05) for t in ("kidney", "organ", "gut", "fluid")}
    levels |= {"lung": 0.04, "air": 0, "cortex": 0.05, "muscle": rng.uniform(0.12, 0.45)}
    fat = rng.choice([rng.uniform(0.7, 1.1), rng.uniform(0.06, 0.25)])
    return (
        levels
        | {"fat": fat, "plane": rng.choice([fat, fat, 0.05])}
        | ({"brain": 0.5} if head else {})
    )


def _fill_body(
    canvas: Canvas,
    labelled: np.ndarray,
    levels: Mapping[str, float],
    coarse: np.ndarray,
    medium: np.ndarray,
    fine: np.ndarray,
) -> None:
    """Add unlabelled muscle and small vessels about the structures, and air beyond the skin."""
    rng, image = canvas.rng, canvas.image
    near = softened(labelled, np.round(rng.uniform(7, 14) / canvas.spacing))
    rest = ~labelled
    muscle = rest & (coarse + 0.45 * medium > rng.uniform(-0.4, 1)) & (near > 0.06)
    muscle &= ~dilate(labelled) | (medium[::-1] > rng.uniform(-0.5, 1.5))
    image[muscle] = levels["muscle"]
    image[rest & (fine + 0.5 * medium > 2.3)] = levels["vein"]
    if rng.random() < 0.8:
        image[rest & (near < between(rng, 0.002, 0.03))] = 0
