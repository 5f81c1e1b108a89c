"""The sampling rate to go by, where the stated one and the measured one may differ."""

_USUAL = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
# A stated rate is remarked on beyond the first share, and replaced beyond the second.
_WRONG = 0.05
FAR = 0.15
# Beyond this factor, it is the stamps that are wrong.
_WILD = 9.0


def rounded_rate(rate: float) -> float:
    """A measured rate as the amplifier would state it."""
    usual = min(_USUAL, key=lambda usual: abs(usual - rate))
    return float(usual if abs(rate / usual - 1) < 0.02 else f"{rate:.3g}")


def settle_rate(stated: float, measured: float | None, given: float | None) -> tuple[float, str]:
    """A recording's rate, and a note if that is in doubt. `given` is --rate; `stated` may be 0."""
    if measured is not None and abs(measured / (given or stated or measured) - 1) > _WRONG:
        shown = f"its time stamps show {rounded_rate(measured):g} Hz"
        if given:
            return given, f"It is read at the {given:g} Hz of --rate, though {shown}."
        if abs(measured / stated - 1) <= FAR or not 1 / _WILD <= measured / stated <= _WILD:
            return stated, f"It is read at the stated {stated:g} Hz, though {shown}."
        note = f"It states {stated:g} Hz, but {shown}, which is used. --rate overrides this."
        return rounded_rate(measured), note
    if given and stated and given != stated:
        return given, f"It is read at the {given:g} Hz of --rate, though it states {stated:g} Hz."
    if given or stated or not measured:
        return given or stated, ""
    # Times that were computed, not stamped, give the rate exactly.
    exact = round(measured, 2)
    return exact if abs(exact / measured - 1) < 1e-7 else rounded_rate(measured), ""
