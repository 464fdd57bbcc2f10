"""The one place where the parts are put together."""

from dataclasses import dataclass

from app.chat.endpoint import Endpoint
from app.jobs.runner import Runner
from app.services.access.links import Links
from app.services.access.logins import Logins
from app.services.access.people import People
from app.services.data.archives import Archives
from app.services.data.datasets import Datasets
from app.services.data.growth import Growth
from app.services.data.maps import Maps
from app.services.data.removal import disown_datasets
from app.services.labelling.answers import Answers
from app.services.labelling.checking import Checking
from app.services.labelling.classes import Classes
from app.services.labelling.sessions import Sessions
from app.services.labelling.suggesting import Suggesting
from app.services.language_model.runs import ModelRuns
from app.services.language_model.sending import Sender
from app.services.models.applying import Applying
from app.services.models.freezing import Models
from app.services.reference.answering import ReferenceAnswers
from app.services.reference.comparison import Comparisons
from app.services.trust.advice import Trust
from app.services.trust.audits import Audits
from app.services.trust.plans import Plans
from app.session.prepared import PreparedDatasets
from app.session.questions import Questions
from app.settings import ServerSettings
from app.store.db.database import Database
from app.store.db.upgrade import upgrade
from app.store.folders import Storage, is_full
from app.store.mapped import allow_open_files
from app.store.trouble import require_writable

FILES_PER_SESSION = 16  # its rows hold a few, and the rest is left for connections


@dataclass(frozen=True)
class Services:
    settings: ServerSettings
    storage: Storage
    database: Database
    runner: Runner
    datasets: Datasets
    growth: Growth
    maps: Maps
    sessions: Sessions
    questions: Questions
    answers: Answers
    checking: Checking
    audits: Audits
    plans: Plans
    trust: Trust
    classes: Classes
    suggesting: Suggesting
    models: Models
    applying: Applying
    reference_answers: ReferenceAnswers
    comparisons: Comparisons
    model_runs: ModelRuns
    archives: Archives
    people: People
    links: Links
    logins: Logins


def build_services(settings: ServerSettings) -> Services:
    storage = Storage(settings.data_dir)
    place = settings.database_url.get_secret_value() if settings.database_url else storage.database
    database = Database(place, settings.database_timeout_seconds)
    if database.path:
        require_writable(settings.data_dir, *settings.data_dir.glob(f"{database.path.name}*"))
    if is_full(settings.data_dir):
        storage.spend_reserve()  # a server that cannot start cannot delete
    if upgrade(database):
        disown_datasets(database, storage)
    open_sessions = min(settings.open_sessions, allow_open_files() // FILES_PER_SESSION)
    runner = Runner(database, storage, settings)
    prepared = PreparedDatasets(storage, open_sessions)
    storage.on_removal.append(prepared.forget)
    sessions = Sessions(database, prepared, open_sessions)
    runner.on_growth.append(sessions.follow_growth)
    questions = Questions(sessions, settings.lease_seconds)
    audits, checking = Audits(database, sessions), Checking(database, sessions, settings.lease_seconds)
    plans = Plans(sessions, audits)
    datasets = Datasets(database, storage, runner, prepared)
    growth, models = Growth(database, storage, runner, prepared), Models(database, storage, sessions, audits)
    runner.on_sweep.append(models.sweep)
    return Services(
        settings,
        storage,
        database,
        runner,
        datasets,
        growth,
        Maps(storage, prepared),
        sessions,
        questions,
        Answers(sessions, questions),
        checking,
        audits,
        plans,
        Trust(sessions),
        Classes(sessions),
        Suggesting(sessions),
        models,
        Applying(storage, sessions, growth, settings),
        ReferenceAnswers(sessions, plans, checking),
        Comparisons(storage, datasets, sessions),
        ModelRuns(Sender(database, storage, sessions, Endpoint.of(settings))),
        Archives(database, storage, datasets, prepared, settings.limits),
        People(database),
        Links(database),
        Logins(database),
    )
