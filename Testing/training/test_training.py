"""The trainer, on a corpus of phantoms."""

import json

import numpy as np
import pytest
import SimpleITK as sitk
import torch

from ictmseg._network import unet
from ictmseg._weights import read_weights
from Testing.core.phantoms import CT, LESION, SHAPE, ball, random_inputs
from Training import model
from Training.loss import judge
from Training.optimiser import Muon
from Training.run import train, work
from Training.scenes.scan import Scan, Target, patch_of
from Training.scenes.scene import Scene
from Training.state import State
from Training.user.episodes import episode


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """A scan and a label map to train on, and a test patient whose files are missing."""
    folder, rows = tmp_path_factory.mktemp("corpus"), []
    labels = np.where(LESION, 1, 2 * ball(SHAPE, 22)).astype("u1")
    for name, image, split in (
        ("sts_1", CT, "train"),
        ("spl_1", None, "train"),
        ("sts_2", CT, "test"),
    ):
        (folder / name).mkdir()
        for file, array in (("image", image), ("labels", labels)):
            if array is not None and split == "train":
                sitk.WriteImage(sitk.GetImageFromArray(array), str(folder / name / f"{file}.nrrd"))
        rows.append(
            {
                "folder": name,
                "set": name[:3],
                "modality": "MR",
                "split": split,
                "spacing": [1, 1, 1],
            }
            | {"image": None if image is None else "image.nrrd", "labels": {1: "aorta", 2: "liver"}}
        )
    (folder / "corpus.json").write_text(json.dumps(rows))
    return folder


@pytest.mark.parametrize("ndim", [2, 3])
def test_numpy_gives_what_was_trained(ndim):
    channels, scalars = unet.turned(random_inputs(ndim), np.arange(ndim), np.zeros(0, int))
    cells = unet.blocks(np.moveaxis(channels, 0, -1))
    tensors = {name: torch.tensor(array) for name, array in read_weights(ndim).items()}
    logits, gains, scores = model.forward(
        tensors, torch.tensor(cells)[None], torch.tensor(scalars)[None]
    )
    fields, found = unet.trained(ndim).forward(channels, scalars)
    expected = torch.cat([logits[0], gains[0]]).numpy()
    assert fields == pytest.approx(expected, rel=1e-3, abs=1e-2)
    assert found == pytest.approx(scores[0].sigmoid().numpy(), abs=1e-3)


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_shipped_weights_have_the_shapes_that_training_gives(ndim):
    assert {n: w.shape for n, w in read_weights(ndim).items()} == {
        n: w.shape for n, w in model.untrained(ndim).items()
    }


def test_a_scene_bends_the_label_with_its_image():
    scan = Scan(1 + LESION.astype(np.float32), np.ones(3), [Target(patch_of(LESION))], "real")
    agreements = []
    for number in range(12):
        scene = Scene(scan, scan.targets[0], np.random.default_rng(number))
        values = scene.at(np.ogrid[scene.truth.box])
        agreements.append(np.corrcoef(values.ravel(), scene.truth.voxels.ravel())[0, 1])
    assert min(agreements) > 0.5 and np.median(agreements) > 0.8


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_few_steps_learn_a_lesson_in_any_orientation(ndim):
    rng, truth = np.random.default_rng(1), LESION if ndim == 3 else LESION[len(LESION) // 2]
    scan = Scan(1 + truth.astype(np.float32), np.ones(ndim), [Target(patch_of(truth))], "real")
    lesson = next(episode(Scene(scan, scan.targets[0], rng)))
    tensors = {n: torch.tensor(w, requires_grad=True) for n, w in model.untrained(ndim).items()}
    optimiser, losses = Muon(tensors), []
    for _ in range(20):
        loss, _ = judge(tensors, [lesson], 0, rng)
        loss.backward()
        optimiser.step(0.02)
        losses.append(loss.item())
    assert np.mean(losses[-3:]) < 0.8 * losses[0]


def test_a_run_resumes_from_its_checkpoint_or_from_its_weights(corpus, tmp_path):
    def progress(folder, seconds, resume_from=None):
        train(corpus, tmp_path / folder, seconds / 3600, resume_from)
        with np.load(tmp_path / folder / "weights.npz") as saved:
            return float(saved["seconds2d"] + saved["seconds3d"]), int(
                saved["steps2d"] + saved["steps3d"]
            )

    seconds, steps = progress("first", 0.001)
    assert steps == 1
    assert progress("other", seconds + 0.001, tmp_path / "first" / "weights.npz")[1] == 2
    assert progress("first", seconds + 0.001)[1] == 2


def test_the_updates_and_the_time_of_all_processes_add_up():
    state = State(2, {"seconds2d": np.array(10.0), "steps2d": np.array(3)}, cores=2)
    for core, (change, seconds) in enumerate([(1.0, 0.5), (2.0, 0.25)]):
        state.add(dict.fromkeys(state.weights, change), core, seconds)
    checkpoint, shipped = state.arrays(shipped=False), state.arrays(shipped=True)
    assert (checkpoint["seconds2d"], checkpoint["steps2d"]) == (10.75, 5)
    assert np.all(checkpoint["2d/out.bias"] == 3)
    assert np.all((shipped["2d/out.bias"] > 0) & (shipped["2d/out.bias"] < 0.1))


def test_a_step_in_another_process_reaches_the_weights(corpus, tmp_path):
    states = {ndim: State(ndim, {}, cores=2) for ndim in (2, 3)}
    before = states[3].weights["out"].clone()
    process = torch.multiprocessing.get_context("spawn").Process(
        target=work, args=(corpus, tmp_path, 1e-7, states, 1)
    )
    process.start()
    process.join()
    assert states[3].steps == 1 and not torch.equal(states[3].weights["out"], before)
