"""The processes of latency.py, apart from the node: `ROLE NAME`."""

import sys
import time

import numpy as np

CHUNK_SECONDS = 0.04


def relay(name: str) -> None:
    """The floor: takes each chunk and answers it, computing nothing."""
    import pylsl

    from bci_node.lsl.settings import configure

    configure()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "MentalState", 2, 25, "float32", name))
    info = pylsl.resolve_byprop("name", f"{name}-eeg")[0]
    inlet = pylsl.StreamInlet(info, max_buflen=30)
    rows = np.empty((round(CHUNK_SECONDS * info.nominal_srate()), info.channel_count()), "float32")
    while True:
        _, stamps = inlet.pull_chunk(pylsl.FOREVER, len(rows), dest_obj=rows, as_numpy=True)
        outlet.push_sample([0.4, 0.6], stamps[-1])


def peer(name: str) -> None:
    """MNE-LSL's stream with its filter, and MNE's CSP + LDA on the last second."""
    import mne
    from mne_lsl.lsl import StreamInfo, StreamOutlet
    from mne_lsl.stream import StreamLSL
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    mne.set_log_level("ERROR")
    outlet = StreamOutlet(StreamInfo(name, "MentalState", 2, 25, "float32", name))
    stream = StreamLSL(bufsize=1, name=f"{name}-eeg").connect(acquisition_delay=None, timeout=60)
    stream.filter(8, 30, iir_params={"order": 5, "ftype": "butter", "output": "sos"})
    # What the filters hold does not change what they cost.
    noise = np.random.default_rng(0).normal(size=(20, len(stream.ch_names), 250))
    pipeline = make_pipeline(mne.decoding.CSP(6), LinearDiscriminantAnalysis())
    pipeline.fit(noise, np.arange(20) % 2)
    n_chunk = round(CHUNK_SECONDS * stream.info["sfreq"])
    n_received = 0
    while True:
        stream.acquire()
        if (n_received + stream.n_new_samples) // n_chunk == n_received // n_chunk:
            time.sleep(0.001)  # It has no call that waits for data.
            continue
        n_received += stream.n_new_samples
        window, stamps = stream.get_data()
        outlet.push_sample(pipeline.predict_proba(window[None])[0].astype("float32"), stamps[-1])


def consumer(name: str) -> None:
    """Prints the stamp of each probability that was computed, and when it arrived."""
    import pylsl

    from bci_node.lsl.settings import configure

    configure()
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0])
    others = [f"{name}-{suffix}" for suffix in ("control", "commands", "status")]
    inlets = [pylsl.StreamInlet(s) for s in pylsl.resolve_streams(1.0) if s.name() in others]
    for each in (inlet, *inlets):
        each.open_stream()
    print("ready", flush=True)
    while True:
        probabilities, stamp = inlet.pull_sample()
        now = pylsl.local_clock()
        if probabilities[0] != 0.5:
            print(stamp, now, flush=True)


if __name__ == "__main__":
    {"relay": relay, "peer": peer, "consumer": consumer}[sys.argv[1]](sys.argv[2])
