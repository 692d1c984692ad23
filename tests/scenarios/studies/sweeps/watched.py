"""A plugin whose firm tells the tests where and when it is solved, and misbehaves on request."""

from __future__ import annotations

import os
import time
from functools import cache, cached_property
from pathlib import Path

from threadpoolctl import threadpool_info

import nashgrid as ng


@cache
def surcharge():
    return 0.0


class Watched(ng.ClassicalFirm):
    """At the point with `tag` N, it does what a file named raise-N, die-N or hold-N says."""

    folder: str
    tag: int = 0
    levy: ng.Series = 0.0

    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, **keys)
        folder, threads = Path(self.folder), max(each["num_threads"] for each in threadpool_info())
        with (folder / "starts").open("a") as log:
            log.write(f"{self.tag} {os.getpid()} {threads}\n")
        if (folder / f"raise-{self.tag}").exists():
            raise ZeroDivisionError("the dam is dry")
        if (folder / f"die-{self.tag}").exists():
            os._exit(1)
        while (folder / f"hold-{self.tag}").exists():
            time.sleep(0.01)

    @cached_property
    def extra(self):
        return self.tag + self.levy + surcharge()

    def costs(self, schedule):
        return super().costs(schedule) + self.extra * schedule["output"]
