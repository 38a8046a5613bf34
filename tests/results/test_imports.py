from graphlib import TopologicalSorter

import grimp


def test_no_module_of_aemjax_is_in_a_circle_of_imports():
    """The import contract compares siblings, so it misses a circle through a package's `__init__.py`."""
    graph = grimp.build_graph("aemjax", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    TopologicalSorter(imports).prepare()  # its CycleError names the modules
