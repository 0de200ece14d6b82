"""Holds the results of a regression, and writes them as JUnit XML."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from ..common.storage import StrPath, write_text


@dataclass(frozen=True)
class Outcome:
    """Says how one test ended.

    Args:
        test: the test's name.
        failure: the first line of the failure's message, or None if the test passed.
        seconds: the time that the test took.
    """

    test: str
    failure: str | None
    seconds: float


@dataclass(frozen=True)
class Verification:
    """Holds what `verify` found.

    Args:
        outcomes: each test's name, failure and time.
        frames: how many frames agreed with the model.
        bins: for each bin of functional coverage, the number of frames that hit it.
        code_coverage: for "line" and "toggle", the number of points hit and of all points.
        replay: after a mismatch, the command that shows the mismatch again.
        waveform: after a mismatch, the VCD file of the failing test.
    """

    outcomes: list[Outcome]
    frames: int
    bins: dict[str, int]
    code_coverage: dict[str, tuple[int, int]] = field(default_factory=dict)
    replay: str | None = None
    waveform: Path | None = None

    @property
    def passed(self) -> bool:
        """Whether every test passed."""
        return all(outcome.failure is None for outcome in self.outcomes)

    def save_junit(self, path: StrPath) -> None:
        """Write the outcomes as JUnit XML to `path`."""
        failed = [outcome for outcome in self.outcomes if outcome.failure is not None]
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(
            root,
            "testsuite",
            name="pacfano verify",
            tests=str(len(self.outcomes)),
            failures=str(len(failed)),
        )
        for outcome in self.outcomes:
            time = f"{outcome.seconds:.3f}"
            case = ElementTree.SubElement(
                suite, "testcase", name=outcome.test, classname="verify", time=time
            )
            if outcome.failure is not None:
                ElementTree.SubElement(case, "failure", message=outcome.failure)
        ElementTree.indent(root)
        write_text(path, ElementTree.tostring(root, "unicode") + "\n")
