"""Fits the networks that rank the search's candidates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from ictmseg._auto.ranking import neighbourhoods
from ictmseg._auto.search import search
from ictmseg._steps import exhaust
from Testing.fitting.examples import examples
from Testing.fitting.networks import Arrays, Standard, dense, descend, set_weights, stored
from Testing.fitting.searches import overlaps, posed


@dataclass(frozen=True)
class Contest:
    """One search's candidates, with their Dice."""

    name: str
    patient: str
    data_set: str
    group: str
    kind: str
    table: np.ndarray
    volume: np.ndarray  # over the label's
    dice: np.ndarray


def contests(folders: Sequence[Path], part: int, parts: int) -> list[Contest]:
    found = []
    for case in examples(folders, part, parts):
        strokes, truth = posed(case)
        boxes = exhaust(search(strokes))
        table = np.concatenate([box.table for box in boxes])
        dice = np.concatenate([overlaps(box, truth)[0] for box in boxes])
        volume = np.concatenate([box.volume for box in boxes]) / np.prod(case.spacing)
        volume /= max(np.count_nonzero(truth.voxels), 1)
        about = (case.name, case.patient, case.data_set, case.group, case.kind)
        found.append(Contest(*about, table, volume, dice))
    return found


def fit(
    lessons: Sequence[Contest],
    members: int = 2,
    steps: int = 1200,
    decay: float = 0.3,
    hidden=32,
    drop=0.03,
    share=0.3,
    noise=0.05,
    expect=3.0,
    rate=0.01,
) -> Arrays:
    """Each member learns which candidate is the best, each one's Dice, and whether it is short."""
    standard = Standard(np.concatenate([c.table for c in lessons]))
    tables = [standard(c.table) for c in lessons]
    groups = [torch.from_numpy(neighbourhoods(c.volume)).half() for c in lessons]
    answers = [torch.from_numpy(np.float32([c.dice, c.volume < 1]).T) for c in lessons]
    chance = set_weights([c.data_set for c in lessons], share)
    arrays = {"members": np.array(members)}
    pad = torch.nn.utils.rnn.pad_sequence
    for member in range(members):
        torch.manual_seed(member)
        rng = np.random.default_rng(member)
        alone, among = dense(tables[0].shape[1], hidden, 20), dense(20 + 5 * 8, 24, 3)

        def loss(alone=alone, among=among, rng=rng) -> torch.Tensor:
            some = rng.choice(len(lessons), 16, p=chance)
            rows = pad([tables[n] for n in some], True)
            dice, short = pad([answers[n] for n in some], True, -1).unbind(2)
            blank = -1e4 * (dice < 0)
            # Measures are shifted and hidden for a whole search at once, as another patient's are.
            shared = (len(some), 1, rows.shape[2])
            rows = (rows + noise * torch.randn(shared)) * (torch.rand(shared) > drop) / (1 - drop)
            own = alone(rows)
            summary = torch.cat([torch.ones_like(own[..., :1]), torch.tanh(own[..., 1:8])], 2)
            summary = summary * torch.softmax(own[..., 0] + blank, 1)[..., None]
            context = [
                (groups[n].float() @ s[: len(tables[n])]).permute(1, 0, 2).flatten(1)
                for n, s in zip(some, summary, strict=True)
            ]
            score, *odds = among(torch.cat([own, pad(context, True)], 2)).unbind(2)
            wanted = torch.softmax(dice / 0.03 + blank, 1)
            chosen, first = (torch.log_softmax(s + blank, 1) for s in (score, own[..., 0]))
            care = (chosen.exp().detach() + 0.3 / rows.shape[1]) * (dice >= 0)
            misfit = sum(
                torch.nn.functional.binary_cross_entropy_with_logits(o, y, reduction="none") * w
                for o, y, w in zip(odds, (dice, short), (3, 0.3), strict=True)
            )
            total = -wanted * (chosen + 0.3 * first) - expect * chosen.exp() * dice + care * misfit
            return total.sum() / len(some)

        descend([*alone.parameters(), *among.parameters()], loss, steps, rate, decay)
        arrays |= stored(f"alone{member}", alone, standard) | stored(f"among{member}", among)
    return arrays
