"""Failures that are not the fault of the case. Each message says what to do, so none needs a traceback."""


class StudyError(RuntimeError):
    """The study cannot go on; what it wrote before is intact."""


class StaleInputs(StudyError):
    """A step was asked to run before the steps that it reads."""


class OutputBusy(StudyError):
    """Another run, or another program, is using the output."""


class DamagedFile(StudyError):
    """A stored file is missing, or is not what was written."""


class UnreadableFile(StudyError):
    """The system would not give a file's content. It may be sound, so it is neither deleted nor made again."""
