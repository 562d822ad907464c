/** Embeds the files of `templates/`, so that the executable needs nothing beside it. */

import applicationProject from "../../../templates/application/pyproject.toml?raw";
import applicationReadme from "../../../templates/application/README.md?raw";
import applicationInit from "../../../templates/application/src/example_package/__init__.py?raw";
import applicationMain from "../../../templates/application/src/example_package/__main__.py?raw";
import applicationCli from "../../../templates/application/src/example_package/cli.py?raw";
import gitignore from "../../../templates/gitignore?raw";
import libraryProject from "../../../templates/library/pyproject.toml?raw";
import libraryReadme from "../../../templates/library/README.md?raw";
import libraryInit from "../../../templates/library/src/example_package/__init__.py?raw";
import libraryTyped from "../../../templates/library/src/example_package/py.typed?raw";
import libraryTestsInit from "../../../templates/library/tests/__init__.py?raw";
import libraryTest from "../../../templates/library/tests/test_greet.py?raw";
import minimalProject from "../../../templates/minimal/pyproject.toml?raw";

const FILES: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  minimal: {
    "pyproject.toml": minimalProject,
  },
  library: {
    "README.md": libraryReadme,
    "pyproject.toml": libraryProject,
    "src/example_package/__init__.py": libraryInit,
    "src/example_package/py.typed": libraryTyped,
    "tests/__init__.py": libraryTestsInit,
    "tests/test_greet.py": libraryTest,
  },
  application: {
    "README.md": applicationReadme,
    "pyproject.toml": applicationProject,
    "src/example_package/__init__.py": applicationInit,
    "src/example_package/__main__.py": applicationMain,
    "src/example_package/cli.py": applicationCli,
  },
};

/** Returns the text of each file of a built-in template, by its path. */
export function builtInFiles(name: string): Record<string, string> {
  return { ...FILES[name], ".gitignore": gitignore };
}
