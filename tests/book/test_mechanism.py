"""The picture of shared shocks, in a browser with no network, against the library."""

import numpy as np
import pytest

import oprisk_lib as op

CATEGORY = op.Category(op.ShotNoise(40, 0.25, 3), op.severity.gamma(4, 0.25))
MODEL = op.Model({"fraud": CATEGORY, "errors": CATEGORY}, c=0.8)
DOTS = "dots => dots.map(x => [x.cx.baseVal.value, -x.cy.baseVal.value])"


def said(page):
    window, correlation = page.locator(".mechanism output b").all_inner_texts()
    return window, float(correlation)


def test_the_keys_move_the_window_and_the_scatter_tightens(site, open_offline):
    page = open_offline(site / "index.html")
    slider, seen = page.get_by_role("slider", name="Window"), []
    slider.focus()
    for keys, name, window in [(["Home"], "a day", 1 / 365), (["ArrowRight"] * 8, "a year", 1)]:
        for key in keys:
            page.keyboard.press(key)
        exact = MODEL.corr(window).iloc[0, 1]
        assert said(page) == (name, round(exact, 2))
        assert slider.get_attribute("aria-valuetext") == name
        dots = page.locator(".mechanism .dots circle").evaluate_all(DOTS)
        seen.append(np.corrcoef(np.transpose(dots))[0, 1])
        assert seen[-1] == pytest.approx(exact, abs=3.3 / np.sqrt(len(dots)))
    assert seen[1] > seen[0] + 0.3

    page.emulate_media(media="print")
    assert page.locator(".mechanism img").is_visible() and slider.is_hidden()


def test_a_finger_drags_the_edge_of_the_window(site, phone):
    page = phone(site / "index.html")
    page.locator(".timeline").scroll_into_view_if_needed()
    handle, line = (page.locator(x).bounding_box() for x in (".handle", ".timeline"))
    assert said(page)[0] == "a month"

    touch, y = page.context.new_cdp_session(page), handle["y"] + handle["height"] / 2
    for i, x in enumerate(np.linspace(handle["x"] + 8, line["x"] + line["width"] - 10, 8)):
        event = {"type": "touchMove" if i else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        touch.send("Input.dispatchTouchEvent", event)
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert said(page) == ("4 years", round(MODEL.corr(4).iloc[0, 1], 2))
