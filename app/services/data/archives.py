"""A dataset with its labelling sessions, out to one file and in from one."""

import gc
import logging
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile

from pydantic import ValidationError

from app.archive import container, tables
from app.archive.check_geometry import check_geometry
from app.archive.checks import check_additions, check_array_files, check_rows, check_session
from app.archive.container import Damaged, blocks_of, require
from app.archive.model_file import checked_model
from app.archive.model_names import forget_model_folders
from app.archive.records import Records, SessionRecords
from app.errors import Invalid, Refusal, explain
from app.jobs.messages import Recipe
from app.limits import Limits
from app.services.data.datasets import LONGEST_NAME, Datasets, find_dataset, tidy_name, uploaded_files
from app.session.class_names import MAX_CLASSES
from app.session.prepared import PreparedDatasets
from app.store.db.database import Database
from app.store.db.frozen_models import model_folders
from app.store.db.models import Dataset, Status, new_id
from app.store.folders import DatasetFolder, Storage, move_folder
from app.store.geometry_files import load_geometry
from app.store.rows import Rows
from app.store.trouble import trouble_behind
from land_core import Geometry, Learner
from land_core.strategies import STRATEGIES
from land_core.tags.learner import TAG_STRATEGIES

log = logging.getLogger(__name__)
TRIAL_ANSWERS = 20


def archive_among(draft: DatasetFolder, names: list[str], with_options: bool) -> Path | None:
    """The upload's file, if it is an archive and not data."""
    named = any(name.lower().endswith(container.SUFFIX) for name in names)
    if not (named or (len(names) == 1 and container.is_archive(draft.upload(0)))):
        return None
    if len(names) > 1 or with_options:
        raise Invalid("An archive brings its own data and settings. Upload it alone, and without options.")
    return draft.upload(0)


class Archives:
    def __init__(
        self,
        database: Database,
        storage: Storage,
        datasets: Datasets,
        prepared: PreparedDatasets,
        limits: Limits,
    ) -> None:
        self._database, self._storage, self._datasets = database, storage, datasets
        self._prepared, self._limits = prepared, limits

    def export(self, dataset_id: str) -> Iterator[bytes]:
        """The dataset as it is at one moment. A slow download holds no transaction open."""
        folder = self._storage.dataset(dataset_id)
        with TemporaryFile(dir=self._storage.incoming) as records, ExitStack() as stack:
            with self._database.read() as db:
                dataset = find_dataset(db, dataset_id)
                self._prepared.open(dataset).require_all_rows("An archive")
                # Opened at once, since preparing again removes them.
                stored = [
                    (name, blocks_of(stack.enter_context(path.open("rb"))))
                    for name, path in _prepared_files(folder, dataset, model_folders(db, dataset_id))
                ]
                records.writelines(piece.encode() for piece in tables.dump(db, dataset))
            records.seek(0)
            files = uploaded_files(folder, dataset.files, Recipe(**dataset.recipe or {}))
            uploads = [(f"upload/{number}", _read(path)) for number, path in enumerate(files)]
            yield from container.pack([(container.RECORDS, blocks_of(records)), *uploads, *stored])

    def add(self, archive: Path, name: str | None = None) -> Dataset:
        """Import it as a new dataset, wholly or not at all."""
        with self._datasets.receiving() as draft:
            records = _parsed(container.unpack(archive, draft.path, self._limits))
            dataset = self._validated(records, draft)
            dataset.name = name or dataset.name
            with self._datasets.registering(draft, dataset) as db:
                for session in records.sessions:
                    tables.store(db, dataset.id, session)
        return dataset

    def _validated(self, records: Records, draft: DatasetFolder) -> Dataset:
        given, rows, geometry = records.dataset, draft.path / "rows", draft.path / "geometry"
        _place_uploads(draft, uploaded_files(draft, given.files, given.recipe))
        try:
            self._check(records, rows, geometry)
            self._check_models(records, draft)
            warnings = [*given.warnings, *forget_model_folders(given.recipe, rows)]
        except Refusal:
            raise
        # NumPy, Arrow and the engine raise all kinds of exception on malformed files.
        except Exception as error:
            if isinstance(error, MemoryError) or trouble_behind(error):
                raise
            log.info("Refused an archive.", exc_info=True)
            raise Damaged("its prepared data is incomplete or unreadable") from error
        # The keys name folders, so they are worked out here and never read from the archive.
        recipe, manifest = given.recipe, Rows(rows).manifest
        gc.collect()  # close the check's memory maps, or Windows would refuse to move the folders
        move_folder(rows, draft.rows(recipe.rows_key))
        move_folder(geometry, draft.geometry(recipe.geometry_key))
        return Dataset(
            id=new_id(),
            name=tidy_name(given.name)[:LONGEST_NAME] or "upload",
            files=given.files,
            wanted=recipe.model_dump(mode="json"),
            status=Status.READY,
            progress=1.0,
            recipe=recipe.model_dump(mode="json"),
            rows_key=recipe.rows_key,
            geometry_key=recipe.geometry_key,
            kind=manifest.kind,
            rows=manifest.rows,
            features=manifest.features,
            warnings=list(dict.fromkeys(warnings)),
        )

    def _check_models(self, records: Records, draft: DatasetFolder) -> None:
        named = [model.folder for session in records.sessions for model in session.models if model.folder]
        numbered = all(
            len({each.number for each in own.models}) == len(own.models) for own in records.sessions
        )
        listed = sorted(named) == sorted(path.name for path in draft.models.glob("*"))
        require(numbered and listed, "its models do not match their list")
        for name in named:
            forget_model_folders(None, checked_model(draft.models / name, self._limits).folder)

    def _check(self, records: Records, rows_path: Path, geometry_path: Path) -> None:
        for folder in (rows_path, geometry_path):
            check_array_files(folder, self._limits)
        rows = Rows(rows_path)
        geometry = load_geometry(geometry_path, rows)
        check_rows(rows, self._limits)
        check_additions(rows.manifest, records.dataset.recipe)
        check_geometry(geometry, rows.manifest.rows)
        for session in records.sessions:
            check_session(session, rows.manifest.rows)
            live = sum(not c.deleted and c.merged_into is None and c.members is None for c in session.classes)
            require(live <= MAX_CLASSES, f"a labelling session has more than {MAX_CLASSES:,} classes")
            _smoke_test(session, geometry)


def _place_uploads(draft: DatasetFolder, places: list[Path]) -> None:
    """An archive numbers the files of all uploads in one series."""
    numbered = [draft.upload(number) for number in range(len(places))]
    listed = set(draft.uploads.iterdir()) == set(numbered) and len(set(places)) == len(places)
    require(listed, "its uploaded files do not match their list")
    for path, place in zip(numbered, places, strict=True):
        if path != place:
            place.parent.mkdir(exist_ok=True)
            path.rename(place)


def _parsed(text: bytes) -> Records:
    try:
        return Records.model_validate_json(text)
    except ValidationError as error:
        raise Damaged(explain(error.errors()[:1]).removesuffix(".")) from error


def _smoke_test(found: SessionRecords, geometry: Geometry) -> None:
    """Run one step of the engine on the imported data, to catch whatever the checks missed."""
    if found.session.strategy not in STRATEGIES:
        raise Invalid(
            f"The archive uses the strategy {found.session.strategy[:50]!r}. Upgrade LAND to import it."
        )
    if found.session.multilabel:
        require(found.session.strategy in TAG_STRATEGIES, "a session with tags has another kind's strategy")
    learner = Learner(geometry, found.session.strategy)
    learner.restore(
        {line.row: line.class_id for line in found.log[:TRIAL_ANSWERS] if line.class_id is not None}
    )
    learner.predict([learner.ask() or 0])


def _prepared_files(folder: DatasetFolder, dataset: Dataset, models: set[str]) -> Iterator[tuple[str, Path]]:
    parts = {
        "rows": folder.rows(dataset.rows_key or ""),
        "geometry": folder.geometry(dataset.geometry_key or ""),
        **{f"models/{name}": folder.models / name for name in sorted(models)},
    }
    for part, place in parts.items():
        for path in sorted(place.iterdir()):
            if container.FILE_NAME.fullmatch(name := f"{part}/{path.name}"):
                yield name, path


def _read(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from blocks_of(file)
