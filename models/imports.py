"""What `paifang app import` has brought over."""

from sqlalchemy.orm import Mapped, mapped_column

from models.base import Base
from models.constraints import refers_to


class ImportMark(Base):
    """Stands for an app, a consent or a token. It outlives that, so none is imported twice."""

    __tablename__ = "import_marks"

    # Keyed, since it outlives an account too.
    digest: Mapped[str] = mapped_column(primary_key=True)
    # What a consent became, for as long as that is stored.
    grant_id: Mapped[int | None] = mapped_column(refers_to("grants.id"), index=True)
