import ast
import os
import shutil
import subprocess
import sys
from importlib import import_module

import tailfast as tf
from tests.support import ROOT
from tools import public


def python(code, cwd=ROOT, **environment):
    return subprocess.run(
        [sys.executable, "-c", code],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(ROOT / "tailfast", tmp_path / "tailfast", ignore=compiled)
    assert "run `make build`" in python("import tailfast", cwd=tmp_path).stderr


def test_show_config_names_the_set_in_use(instruction_set, capsys):
    tf.show_config()
    assert f"instruction set: {instruction_set} " in capsys.readouterr().out


def test_the_environment_chooses_the_instruction_set():
    code = "import tailfast; tailfast.show_config()"
    assert "instruction set: portable" in python(code, TAILFAST_SIMD="portable").stdout
    assert "choose from" in python(code, TAILFAST_SIMD="mmx").stderr


def test_the_import_leaves_numpy_and_the_kernels_to_the_first_use():
    code = "import sys, tailfast; print({'numpy', 'tailfast._kernels.dispatch'} & set(sys.modules))"
    assert python(code, TAILFAST_SIMD="").stdout == "set()\n"


def test_a_fit_imports_nothing_heavy():
    code = (
        "import sys, tailfast; str(tailfast.fit(range(1, 999)));"
        "print(sorted({'scipy', 'pyarrow', 'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    assert python(code).stdout == "[]\n"


def test_each_public_name_can_be_the_first_one_used():
    code = (
        "import os, numpy, tailfast\n"
        "for name in tailfast.__all__:\n"
        "    if not os.fork():\n"
        "        getattr(tailfast, name); print(name, flush=True); os._exit(0)\n"
        "    os.wait()"
    )
    assert python(code).stdout.split() == tf.__all__
    assert {"fit", "plot", "Sketch"} < set(dir(tf))


def test_type_checkers_see_the_names_that_programs_do():
    stub = ast.parse((ROOT / "tailfast" / "__init__.pyi").read_text(encoding="utf-8"))
    homes = {alias.asname: line.module for line in stub.body for alias in line.names}
    assert sorted(homes) == tf.__all__
    for name, home in homes.items():
        assert getattr(tf, name) is getattr(import_module(home), name)


def test_every_class_that_a_public_call_returns_can_be_imported():
    classes = public.classes()
    assert {"HillResult", "Surface", "Note"} < set(classes)  # By a function, a method and a field.
    assert [name for name, kind in classes.items() if getattr(tf, name, None) is not kind] == []


def test_no_result_is_of_a_narrower_class_than_can_be_imported():
    public.exported()  # Imports every method.
    kinds = [tf.Result]
    for kind in kinds:
        kinds += kind.__subclasses__()
        assert getattr(tf, kind.__name__, None) is kind
