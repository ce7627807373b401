import path from "node:path";
import fs from "fs-extra";
import type { Environment } from "../base/secrets.ts";
import { shellQuote } from "../base/text.ts";
import { isTestFile } from "./paths.ts";
import type { Ecosystem, Source } from "./project.ts";
import { tomlLists, tomlTable } from "./toml.ts";

const MARKERS = ["pyproject.toml", "setup.py", "setup.cfg", "pytest.ini", "tox.ini", "requirements.txt", "manage.py"];
const FOR_TESTS = /^(dev|develop|development|test|tests|testing)$/;
const REQUIREMENTS =
  /^(requirements([-_](dev|tests?|testing))?|(dev|test)[-_]requirements|(requirements\/(base|dev|tests?|testing))|tests\/requirements)\.txt$/;
const VENV = 'PATH="$PWD/.venv/bin:$PATH" ';
const SRC_FIRST = 'PYTHONPATH="$PWD/src:$PYTHONPATH" ';

/** Packages that are importable only once installed. With an `__init__.py`, `src` is a package itself. */
function usesSrcLayout(has: (file: string) => boolean): boolean {
  return has("src/") && !has("src/__init__.py") && ["pyproject.toml", "setup.py", "setup.cfg"].some(has);
}

export const python: Ecosystem = {
  markers: MARKERS,
  tools: /\b(python[\d.]*|py\.?test|tox|nox|uv|poetry|coverage)\b/i,

  async detect(source) {
    const { files, read } = source;
    if (!files.some((file) => file.endsWith(".py"))) return undefined;
    const settings = [...MARKERS, ...files.filter((file) => REQUIREMENTS.test(file))];
    const text = (await Promise.all(settings.map(read))).join("\n");
    const usesPytest = /pytest/.test(text) || files.includes("conftest.py");
    const { setup, prefix } = await environmentOf(source);
    const configured = (table: RegExp, ...names: string[]) =>
      table.test(text) || names.some((name) => files.includes(name));
    const tool = (choices: [string, boolean][]) => choices.filter(([, used]) => used).map(([name]) => prefix + name)[0];
    // With -m, the worktree comes before any installed copy of the project.
    const test = files.includes("manage.py") && !usesPytest ? "python3 manage.py test" : "python3 -m pytest";
    return {
      type: "python",
      language: "Python",
      setup,
      prefix,
      tests: [{ command: prefix + test, level: "unit" }],
      hasTests: files.some((file) => /(^|\/)(test[^/]*|[^/]*_test)\.py$/.test(file) && isTestFile(file)),
      lint: tool([
        ["ruff check .", configured(/^\[tool\.ruff/m, "ruff.toml", ".ruff.toml")],
        ["flake8 --extend-exclude=.venv", configured(/^\[flake8\]/m, ".flake8")],
      ]),
      typecheck: tool([
        ["mypy .", configured(/^\[(tool\.)?mypy\]/m, "mypy.ini", ".mypy.ini")],
        ["pyright", configured(/^\[tool\.pyright\]/m, "pyrightconfig.json")],
      ]),
    };
  },
};

/** Every kind of environment is made in the worktree's `.venv`, so none points at another copy of the code. */
async function environmentOf(source: Source): Promise<{ setup: string; prefix: string }> {
  const toml = (await source.read("pyproject.toml")) ?? "";
  const named = (table: string) => [...tomlLists(toml, table).keys()].filter((name) => FOR_TESTS.test(name));
  const extras = named("project.optional-dependencies");
  const flags = (flag: string, names: string[]) => names.map((name) => ` ${flag} ${name}`).join("");
  if (source.files.includes("uv.lock") || /^\[tool\.uv[\].]/m.test(toml)) {
    const sync = `uv sync --all-packages${flags("--extra", extras)}${flags("--group", named("dependency-groups"))}`;
    return { setup: `${sync} && uv pip install pytest`, prefix: "uv run --no-sync " };
  }
  if (source.files.includes("poetry.lock") || /^\[tool\.poetry[\].]/m.test(toml)) {
    const install = `POETRY_VIRTUALENVS_CREATE=true POETRY_VIRTUALENVS_IN_PROJECT=true poetry install --no-interaction`;
    const setup = install + flags("--extras", extras);
    return { setup: `${setup} && .venv/bin/python -m pip install --quiet pytest`, prefix: VENV };
  }
  const { needs, args } = await pipArguments(source, toml, extras);
  const install = `python3 -m venv .venv && .venv/bin/python -m pip install --quiet ${args.map(shellQuote).join(" ")}`;
  if (needs.some((name) => !/^pytest(-cov)?\s*([<>=~!;]|$)/.test(name))) return { setup: install, prefix: VENV };
  // A project that needs nothing but pytest can do with the machine's, and so without a package index.
  const modules = needs.some((name) => name.startsWith("pytest-cov")) ? "pytest, pytest_cov" : "pytest";
  const prefix = usesSrcLayout((file) => source.files.some((name) => name.startsWith(file))) ? SRC_FIRST + VENV : VENV;
  return { setup: `python3 -c 'import ${modules}' 2>/dev/null || { ${install}; }`, prefix };
}

/** What to give `pip install`, and the requirements that this comes to, as far as they can be read. */
async function pipArguments({ files, read }: Source, toml: string, extras: string[]) {
  const lists = files.filter((file) => REQUIREMENTS.test(file));
  const listed = (await Promise.all(lists.map(read))).join("\n").match(/^[^\s#].*/gm) ?? [];
  const forTests = (table: string) =>
    [...tomlLists(toml, table)].flatMap(([name, list]) => (FOR_TESTS.test(name) ? list : []));
  const groups = forTests("dependency-groups");
  const declared = [
    ...(tomlLists(toml, "project").get("dependencies") ?? []),
    ...forTests("project.optional-dependencies"),
  ];
  const legacy = `${await read("setup.py")}\n${await read("setup.cfg")}`;
  const isPackage = files.includes("setup.py") || tomlTable(toml, "build-system") !== undefined;
  const opaque =
    /install_requires|extras_require|ext_modules/.test(legacy) || /^dynamic\b|maturin|scikit-build/m.test(toml);
  const wanted = extras.length || !/extras_require/.test(legacy) ? extras : ["test", "tests", "testing", "dev"];
  const itself = isPackage ? ["-e", wanted.length ? `.[${wanted.join(",")}]` : "."] : declared;
  return {
    needs: [...listed, ...groups, ...declared, ...(isPackage && opaque ? ["."] : [])],
    args: [...lists.flatMap((file) => ["-r", file]), ...itself, ...groups, "pytest"],
  };
}

/** Variables that make any Python command use the worktree's code, and not an editable install of the checkout. */
export function worktreeFirst(root: string, env: Environment): Environment {
  const before = (name: string, places: string[]) => [...places, env[name]].filter(Boolean).join(path.delimiter);
  const venv = path.join(root, ".venv");
  if (fs.existsSync(path.join(venv, "pyvenv.cfg")))
    return { VIRTUAL_ENV: venv, PATH: before("PATH", [path.join(venv, "bin")]) };
  const has = (file: string) => fs.existsSync(path.join(root, file));
  if (!MARKERS.some(has)) return {};
  return { PYTHONPATH: before("PYTHONPATH", usesSrcLayout(has) ? [path.join(root, "src"), root] : [root]) };
}
