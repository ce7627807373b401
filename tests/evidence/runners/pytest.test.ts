import { testWhere } from "../../support/scratch.ts";
import { caseIn, statuses, suitesOf } from "../suite.ts";

const PYTEST = "/usr/bin/python3 -m pytest";
const CART = `import os, subprocess, sys
import pytest
from cart import total

class TestCart:
    @pytest.mark.parametrize("text", ["a::b c"])
    def test_adds(self, text):
        assert total([1]) == 1

def test_rounds():
    assert total([41]) == 42

@pytest.mark.skip
def test_later(): pass

@pytest.mark.xfail
def test_known(): assert False

@pytest.fixture
def leaky():
    yield
    raise RuntimeError("left open")

def test_leaks(leaky): pass

def test_nests():
    assert not os.environ.get("PYTEST_ADDOPTS")
    assert subprocess.run([sys.executable, "-m", "pytest", "inner"]).returncode == 1
`;
const PROJECT = {
  "pytest.ini": "[pytest]\naddopts = -x\n",
  "pyproject.toml": "",
  "src/cart.py": "def total(lines):\n    if not lines:\n        return 0\n    return sum(lines)\n",
  "tests/test_cart.py": CART,
  "tests/test_broken.py": "from cart import missing\n",
  "inner/test_inner.py": "def test_inner(): assert False\n",
  "odd/test_exits.py": "import os\ndef test_leaves(): os._exit(0)\n",
  "odd/test_quits.py": "import pytest\ndef test_quits(): pytest.exit('enough', returncode=0)\ndef test_never(): pass\n",
  "other/cart.py": "raise SystemExit",
  "bad/conftest.py": "import absent\n",
};

testWhere(`${PYTEST} --version`)("pytest reports each test, its coverage, and every way of not finishing", async () => {
  const [all, exits, quits, conftest, spare] = await suitesOf(
    PROJECT,
    [
      `${PYTEST} --cov=src tests`,
      `${PYTEST} odd/test_exits.py`,
      `${PYTEST} odd/test_quits.py`,
      `${PYTEST} bad`,
      `PYTHONPATH=src ${PYTEST} tests --maxfail=0 -k 'adds or rounds'`,
    ],
    // As an editable install of another copy would, this offers a `cart` that is not the worktree's.
    { setupCommand: "", env: { PYTHONPATH: "other" } },
  );
  expect(all).toMatchObject({ runner: "pytest", exitCode: 1, incomplete: undefined });
  expect(statuses(all)).toEqual({
    "tests/test_broken.py > (load error)": "failed",
    "tests/test_cart.py > TestCart > test_adds[a::b c]": "passed",
    "tests/test_cart.py > test_rounds": "failed",
    "tests/test_cart.py > test_later": "skipped",
    "tests/test_cart.py > test_known": "skipped",
    "tests/test_cart.py > test_leaks": "failed",
    "tests/test_cart.py > test_nests": "passed",
  });
  expect(caseIn(all, "rounds")).toMatchObject({ line: 11, expected: "42", actual: "41" });
  expect(caseIn(all, "broken")).toMatchObject({ loadError: true, message: expect.stringContaining("'missing'") });
  expect(all.coverage).toEqual({ "src/cart.py": { hit: [1, 2, 4], missed: [3] } });
  for (const early of [exits, quits])
    expect(early).toMatchObject({ exitCode: 0, incomplete: "pytest stopped before its last test" });
  expect(conftest.cases).toMatchObject([{ file: "bad/conftest.py", message: expect.stringContaining("absent") }]);
  // Without the plugin, the same tests get the same ids.
  expect(statuses(all)).toMatchObject(statuses(spare));
  expect(spare.cases).toHaveLength(3);
});
