"""Puts a workbook through an engine: at today's inputs, in the probes, and in replayed runs."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from dalybase.progress import progress
from dalycheck import engines
from dalycheck.agreement import is_defined
from dalycheck.expected import Expected, Setup, expected_cells
from dalycheck.inspection.blocks import Blocks
from dalycheck.inspection.workbook import Inspection
from dalycheck.probing import replay
from dalycheck.probing.compare import mismatches
from dalycheck.probing.decisions import decision_probe_count, decision_probes
from dalycheck.probing.diagnosis import MOST_FAULTS, Diagnosis, by_sheet
from dalycheck.probing.routine import Probe
from dalycheck.probing.sentences import sentence_probes
from dalycheck.probing.short_copy import ShortCopy, short_copy
from dalycheck.probing.thorough import ThoroughProber
from dalylayout.blocks import STORED_RUN
from dalyxlsx.cells import Value
from dalyxlsx.draft import Draft
from dalyxlsx.references import Spot

Progress = Callable[[str], None]


class Opinions:
    """`constants` holds the right values of changed ones, and `pasted` the cells with no formula left."""

    def __init__(
        self,
        inspection: Inspection,
        today: Probe,
        routine_count: int,
        constants: dict[Spot, Value],
        pasted: list[Spot],
        progress: Progress,
    ) -> None:
        self.inspection, self.book, self.blocks = inspection, inspection.book, inspection.blocks
        self.today, self.setup, self.expected = today, today.state.setup, today.state.cells
        self.constants, self.pasted, self.progress = constants, pasted, progress
        self._usual_probes = routine_count + decision_probe_count(self.setup.model)

    def first(
        self,
        name: str,
        scipy_quantiles: set[str],
        loaded: engines.Engine | None,
        with_probes: bool,
        thorough: bool,
    ) -> Diagnosis:
        """Return all that an engine finds. One that is already `loaded` is used if it can be, and closed."""
        draft = self._draft_for(name)
        short = short_copy(self.blocks, self.setup, draft) if with_probes and not self.constants else None
        if short:
            with closing(_engine(draft, name, scipy_quantiles, loaded, in_second_process=True)) as engine:
                if engine is loaded:  # it has its results, and is closed first to free its memory
                    diagnosis = self._today_and_replayed(engine, name)
                    engine.close()
                    passed = 0 if diagnosis.count else self._passed_by(short, name, scipy_quantiles)
                else:  # it calculates meanwhile
                    passed = self._passed_by(short, name, scipy_quantiles)
                    diagnosis = self._today_and_replayed(engine, name)
            if passed and not diagnosis.count:
                diagnosis.probes = passed
                return diagnosis
            loaded = None  # whatever is wrong is traced in the file itself
        with closing(_engine(draft, name, scipy_quantiles, loaded, in_second_process=False)) as engine:
            diagnosis = self._today(engine)
            if with_probes:
                self._run(diagnosis, self._probes(self.blocks, self.setup, None, thorough=thorough))
            self._replay(diagnosis, name)
        return diagnosis

    def second(self, name: str, scipy_quantiles: set[str]) -> Diagnosis:
        """Return what a further engine finds today, and in one probe."""
        with engines.opened(self._draft_for(name), name, scipy_quantiles) as engine:
            diagnosis = self._today(engine)
            self._run(diagnosis, self._probes(self.blocks, self.setup, 1, thorough=False))
        return diagnosis

    def _today(self, engine: engines.Engine) -> Diagnosis:
        diagnosis = Diagnosis(self.blocks, engine, self.constants, self.pasted)
        diagnosis.examine(self.today, self.expected)
        return diagnosis

    def _today_and_replayed(self, engine: engines.Engine, name: str) -> Diagnosis:
        diagnosis = self._today(engine)
        self._replay(diagnosis, name)
        return diagnosis

    def _draft_for(self, engine: str) -> Draft:
        self.progress(f"Recalculating {self.book.file} with {engine}")
        draft = self.inspection.draft()
        if not self.setup.model.settings.has_data_table:
            return draft
        # No engine calculates a data table, so it gets the right numbers. Wrong ones are reported as stale.
        tables = {key: cells for key, cells in self.expected.items() if key in STORED_RUN}
        wrong = mismatches(self.blocks, tables, self.book.package.values)
        return draft.changed(by_sheet({spot: mismatch.expected for spot, mismatch in wrong}))

    def _probes(
        self, blocks: Blocks, setup: Setup, most: int | None, thorough: bool
    ) -> Iterator[tuple[Probe, dict[str, Expected], int]]:
        """Yield each probe with its expected cells, and the number of faults that makes it needless."""
        prober = ThoroughProber(blocks, setup, self.today.state.typed)
        for probe, expected in _with_expected(itertools.islice(prober.routine(), most)):
            yield probe, expected, MOST_FAULTS
        if most is None:
            today = self.today if setup is self.setup else prober.today()
            further = [decision_probes(today, thorough)]
            if thorough:
                further += [sentence_probes(today), _with_expected(prober.thorough())]
            for probe, expected in itertools.chain(*further):
                yield probe, expected, 1

    def _replay(self, diagnosis: Diagnosis, engine: str) -> None:
        """Replay some stored runs, unless they are out of date or a fault is known."""
        if not self.setup.layout.has_replay or self.today.state.is_out_of_date:
            return
        count = replay.sample_size(self.blocks) if engine == engines.DEFAULT else replay.FEWEST
        for probe, expected in replay.replays(self.blocks, self.today, count):
            if diagnosis.count:
                break
            done = diagnosis.replays / (count * len(self.setup.stored_runs))
            progress(f"Replaying stored runs of {self.book.file}", done)
            diagnosis.replays += 1
            diagnosis.examine(probe, expected)

    def _passed_by(self, short: ShortCopy, name: str, scipy_quantiles: set[str]) -> int:
        """Return the number of the probes if a short copy passes them all, and otherwise 0."""
        with engines.opened(short.draft, name, scipy_quantiles) as engine:
            diagnosis = Diagnosis(short.blocks, engine, {}, [])
            self._run(diagnosis, self._probes(short.blocks, short.setup, None, thorough=False))
        return 0 if diagnosis.count else diagnosis.probes

    def _run(self, diagnosis: Diagnosis, probes: Iterator[tuple[Probe, dict[str, Expected], int]]) -> None:
        with ThreadPoolExecutor(1) as pool:
            coming = pool.submit(next, probes, None)
            while upcoming := coming.result():
                probe, expected, enough = upcoming
                if diagnosis.count >= enough:
                    break
                coming = pool.submit(next, probes, None)  # NumPy works on it while the engine calculates
                self._announce_probe(diagnosis.probes)
                diagnosis.probes += 1
                diagnosis.examine(probe, expected)

    def _announce_probe(self, done: int) -> None:
        """Give the fraction of the usual probes. The further ones end at the first fault, so have none."""
        if done < self._usual_probes:
            progress(f"Testing {self.book.file} with other inputs", done / self._usual_probes)
        else:
            progress(f"Testing the edited formulas of {self.book.file}: test {done + 1}")


def _engine(
    draft: Draft, name: str, scipy_quantiles: set[str], loaded: engines.Engine | None, in_second_process: bool
) -> engines.Engine:
    if loaded and loaded.draft.can_stand_for(draft):
        loaded.draft = draft  # frees the memory of the other
        return loaded
    if loaded:
        loaded.close()
    return engines.load(draft, name, scipy_quantiles, in_second_process)


def _with_expected(probes: Iterable[Probe]) -> Iterator[tuple[Probe, dict[str, Expected]]]:
    for probe in probes:
        expected = expected_cells(probe.state, probe.checks_only)
        # Where the model itself has no value, spreadsheets differ in how far the error spreads.
        if probe.checks_only or all(map(is_defined, expected.values())):
            yield probe, expected
