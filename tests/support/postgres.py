"""A real PostgreSQL on loopback, in a temporary folder."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg

PASSWORD = "s3cr3t9f8e7d6c5b4a"
PROGRAMS = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None) or shutil.which("initdb")
_USER = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root


class Postgres:
    """`url` is that of a role that owns nothing yet, and may create a schema."""

    def __enter__(self):
        self._folder, self._programs = Path(tempfile.mkdtemp(prefix="stlf-postgres-")), Path(PROGRAMS).parent
        if _USER:
            shutil.chown(self._folder, **_USER)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        command = [self._programs / "initdb", "-D", self._folder, "-U", "admin", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(command, check=True, capture_output=True, cwd="/", **_USER)
        (self._folder / "pg_hba.conf").write_text("host all stlf 127.0.0.1/32 md5\nhost all all 127.0.0.1/32 trust\n")
        self.admin_url = f"postgresql://admin@127.0.0.1:{self.port}/postgres"
        self.url = f"postgresql://stlf:{PASSWORD}@127.0.0.1:{self.port}/postgres"
        self.start()
        self.rows(f"CREATE ROLE stlf LOGIN PASSWORD '{PASSWORD}'; GRANT CREATE ON DATABASE postgres TO stlf")
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        command = [self._programs / "postgres", "-D", self._folder, "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd="/", **_USER)
        while self._process.poll() is None:
            with suppress(psycopg.OperationalError):
                return psycopg.connect(self.admin_url).close()
            time.sleep(0.1)
        raise RuntimeError("PostgreSQL did not start")

    def stop(self):
        self._process.send_signal(signal.SIGINT)
        self._process.wait()

    @contextmanager
    def frozen(self):
        """Its sessions stop answering, though their connections stay open."""
        sessions = psutil.Process(self._process.pid).children()
        for session in sessions:
            with suppress(psutil.NoSuchProcess):
                session.suspend()
        try:
            yield
        finally:
            for session in sessions:
                with suppress(psutil.NoSuchProcess):
                    session.resume()

    def processor_s(self):
        """Used so far by the server and its ended sessions."""
        time.sleep(0.5)  # for the last session to end
        server = psutil.Process(self._process.pid)
        return sum(sum(process.cpu_times()[:4]) for process in (server, *server.children()))

    def rows(self, query, *parameters):
        with psycopg.connect(self.admin_url) as server:
            cursor = server.execute(query, parameters or None)
            return cursor.fetchall() if cursor.description else None
