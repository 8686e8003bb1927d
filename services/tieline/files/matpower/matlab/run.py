"""Running a file's statements, to find the case that they leave."""

import codecs
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from tieline.files import read_bytes
from tieline.files.matpower.matlab import subscripts, syntax
from tieline.files.matpower.matlab.evaluate import Workspace
from tieline.files.matpower.matlab.library import CONSTANTS, INDEX_FUNCTIONS
from tieline.files.matpower.matlab.parse import parse
from tieline.files.matpower.matlab.syntax import Reference, Statement
from tieline.files.matpower.matlab.tokens import CodeError
from tieline.files.matpower.matlab.values import Matrix, Struct, Unknown, Value, as_matrix
from tieline_shared.errors import InputError, Problem

# These run text as code, so even a result that nobody reads may hide a change to the case.
_RUNS_TEXT = ("eval", "evalc", "evalin", "feval", "assignin")


def read_struct(path: Path, needed: Collection[str]) -> Struct:
    """The case that the file defines. Code for its other fields need not be understood."""
    machine = _Machine(needed)
    try:
        script = parse(_read_text(path))
        with np.errstate(all="ignore", invalid="raise"):
            machine.run(script.body)
        return machine.case(script.outputs)
    except CodeError as error:
        cause, line = str(error), error.line or machine.line
    except FloatingPointError:
        cause, line = "this arithmetic gives no real number", machine.line
    except RecursionError:
        cause, line = "this code is nested too deeply", machine.line
    raise InputError(Problem(cause, str(path), line))


def _read_text(path: Path) -> str:
    data = read_bytes(path)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only comments and names hold anything but ASCII, so their encoding does not matter.
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    # Old Windows editors end a file with Ctrl-Z.
    return text.rstrip("\x1a")


class _Machine(Workspace):
    def __init__(self, needed: Collection[str]) -> None:
        super().__init__()
        self._needed = needed
        self._returned = False

    def case(self, outputs: Sequence[str]) -> Struct:
        """The struct that is returned, or else the only one. Version 1 has plain variables."""
        self.line = 0
        cases = {
            name: value
            for name, value in self.variables.items()
            if isinstance(value, Struct) and any(field in self._needed for field in value.fields)
        }
        cases = {name: cases[name] for name in outputs if name in cases} or cases
        if len(cases) > 1:
            raise CodeError(f"defines several cases, {' and '.join(cases)}, and returns no one")
        plain = {name: value for name, value in self.variables.items() if name in self._needed}
        return next(iter(cases.values()), Struct(plain))

    def run(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            if not self._returned:
                self.line = statement.line
                self._execute(statement)

    def _execute(self, statement: Statement) -> None:
        match statement:
            case syntax.Assignment(_, target, value):
                self._assign(target, value)
            case syntax.Unpacking(_, names, value):
                self._unpack(names, value)
            case syntax.Command(_, name, words):
                self._command(name, words)
            case syntax.Loop(line, name, values, body):
                for column in self.matrix(values).numbers.T:
                    self.spend(len(column))
                    self.variables[name] = Matrix.of(column[:, None], line)
                    self.run(body)
            case syntax.Choice(_, condition, body, otherwise):
                truths = self.matrix(condition).numbers
                self.run(body if truths.size and truths.all() else otherwise)

    def _assign(self, target: Reference, expression: syntax.Expression) -> None:
        line = self.line
        try:
            value = self._changed(target, expression)
        except CodeError as error:
            read = len(target.path) == 1 or target.path[1] in self._needed
            if read or any(str(error).startswith(f"{name} ") for name in _RUNS_TEXT):
                raise
            value = Unknown(CodeError(str(error), error.line or self.line))
        self.line = line
        name, *fields = target.path
        self.variables[name] = self._within(self.variables.get(name), fields, value)

    def _changed(self, target: Reference, expression: syntax.Expression) -> Value:
        """The whole of the target's variable or field, after the assignment."""
        if target.arguments is None:
            return self.value(expression)
        if (before := self.find(target.path)) is None:
            if target.path[-1] in self._needed:
                raise CodeError(f"a part of {target.name} is set before the whole")
            before = Matrix.of(np.zeros((0, 0)), self.line)
        matrix = as_matrix(before)
        self.spend(matrix.numbers.size)
        at = self.subscripts(matrix, target.arguments)
        if expression == syntax.Brackets(()):
            return subscripts.without_part(matrix, at)
        return subscripts.with_part(matrix, at, self.matrix(expression).numbers, self.line)

    def _within(self, holder: Value | None, fields: Sequence[str], value: Value) -> Value:
        if not fields:
            return value
        if isinstance(holder, Unknown):
            return holder
        if holder is None or (isinstance(holder, Matrix) and not holder.numbers.size):
            holder = Struct()
        if not isinstance(holder, Struct):
            raise CodeError(f"only a struct can have the field {fields[0]}")
        inner = self._within(holder.fields.get(fields[0]), fields[1:], value)
        return holder.with_field(fields[0], inner, self.line)

    def _unpack(self, names: Sequence[str], expression: syntax.Expression) -> None:
        match expression:
            case Reference((function,), None | ()) if function in INDEX_FUNCTIONS:
                results = list(INDEX_FUNCTIONS[function].values())
            case Reference(("size",), (argument,)) if len(names) == 2:
                results = list(self.matrix(argument).numbers.shape)
            case _:
                raise CodeError(f"only size and {', '.join(INDEX_FUNCTIONS)} give several results")
        if len(names) > len(results):
            raise CodeError(f"there are {len(names)} names for {len(results)} results")
        self._define(zip(names, results, strict=False))

    def _command(self, name: str, words: Sequence[str]) -> None:
        clears = name.startswith("clear")
        if not all(word.isidentifier() for word in words) or (words and not clears):
            raise CodeError(f"this form of {name} is not supported")
        if name == "define_constants":
            self._define(CONSTANTS.items())
        elif name == "return":
            self._returned = True
        elif words in ((), ("all",), ("variables",)):
            self.variables.clear()
        else:
            self.variables = {k: v for k, v in self.variables.items() if k not in words}

    def _define(self, numbers: Iterable[tuple[str, int]]) -> None:
        for name, number in numbers:
            self.spend(1)
            self.variables[name] = Matrix.of(number, self.line)
