"""The widgets of the rendered site, in Chromium: their controls work, and what they say agrees with other solvers."""

import base64
import io
import re
from urllib.parse import urlparse

import numpy as np
import pytest
import test_browser
from PIL import Image
from playwright.sync_api import expect
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from checks.oracles import minimise, solve_qp
from svmlit.theory._dual import classification_problem
from svmlit.viz._frame import plane_data
from svmlit.viz._steps import RULES
from svmlit.viz._subproblem import aso_run
from tools.record_widgets import WIDGETS, frames

browser, page, site = test_browser.browser, test_browser.page, test_browser.site
CHAPTERS = {
    "playground": "theory/05_kernels.html",
    "smo_stepper": "theory/07_pairs.html",
    "aso_explorer": "solvers/aso/04_pruning.html",
}
PANELS = "panels => panels.map(panel => panel.toDataURL())"
SWEEP = """async slider => {
    const widget = slider.closest(".replay"), seen = [];
    for (let at = 0; at <= slider.max; at++) {
        slider.value = at;
        slider.dispatchEvent(new Event("input"));
        while (widget.ariaBusy === "true") await new Promise(resolve => setTimeout(resolve));
        seen.push([Number(slider.ariaValueText), widget.querySelector("p").textContent]);
    }
    return seen;
}"""


def opened(page, site, name):
    page.goto(f"{site}/{CHAPTERS[name]}")
    widget = page.get_by_role("group", name=WIDGETS[name].title)
    line(widget)
    return widget


def line(widget):
    """The widget's text, once its picture has arrived."""
    expect(widget).to_have_attribute("aria-busy", "false")
    text = widget.get_by_role("status").inner_text()
    assert "could not be loaded" not in text
    return text


def control(widget, label):
    return widget.get_by_label(label, exact=True)


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", text)]


@pytest.mark.parametrize("name", WIDGETS)
def test_every_control_changes_picture_and_text_by_keyboard_in_a_file_on_a_phone(page, site, name):
    page.set_viewport_size({"width": 390, "height": 800})
    widget = opened(page, test_browser.SITE.as_uri() + urlparse(site).path, name)
    picture = widget.get_by_role("img")
    for described in WIDGETS[name].controls:
        presses = [(described.label, "ArrowRight" if described.slider else "ArrowDown")]
        if described.slider:
            presses += [(f"increase {described.label}", "Enter"), (f"decrease {described.label}", "Space")]
        texts = [line(widget)]
        for label, key in presses:
            before = picture.screenshot()
            control(widget, label).press(key)
            texts.append(line(widget))
            assert picture.screenshot() != before and texts[-1] != texts[-2], label
            expect(picture).to_have_accessible_name(texts[-1])
        assert not described.slider or texts[3] == texts[1]
    boxes = [part.bounding_box() for part in widget.locator("canvas, input, select, button").all()]
    assert all(box["x"] >= 0 and box["x"] + box["width"] <= 390 and box["width"] > 30 for box in boxes)
    assert page.faults == []


@pytest.mark.parametrize("name", WIDGETS)
def test_the_last_state_is_what_the_library_draws_today(page, site, name):
    widget = opened(page, site, name)
    for described in WIDGETS[name].controls:
        control(widget, described.label).press("End")
    [(picture, text)] = frames(WIDGETS[name], WIDGETS[name].states()[-1:])
    assert line(widget) == text
    panels = [base64.b64decode(url.split(",")[1]) for url in widget.locator("canvas").evaluate_all(PANELS)]
    shown = np.hstack([Image.open(io.BytesIO(panel)).convert("RGB") for panel in panels])
    assert np.array_equal(shown, picture.convert("RGB"))


def test_a_picture_that_is_missing_is_reported_and_the_next_one_shown(page, site):
    widget = opened(page, site, "smo_stepper")
    page.route("**/frames/smo_stepper/1.webp", lambda route: route.abort())
    control(widget, "step").press("ArrowRight")
    expect(widget.get_by_role("status")).to_contain_text(re.compile("Step 1 .* could not be loaded"))
    control(widget, "step").press("ArrowRight")
    assert line(widget).startswith("Step 2 ")


@pytest.mark.parametrize("rule", RULES)
def test_each_step_of_smo_is_the_best_for_its_pair_and_the_last_reaches_the_optimum(page, site, rule):
    widget, (X, labels) = opened(page, site, "smo_stepper"), plane_data("moons", 30)
    K, y, alpha = rbf_kernel(X, gamma=0.5), 2.0 * labels - 1, np.zeros(30)
    Q = np.outer(y, y) * K

    def violation():
        gradient, inner = y - K @ (y * alpha), np.array([alpha < 2 - 1e-9, alpha > 1e-9])
        up, down = np.where(y > 0, inner, inner[::-1])
        return gradient[up].max() - gradient[down].min()

    control(widget, "rule").select_option(label=rule)
    for step, text in control(widget, "step").evaluate(SWEEP):
        said, i, i_before, i_after, j, j_before, j_after, objective, *violations = numbers(text)
        pair, direction, before = [int(i), int(j)], np.zeros(30), violation()
        assert said == step and alpha[pair] == pytest.approx([i_before, j_before], abs=1e-4)
        direction[pair] = y[pair] * [1, -1]
        ends = np.sort([-alpha[pair] * direction[pair], (2 - alpha[pair]) * direction[pair]], axis=0)
        peak = direction @ (1 - Q @ alpha) / (direction @ Q @ direction)
        alpha += (length := np.clip(peak, ends[0].max(), ends[1].min())) * direction
        assert alpha[pair] == pytest.approx([i_after, j_after], abs=1e-4)
        assert objective == pytest.approx(alpha.sum() - alpha @ Q @ alpha / 2, abs=1e-6)
        assert violations == pytest.approx([before, violation()], rel=5e-3)
        assert ("inside" in text) == (length == peak)
    assert violation() <= 1e-3 and objective == pytest.approx(solve_qp(classification_problem(y, 2), K)[1], abs=1e-4)


@pytest.mark.parametrize("size", [3, 4])
def test_each_gain_of_aso_is_that_of_a_qp_solver(page, site, size):
    widget, (model, X, labels) = opened(page, site, "aso_explorer"), aso_run()
    K, y, beta, trace = rbf_kernel(X, gamma=0.5), 2.0 * labels - 1, np.zeros(len(X)), model.trace_[0]
    constraints = np.vstack([np.ones(size), np.eye(size), -np.eye(size)])
    control(widget, "variables").select_option(label=str(size))
    lines = control(widget, "step").evaluate(SWEEP)
    for (step, text), moved, change in zip(lines, trace["working_set"], trace["step"], strict=True):
        said, _, _, *rest = numbers(text)
        rows = np.array(rest[:size], int)
        hessian, gradient = K[np.ix_(rows, rows)], (y - K @ beta)[rows]
        room = np.r_[0, (np.maximum(y, 0) - beta)[rows], (beta - np.minimum(y, 0))[rows]]
        best = minimise(hessian, -gradient, constraints, room, equalities=1)
        assert said == step and len(set(moved) & set(rows)) == min(size, len(moved))
        assert rest[-1] == pytest.approx(gradient @ best - best @ hessian @ best / 2, rel=5e-3, abs=1e-11)
        beta[moved] += change
    assert y @ beta - beta @ K @ beta / 2 == pytest.approx(solve_qp(classification_problem(y, 1), K)[1], abs=1e-4)


@pytest.mark.parametrize("data", ["moons", "blobs"])
def test_every_fit_of_the_playground_agrees_with_libsvm(page, site, data):
    widget, (X, y), unseen = opened(page, site, "playground"), plane_data(data, 120), plane_data(data, 120, unseen=2000)
    control(widget, "data").select_option(label=data)
    for at, (C, _) in enumerate(control(widget, "C").evaluate(SWEEP)):
        control(widget, "C").fill(str(at))
        for gamma, text in control(widget, "γ").evaluate(SWEEP):
            *parameters, free, bounded, seen_right, _, unseen_right, _, objective, _ = numbers(text)
            model = SVC(C=C, gamma=gamma, tol=1e-9).fit(X, y)
            beta, K = model.dual_coef_[0], rbf_kernel(model.support_vectors_, gamma=gamma)
            assert parameters == [C, gamma]
            assert objective == pytest.approx(np.abs(beta).sum() - beta @ K @ beta / 2, rel=1e-4)
            assert (free, bounded) == (np.sum(np.abs(beta) < C), np.sum(np.abs(beta) == C)), text
            scores = [100 * model.score(X, y), 100 * model.score(*unseen)]
            assert [seen_right, unseen_right] == pytest.approx(scores, abs=0.051), text
