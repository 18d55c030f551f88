"""The public interface as it is, and its comparison with what was promised.

``python -m tests.support.interface`` prints the signatures in the form of
tests/signatures.txt.
"""

import ast
import inspect
from typing import NamedTuple

import sklearn_splines


def public_objects():
    """Yield every public class and function, and the methods that this package defines."""
    members = {name: getattr(sklearn_splines, name) for name in sklearn_splines.__all__}
    for name, member in list(members.items()):
        if inspect.ismodule(member):
            del members[name]
            members.update({f"{name}.{k}": getattr(member, k) for k in member.__all__})
    for name, member in members.items():
        yield name, member
        for attribute, method in inspect.getmembers(member, inspect.isroutine):
            is_ours = getattr(method, "__module__", "") or ""
            if not attribute.startswith("_") and is_ours.startswith("sklearn_splines"):
                yield f"{name}.{attribute}", method


def signature_of(member):
    """A warning's class has no signature of its own."""
    is_warning = inspect.isclass(member) and issubclass(member, Warning)
    return inspect.Signature() if is_warning else inspect.signature(member)


def signatures():
    """Yield a line for each public object, without annotations."""
    for name, member in public_objects():
        signature = signature_of(member)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        yield f"{name}{inspect.Signature(bare)}"


# It stands for no position or no default. None would read as a default of None.
ABSENT = "absent"


class Parameter(NamedTuple):
    kind: str
    position: int | str
    default: str  # The repr, since 1, 1.0 and True are equal as values.


def parse(line):
    """Return the name in a signature, and its parameters by name."""
    name, _, rest = line.partition("(")
    source = f"def function({rest}: ..."
    arguments = ast.parse(source).body[0].args
    parameters = {}

    def add(argument, kind, position=ABSENT, default=None):
        text = ast.get_source_segment(source, default) if default else ABSENT
        parameters[argument.arg] = Parameter(kind, position, text)

    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    for k, (argument, default) in enumerate(zip(positional, defaults, strict=True)):
        kind = "positional-only" if k < len(arguments.posonlyargs) else "positional"
        add(argument, kind, k, default)
    if arguments.vararg:
        add(arguments.vararg, "*args", len(positional))
    for argument, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        add(argument, "keyword-only", default=default)
    if arguments.kwarg:
        add(arguments.kwarg, "**kwargs")
    return name, parameters


def changes(promised, current):
    """Yield each difference between two sets of parameters that is not an addition."""
    for name, old in promised.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        for field, before, now in zip(Parameter._fields, old, current[name], strict=True):
            if before != now:
                yield f"the {field} of {name} was {before} and is {now}"
    # A new parameter in front of a promised one has shown above, as a changed position.
    for name, new in current.items():
        is_required = new.default == ABSENT and new.kind not in ("*args", "**kwargs")
        if is_required and name not in promised:
            yield f"{name} is new and required"


def broken_promises(promised_lines, current_lines):
    """Return a message for each way in which the current signatures break a promise."""
    current, messages = dict(map(parse, current_lines)), []
    for name, parameters in map(parse, promised_lines):
        if name in current:
            messages += [f"{name}: {change}" for change in changes(parameters, current[name])]
        else:
            messages.append(f"{name} is gone")
    return messages


if __name__ == "__main__":
    print(*signatures(), sep="\n")
