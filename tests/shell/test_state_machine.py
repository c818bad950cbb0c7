"""Any sequence of calls, against a plain model and a twin that is pickled at every turn."""

import copy
import math
import pickle
import warnings

import numpy as np
from driving import bowl
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from tiers import examples

import asktell
from asktell import Integer

SPACES = [[(-5, 5)] * 2, [Integer(0, 2), Integer(-2, 0)], [Integer(-9, 9), (0, 1)]]
# Small populations, so that fifty calls cross many steps.
METHODS = [("de", {"population": 4}), ("gatr", {"population": 5, "subranges": 3})]
METHODS += [(name, {}) for name in asktell.methods()]
ANY = st.integers(0, 99)


class Machine(RuleBasedStateMachine):
    @initialize(
        method=st.sampled_from(METHODS[:2]) | st.sampled_from(METHODS),
        space=st.sampled_from(SPACES),
        max_evals=st.none() | st.integers(1, 60),
        x0=st.sampled_from([None, [0, 0]]),
        noisy=st.booleans(),
    )
    def create(self, method, space, **keywords):
        name, own = method
        self.live = asktell.create(name, space, seed=0, **keywords, **own)
        self.twin = copy.deepcopy(self.live)
        self.noisy, self.added = keywords["noisy"], 0
        self.out, self.released, self.values, self.points = set(), set(), {}, {}

    def both(self, call):
        with warnings.catch_warnings():
            warnings.simplefilter("error", asktell.ReplayWarning)
            warnings.simplefilter("ignore", asktell.NoiseWarning)
            return call(self.live), call(self.twin)

    @rule(n=st.integers(0, 12), fill=st.booleans())
    def ask(self, n, fill):
        batch, twins = self.both(lambda optimizer: optimizer.ask(n, fill))
        assert list(batch) == list(twins)
        assert len(batch) <= n
        for trial in batch:
            if trial.id in self.released:
                assert tuple(trial.x) == self.points[trial.id]
            else:
                assert trial.id not in self.points
                assert self.noisy or tuple(trial.x) not in self.points.values()
            self.points[trial.id] = tuple(trial.x)
        self.released -= set(batch.ids)
        self.out |= set(batch.ids)

    @precondition(lambda self: self.out | self.released)
    @rule(which=ANY, fails=st.booleans())
    def tell_one(self, which, fails):
        ids = sorted(self.out | self.released)  # a job that was given up may still report
        id_ = ids[which % len(ids)]
        self.tell([id_], [math.nan if fails else bowl(np.array(self.points[id_]))])

    @rule(rounds=st.integers(1, 4))
    def work(self, rounds):
        for _ in range(rounds):
            self.ask(40, False)
            ids = sorted(self.out, reverse=True)
            self.tell(ids, [bowl(np.array(self.points[id_])) for id_ in ids])

    def tell(self, ids, values):
        self.both(lambda optimizer: optimizer.tell(ids, values))
        self.values.update(zip(ids, values, strict=True))
        self.out -= set(ids)
        self.released -= set(ids)

    @precondition(lambda self: self.out)
    @rule(which=ANY)
    def release(self, which):
        id_ = sorted(self.out)[which % len(self.out)]
        self.both(lambda optimizer: optimizer.release(id_))
        self.out.remove(id_)
        self.released.add(id_)

    @rule(which=ANY, error=st.sampled_from([0, -30, 30]))
    def add(self, which, error):
        """A new point, or one that is known, pending or released; perhaps with another value."""
        candidates = [(0, 0), (1, 0), (2, 0), *self.points.values()]
        x = candidates[which % len(candidates)]
        value = bowl(np.array(x)) + error
        id_, twins = self.both(lambda optimizer: optimizer.add(x, value))
        assert id_ == twins
        assert id_ not in self.out
        self.added += id_ not in self.values
        assert self.points.setdefault(id_, x) == x
        assert self.values.setdefault(id_, value) == value
        self.released.discard(id_)

    @rule(deep=st.booleans())
    def store(self, deep):
        self.twin = copy.deepcopy(self.twin) if deep else pickle.loads(pickle.dumps(self.twin))

    @invariant()
    def agrees_with_the_model(self):
        valid = [value for value in self.values.values() if not math.isnan(value)]
        result, twins = self.both(lambda optimizer: optimizer.result)
        assert repr(result) == repr(twins)
        assert (result.nfev, result.nfail) == (len(self.values), len(self.values) - len(valid))
        assert self.noisy or result.fun == min(valid, default=None)
        assert set(self.live.pending.ids) == set(self.twin.pending.ids) == self.out
        assert result.nfev + len(self.out) - self.added <= (self.live.max_evals or math.inf)

    @invariant()
    def never_waits_for_nothing(self):
        if not (self.live.done or self.out):
            self.ask(1, False)
            assert self.out or self.live.done


Machine.TestCase.settings = examples(60, stateful_step_count=30)
TestMachine = Machine.TestCase
