"""A study holds one model, and reads only what its trials have written."""

import random
import threading
from pathlib import Path

import pytest
from tiers import seeds

import asktell

A = "a = [-5, 5]"
OLD, NEW = "1 + (a - 2) ^ 2", "9 + (a + 3) ^ 2"


def printing(formula):
    return f"awk -v a=$1 'BEGIN {{ print {formula} }}'\n"


def history():
    return asktell.open_study("p.db").history


def is_of_the_old_model():
    told = history()
    return len(told) > 0 and told.fun == pytest.approx(1 + (told.x[:, 0] - 2) ** 2, rel=1e-5)


@pytest.mark.parametrize(
    ("writes", "otherwise", "cause"),
    [(">", "true", "did not write"), (">>", "echo diverged >> case/out.txt", "trial added")],
)
def test_a_result_that_came_with_the_inputs_is_none(cli, problem, writes, otherwise, cause):
    Path("case").mkdir()
    Path("case/out.txt").write_text("loss = 0.5\n")
    formula = printing(f'"loss =", {OLD}').strip()
    problem(
        f"if [ $2 = 1 ]; then {otherwise}; else {formula} {writes} case/out.txt; fi",
        'command = "sh sim.sh {a} {trial.id}"\nfiles = ["case"]\n'
        'value = { file = "case/out.txt", name = "loss" }',
        "max_evals = 4",
        A,
    )
    cli("run", "p.toml")
    records = cli("export", "p.db", "--format", "jsonl").records
    assert cause in records.pop(1)["error"]
    for each in records:
        assert each["value"] == pytest.approx(1 + (each["params"]["a"] - 2) ** 2, rel=1e-5)


def test_a_result_may_equal_the_one_that_came_with_the_inputs(cli, problem):
    Path("out.txt").write_text("0.5\n")
    problem("echo 0.5 > out.txt", 'files = ["out.txt"]\nvalue = { file = "out.txt" }')
    assert cli("run", "p.toml", "--check").out == "value 0.5\n"


def test_a_second_save_during_the_check_is_checked_too(cli, problem):
    hooks = """case $PWD in
        */000003) mkdir ../once && echo '# a remark' >> ../../sim.sh;;
        */check) cp ../../next.sh ../../draft; mv ../../draft ../../sim.sh;;
    esac\n"""
    Path("next.sh").write_text(printing(NEW))
    problem(hooks + printing(OLD), 'command = "sh sim.sh {a}"', "max_evals = 8", A)
    assert "The program has changed (sim.sh)" in cli("run", "p.toml", code=1).err
    assert is_of_the_old_model()


@pytest.mark.parametrize(
    "program",
    [
        'command = "sh sim.sh {a} --model={problem.folder}/my_model.txt"',
        'command = "sh sim.sh {a} -I{problem.folder}/my_model.txt,fast"',
        'command = "sh sim.sh {a} {problem.folder}/{kind}_model.txt"',
        'command = "sh sim.sh {a} model=HOME/my_model.txt"',
        'command = "sh sim.sh {a}"\ntemplates = ["deck"]',
    ],
)
def test_a_file_is_watched_wherever_its_path_stands(cli, problem, program):
    Path("deck").write_text('.include "{problem.folder}/my_model.txt" ; the model\n')
    program = program.replace("HOME", str(Path.cwd()))
    variables = f"{A}\nkind = {{ choices = ['my'] }}" if "kind" in program else A
    problem("sh ../../my_model.txt $1", program, "max_evals = 2", variables)
    Path("my_model.txt").write_text(printing(OLD))
    cli("run", "p.toml")
    Path("my_model.txt").write_text(printing(NEW))
    assert "has changed (my_model.txt)" in cli("run", "p.toml", code=1).err


IN_PLACE = 'command = "sh sim.sh {a} {problem.folder}/model.txt {trial.id}"'


def test_a_trial_that_overlaps_an_edit_vouches_for_nothing(cli, problem):
    Path("model.txt").write_text(printing(OLD))
    Path("next.txt").write_text(printing("-7"))
    script = "[ $3 = 3 ] && cp ../../next.txt ../../model.txt; sh $2 $1"
    problem(script, IN_PLACE, "max_evals = 8", A)
    assert "changed while trial 3 ran" in cli("run", "p.toml", code=1).err
    assert is_of_the_old_model()


def test_an_edit_that_is_undone_within_a_trial_leaves_no_value_behind(cli, problem):
    Path("model.txt").write_text(printing(OLD))
    script = """if [ $3 = 3 ] && mkdir ../once; then
        cp $2 kept; echo echo -7 > $2; sh $2; cp kept $2
    else sh $2 $1; fi"""
    problem(script, IN_PLACE, "max_evals = 5", A)
    cli("run", "p.toml")
    assert (len(history()), is_of_the_old_model()) == (5, True)


def test_an_edit_that_spares_the_best_point_is_noticed(cli, problem):
    settings = 'command = "sh sim.sh {a}"', "max_evals = 3\nx0 = { a = 2 }", A
    problem(printing(OLD), *settings)
    cli("run", "p.toml")
    problem(printing("1 + 3 * (a - 2) ^ 2"), *settings)
    assert "the value at trial" in cli("run", "p.toml", code=1).err


def test_each_residual_is_compared(cli, problem):
    settings = 'command = "sh sim.sh {a}"', "residuals = true\nmax_evals = 4", A
    problem(printing("a - 1, 2 * a - 3"), *settings)
    cli("run", "p.toml")
    problem(printing("-1 + a, -3 + 2 * a"), *settings)
    assert "goes on" in cli("run", "p.toml").err
    problem(printing("1 - a, 3 - 2 * a"), *settings)
    assert "residual 1 at the best point" in cli("run", "p.toml", "--max-evals", 100, code=1).err


@pytest.mark.parametrize("when", ["true", "[ $1 != 0.0 ]"])
def test_a_log_of_the_programs_own_costs_no_trial(cli, problem, when):
    script = f"echo $3 >> ../../ids; {when} && echo $1 >> ${{2#--log=}}; {printing(OLD)}"
    command = 'command = "sh sim.sh {a} --log={problem.folder}/log.m {trial.folder}"'
    problem(script, f"{command}\nworkers = 2", "max_evals = 6", A)
    assert "taken for an output" in cli("run", "p.toml").err
    assert "changed" not in cli("run", "p.toml", "--max-evals", 8).err
    assert (len(history()), is_of_the_old_model()) == (8, True)
    if when == "true":
        assert sum("check" not in each for each in Path("ids").read_text().split()) == 8


def test_an_input_that_never_rests_ends_the_run_with_its_name(cli, problem):
    Path("state").touch()
    problem("echo 1 >> ../../state; echo $1", 'files = ["state"]', "max_evals = 9")
    assert "state keeps changing" in cli("run", "p.toml", code=1).err


EDITED = {
    "script": ("model.sh", 'command = "sh model.sh {a}"'),
    "named": ("model.txt", 'command = "sh sim.sh {a} --model={problem.folder}/model.txt"'),
    "copied": ("model.txt", 'command = "sh sim.sh {a} model.txt"\nfiles = ["model.txt"]'),
    "template": ("model.txt", 'command = "sh sim.sh {a} model.txt"\ntemplates = ["model.txt"]'),
}


@pytest.mark.parametrize("seed", seeds(2, 120))
def test_random_edits_of_a_parallel_run_never_mix_two_models(cli, problem, seed):
    """Each model differs from the others by 100 or more, at every point."""
    rng, (name, program) = random.Random(seed), list(EDITED.values())[seed % len(EDITED)]
    has_ended = threading.Event()

    def save(model, remark):
        text = f"sleep 0.01\n{printing(f'{100 * model} + {OLD}')}# {remark}\n"
        draft = Path(name if rng.random() < 0.5 else "draft")
        draft.write_text(text)
        draft.replace(name)

    def edit():
        """Remarks, other models, and other models that are undone within moments."""
        model = 0
        for remark in range(rng.randint(1, 8)):
            if has_ended.wait(rng.expovariate(rng.choice([10, 100]))):
                return
            if (draw := rng.random()) < 0.4:
                save(model + 1, remark)
                has_ended.wait(rng.uniform(0, 0.015))
            model += draw > 0.85
            save(model, remark)

    problem("sleep 0.005; sh ${2#--model=} $1", f"{program}\nworkers = 3", "max_evals = 24", A)
    save(0, "")
    cli("run", "p.toml", "--max-evals", 2, "--quiet")
    (editor := threading.Thread(target=edit)).start()
    try:
        answer = cli("run", "p.toml", "--quiet", code=None)
    finally:
        has_ended.set()
        editor.join()
    assert answer.code in (0, 1)
    assert is_of_the_old_model()
    assert answer.code or len(history()) == 24
