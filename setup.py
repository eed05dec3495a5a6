"""Builds the engine into the Python package. That needs the .NET SDK and a C compiler, and running it needs neither."""

import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py


class BuildWithEngine(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        engine = Path(self.build_lib, "adaptivefd", "engine").resolve()
        project = Path(__file__).parent / "src" / "Native"
        publish = ["dotnet", "publish", str(project), "--use-current-runtime", "--disable-build-servers"]
        try:
            subprocess.run([*publish, "-o", str(engine), "-p:RunAnalyzers=false"], check=True)
        except FileNotFoundError:
            raise SystemExit("Building adaptivefd needs the .NET 10 SDK, but dotnet is not on the path.") from None


class ForOnePlatform(Distribution):  # type: ignore[misc]
    def has_ext_modules(self) -> bool:
        return True


setup(cmdclass={"build_py": BuildWithEngine}, distclass=ForOnePlatform)
