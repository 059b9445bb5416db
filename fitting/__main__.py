"""`python -m fitting` writes the weights. `python -m fitting measure` scores them."""

import argparse
from multiprocessing import Pool
from pathlib import Path

from fitting import fit, measure
from fitting.samples import samples_of
from triage.diagnosis import weights

TABLE = Path(weights.__file__).with_name("weights.csv")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("job", nargs="?", choices=("fit", "measure"), default="fit")
    parser.add_argument("--seed", default="1")
    parser.add_argument("--shifts", type=int)
    given = parser.parse_args()
    if given.job == "measure":
        print(*measure.report(given.seed, given.shifts or measure.SHIFTS), sep="\n")
        return
    with Pool() as pool:
        seeds = [f"fit {given.seed} {number}" for number in range(given.shifts or fit.SHIFTS)]
        samples = [sample for part in pool.imap(samples_of, seeds, chunksize=4) for sample in part]
    fit.write(fit.fit(samples), TABLE)
    print(f"wrote {TABLE} from {len(samples)} looks at {len(seeds)} simulated shifts")


if __name__ == "__main__":
    main()
