"""Configs that the releases stored open with the meaning that they had."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bpr
from bpr.cli.app import app
from bpr.config.load import read_layers
from bpr.config.reading.reader import read_file
from bpr.migrate import NO_PLAN, migrated
from bpr.studies.contenders import read_contender

FROZEN = Path(__file__).parents[1] / "data" / "format_1"
RUNS = FROZEN / "runs"  # made by a76452e
OF_THE_PAPER = {"faithful_behavior": "predictive", "leash": "predictive_admittance"}


@pytest.mark.parametrize("name", sorted(x.name for x in RUNS.iterdir()))
def test_a_stored_run_repeats(name):
    result, stored = bpr.run(RUNS / name / "config.yaml"), pd.read_csv(RUNS / name / "log.csv")
    assert result.config.controller.kind == OF_THE_PAPER.get(name, "faithful")
    assert result.config.stored({})["format"] == 2
    moved, now = (x[["p_x", "p_y", "p_z"]].to_numpy() for x in (stored, result.log))
    # The baselines never change. The faithful controller may come nearer to the ideal port.
    better = moved if name in OF_THE_PAPER else result.ideal[: len(moved), :3]
    off = abs(now - np.clip(now, np.minimum(moved, better), np.maximum(moved, better))).max()
    assert off <= (1e-3 if name in OF_THE_PAPER else 0.2) * abs(moved).max()
    lost = [x for x in read_layers(RUNS / name / "config.yaml").notes if x.endswith(NO_PLAN)]
    assert bool(lost) == (name in ("faithful_plan", "cbf_proxy"))


def test_a_report_shows_the_settings_that_its_run_had(tmp_path):
    arguments = ["report", str(RUNS / "faithful_plan"), "--out", str(tmp_path)]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert "controller.plan" in (tmp_path / "report.html").read_text("utf-8")


def test_renamed_keys_keep_their_values_and_take_overrides():
    config = bpr.load_config(RUNS / "leash/config.yaml", ["controller.plan_timeout=0.1"]).controller
    assert (config.anti_windup, config.weights.torque_slack) == (0.004, 3)
    assert (config.inner_loop, config.forecast, config.plan_timeout) == (
        "behavior",
        "constant",
        0.1,
    )


@pytest.mark.parametrize("name", ["fr3", "runs/faithful_ideal"])
def test_a_stored_config_takes_none_of_the_new_defaults(name):
    limits = bpr.load_config(FROZEN / name / "config.yaml").limits
    assert limits.self_collision is None and limits.joint_speed_taper == (name != "fr3")


def test_a_controller_that_assumed_nothing_still_does_not():
    assert bpr.load_config(RUNS / "faithful_untold/config.yaml").nominal.ideal


def test_a_written_config_of_format_1_has_that_formats_defaults(tmp_path):
    (file := tmp_path / "a.yaml").write_text("format: 1\nplant: {kind: fr3}")
    old, paper = (bpr.load_config(x, {"name": "a"}) for x in (file, "fr3_impedance"))
    assert old.stored({}) == paper.stored({})


def test_a_tuned_controller_opens_though_it_states_no_format():
    assert "format" not in read_file(FROZEN / "tuned.yaml").data
    controller = read_contender(str(FROZEN / "tuned.yaml")).data["controller"]
    assert (controller["inner_loop"], controller["weights"]["torque_slack"]) == ("behavior", 3)


def test_a_written_config_with_no_format_is_current():
    config = {"controller": {"kind": "cbf", "hold": "behavior"}}
    assert migrated(config, "# Mine") == (config, [])


def test_a_plugin_keeps_parameters_that_are_named_like_old_keys(tmp_path):
    @dataclass
    class Mine(bpr.Controller):
        kind = "mine"
        leash: float = 1.0
        patience: float = 1.0

        def step(self, reading):
            return self.arm.bias

    (file := tmp_path / "a.yaml").write_text(
        "format: 1\ncontroller: {kind: mine, leash: 2, patience: 3}"
    )
    controller = bpr.load_config(file, plugins=[Mine]).controller
    assert (controller.leash, controller.patience) == (2, 3)
