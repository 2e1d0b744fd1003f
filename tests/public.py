"""Every public call of the package, found by walking its public names."""

import inspect
from functools import cached_property

import rrr_sm


def public_objects():
    """Functions and classes by name, those of `datasets` included."""
    found = {name: getattr(rrr_sm, name) for name in sorted(set(rrr_sm.__all__) - {"datasets"})}
    data = rrr_sm.datasets
    return found | {f"datasets.{name}": getattr(data, name) for name in data.__all__}


def own_members(cls):
    """The public methods and properties that this package, and not statsmodels, gives `cls`."""
    members = {}
    for parent in reversed(cls.__mro__):
        for name, member in vars(parent).items():
            members.pop(name, None)
            ours = parent.__module__.startswith("rrr_sm")
            is_call = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if ours and is_call and not name.startswith("_"):
                members[name] = getattr(cls, name)
    return members


def public_calls():
    """`public_objects`, and each class's `own_members` as "Class.member"."""
    calls = public_objects()
    for name, cls in list(calls.items()):
        if inspect.isclass(cls):
            calls |= {f"{name}.{key}": member for key, member in own_members(cls).items()}
    return calls
