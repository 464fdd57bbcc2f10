"""The table of frozen models. A change here needs a migration."""

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.store.db.models import Base, LabellingSession


class ModelRecord(Base):
    __tablename__ = "frozen_models"

    session_id: Mapped[str] = mapped_column(ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)  # from 1
    name: Mapped[str]
    # None once it is deleted. The record stays, so that a program never gets another model by its number.
    folder: Mapped[str | None]


def model_folders(db: Session, dataset_id: str) -> set[str]:
    query = select(ModelRecord.folder).join(LabellingSession).filter_by(dataset_id=dataset_id)
    return set(filter(None, db.scalars(query)))
