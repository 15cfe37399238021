"""Asks Cython's compiler which attributes of a module it would look up at run time."""

from Cython.Compiler import Main, Options, ParseTreeTransforms, Pipeline
from Cython.Compiler.Visitor import TreeVisitor


class Lookups(TreeVisitor):
    def __init__(self):
        super().__init__()
        self.names = set()

    def visit_Node(self, node):
        # The code of typed memoryviews is Cython's own, and comes from no file of ours.
        if getattr(node, "is_py_attr", False) and "pigcore" in node.pos[0].get_description():
            self.names.add(node.attribute)
        self.visitchildren(node)


def python_attributes(path):
    root = path.parents[3]
    options = Options.CompilationOptions(
        Options.default_options, include_path=[str(root)], language_level=3
    )
    context = Main.Context.from_options(options)
    name = ".".join(path.relative_to(root).with_suffix("").parts)
    source = Main.CompilationSource(Main.FileSourceDescriptor(str(path), str(path)), name, root)
    result = Main.create_default_resultobj(source, options)
    stages = Pipeline.create_pyx_pipeline(context, options, result)
    kinds = list(map(type, stages))
    typed = kinds.index(ParseTreeTransforms.AnalyseExpressionsTransform) + 1
    context.setup_errors(options, result)
    error, tree = Pipeline.run_pipeline(stages[:typed], source)
    assert error is None, error
    (lookups := Lookups()).visit(tree)
    return lookups.names
