"""Applying a repair to copies of the inputs."""

from __future__ import annotations

import os
from collections import defaultdict
from pathlib import Path

from causerep.analysis.results import Repair
from causerep.analysis.rows import position
from causerep.errors import UsageError, require
from causerep.store import writing
from causerep.store.database import Database, catalog_of
from causerep.store.relation import Relation


def doomed_rows(repair: Repair) -> dict[Relation, list[int]]:
    """With all the copies that --distinct merged into them."""
    indexes: dict[Relation, list[int]] = defaultdict(list)
    for relation, index in map(position, repair.deleted):
        indexes[relation].append(index)
    return {relation: relation.with_copies(own) for relation, own in indexes.items()}


def write_repair(
    database: Database, repair: Repair, folder: str | os.PathLike[str], *, force: bool = False
) -> list[Path]:
    """Save a copy of each input without the repair's rows. Returns the copies."""
    require(repair, Repair, "pass one of the result's `repairs`")
    catalog, rows = catalog_of(database), doomed_rows(repair)
    if not rows.keys() <= set(catalog.relations):
        raise UsageError("this repair is of another database; pass the one that it was found for")
    return writing.write(catalog, rows, Path(folder), force)
