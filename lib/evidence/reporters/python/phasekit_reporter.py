"""A pytest plugin that reports to phasekit.

pytest finds it through the dist-info folder beside it. Naming it with -p would break
every command that sets PYTHONPATH anew.
"""

import json
import os
import time

import pytest

FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def hide_from_children():
    """Takes back what was added to the environment, so that runners started by tests stay out of the report."""
    with open(os.path.join(FOLDER, "added.json"), encoding="utf-8") as file:
        additions = json.load(file)
    for name, added in additions.items():
        rest = os.environ.pop(name, "").replace(added + ":", "").replace(added, "").strip(": ")
        if rest:
            os.environ[name] = rest


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config):
    if os.environ.get("PHASEKIT_REPORTING") != FOLDER:
        yield
        return
    hide_from_children()
    reporter = Reporter(early_config)
    early_config.pluginmanager.register(reporter)
    outcome = yield
    error = outcome.excinfo and outcome.excinfo[1]
    if hasattr(error, "path"):
        reporter.add_load_error(str(error.path), str(error))
        reporter.save(finished=True)


class Reporter:
    def __init__(self, config):
        self.config = config
        self.stem = os.path.join(FOLDER, "reports", "%d-%d" % (time.time() * 1000, os.getpid()))
        self.tests = {}
        self.compared = {}
        self.ended = 0

    def save(self, **state):
        with open(self.stem + ".pytest.json", "w", encoding="utf-8") as file:
            file.write(json.dumps(dict(state, tests=list(self.tests.values()))))

    def path_of(self, report):
        root = getattr(self.config, "rootpath", None) or self.config.rootdir
        return os.path.join(str(root), report.nodeid.split("::")[0])

    def add_load_error(self, file, message):
        self.tests[file] = dict(file=file, name="(load error)", status="failed", loadError=True, message=message)

    @pytest.hookimpl(tryfirst=True)
    def pytest_configure(self, config):
        config.option.maxfail = 0
        config.option.continue_on_collection_errors = True
        # The JUnit report is only for when this plugin is not found.
        if (getattr(config.option, "xmlpath", None) or "").startswith(FOLDER):
            config.option.xmlpath = None

    def pytest_sessionstart(self):
        self.save(finished=False)

    def pytest_collectreport(self, report):
        file = self.path_of(report)
        if report.failed:
            self.add_load_error(file, report.longreprtext)
        elif report.skipped:
            self.tests[file] = dict(file=file, name="(the file)", status="skipped")

    def pytest_runtest_logstart(self):
        self.compared = {}

    def pytest_assertrepr_compare(self, op, left, right):
        if op == "==":
            try:
                self.compared = dict(actual=repr(left), expected=repr(right))
            except Exception:  # A broken __repr__ must not change how the test fails.
                self.compared = {}

    def pytest_runtest_logreport(self, report):
        name, bracket, parameters = report.nodeid.partition("::")[2].partition("[")
        name = name.replace("::", " > ") + bracket + parameters
        test = self.tests.setdefault(report.nodeid, dict(file=self.path_of(report), name=name, status="skipped"))
        if test["status"] == "failed":
            return
        if report.location[1] is not None:
            test["line"] = report.location[1] + 1
        if report.failed:
            test.update(self.compared, status="failed", message=report.longreprtext)
            crash = getattr(report.longrepr, "reprcrash", None)
            if crash and str(crash.path) == test["file"]:
                test["line"] = crash.lineno
        elif report.when == "call":
            test["status"] = "passed" if report.passed else "skipped"

    def pytest_runtest_logfinish(self):
        self.ended += 1

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session, exitstatus):
        whole = self.ended >= session.testscollected or self.config.option.collectonly
        # 1 is failed tests, and 5 is no tests.
        finished = bool(whole) and exitstatus in (0, 1, 5)
        self.save(finished=finished, exitCode=0 if exitstatus == 5 else int(exitstatus))
        self.save_coverage()

    def save_coverage(self):
        """pytest-cov measures without writing a report, unless it is asked for one."""
        controller = getattr(self.config.pluginmanager.get_plugin("_cov"), "cov_controller", None)
        if controller:
            try:
                controller.cov.xml_report(outfile=self.stem + ".coverage.xml", ignore_errors=True)
            except Exception:  # With no data there is no coverage, and the gate says so.
                pass
