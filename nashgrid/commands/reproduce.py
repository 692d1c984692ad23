"""`nashgrid reproduce`"""

from typing import TYPE_CHECKING

from nashgrid.commands import common
from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.scenarios.studies.paper import Study


def reproduce(
    out: common.Out = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    quiet: common.Quiet = False,
    excel: common.Excel = False,
) -> None:
    """Rerun the published study of storage in South Australia, in about a minute."""
    from nashgrid.scenarios.runtime.saving.output import (
        SUMMARY,
        check_folder,
        staged,
        write_csv,
        write_json,
    )
    from nashgrid.scenarios.studies.paper import study as paper
    from nashgrid.text.words import REPORT

    terminal, folder = Terminal(quiet, as_json), common.out_folder(out, "paper")
    files = {f"{table}.csv": table for table in paper.TABLES}
    check_folder(folder, [SUMMARY, *files] if no_report else [SUMMARY, *files, REPORT])
    with terminal.bar("Running the study's experiments", len(paper.plan())) as advance:
        study = paper.reproduce(lambda _: advance())
    _show(terminal, study)
    with terminal.status("Writing the results"), staged(folder) as stage:
        for name, table in files.items():
            write_csv(getattr(study, table), stage / name)
        write_json(study.summary, stage / SUMMARY)
        if not no_report:
            from nashgrid.report.study import write_study_report

            write_study_report(study, stage)
    if excel:
        common.add_workbook(terminal, folder)
    terminal.summary(study.summary)
    terminal.point_to(folder, None if no_report else folder / REPORT)


def _show(terminal: Terminal, study: Study) -> None:
    from nashgrid.scenarios.studies.paper.published import CAVEAT
    from nashgrid.text import study_tables

    terminal.headline(study.answer)
    terminal.say(CAVEAT)
    for table in (study_tables.comparison(study), study.findings, study_tables.sensitivity(study)):
        terminal.table(list(table.columns), table.to_numpy().tolist())
