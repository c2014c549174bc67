"""Rewrites device modules to take less heap, so that the source can afford its names.

MicroPython keeps every name and every global of a loaded module in RAM. Before compiling, this
puts constants' values in place of their names, drops the imports that leaves unused, and shortens
private names and parameters. Every line keeps its number, so tracebacks still match the source.
"""

import ast
from collections import Counter
from collections.abc import Iterator, Mapping
from importlib.util import resolve_name

# A user's board file or sensor may import these modules' constants.
_KEEP_CONSTANTS = ("beatcore.events", "beatcore.frames", "firmware.sensors")
_FOR_THE_COMPILER = ("const", "micropython")

_Placed = ast.expr | ast.stmt | ast.arg


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """`sources` has the text of every module by its dotted name; so has the result."""
    program = _Program(sources)
    return {name: _Rewrite(program, name, text).result() for name, text in sources.items()}


class _Program:
    """What has to be known about all modules before one can be rewritten."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self.trees = {name: ast.parse(text) for name, text in sources.items()}
        self.constants = {name: _constants(tree) for name, tree in self.trees.items()}
        self.modules_using: Counter[str] = Counter()
        self.looked_up: set[object] = set()  # as a keyword, or through a string
        for tree in self.trees.values():
            self.modules_using.update({name for _, name in _identifiers(tree)})
            for node in ast.walk(tree):
                if isinstance(node, ast.keyword):
                    self.looked_up.add(node.arg)
                elif isinstance(node, ast.Constant):
                    self.looked_up.add(node.value)
                elif isinstance(node, ast.alias | ast.ClassDef):
                    self.looked_up.add(node.name)
                elif isinstance(node, ast.Global | ast.Nonlocal):
                    self.looked_up.update(node.names)

    def imports(self, module: str) -> dict[str, tuple[str, str]]:
        """For each name that `module` takes with `from`: (from where, under what name there)."""
        found: dict = {}
        for node in ast.walk(self.trees[module]):
            if isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                origin = resolve_name(relative, module.rpartition(".")[0])
                found |= {alias.asname or alias.name: (origin, alias.name) for alias in node.names}
        return found

    def depth(self, module: str) -> int:
        """How many modules its classes inherit through. Their private names must not meet."""
        imports = self.imports(module)
        depths = [0]
        for node in ast.walk(self.trees[module]):
            for base in node.bases if isinstance(node, ast.ClassDef) else ():
                origin, name = imports.get(ast.unparse(base).partition(".")[0], ("", ""))
                for home in {origin, f"{origin}.{name}"} & self.trees.keys():
                    depths.append(1 + self.depth(home))
        return max(depths)


class _Rewrite:
    def __init__(self, program: _Program, module: str, text: str) -> None:
        self._program = program
        self._module = module
        self._tree = program.trees[module]
        self._text = text.encode()  # ast counts columns in bytes
        self._line_starts = [0, 0]
        for line in self._text.splitlines(keepends=True):
            self._line_starts.append(self._line_starts[-1] + len(line))
        self._edits: list[tuple[int, int, str]] = []
        self._replaced: set[ast.AST] = set()

    def result(self) -> str:
        self._inline_constants()
        self._drop_unused_imports()
        self._shorten_parameters()
        self._shorten_private_names()
        text = self._text
        for start, stop, new in sorted(self._edits, reverse=True):
            text = text[:start] + new.encode() + text[stop:]
        return text.decode()

    def _inline_constants(self) -> None:
        constants = self._program.constants
        own = constants[self._module]
        values = dict(own)
        for local, (origin, name) in self._program.imports(self._module).items():
            if name in constants.get(origin, {}):
                values[local] = constants[origin][name]
            for constant, value in constants.get(f"{origin}.{name}", {}).items():
                values[f"{local}.{constant}"] = value
        for statement in self._tree.body:
            if (name := _assigned_name(statement)) in own:
                kept = self._module in _KEEP_CONSTANTS and name != "TYPE_CHECKING"
                self._replace(statement, f"{name} = {own[name]}" if kept else "pass")
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Name | ast.Attribute) and ast.unparse(node) in values:
                self._replace(node, f"({values[ast.unparse(node)]})")

    def _drop_unused_imports(self) -> None:
        ignored = set(self._replaced)
        for node in ast.walk(self._tree):
            for field in ("annotation", "returns"):
                if annotation := getattr(node, field, None):
                    ignored.update(ast.walk(annotation))
        names = (node for node in ast.walk(self._tree) if isinstance(node, ast.Name))
        used = {node.id for node in names if node not in ignored}.difference(_FOR_THE_COMPILER)
        for node in ast.walk(self._tree):
            if isinstance(node, ast.ImportFrom):
                kept = [alias for alias in node.names if (alias.asname or alias.name) in used]
                statement = ast.ImportFrom(node.module, kept, node.level)
                self._replace(node, ast.unparse(statement) if kept else "pass")

    def _shorten_parameters(self) -> None:
        classes = [node.body for node in self._tree.body if isinstance(node, ast.ClassDef)]
        for function in (node for body in [self._tree.body, *classes] for node in body):
            if isinstance(function, ast.FunctionDef) and function.name != "__init__":
                names = [parameter.arg for parameter in function.args.args]
                short = {name: f"_{index}" for index, name in enumerate(names)}
                for node, name in _identifiers(function):
                    fixed = name == "self" or name in self._program.looked_up
                    if name in short and not fixed and isinstance(node, ast.Name | ast.arg):
                        self._rename(node, name, short[name])

    def _shorten_private_names(self) -> None:
        program = self._program
        prefix = "_" + chr(ord("a") + program.depth(self._module))
        short: dict[str, str] = {}
        for node, name in _identifiers(self._tree):
            private = name.startswith("_") and not name.endswith("_")
            alone = program.modules_using[name] == 1 and name not in program.looked_up
            if private and alone and node not in self._replaced:
                self._rename(node, name, short.setdefault(name, f"{prefix}{len(short)}"))

    def _span(self, node: _Placed) -> tuple[int, int]:
        assert node.end_lineno is not None and node.end_col_offset is not None
        start = self._line_starts[node.lineno] + node.col_offset
        return start, self._line_starts[node.end_lineno] + node.end_col_offset

    def _replace(self, node: _Placed, new: str) -> None:
        if node not in self._replaced:
            start, stop = self._span(node)
            self._edits.append((start, stop, new + "\n" * self._text.count(b"\n", start, stop)))
            self._replaced.update(ast.walk(node))

    def _rename(self, node: _Placed, old: str, new: str) -> None:
        start, stop = self._span(node)
        if isinstance(node, ast.Attribute):
            start = stop - len(old)
        elif isinstance(node, ast.FunctionDef):
            start += len("def ")
        assert self._text.startswith(old.encode(), start), (self._module, node.lineno, old)
        self._edits.append((start, start + len(old), new))
        self._replaced.add(node)


def _identifiers(tree: ast.AST) -> Iterator[tuple[_Placed, str]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            yield node, node.id
        elif isinstance(node, ast.Attribute):
            yield node, node.attr
        elif isinstance(node, ast.arg):
            yield node, node.arg
        elif isinstance(node, ast.FunctionDef):
            yield node, node.name


def _assigned_name(statement: ast.stmt) -> str:
    return ast.unparse(statement.targets[0]) if isinstance(statement, ast.Assign) else ""


def _constants(tree: ast.Module) -> dict[str, object]:
    """The public ones that are plain integers. MicroPython inlines private ones itself."""
    found: dict[str, object] = {}
    for statement in tree.body:
        name = _assigned_name(statement)
        match statement:
            case ast.Assign(value=ast.Constant(False)) if name == "TYPE_CHECKING":
                found[name] = False
            case ast.Assign(value=ast.Call(ast.Name("const"), [ast.Constant(int(value))])):
                if not name.startswith("_"):
                    found[name] = value
    return found
