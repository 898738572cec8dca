import numpy as np
import pytest
import torch
from torch import nn

from neobench import NeobenchError, Recording, WindowOutputs
from neobench.runner.cards import parameter_count
from neobench.runner.spec import configure
from neobench.signals.montage import STANDARD

# yu2023 tables 5 to 7: parameters, receptive field in seconds, and the length after each block.
PUBLISHED = {
    "fcn10": (25_540, 29.66, [318, 51, 7]),
    "fcn13": (34_916, 39.94, [478, 118, 28, 5]),
    "fcn16": (44_292, 49.25, [637, 210, 67, 20, 4]),
    "fcn13-30s": (34_916, 10.5, [236, 114, 53, 22]),
    "fcn13-60s": (34_916, 32.69, [317, 103, 32, 8]),
    "fcn13-90s": (34_916, 79.88, [358, 88, 20, 3]),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_size_shapes_and_receptive_field(name):
    parameters, field_s, lengths = PUBLISHED[name]
    configured = configure(name, "hie", budget="paper")
    network, settings = configured.build().network.double().eval(), configured.settings
    assert parameter_count(configured) == parameters
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d):
            nn.init.constant_(layer.weight, 0.1)
    window = torch.ones(1, round(settings.window_s * settings.rate_hz)).double().requires_grad_()
    shapes = [network.features(window, block).shape for block in range(len(lengths))]
    assert shapes == [(1, 32, 1, length) for length in lengths]
    assert network(window).shape == (1, 4)
    network.features(window, len(lengths))[0, 0, 0, 0].backward()
    assert (window.grad != 0).sum() / settings.rate_hz == pytest.approx(field_s, abs=0.006)


@pytest.mark.parametrize("name", ["fcn10", "fcn13", "fcn16", "fcn16-ensemble"])
def test_the_paper_budget_is_the_published_recipe(name):
    model = configure(name, "hie", budget="paper").build()
    settings = model.settings
    assert (settings.rate_hz, settings.band_hz, settings.window_s) == (32, (0.5, 12.8), 60)
    assert (settings.epochs, settings.steps, settings.balance) == (2000, None, 0)
    assert (settings.validation_share, settings.validation_windows) == (0.2, None)
    if name == "fcn16-ensemble":
        assert [part.seed for part in model.parts()] == list(range(8))
        model = model.members[0]
    optimizer = model.build_optimizer()
    assert isinstance(optimizer, torch.optim.AdamW)
    assert (optimizer.defaults["lr"], optimizer.defaults["weight_decay"]) == (1e-5, 0.1)
    hour = Recording.from_array(np.zeros((1, 3600 * 32)), 32, ["F4-C4"])
    assert model.inputs(hour).values.shape == (1, 119, 1920)


def test_an_ensembles_first_member_is_the_lone_models_job():
    first = configure("fcn16-ensemble", "hie").parts()[0]
    assert first.training_identity() == configure("fcn16", "hie").training_identity()


def outputs(rows):
    values = np.array(rows, float)
    return WindowOutputs(STANDARD[: len(values)], np.arange(values.shape[1]) * 30.0, 60, values, 90)


SURE_1, WEAK_2, SURE_3, VOID = [1, 0, 0, 0], [0.4, 0.6, 0, 0], [0, 0, 1, 0], [np.nan] * 4


@pytest.mark.parametrize(
    ("rows", "channels", "grade"),
    [
        ([[WEAK_2, WEAK_2], [SURE_1, VOID]], "", 2),
        ([[WEAK_2, WEAK_2], [SURE_3, SURE_3]], "", 3),
        ([[WEAK_2, WEAK_2], [SURE_1, VOID]], "C4-O2", 1),
        ([[WEAK_2, WEAK_2], [VOID, VOID]], "C4-O2,C3-T3", None),
    ],
)
def test_the_vote_worked_by_hand(rows, channels, grade):
    model = configure("fcn10", "hie", settings={"channels": channels}).build()
    assert model.decide(outputs(rows)).label == grade


def test_the_ensemble_votes_over_members_not_over_their_windows():
    ensemble = configure("fcn16-ensemble", "hie", settings={"seeds": 3}).build()
    split, unanimous = outputs([[WEAK_2, WEAK_2, SURE_1]]), outputs([[SURE_1] * 3])
    assert ensemble.decide(ensemble.combine([split, unanimous, split])).label == 2


def test_mistaken_settings_are_explained():
    with pytest.raises(NeobenchError, match="shorter than this network's receptive field"):
        configure("fcn16", "hie", settings={"window_s": 20}).build()
    with pytest.raises(NeobenchError, match="F4-C9. Choose from F4-C4"):
        configure("fcn10", "hie", settings={"channels": "F4-C9"}).build().decide(
            outputs([[SURE_1]])
        )
    with pytest.raises(NeobenchError, match="fcn16 is for hie, not burst"):
        configure("fcn16", "burst")
