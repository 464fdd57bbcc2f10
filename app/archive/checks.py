"""Checks that an imported archive is consistent.

Its stored rows must agree with their manifest, and its sessions may name only rows, classes and log entries
that exist. `check_geometry` does the same for the geometry.
"""

import math
import re
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from app.archive.container import Damaged, check_limit, require
from app.archive.records import ArchivedAudit, ArchivedClass, SessionRecords
from app.jobs.messages import FILE_OPTIONS, Recipe
from app.limits import Limits
from app.readers.images.store import PICTURES_FILE, STARTS_FILE, has_pictures
from app.store import expression
from app.store.checksums import CHECKSUMS_FILE
from app.store.db.audit_columns import FrozenLabels
from app.store.db.models import Kind
from app.store.rows import CELL_STARTS_FILE, CELLS_FILE, Manifest, Rows, SceneFacts
from land_core.numerics.arrays import blocks

Shape = tuple[int | None, ...]  # None is any length


def check_array(name: str, array: np.ndarray, kinds: str, shape: Shape) -> None:
    fits = array.ndim == len(shape) and all(n in (None, m) for n, m in zip(shape, array.shape, strict=True))
    require(fits and array.dtype.kind in kinds and array.itemsize <= 8, f"{name} has the wrong shape or type")


def check_numbers(
    name: str, array: np.ndarray, shape: Shape, low: float = -np.inf, high: float = np.inf, kinds: str = "f"
) -> None:
    check_array(name, array, kinds, shape)
    if array.size:
        array = np.atleast_1d(array)
        for block in blocks(len(array), array.size // len(array)):
            ends = np.array([array[block].min(), array[block].max()], float)
            require(np.isfinite(ends).all() and low <= ends[0] <= ends[1] <= high, f"{name} is out of range")


def check_array_files(folder: Path, limits: Limits, noun: str = "archive") -> None:
    """Require complete arrays without pickles. `np.load` would trust a file's first bytes, not its name."""
    for path in folder.glob("*.npy"):
        np.lib.format.open_memmap(path, "r")
    for path in folder.glob("*.npz"):
        with zipfile.ZipFile(path) as packed:
            size = sum(member.file_size for member in packed.infolist())
            check_limit(limits, "max_loaded_bytes", size, f"bytes in {path.name}", noun)
            for name in packed.namelist():
                with packed.open(name) as member:
                    np.lib.format.read_array(member, allow_pickle=False)


def check_rows(rows: Rows, limits: Limits) -> None:
    manifest = rows.manifest
    count, columns = manifest.rows, len(manifest.columns)
    check_limit(limits, "max_rows", count, "rows")
    check_limit(limits, "max_columns", columns, "columns")
    require(count >= 1 and 0 <= manifest.features < 2**31, "it has no rows")
    tabular = manifest.kind in ("table", "texts")
    width = len(manifest.feature_columns) if tabular else manifest.features
    check_array("values", rows.values, "biuf", (count, width))
    check_array("features", rows.features, "biuf", (count, None))
    require(rows.features.shape[1] and (tabular or width), "its rows have no features")
    if rows.inner is not None:
        check_numbers("inner", rows.inner, (count, None), -1, 1)
    if rows.usable is not None:
        check_array("usable", rows.usable, "b", (count,))
    if (rows.folder / CHECKSUMS_FILE).exists():
        check_array("checksums", np.load(rows.folder / CHECKSUMS_FILE, mmap_mode="r"), "u", (count,))
    if rows.ground_truth is not None:
        check_numbers("ground_truth", rows.ground_truth, (count,), 0, kinds="i")
    if rows.positions is not None:
        check_numbers("positions", rows.positions, (count, 2), -1e30, 1e30)
    if expression.has_expression(rows):
        _check_expression(rows)
    if manifest.image_shape:
        _check_image_shape(manifest.image_shape, width)
    require((manifest.kind == "scene") == bool(manifest.scene_shape), "its kind does not match its shape")
    if shape := manifest.scene_shape:
        require(min(shape) >= 1 and math.prod(shape) == count, "the scene's shape does not match its pixels")
        _check_bands(facts := manifest.scene or SceneFacts(), width)
        _check_place(facts)
    _check_columns(manifest)
    if columns:
        _check_cells(rows.folder, count, columns)
    if manifest.kind == "images" or has_pictures(rows.folder):
        size = (rows.folder / PICTURES_FILE).stat().st_size
        _starts(rows.folder / STARTS_FILE, 2 * count + 1, size)


def check_additions(manifest: Manifest, recipe: Recipe) -> None:
    problem, end = "its added rows do not match their list", manifest.first_rows
    require(len(manifest.additions) == len(recipe.additions) and end >= 1, problem)
    for added, upload in zip(manifest.additions, recipe.additions, strict=True):
        plain = upload.options.model_dump(exclude_none=True).keys() <= FILE_OPTIONS
        require(plain and added.first_row == end and added.rows >= 1 and not manifest.scene_shape, problem)
        end += added.rows
    require(end == manifest.rows, problem)


def _check_expression(rows: Rows) -> None:
    names, path = np.load(rows.folder / expression.NAMES_FILE), rows.folder / expression.ENTRIES_FILE
    named = names.ndim == 1 and names.dtype.kind == "U" and len(names)
    require(named and not rows.manifest.feature_columns, "its genes have no names")
    kind = expression.entry_type(len(names))
    count = path.stat().st_size // kind.itemsize
    _starts(rows.folder / expression.STARTS_FILE, rows.manifest.rows + 1, count)
    with path.open("rb") as file:
        while len(entries := np.fromfile(file, kind, 2**20)):
            check_numbers("a gene", entries["gene"], (None,), 0, len(names) - 1, "u")
            check_numbers("expression", entries["value"], (None,))


def _check_image_shape(shape: tuple[int, ...], width: int) -> None:
    sound = len(shape) >= 2 and min(shape) >= 1 and shape[2:] in ((), (1,), (3,), (4,))
    require(sound and math.prod(shape) == width, "the pictures' shape does not match their pixels")


def _check_bands(facts: SceneFacts, bands: int) -> None:
    known = all(0 <= band < bands for band in facts.bad_bands + facts.colour_bands)
    counted = len(facts.wavelengths) in (0, bands) and len(facts.colour_bands) in (0, 3)
    finite = all(map(math.isfinite, facts.wavelengths))
    require(
        known and counted and finite and len(set(facts.bad_bands)) < bands, "the scene's bands do not match"
    )


def _check_place(facts: SceneFacts) -> None:
    """Check the georeferencing, which is copied into exports unchanged."""
    from app.readers.scenes.geotiff_tags import GEO_TAGS

    finite = all(np.isfinite(numbers).all() for numbers in facts.geotiff_tags.values())
    named = all(re.fullmatch("[a-z ]+", name) for name in facts.envi_fields)
    known = facts.geotiff_tags.keys() <= set(GEO_TAGS)
    require(finite and named and known, "the scene's place on Earth is unreadable")


def _check_columns(manifest: Manifest) -> None:
    columns = len(manifest.columns)
    expected = bool(columns) == manifest.traits.has_columns
    known = all(0 <= position < columns for position in manifest.feature_columns + manifest.label_columns)
    counted = len(manifest.roles) == columns and len(manifest.column_types) in (0, columns)
    require(expected and known and counted, "its columns do not match")


def _check_cells(folder: Path, count: int, columns: int) -> None:
    import pyarrow as pa

    from app.readers.cells import cell_schema

    with pa.memory_map(str(folder / CELLS_FILE)) as file:
        reader = pa.ipc.open_file(file)
        require(reader.schema.equals(cell_schema(columns)), "its cells do not match its columns")
        starts = _starts(folder / CELL_STARTS_FILE, reader.num_record_batches + 1, count)
        for index, length in enumerate(np.diff(starts).tolist()):
            batch = reader.get_batch(index)
            batch.validate(full=True)
            whole = len(batch) == length and not any(column.null_count for column in batch.columns)
            require(whole, "its cells do not match its rows")


def _starts(path: Path, length: int, end: int) -> np.ndarray:
    starts = np.load(path, mmap_mode="r")
    check_numbers(path.stem, starts, (length,), 0, end, "i")
    require(
        starts[0] == 0 and starts[-1] == end and (np.diff(starts) >= 0).all(), f"{path.stem} is out of order"
    )
    return starts


def check_session(found: SessionRecords, rows: int) -> None:
    for numbered in (found.classes, found.log):
        require(all(a < b for a, b in pairwise(each.id for each in numbered)), "its IDs are out of order")
    classes = {each.id: each for each in found.classes}
    _check_merges(classes)
    _check_tags(found)
    _check_screening(found, rows)
    require(found.session.find_id in (None, *classes), "it seeks a class that is not there")
    _check_log(found, classes, rows)
    _check_suggestions(found, classes, rows)
    for number, audit in enumerate(found.audits, 1):
        require(audit.number == number, "its audits are out of order")
        require(audit.ended_by is not None or number == len(found.audits), "an earlier audit is still open")
        _check_audit(audit, classes, rows)
        has_sets = bool(audit.frozen and audit.frozen.sets)
        require(has_sets == found.session.multilabel, "an audit is of another kind than its session")
    require(all(lease.row < rows for lease in found.leases), "a question is about a row that is not there")
    require(
        len({lease.annotator for lease in found.leases}) == len(found.leases), "someone has two questions"
    )


def _check_screening(found: SessionRecords, rows: int) -> None:
    session, noted = found.session, {(note.row, note.annotator) for note in found.notes}
    require(len(noted) == len(found.notes), "someone has two notes on a row")
    require(all(row < rows for row, _ in noted), "a note is about a row that is not there")
    switches = [*session.blind_switches, session.version + 1]
    require(all(a < b for a, b in pairwise(switches)), "its blind periods are out of order")
    is_blind = len(session.blind_switches) % 2 == 1
    sought = any(each.id == session.find_id and not each.deleted for each in found.classes)
    require(sought or not is_blind, "a blind session seeks no class")


def _check_merges(classes: dict[int, ArchivedClass]) -> None:
    resolved = {class_id for class_id, each in classes.items() if each.merged_into is None}
    for class_id in classes:
        chain: set[int] = set()
        at: int | None = class_id
        while at not in resolved:
            if at is None or at not in classes or at in chain:
                raise Damaged("a class is merged into itself, or into one that is not there")
            chain.add(at)
            at = classes[at].merged_into
        resolved |= chain


def _check_tags(found: SessionRecords) -> None:
    session, tags = found.session, {each.id for each in found.classes if each.members is None}
    for each in found.classes:
        require(each.merged_into is None or each.merged_into in tags, "a class is merged into a set of tags")
        if each.members is not None:
            is_sound = tags.issuperset(each.members) and each.merged_into is None and not each.deleted
            require(session.multilabel and is_sound, "a set of tags does not match the session's tags")
    needs_classes = session.find_id is not None or session.reference_from is not None
    require(
        not (session.multilabel and needs_classes), "a session with tags has a class to find or a reference"
    )


def _check_log(found: SessionRecords, classes: dict[int, ArchivedClass], rows: int) -> None:
    row_of: dict[int | None, int] = {}
    action = 1
    for line in found.log:
        require(line.row < rows, "the log names a row that is not there")
        require(action <= line.action_id <= found.session.version, "the log's actions are out of order")
        labels = line.kind not in (Kind.SKIP, Kind.ODD, Kind.ASIDE, Kind.RETRACTION)
        require(line.class_id in classes if labels else line.class_id is None, "an answer has no known class")
        retracts = line.kind == Kind.RETRACTION
        takes_back = row_of.get(line.retracts_id) == line.row if retracts else line.retracts_id is None
        require(takes_back, "the log takes back a line that is not there")
        row_of[line.id], action = line.row, line.action_id


def _check_suggestions(found: SessionRecords, classes: dict[int, ArchivedClass], rows: int) -> None:
    actions = [1, *(each.action_id for each in found.suggestions), found.session.version]
    require(not found.suggestions or actions == sorted(actions), "its suggestions are out of order")
    problem = "a suggestion names a row or a class that is not there"
    for batch in (each.batch for each in found.suggestions if each.batch):
        require(batch.count <= rows and classes.keys() >= {*batch.class_ids, *batch.created_ids}, problem)
        try:
            given = batch.unpack()
        except ValueError as error:
            raise Damaged(problem) from error
        require(np.all((given.rows >= 0) & (given.rows < rows)), problem)
        require(np.all((given.codes >= 0) & (given.codes < len(batch.class_ids))), problem)
        require(not np.isinf(given.certainty).any(), "a suggestion's certainty is out of range")


def _check_audit(audit: ArchivedAudit, classes: dict[int, ArchivedClass], rows: int) -> None:
    size = len(audit.rows)
    sound = len(set(audit.rows)) == len(audit.class_ids) == size <= audit.population <= rows
    known = max(audit.rows) < rows and classes.keys() >= set(audit.class_ids)
    require(sound and known, "an audit's sample names rows or classes that are not there")
    counts = audit.counts
    require((counts is None) == (audit.ended_by is None), "an audit is both open and ended")
    extra = audit.design.extra if audit.design else 0
    require(extra < size and (not extra or audit.frozen is not None), "an audit's design does not fit it")
    if audit.design and (proof := audit.design.proof):
        whole = len(proof.weights) == size and audit.frozen is not None and not extra
        ended = all(each.rows <= size for each in proof.endings) and (counts is None or bool(proof.endings))
        known = all(classes.keys() >= {*merge} for each in proof.endings for merge in each.merges)
        require(whole and ended and known, "a proof's design does not fit its audit")
    if counts is not None:
        _check_counts(dict(counts.items()), size, extra)
    if audit.frozen:
        _check_frozen(audit, audit.frozen, classes, rows)


def _check_counts(counts: dict[str, int], size: int, extra: int) -> None:
    problem = "an audit's counts do not add up"
    require("not_blind" in counts, problem)
    for prefix, most in [("", size), ("random_", size - extra)] if extra else [("", size)]:
        answered, correct, skipped = (counts.get(prefix + n, -1) for n in ("answered", "correct", "skipped"))
        require(skipped >= 0 and 0 <= correct <= answered <= most - skipped, problem)
    require(len(counts) == (7 if extra else 4), problem)


def _check_frozen(
    audit: ArchivedAudit, frozen: FrozenLabels, classes: dict[int, ArchivedClass], rows: int
) -> None:
    problem = "an audit's labels do not fit its sample"
    named = classes.keys() >= {*frozen.class_ids, *frozen.merged_ids, *frozen.merged_into}
    require(named and max(audit.rows) < frozen.rows <= rows, problem)
    if frozen.sets:
        are_tags = all(classes[tag].members is None for tag in frozen.class_ids)
        require(are_tags and frozen.sets.count <= rows and len(frozen.class_ids) <= len(classes), problem)
    try:
        codes, groups, members = frozen.unpack()[0], frozen.unpack_groups(), frozen.members
    except ValueError as error:
        raise Damaged(problem) from error
    require(codes.min() >= -1 and codes.max() < len(members), problem)
    require((groups is not None) == bool(audit.design and audit.design.per_group), problem)
    sampled = [members[code] if code >= 0 else None for code in codes[audit.rows]]
    sets = {each.id: each.members for each in classes.values() if each.members is not None}
    labels = [frozenset(sets.get(class_id, [class_id])) for class_id in audit.class_ids]
    require(sampled == labels and (codes >= 0).sum() == audit.population, problem)
