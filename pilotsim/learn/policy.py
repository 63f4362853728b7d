"""A trained policy as a scheduler."""

from typing import Any

from pilotsim.learn.turns import Slots, Turns
from scenarios.loading import digests
from simulator import Assignment, InputError, NetworkState, Scheduler


class _Shared:
    """A policy that all drops use as it is: a copy for each would be slow, or lose its weights."""

    __slots__ = ("__wrapped__",)

    def __init__(self, policy: Any) -> None:
        self.__wrapped__ = policy

    def __deepcopy__(self, _: object) -> "_Shared":
        return self

    def __call__(self, observation: Any) -> Any:
        if hasattr(self.__wrapped__, "predict"):
            return self.__wrapped__.predict(observation, deterministic=True)[0]
        return self.__wrapped__(observation)


class PolicyScheduler(Scheduler):
    """A learned policy. `as_scheduler` makes one."""

    action: str = "pilots"
    max_ues: int | None = None
    weights: str = ""
    """A hash of the policy, by which `--resume` knows it."""

    _policy: Any = None
    _slots: Slots | None = None

    def assign(self, state: NetworkState) -> Assignment:
        if self._slots is None:
            count = self.max_ues or state.n_ues
            self._slots = Slots(self.action, state.n_rrhs, state.n_pilots, count)
        turns = Turns(self._slots, state)
        while (answer := turns.take(self._policy(turns.observation()))) is None:
            pass
        return answer


def as_scheduler(
    policy: Any, action: str = "pilots", max_ues: int | None = None
) -> PolicyScheduler:
    """`policy` maps an observation to an action, or has stable-baselines3's `predict`.

    `action` and `max_ues` are those of its training. By default there is a slot for each first UE.
    """
    if hasattr(getattr(policy, "policy", None), "predict"):
        policy = policy.policy  # without the model's environment and buffers
    if not callable(policy) and not hasattr(policy, "predict"):
        raise InputError(f"a policy must be a function or have predict(), unlike {policy!r:.60}")
    Slots(action, 1, 1, 1)  # refuses an unknown action now
    weights = digests.of_value(policy.state_dict() if hasattr(policy, "state_dict") else policy)
    scheduler = PolicyScheduler(action=action, max_ues=max_ues, weights=weights)
    scheduler._policy = _Shared(policy)
    return scheduler
