"""Fits the networks that rank the search's candidates."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from ictmseg._auto.ranking import GROUPS, binned
from ictmseg._auto.search import search
from ictmseg._steps import exhaust
from Testing.fitting.examples import close_calls, examples
from Testing.fitting.networks import Arrays, Standard, dense, descend, set_weights, stored
from Testing.fitting.searches import overlaps, posed

_MEMBERS, _STEPS = 7, 2000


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
    for case in itertools.chain(examples(folders, part, parts), close_calls(folders, part, parts)):
        strokes, truth = posed(case)
        boxes = exhaust(search(strokes))
        table = np.concatenate([box.table for box in boxes])
        dice = np.concatenate([overlaps(box, truth)[0] for box in boxes])
        volume = np.concatenate([box.volume for box in boxes]) / np.prod(case.spacing)
        volume /= max(np.count_nonzero(truth.voxels), 1)
        about = (case.name, case.patient, case.data_set, case.group, case.kind)
        found.append(Contest(*about, table, volume, dice))
    return found


def fit(lessons: Sequence[Contest]) -> Arrays:
    """Each member learns which candidate is the best, each one's Dice, and whether it is short."""
    standard, groups = (
        Standard(np.concatenate([c.table for c in lessons])),
        torch.from_numpy(GROUPS),
    )
    tables = [standard(c.table) for c in lessons]
    binnings = [torch.from_numpy(binned(c.volume)) for c in lessons]
    answers = [torch.from_numpy(np.float32([c.dice, c.volume < 1]).T) for c in lessons]
    chance = set_weights([c.data_set for c in lessons], phantoms=0.4)
    arrays = {"members": np.array(_MEMBERS)}
    pad = torch.nn.utils.rnn.pad_sequence
    for member in range(_MEMBERS):
        torch.manual_seed(member)
        alone, among = dense(tables[0].shape[1], 48, 20), dense(20 + 5 * 8, 32, 3)
        # Searches of like length share a batch, so that little is padded.
        draws = np.random.default_rng(member).choice(len(lessons), (_STEPS // 4, 64), p=chance)
        by_length = np.argsort(np.array([len(table) for table in tables])[draws])
        batches = iter(np.take_along_axis(draws, by_length, 1).reshape(-1, 16))

        def loss(alone=alone, among=among, batches=batches) -> torch.Tensor:
            some = next(batches)
            rows, bins = (pad([each[n] for n in some], True) for each in (tables, binnings))
            dice, short = pad([answers[n] for n in some], True, -1).unbind(2)
            blank = -30 * (dice < 0)
            # Measures are shifted for a whole search at once, as another patient's are.
            own = alone(rows + 0.07 * torch.randn(len(some), 1, rows.shape[2]))
            summary = torch.cat([torch.ones_like(own[..., :1]), torch.tanh(own[..., 1:8])], 2)
            summary = bins.mT @ (summary * torch.softmax(own[..., 0] + blank, 1)[..., None])
            context = bins @ (groups.flatten(0, 1) @ summary).reshape(len(some), len(groups), -1)
            score, *odds = among(torch.cat([own, context], 2)).unbind(2)
            wanted = torch.softmax(dice / 0.03, 1)
            chosen, first = (torch.log_softmax(s + blank, 1) for s in (score, own[..., 0]))
            care = (chosen.exp().detach() + 0.3 / rows.shape[1]) * (dice >= 0)
            misfit = sum(
                torch.nn.functional.binary_cross_entropy_with_logits(o, y, reduction="none") * w
                for o, y, w in zip(odds, (dice, short), (3, 0.3), strict=True)
            )
            total = -wanted * (chosen + 0.3 * first) - 5 * chosen.exp() * dice + care * misfit
            return total.sum() / len(some)

        descend([*alone.parameters(), *among.parameters()], loss, _STEPS, 0.01, 0.3)
        arrays |= stored(f"alone{member}", alone, standard) | stored(f"among{member}", among)
    return arrays
