"""`bpr audit` as a whole: from a log to a fit, to `arm.yaml`, and to a simulation of that robot."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from audit_logs import GAINS, TIMES, filtered, frame, pushes, respond
from typer.testing import CliRunner

import bpr
from bpr.cli.app import app
from bpr.reporting.audit.report import audit_report
from bpr.reporting.replay.run import StoredRun

EXAMPLE = Path(__file__).parents[2] / "examples/audit"
PLACE = ["p_x", "p_y", "p_z"]


@pytest.fixture
def no_page(monkeypatch):
    """Drawing it takes longer than the audit."""
    monkeypatch.setattr("bpr.audit.result.audit_report", lambda folder: None)
    monkeypatch.setattr("bpr.audit.result.write_report", lambda report, folder: None)


def command(*arguments):
    ended = CliRunner().invoke(app, list(map(str, arguments)))
    return ended.exit_code, " ".join(ended.output.replace("│", " ").split())


def stored(folder):
    summary = json.loads((folder / "summary.json").read_text())
    return summary, pd.read_csv(folder / "fit.csv", index_col="axis")


@pytest.mark.usefixtures("no_page")
def test_the_walk_through_ends_with_a_simulation_that_matches_the_log(tmp_path):
    real = bpr.run(bpr.load_config(EXAMPLE / "robot.yaml"))
    real.log.to_csv(log := tmp_path / "trial.csv", index=False, float_format="%.8g")
    status, said = command("audit", log, EXAMPLE / "commanded.yaml", "--out", out := tmp_path / "a")
    assert status == 0 and "(commanded 400)" in said and "'q_1' to 'q_7'" in said
    assert "leaves out" not in said  # it stays far from its limits
    page = audit_report(out)
    assert page.warned and page.verdict.startswith("Not clean: off.")
    summary, fit = stored(out)
    assert fit.stiffness.tolist() == pytest.approx([400] * 3, rel=0.1) and fit.friction.min() > 2
    assert (summary["force_lag"], summary["command_lag"]) == pytest.approx((7e-3, 4e-3), abs=1e-3)
    assert (summary["force_noise"], summary["force_bias_y"]) == pytest.approx((0.1, -2), abs=0.02)
    for name in ("tracking_error", "peak_position", "peak_speed", "torque_utilization"):
        assert summary[name] == pytest.approx(real.summary[name], rel=1e-3), name

    twin = bpr.run(out / "simulate.yaml").log
    distance = np.linalg.norm(twin[PLACE] - real.log[PLACE][: len(twin)], axis=1)
    assert len(twin) > 7990 and distance.max() < 0.003
    np.testing.assert_allclose(
        StoredRun(out).q[-1], real.log.filter(regex="^q_").iloc[-2], atol=1e-6
    )


@pytest.mark.usefixtures("no_page")
def test_a_servos_lags_come_back_and_its_file_simulates_it(tmp_path):
    (config := tmp_path / "servo.yaml").write_text(
        "extends: [fr3_all_limits, controllers/position_admittance, position_servo]\n"
        "duration: 2\nforce: {vector: [5, 6, -8], start: 0.3, ramp: 0.08, hold: 0.4}"
    )
    drive = {"plant.drive.delay": 0.012, "plant.drive.servo_lag": 0.02}
    bpr.run(bpr.load_config(config, drive)).save(tmp_path / "run", plot=False)
    assert command("audit", tmp_path / "run", "--out", tmp_path / "a")[0] == 0
    (mine := tmp_path / "mine.yaml").write_text("extends: [servo.yaml, a/arm.yaml]")
    found = bpr.load_config(mine)
    lags = found.plant.drive.delay, found.nominal.servo_lag, found.sensor.delay
    assert lags == pytest.approx((0.012, 0.02, 0.002), abs=0.003)
    assert sum(lags[:2]) == pytest.approx(0.032, abs=1e-3)


@pytest.mark.usefixtures("no_page")
def test_a_pure_delay_becomes_a_servo_that_can_be_simulated(tmp_path):
    q0, times = bpr.load_config("fr3_all_limits").plant.robot().q0, np.arange(2000)[:, None] / 1e3
    columns = {
        f"{name}{j}": x
        for name, late in (("q_d", 0), ("q", 0.005))
        for j, x in enumerate((q0 + 0.1 * np.sin(3 * (times - late)) ** 3).T)
    }
    pd.DataFrame(columns).assign(time=times).to_csv(log := tmp_path / "a.csv", index=False)
    assert command("audit", log, "--out", tmp_path / "a")[0] == 0
    (mine := tmp_path / "mine.yaml").write_text("extends: [fr3_faithful, a/arm.yaml]")
    config = bpr.load_config(mine, ["duration=2", "force.start=0.1"])
    assert config.plant.drive.servo_lag + config.plant.drive.delay == pytest.approx(4e-3, abs=3e-4)
    assert not bpr.run(config).warnings


@pytest.mark.usefixtures("no_page")
def test_a_driven_frankas_estimate_is_not_taken_for_the_true_force(tmp_path):
    keys = ["duration=0.8", "force.start=0.2", "force.vector=[0, 0, -8]"]
    bpr.run(bpr.load_config("fr3_faithful", keys)).save(run := tmp_path / "run", plot=False)
    (run / "summary.json").write_text('{"force_is_estimate": true}')
    assert command("audit", run, "--out", tmp_path / "a")[0] == 0
    summary, _ = stored(tmp_path / "a")
    assert summary["force_is_estimate"] and summary["force_lag"] is summary["command_lag"] is None
    (mine := tmp_path / "mine.yaml").write_text("extends: [fr3_faithful, a/arm.yaml]")
    assert bpr.load_config(mine).nominal.force_lag == 0.042


def test_a_log_is_described_until_a_config_says_what_was_asked(tmp_path):
    position, force = respond(pushes(np.random.default_rng(0)), **GAINS)
    table = frame(filtered(position, 0.01), force)[(TIMES < 6) & (abs(TIMES - 0.2) > 0.1)]
    table.to_csv(log := tmp_path / "<b>$1.csv", index=False)
    status, said = command("audit", log, "--out", out := tmp_path / "a")
    summary, fit = stored(out)
    assert status == 0 and "only described" in said and "OK" not in said
    assert summary["tracking_error"] is None and fit.commanded_stiffness.isna().all()
    assert summary["start"] is None and not audit_report(out).warned
    assert pd.read_csv(out / "log.csv").asked_x.isna().all()
    gap = pd.read_csv(out / "series.csv").query("position.isna()").t
    assert (gap.min(), gap.max()) == pytest.approx((0.1, 0.3), abs=0.005)
    assert "&lt;b&gt;$1.csv" in (out / "report.html").read_text(encoding="utf-8")
    status, said = command("replay", out)
    assert status == 2 and "no arm to draw" in said

    status, said = command(
        "audit", log, "generator.stiffness=300", "limits.position=0.03", "--out", out
    )
    summary, fit = stored(out)
    assert fit.commanded_stiffness.tolist() == [300] * 3 and summary["tracking_error"] > 0.2
    assert summary["peak_ideal_distance"] > summary["ideal_distance"] > 0
    excess = abs(position[TIMES < 6]).max() - 0.03
    assert summary["position_excess"] == pytest.approx(excess, abs=5e-4)
    assert "Position limit broken" in said and summary["speed_excess"] is None
    status, said = command("report", out)
    assert status == 0 and "Position limit broken" in said and "Delivered impedance" in said


@pytest.mark.usefixtures("no_page")
def test_joints_without_torques_are_judged_and_a_start_in_motion_is_pointed_out(tmp_path):
    q = bpr.load_config("fr3_all_limits").plant.robot().q0 + 0.1 * np.sin(2 * TIMES[:500, None])
    table = pd.DataFrame(q, columns=[f"q{j}" for j in range(7)]).assign(time=TIMES[:500])
    table.to_csv(log := tmp_path / "joints.csv", index=False)
    status, said = command("audit", log, "fr3_all_limits", "--out", tmp_path / "a")
    summary, _ = stored(tmp_path / "a")
    assert status == 0 and "begins in motion" in said and "cannot show these limits" in said
    assert summary["torque_utilization"] is None and summary["executed_torque_excess"] is None
    assert summary["configuration_deviation"] > 0.09
    assert command("audit", log, "--out", tmp_path / "a")[0] == 0
