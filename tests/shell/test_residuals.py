import pickle
import sqlite3

import numpy as np
import pytest
from driving import BOX, CENTRE, DECAY_BOX, MEASURED, decay, finish, points, solve

import asktell
from asktell._shell.results.result_text import with_error


def optimizer(**keywords):
    return asktell.DE(BOX, residuals=True, seed=0, **keywords)


@pytest.mark.parametrize("method", [name for name in asktell.methods() if name != "auto"])
def test_every_other_method_gets_the_sum_of_squares(method):
    summed = solve(method, max_evals=60)
    result = solve(method, lambda x: x - CENTRE, residuals=True, max_evals=60)
    assert result.nfev > 20
    assert (points(result) == points(summed)).all()
    assert (result.history.residuals == result.history.x - CENTRE).all()
    assert summed.fit is summed.history.residuals is None


def test_another_method_measures_the_errors_at_its_end():
    def f(x):
        return np.array([decay(*row).round(3) - MEASURED for row in x])

    ours, auto = (solve(name, f, DECAY_BOX, residuals=True) for name in ("nelder-mead", "auto"))
    assert ours.fit.stderr == pytest.approx(auto.fit.stderr, rel=0.15)


def test_the_forms_of_a_vector():
    run = optimizer()
    run.tell(run.ask(1)[0], np.array([[1, 2], [3, 4]]))
    run.tell(run.ask(1), (1, 2, 3, 5))
    run.tell(run.ask(1), [[1, 2, 3, 6]])
    run.tell(run.ask(3), [None, [1, 2, 3, np.nan], np.ma.masked_equal([1, 2, 3, 0], 0)])
    run.tell(run.ask(2), [[np.nan], [1e200] * 4])
    run.add([0, 0], [0, 0, 0, -2])
    assert run.history.fun.tolist() == pytest.approx([30, 39, 50, *[np.nan] * 5, 4], nan_ok=True)
    assert run.result.fit.residuals.tolist() == [0, 0, 0, -2]


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ([1, 2], "Got 2 residuals, and earlier evaluations had 3"),
        (14.0, "not their sum"),
        ([], "1 to 100,000 residuals"),
        (np.zeros(100_001), "1 to 100,000 residuals"),
        ([1j, 2, 3], "imaginary"),
        (["1", "2", "3"], "real numbers"),
        (([1, 2, 3], [0]), r"lengths differ: \[1, 3\].* np.concatenate"),
    ],
)
def test_a_wrong_vector_is_refused_and_nothing_is_lost(wrong, said):
    run = optimizer()
    run.tell(run.ask(1)[0], [1, 2, 3])
    batch = run.ask(2)
    with pytest.raises((TypeError, ValueError), match=said):
        run.tell(batch, [[1, 1, 1], wrong])
    assert (run.result.nfev, run.pending.ids) == (1, batch.ids)


def test_lengths_must_agree_within_the_first_batch_and_a_second_tell_with_the_first():
    run = optimizer()
    batch = run.ask(2)
    with pytest.raises(ValueError, match="Got 1 residuals"):
        run.tell(batch, [[1, 2], [1]])
    for _ in range(2):
        run.tell(batch, [[1, 2], [3, 4]])
    with pytest.raises(asktell.ConflictError):
        run.tell(batch[0], [2, 1])
    with pytest.raises(ValueError, match="maximized"):
        optimizer(maximize=True)


def test_results_and_copies_keep_the_fit():
    run = asktell.Auto(BOX, residuals=True, seed=0, max_evals=15)
    result = finish(run, lambda x: np.hstack([x - CENTRE, x]))
    assert len(result.history) == 15
    for twin in (pickle.loads(pickle.dumps(result)), pickle.loads(pickle.dumps(run)).result):
        assert twin.fit.stderr == pytest.approx([(result.fun / 2 / 2) ** 0.5] * 2, rel=1e-3)
        assert (twin.history.residuals == result.history.residuals).all()


def test_a_study_grows_as_the_outputs_do_and_notices_their_loss(tmp_path):
    run = optimizer(study=(path := tmp_path / "s.db"))
    run.tell(run.ask(20), residuals := np.random.default_rng(0).random((20, 10_000)))
    assert path.stat().st_size < 1.1 * residuals.nbytes
    assert (asktell.open_study(path).history.residuals == residuals).all()
    with sqlite3.connect(path) as db:
        db.execute("UPDATE tells SET doubles = NULL WHERE id = 3")
    with pytest.raises(asktell.StudyError, match="outputs of point 3"):
        asktell.open_study(path)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (238.94213, 2.707, "238.9 ± 2.7"),
        (-6181.35, 23.3, "-6181 ± 23"),
        (2523.5, 297.2, "(2.52 ± 0.30)e+03"),
        (5.5015e-4, 7.267e-6, "(5.502 ± 0.073)e-04"),
        (1.23456, 0.0996, "1.23 ± 0.10"),
        (0.0, 0.51, "0.00 ± 0.51"),
        (2.5, 1e-17, "2.5 ± 1e-17"),
        (2.5, np.nan, "2.5"),
    ],
)
def test_a_value_has_the_digits_that_its_error_justifies(value, error, text):
    assert with_error(value, error) == text
