"""The window with a simulated beacon that is not the one that was set."""

from dataclasses import replace

import numpy as np

from samebeat.app.annotation import landmarks
from samebeat.app.model.changes import Put, edit
from samebeat.dsp.simulate import beacon
from samebeat.dsp.sync.ibsync import BeaconSettings
from samebeat.widgets.control.landmarks import find_landmarks
from samebeat.widgets.inspectors import beacon as stages
from samebeat.widgets.inspectors.packet import PacketPlot
from tests.app.alignment import scenes
from tests.widgets.inspectors.tabs import shown


def open_wrists(user, rng, folder, true):
    sent = beacon.transmit(70, rng, true, "counter")
    wrists = {name: scenes.wrist(sent, rng, 60, s, 0, true) for name, s in (("a", 0), ("b", 9))}
    user.open(
        *(
            scenes.write(folder / f"{n}.csv", "time_s,ECG", c.times, c.values)
            for n, c in wrists.items()
        )
    )
    device = user.project.ordered_devices()[1]
    user.session.do(
        edit("Choose", Put(replace(device, search=replace(device.search, method="ibsync"))))
    )
    return sent


def find(user):
    user.hover(user.plot(1), 5)
    find_landmarks(user.window.editor)
    user.settle()


def test_a_fast_beacon_is_named_and_its_packets_are_read(user, rng, tmp_path, captions):
    sent = open_wrists(user, rng, tmp_path, BeaconSettings().faster(1.04))
    find(user)
    assert "4.0 % fast" in user.said
    user.trigger("align")
    assert "20.80 Hz" in captions(shown(user, stages.SpectrogramPlot))
    user.session.go_to(sent.times_s[12] + 0.5)
    assert captions(shown(user, PacketPlot, "Packet")).startswith("Reads 12 ")


def test_with_no_packets_the_spectrum_shows_until_the_setting_is_mended(
    user, rng, tmp_path, captions
):
    open_wrists(user, rng, tmp_path, BeaconSettings(31))
    find(user)
    assert "Set carrier_hz=31.0" in user.said
    user.trigger("align")
    assert "a carrier of 31.0 Hz" in captions(shown(user, stages.PearsonPlot))
    plot, spectrogram = shown(user, stages.ValuesPlot), shown(user, stages.SpectrogramPlot)
    assert "line at 31.0 Hz" in captions(plot)
    assert plot.getAxis("bottom").tickStrings([40], 1, 20) == ["40"]
    range_s, range_hz = user.session.range_s, plot.box.viewRange()[0]
    user.click(plot, 40)
    spectrogram.box.sigRangeChangedManually.emit([True, False])
    assert np.array_equal([user.session.range_s, plot.box.viewRange()[0]], [range_s, range_hz])
    user.session.do(landmarks.configure(user.project, user.session.view.device, BeaconSettings(31)))
    user.trigger("align")
    assert "PER 0.0 %" in captions(plot)
    assert plot.getAxis("bottom").tickStrings([80], 1, 20) == ["1:20"]
