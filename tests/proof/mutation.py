"""Ways of taking one rule out of a checker's source, to see whether a test notices."""

import ast
import copy

_OFF_BY_ONE = {ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt}


def mutants(tree, *kinds):
    """Each change in words, with a copy of the tree that has it. A kind gives the changes to one node."""
    for node in ast.walk(tree):
        for kind in kinds:
            for change, other in kind(node):
                # deepcopy takes a node that is in its memo to have been copied already.
                yield change, ast.fix_missing_locations(copy.deepcopy(tree, {id(node): other}))


def weaker(node):
    """A test that always goes one way, or a part of it or a step left out."""
    if isinstance(node, ast.If):
        for value in (True, False):
            change = f"if {ast.unparse(node.test)} -> {value}"
            yield change, ast.If(ast.Constant(value), node.body, node.orelse)
    if isinstance(node, ast.BoolOp):
        for index, part in enumerate(node.values):
            rest = [*node.values[:index], *node.values[index + 1 :]]
            yield f"without {ast.unparse(part)}", ast.BoolOp(node.op, [*rest, rest[-1]])
    if isinstance(node, ast.AugAssign) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)):
        yield f"without {ast.unparse(node)}", ast.Pass()


def unconditional(node):
    """A comprehension without its `if`, or a conditional expression with only one of its values."""
    if isinstance(node, ast.comprehension) and node.ifs:
        yield f"without if {ast.unparse(node.ifs[0])}", ast.comprehension(node.target, node.iter, [], 0)
    if isinstance(node, ast.IfExp):
        yield f"if {ast.unparse(node.test)} -> True", node.body
        yield f"if {ast.unparse(node.test)} -> False", node.orelse


def off_by_one(node):
    if isinstance(node, ast.Compare) and (other := _OFF_BY_ONE.get(type(node.ops[0]))):
        yield f"off by one in {ast.unparse(node)}", ast.Compare(node.left, [other()], node.comparators)
