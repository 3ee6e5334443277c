"""The Markdown that the benchmark prints. Rows appear as they are measured."""

import sys
import time

STARTED = time.monotonic()


class WrongAnswer(Exception):
    pass


def expect(what, ours, theirs):
    if ours != theirs:
        raise WrongAnswer(f"{what}: {str(ours)[:400]} differs from {str(theirs)[:400]}")


def progress(doing):
    print(f"[{time.monotonic() - STARTED:4.0f} s] {doing}", file=sys.stderr, flush=True)


def figure(value):
    """Three significant digits, and no exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def duration(seconds):
    if seconds >= 1:
        return f"{figure(seconds)} s"
    return f"{figure(seconds * 1e3)} ms" if seconds >= 1e-3 else f"{figure(seconds * 1e6)} µs"


def size(count):
    return f"{figure(count)} B" if count < 1e6 else f"{figure(count / 2**20)} MiB"


def rate(count):
    return f"{figure(count / 1e6)} M/s" if count >= 1e6 else f"{figure(count)}/s"


class Report:
    def __init__(self):
        self.met = 0
        self.missed = []
        self.header = None

    def heading(self, title, *columns):
        """Starts a table, which is printed only if it gets a row."""
        columns = columns or ("Work", "piefs", "Compared with", "Ratio", "Target", "Verdict")
        self.header = f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}"
        self.width = len(columns)

    def row(self, *cells):
        if self.header:
            print(self.header)
            self.header = None
        print("|", " | ".join(cells + ("",) * (self.width - len(cells))), "|", flush=True)

    def verdict(self, work, holds):
        if holds:
            self.met += 1
            return "met"
        self.missed.append(work)
        return "**missed**"

    def compare(self, work, ours, peer, theirs, ratio, show, least=None, most=None):
        target = verdict = ""
        if least:
            target, verdict = f"≥ {least:.3g}×", self.verdict(work, ratio >= least)
        elif most:
            target, verdict = f"≤ {most:.3g}×", self.verdict(work, ratio <= most)
        self.row(work, show(ours), f"{peer}: {show(theirs)}", f"{figure(ratio)}×", target, verdict)

    def faster(self, work, ours, peer, theirs, least=None):
        """Times, where the ratio is how many times faster we are. `theirs` may be None."""
        if theirs is None:
            self.row(work, duration(ours), f"{peer}: not run", "", f"≥ {least}×" if least else "")
        else:
            self.compare(work, ours, peer, theirs, theirs / ours, duration, least=least)

    def costs(self, work, ours, peer, theirs, most=None, show=duration):
        """The ratio is how many times as much we take."""
        self.compare(f"{work} (cost)", ours, peer, theirs, ours / theirs, show, most=most)

    def rates(self, work, ours, peer, theirs, least=None):
        if theirs is None:
            self.row(work, rate(ours), f"{peer}: not run", "", f"≥ {least}×" if least else "")
        else:
            self.compare(work, ours, peer, theirs, ours / theirs, rate, least=least)

    def bounded(self, work, ours, most, show):
        self.row(work, show(ours), "", "", f"≤ {show(most)}", self.verdict(work, ours <= most))

    def close(self):
        print(
            f"\nEvery answer checked was right. {self.met} targets met, {len(self.missed)} missed."
        )
