import errno

import pytest
from prefect import flow

from trialflow.errors import InputError, TrialflowError
from trialflow.markdown import table
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.study import open_study
from trialflow.tasks.steps import Made, submit


def attempts(folder, *errors):
    """Run a step that raises each error in turn and then succeeds. Returns its outcome and the number of tries."""
    tries = []

    def work():
        tries.append(None)
        if len(tries) <= len(errors):
            raise errors[len(tries) - 1]
        return Made(summary="done")

    @flow
    def one_step():
        try:
            return submit(Progress(open_study(folder), "run", True, False), "step", "", work, []).result()
        except Exception as error:
            return [error]

    return one_step(), len(tries)


@pytest.mark.usefixtures("server")
def test_only_a_passing_fault_is_retried(tmp_path):
    (refused,), tries = attempts(tmp_path, InputError("bad file"))
    assert (str(refused), tries) == ("bad file", 1)

    (hidden,), tries = attempts(tmp_path, ValueError("subject Q7001"))
    assert (type(hidden), tries, "Q7001" in str(hidden)) == (TrialflowError, 1, False)
    assert "Q7001" in (tmp_path / "results/error.log").read_text()

    assert attempts(tmp_path, OSError(errno.ESTALE, "Stale file handle")) == ("done", 2)


def test_text_stays_text_in_an_artifact():
    assert table(["Name"], [["<b>a|b</b>\n![x](y)"]]).splitlines()[2] == r"| &lt;b&gt;a\|b&lt;/b&gt; \!\[x\](y) |"
