"""The check that a migration has lost nothing. It runs before the commit, so a refusal undoes the upgrade."""

from collections import Counter

from sqlalchemy import Connection, func, inspect, select, table

from app.errors import Conflict


class RowGuard:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._sqlite = connection, connection.dialect.name == "sqlite"
        # SQLite alters a table by copying and dropping it, and the drop would cascade to its children.
        if self._sqlite and connection.exec_driver_sql("PRAGMA foreign_keys").scalar():
            raise RuntimeError("Migrations need foreign keys off: use Database.migrating().")
        self._rows, self._orphans = self._count_rows(), self._count_orphans()

    def check(self, revision: str) -> None:
        """Compare with the last check. Rows that were orphans already stop no upgrade."""
        rows, orphans = self._count_rows(), self._count_orphans()
        for effect, found in (("lose", self._rows - rows), ("orphan", orphans - self._orphans)):
            if found:
                where = ", ".join(f"{name} ({count:,})" for name, count in sorted(found.items()))
                raise Conflict(
                    f"The database was not upgraded, because migration {revision} would {effect} rows "
                    f"of {where}. It is unchanged, and the last version of LAND still opens it."
                )
        self._rows, self._orphans = rows, orphans

    def _count_rows(self) -> Counter[str]:
        names, count = inspect(self._connection).get_table_names(), select(func.count())
        return Counter({name: self._connection.scalar(count.select_from(table(name))) or 0 for name in names})

    def _count_orphans(self) -> Counter[str]:
        if not self._sqlite:  # PostgreSQL enforces its foreign keys throughout
            return Counter()
        return Counter(self._connection.exec_driver_sql("PRAGMA foreign_key_check").scalars())
