"""Which errors are told in their own words, and with what exit code."""

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.cli.text import counted, say
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.study.errors import StudyError

FAILED, BAD_INPUT = 1, 2


def exit_code(error: Exception) -> int | None:
    """None for a fault of this program, which keeps its traceback, and for what click deals with."""
    if isinstance(error, CaseError | ResultsError):
        return BAD_INPUT
    if isinstance(error, BrokenPipeError) or type(error).__module__.startswith("click"):
        return None
    from cobre_pipeline.lp.solve.highs import SolverError
    from cobre_pipeline.workers.host import WorkerLost
    from cobre_pipeline.workers.ray_link import ClusterError

    explained = StudyError | SolverError | WorkerLost | ClusterError | MemoryError | OSError
    return FAILED if isinstance(error, explained) else None


def report(error: Exception) -> None:
    if isinstance(error, MemoryError):
        say("The machine ran out of memory.\nRun again with fewer --workers.", err=True)
    elif isinstance(error, CaseError) and len(error.problems) > 1:
        say(f"{error}\n\n{counted(len(error.problems), 'error')}.", err=True)
    else:
        say(str(error), err=True)
