"""What each bridge sends with its shipped settings and its optional columns on.

Taken from the bridges' source code and manuals, not from hardware. Serial numbers are made up.
"""

import re
from dataclasses import replace
from functools import partial

from bci_node.errors import InputError
from bci_node.metadata.bridges import UNICORN_CAP
from bci_node.simulation import extras
from bci_node.simulation.bridge import MICROVOLTS, Bridge, Extra, MarkerStream


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_BRAINAMP_CAP = _names(
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 TP9 CP5 CP1 CP2 CP6 TP10 P7 P3 Pz P4 P8 "
    "PO9 O1 Oz O2 PO10"
)
_ACTICAP = _names(
    "Fp1 Fz F3 F7 F9 FC5 FC1 C3 T7 CP5 CP1 Pz P3 P7 P9 O1 Oz O2 P10 P8 P4 CP2 CP6 T8 C4 Cz FC2 FC6 "
    "F10 F8 F4 Fp2"
)
_GTEC_CAP = _names(
    "Fp1 F3 C3 P3 O1 F7 T3 T5 AFz Fz FCz CP3 FC3 TP7 FPz FT7 "
    "Fp2 F4 C4 P4 O2 F8 T4 T6 Cz Pz CPz CP4 FC4 TP8 Oz FT8"
)
_BRAIN_PRODUCTS = {"manufacturer": "Brain Products"}
_DC_COUPLED = (-30_000.0, 30_000.0)


def _brainamp_desc(**settings: str) -> dict[str, object]:
    return {
        "amplifier": {"settings": {"low_impedance_mode": "true", "dc_coupling": "AC", **settings}},
        "acquisition": {**_BRAIN_PRODUCTS, "serial_number": "0"},
    }


def _gtec_desc(**fields: str) -> dict[str, object]:
    return {"acquisition": {"manufacturer": "g.Tec", **fields}}


_BRAINAMP = Bridge(
    "BrainAmpSeries",
    "{name}_SR-{sfreq:f}",
    sfreq=500,
    n_channels=32,
    chunk_size=50,
    montage=_BRAINAMP_CAP,
    channel={**MICROVOLTS, "scalingfactor": "0.100000"},
    desc=_brainamp_desc(),
    extras=(Extra(extras.some_edges, "triggerStream", "AUX", "code"),),
    markers=MarkerStream("{name}-Markers", "BrainAmpSeries_markers"),
)
_with_acticap = partial(
    Bridge,
    sfreq=500,
    n_channels=32,
    chunk_size=10,
    montage=_ACTICAP,
    desc={"acquisition": _BRAIN_PRODUCTS},
    offsets_uv=_DC_COUPLED,
)
_OLD_GUSBAMP = Bridge(
    "g.USBamp-0",
    "gUSBamp_0_UB-2015.05.10",
    sfreq=256,
    n_channels=16,
    chunk_size=16,
    labelled_as=lambda index, _: f"Ch{index + 1}",
    desc={**_gtec_desc(), "amplifier": {"settings": {"is_slave": "false"}}},
    markers=MarkerStream("gUSBamp-0Markers", "gUSBamp_0_markers", "held", stamped_by_chunk=True),
)
_GNEEDACCESS_CHANNEL = {"type": "EEG", "unit": "uV", "impedance": "-1.000000"}
_UNICORN_SENSORS = {
    "ACC": extras.motion("", "", "", 1.0, 0.005),
    "GYR": extras.motion("", "", "", 0.0, 0.3),
    "CNT": (Extra(extras.counter),),
    "BAT": (extras.steady(93.3),),
    "VALID": (extras.steady(1),),
}
_UNICORN = Bridge(
    "UN-2021.05.36",
    "UN-2021.05.36",
    sfreq=250,
    n_channels=8,
    chunk_size=9,
    adjustable=False,
    montage=UNICORN_CAP,
    type="Data",
    channel=None,
    extras=sum(_UNICORN_SENSORS.values(), ()),
    cues="software",
    offsets_uv=(150_000.0, 300_000.0),
    stamps="sample",
)

BRIDGES = {
    "generic": Bridge(
        "bci-node-simulator",
        "{name}",
        sfreq=250,
        n_channels=16,
        chunk_size=10,
        desc={"acquisition": {"manufacturer": "bci-node", "model": "simulated person"}},
        cues="software",
        stamps="exact",
    ),
    "brainamp": _BRAINAMP,
    "brainamp-int16": replace(
        _BRAINAMP,
        name="BrainAmpSeries-Dev_0",
        channel={**MICROVOLTS, "scaling_factor": "0.100000"},
        desc=_brainamp_desc(resolution="100 nV", resolutionfactor="0.100000"),
        extras=(Extra(extras.held, "triggerStream", "EEG", "code"),),
        uv_per_count=0.1,
    ),
    "brainamp-1.13": replace(
        _BRAINAMP,
        name="BrainAmpSeries-0",
        source_id="BrainAmpSeries_0_0",
        sfreq=5000,
        chunk_size=32,
        channel={**MICROVOLTS, "scaling_factor": "1"},
        desc=_brainamp_desc(resolution="100 nV", resolutionfactor="0.100000"),
        extras=(Extra(extras.codes, "triggerStream", "EEG", "code"),),
        markers=MarkerStream(
            "{name}-Sampled-Markers", "BrainAmpSeries_0_0_markers", "samples", type="sampledMarkers"
        ),
    ),
    "actichamp": _with_acticap(
        "actiCHamp-19040321",
        "19040321",
        extras=(
            *(extras.steady(-412.0, f"AUX_{n}", "AUX", "microvolts") for n in range(1, 9)),
            Extra(extras.edges, "Markers", "Markers"),
            Extra(extras.counter, "SampleCounter", "SampleCounter"),
        ),
        markers=MarkerStream("actiCHampMarkers-19040321", "19040321", stamped_by_chunk=True),
        common_hum_uv=12.0,
        stamps="early",
    ),
    "liveamp": _with_acticap(
        "LiveAmpSN-054207-0156",
        "{name}",
        extras=(
            *extras.motion("ACC_", "ACC", "milliGs", 1000.0, 5.0),
            Extra(extras.counter, "SampleCounter", "SampleCounter"),
            extras.steady(-1, "DeviceTrigger", "Trigger", "integer"),
            Extra(extras.edges, "STETriggerIn", "Trigger", "integer"),
        ),
        markers=MarkerStream("{name}-STETriggerIn", "{name}_STETriggerIn"),
    ),
    "rda": Bridge(
        "BrainVision RDA",
        "RDA 127.0.0.1:51244",
        sfreq=1000,
        n_channels=32,
        chunk_size=20,
        montage=_BRAINAMP_CAP,
        desc={"acquisition": _BRAIN_PRODUCTS},
        extras=(Extra(extras.marker_numbers, "MkIdx", "Marker", "Counts (decimal)"),),
        markers=MarkerStream(
            "{name} Markers", "RDA 127.0.0.1:51244 Marker", "pulses", "mk{number}=S{code:>3}"
        ),
    ),
    "gusbamp": Bridge(
        "g.USBamp",
        "UB-2015.05.10",
        sfreq=512,
        n_channels=32,
        chunk_size=16,
        montage=_GTEC_CAP,
        desc=_gtec_desc(serial_number="UB-2015.05.10"),
        markers=MarkerStream("{name}-Markers", "UB-2015.05.10_markers"),
    ),
    "gusbamp-old": _OLD_GUSBAMP,
    "ghiamp": replace(
        _OLD_GUSBAMP,
        source_id="gHIamp_0_HA-2016.03.02",
        sfreq=1200,
        n_channels=64,
        markers=MarkerStream("gHIamp-0Markers", "gHIamp_0_markers", "held", stamped_by_chunk=True),
        offsets_uv=_DC_COUPLED,
    ),
    "gneedaccess": Bridge(
        "NB-2017.05.04",
        "{name}",
        sfreq=250,
        n_channels=32,
        chunk_size=8,
        channel=_GNEEDACCESS_CHANNEL,
        desc=_gtec_desc(model="g.Nautilus"),
        extras=(
            *extras.motion("ACC ", "Accelerometer", "g", 1.0, 0.005),
            Extra(extras.counter, "Counter", "Counter", "samples"),
            extras.steady(100, "Link Quality", "LinkQuality", "unknown"),
            extras.steady(87, "Battery Level", "BatteryLevel", "unknown"),
            Extra(extras.held, "Digital IOs", "DigitalIOs", "unknown"),
            extras.steady(1, "Validation Indicator", "ValidationIndicator", "unknown"),
        ),
        offsets_uv=(-160_000.0, -15_000.0),
    ),
    "gneedaccess-usbamp": Bridge(
        "UB-2015.05.10",
        "{name}",
        sfreq=512,
        n_channels=15,
        chunk_size=16,
        labelled_as=lambda index, _: str(index + 1),
        channel=_GNEEDACCESS_CHANNEL,
        desc=_gtec_desc(model="g.USBamp"),
        extras=(
            Extra(lambda port: extras.counter(port) % 1_000_000, "Counter", "Counter", "samples"),
            Extra(extras.held, "Digital IOs", "DigitalIOs", "unknown"),
        ),
    ),
    "unicorn": _UNICORN,
    "unicorn-split": replace(_UNICORN, type="EEG", extras=(), side_streams=_UNICORN_SENSORS),
    "openbci": Bridge(
        "obci_eeg1",
        "openbcigui",
        sfreq=125,
        n_channels=16,
        chunk_size=5,
        channel=None,
        cues="software",
        offsets_uv=(-60_000.0, 60_000.0),
    ),
    "openvibe": Bridge(
        "openvibeSignal",
        "(0x3b7f21c4, 0x5d0e96a8)",
        sfreq=512,
        n_channels=16,
        chunk_size=32,
        type="signal",
        channel={"unit": "unknown", "type": "signal"},
        markers=MarkerStream(
            "openvibeMarkers",
            "(0x1a64e0d3, 0x72c9b85f)",
            "pulses",
            format="int32",
            channel={"label": "Stimulations", "type": "marker"},
        ),
        cues="graz",
    ),
}


def find_bridge(name: str) -> Bridge:
    """`g.USBamp` finds `gusbamp`; `nautilus`, the amplifier, finds its bridge."""

    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text.casefold())

    known = {key(name): bridge for name, bridge in BRIDGES.items()}
    known["nautilus"] = known["gnautilus"] = BRIDGES["gneedaccess"]
    if key(name) not in known:
        raise InputError(f"--amplifier '{name}' is not one of {', '.join(BRIDGES)}.")
    return known[key(name)]
