import asn1tools

from pcert._asn1 import module_files
from pcert._bundled import bundled
from tools.compile_schema import schema_text
from tools.reference import api, commands
from tools.reference.generate import PAGES
from tools.vectors.generate import files


def test_the_schema_is_that_of_the_modules():
    assert (bundled("asn1") / "schema.json").read_text() == schema_text(), "run `make schema`"


def test_stock_asn1tools_compiles_the_modules_and_reads_a_pseudonym(pseudonym):
    stock = asn1tools.compile_files([str(file) for file in module_files()], "oer")
    value = stock.decode("Certificate", pseudonym.read_bytes(), check_constraints=True)
    assert stock.encode("Certificate", value) == pseudonym.read_bytes()


def test_the_vectors_regenerate_byte_for_byte():
    folder = bundled("vectors")
    paths = *folder.glob("*.json"), *folder.glob("schema/*.json")
    stored = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    fresh = files()
    assert [name for name in stored | fresh if stored.get(name) != fresh.get(name)] == []


def test_the_reference_is_that_of_the_source():
    for name, page in PAGES.items():
        stored = (bundled("docs") / "reference" / name).read_text("utf-8")
        assert stored == page(), "run `make reference`"


def test_every_public_name_has_a_docstring():
    assert api.MISSING not in api.page()


def test_every_option_has_a_line_of_help():
    bare = [
        f"{context.command_path} {parameter.opts[0]}"
        for context in commands.contexts()
        for parameter in context.command.params
        if parameter.param_type_name == "option" and not parameter.help
    ]
    assert bare == []
