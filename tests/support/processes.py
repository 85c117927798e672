"""Real stlf processes, and comparing what they leave behind."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import duckdb
import httpx
import psutil

from stlf_core.store.working import publish, read_connection
from stlf_core.workspace import Workspace
from tests.support.workspaces import STLF

PATIENCE_S = 600

# When something happened, and in which run, is all that may differ after a crash.
_INCIDENTAL = {"run_id", "raised_at", "received_at", "applied_at", "arguments"}  # those of a check hold the time


def without_prefect(**variables):
    """The environment of a user who has never set Prefect up."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")} | variables


def command(workspace, *arguments):
    return [*STLF, "-w", str(workspace.folder), *map(str, arguments)]


def stlf(workspace, *arguments, **options):
    return subprocess.run(command(workspace, *arguments), capture_output=True, text=True, timeout=PATIENCE_S, **options)


@contextmanager
def started(arguments, **options):
    """A process that is killed, with all that it started, if it outlives the block."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, text=True, **(pipes | options)) as process:
        try:
            yield process
        finally:
            for member in family_of(process) if process.poll() is None else ():
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def family_of(process):
    with suppress(psutil.NoSuchProcess):
        return [parent := psutil.Process(process.pid), *parent.children(recursive=True)]
    return []


def still_alive(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return False

    return [process for process in processes if is_alive(process)]


def wait_for(condition, pause_s=0.5):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause_s)
    return result


def copy_of(workspace, folder):
    return Workspace.open(shutil.copytree(workspace.folder, folder, symlinks=True))


def set_layout(workspace, layout):
    """Changes the setting alone, also for this `Workspace` object. The next publishing converts."""
    settings = workspace.read_settings_text().partition("\n[storage]")[0]
    workspace.write_settings(f'{settings}\n[storage]\nlayout = "{layout}"\n')
    return workspace


def in_layout(workspace, layout):
    publish(set_layout(workspace, layout))
    return workspace


def stored_tables(workspace, leaving_out=()):
    """Every row of the working database, in a form that can be compared."""
    query = """
        SELECT table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
        WHERE schema_name = 'store' AND table_name <> 'parquet_files' GROUP BY table_name
    """
    with read_connection(workspace) as db:
        return {
            name: db.execute(
                f"SELECT {', '.join(f'{quoted(c)}::VARCHAR' for c in columns if c not in _INCIDENTAL)} "
                f"FROM store.{name} ORDER BY ALL"
            ).fetchall()
            for name, columns in db.execute(query).fetchall()
            if name not in leaving_out
        }


def quoted(column):
    return f'"{column}"'


def files_in(folder):
    """Each file's bytes. Locks hold nothing."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def analyst_sees(workspace, sql):
    """With a plain client, and none of stlf's ways round a broken copy."""
    with duckdb.connect(str(workspace.published_database), read_only=True) as db:
        return db.execute(sql).fetchall()


_ANALYST = """
import sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read-only")
print("open", flush=True)
for sql in sys.stdin:
    try:
        print(db.execute(sql).fetchall(), flush=True)
    except duckdb.Error as error:
        print(type(error).__name__, flush=True)
"""


@contextmanager
def analyst(database, mode):
    """Yields a function that puts a statement to another process's connection. The process is killed at the end."""
    if mode == "read-write":
        database.chmod(0o644)  # as it is for root
    with started([sys.executable, "-c", _ANALYST, str(database), mode], stderr=None) as process:
        assert process.stdout.readline() == "open\n"

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield ask


def ask_prefect(url, method="POST", **body):
    """A 503 means that Prefect's SQLite file was busy, and its own clients ask again too."""

    def answer():
        reply = httpx.request(method, url, json=body, timeout=PATIENCE_S, trust_env=False)
        return reply if reply.status_code != 503 else None

    reply = wait_for(answer).raise_for_status()
    return reply.json() if reply.content else None
