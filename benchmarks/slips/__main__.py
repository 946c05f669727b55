"""Run `python -m benchmarks.slips [RUNS OF EACH SLIP] [RUNS OF EACH SOUND BENCH] [NAME...]`."""

import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.slips.benches import SOUND
from benchmarks.slips.campaign import SILENT, try_slip, try_sound
from benchmarks.slips.catalogue import SLIPS


def main(folder: Path, runs: int, sound_runs: int, names: list[str]) -> bool:
    total: Counter[str] = Counter()
    for name, slip in SLIPS.items():
        if runs and (not names or name in names):
            ends = [try_slip(slip, seed, folder) for seed in range(runs)]
            counts = Counter(end for end, _ in ends)
            silent = {seed: round(x, 1) for seed, (end, x) in enumerate(ends) if end == SILENT}
            print(f"{name}: {dict(counts)}", "(blind)" if slip.blind else silent or "", flush=True)
            total.update({} if slip.blind else counts)
    alarms = sound = 0
    for name in SOUND:
        if sound_runs and (not names or name in names):
            found = {seed: try_sound(name, seed, folder) for seed in range(sound_runs)}
            doubted = {seed: codes for seed, codes in found.items() if codes}
            print(f"{name}: {len(doubted)} of {sound_runs}", doubted or "", flush=True)
            alarms, sound = alarms + len(doubted), sound + sound_runs
    print(f"Slips: {dict(total)}. Sound benches with an alarm: {alarms} of {sound}.")
    return not total[SILENT] and alarms <= sound / 100


if __name__ == "__main__":
    slips, benches = map(int, [*sys.argv[1:3], 30, 30][:2])
    with TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch), slips, benches, sys.argv[3:]))
