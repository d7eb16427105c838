"""Field types and shapes that several case files share."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, Field

from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.limits import MAX_ID, MAX_MAGNITUDE, MAX_UPPER_LIMIT

Id = Annotated[int, Field(ge=-MAX_ID, le=MAX_ID)]
Count = Annotated[int, Field(ge=1)]
Signed = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
NonNegative = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
Positive = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]
UpperLimit = Annotated[float, Field(ge=0, le=MAX_UPPER_LIMIT)]
Hours = Annotated[float, Field(ge=1e-6, le=1e6)]
Share = Annotated[float, Field(gt=0, le=1)]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a terminal or a database would act on these


def _plain_text(text: str) -> str:
    if found := _CONTROL.search(text):
        raise ValueError(f"it holds the control character U+{ord(found[0]):04X}, which a name cannot have")
    return text


Name = Annotated[str, AfterValidator(_plain_text)]


class Dated(Document):
    start_date: date
    end_date: date
