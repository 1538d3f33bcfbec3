from pathlib import Path
from typing import Annotated

import typer

from nasion.cli.evaluate import show_scores
from nasion.cli.shared import progress_bars, show_notices
from nasion.errors import InputError

_METHODS = {
    "ssvep": "auto,cca,fbcca,etrca",
    "erp": "auto,xdawn,toeplitz-lda",
    "motor": "auto,csp,tangent",
    "attention": "auto,bandpower-lda",
    "emotion": "auto,de-linear",
    "speller": "auto",
}
_WORD = "BRAIN"


def command(
    out: Annotated[Path, typer.Option(help="The folder for recordings and results.")] = Path("nasion-demo"),
) -> None:
    """Simulate and evaluate each paradigm, and spell a word."""
    from nasion.evaluation.runner import run_study
    from nasion.jobs.pool import open_pool
    from nasion.report.outputs import write_outputs
    from nasion.simulate.studies import write_speller_study, write_study
    from nasion.study.study import Study, is_simulated

    for study in (out / paradigm / "study.toml" for paradigm in _METHODS):
        if study.exists() and not is_simulated(study):
            raise InputError(f"{study}: is not the demo's, and would be overwritten. Choose another --out.")
    print("These recordings are simulated. The scores show how nasion works, not how well it decodes people.")
    with open_pool(None, preload="nasion.evaluation.runner") as pool:
        for paradigm, methods in _METHODS.items():
            folder = out / paradigm
            path = write_speller_study(folder, _WORD) if paradigm == "speller" else write_study(folder, paradigm)
            with progress_bars() as progress:
                run = run_study(Study.load(path), methods, folder, pool, progress)
            write_outputs(run, folder)
            show_scores(run)
            if run.attempts:
                second = run.attempts.table.query("fold == 2")
                spelt = "".join(second["selected"])
                print(f'Asked to spell "{_WORD}" and then to look away, the simulated person typed "{spelt}".\n')
            show_notices(run.notices)
            print(f"Report (simulated EEG): {folder / 'report.html'}", flush=True)
    print(f"\nOpen {out / 'speller' / 'report.html'} in a browser, to begin with.")
    print(f"Next: nasion evaluate {out / 'ssvep' / 'study.toml'} --methods all")
