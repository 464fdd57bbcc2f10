"""Taking in an upload of further rows. The worker then adds all of them, or none."""

from app.archive.container import is_archive
from app.errors import Conflict, Invalid
from app.jobs.messages import FILE_OPTIONS, Addition, LeftOut, Options, Recipe
from app.jobs.runner import Runner
from app.options.reading import ReadOptions
from app.services.data.datasets import enqueue, find_dataset, received_names, upload_name
from app.session.prepared import PreparedDatasets
from app.store.db.database import Database
from app.store.db.models import Dataset, new_id
from app.store.folders import DatasetFolder, Storage, flush_folder, move_folder


class AddingOptions(Options):
    left_out: LeftOut | None = None
    cautious: bool = False


class Growth:
    def __init__(
        self, database: Database, storage: Storage, runner: Runner, prepared: PreparedDatasets
    ) -> None:
        self._database, self._storage, self._runner, self._prepared = database, storage, runner, prepared

    def check(self, dataset_id: str) -> None:
        """Refuse a dataset that cannot grow, before a long upload begins."""
        with self._database.read() as db:
            self._check(find_dataset(db, dataset_id))

    def add(self, dataset_id: str, draft: DatasetFolder, files: list[str], options: AddingOptions) -> Dataset:
        files = received_names(draft, files)
        if is_archive(draft.upload(0)):
            raise Invalid("An archive makes a dataset of its own. To add its rows, send their file.")
        own = ReadOptions(**options.model_dump(include=set(FILE_OPTIONS)))
        addition = Addition(
            id=new_id(),
            name=upload_name(files),
            files=files,
            options=own,
            left_out=options.left_out,
            cautious=options.cautious,
        )
        flush_folder(draft.uploads)  # before the transaction, so that no answer waits for this slow step
        with self._database.write() as db:
            dataset = find_dataset(db, dataset_id)
            db.refresh(dataset, with_for_update=True)
            self._check(dataset)
            recipe = Recipe(**dataset.wanted)
            _check_options(options, recipe, self._prepared.open(dataset).rows.manifest.options)
            move_folder(draft.uploads, self._storage.dataset(dataset.id).added(addition.id))
            recipe.additions.append(addition)
            enqueue(dataset, recipe)
        self._runner.wake()
        return dataset

    def _check(self, dataset: Dataset) -> None:
        self._prepared.open(dataset).require_all_rows("Adding to the dataset")
        if dataset.kind == "scene":
            raise Conflict(
                "A scene cannot grow, since its rows are the pixels of one picture. Upload the other scene "
                "as a dataset of its own."
            )
        if dataset.job:
            raise Conflict("The dataset is being prepared. Add the rows once its status is 'ready'.")


def _check_options(options: Options, recipe: Recipe, decided: ReadOptions) -> None:
    """Refuse options that apply to the whole dataset, unless they only repeat the first upload's."""
    given = recipe.options.model_dump() | recipe.geometry.model_dump()
    for name, value in options.model_dump(exclude_unset=True, include=given.keys() - FILE_OPTIONS).items():
        if value not in (None, given[name], getattr(decided, name, None)):
            raise Invalid(
                f"The option “{name}” holds for all of a dataset's rows. Leave it out here, and prepare the "
                "dataset again to change it."
            )
